using SmokFast.Faults;
using SmokFast.Periods;

namespace SmokFast.Data.Layouts;

/// <summary>Turns a table's rows into the paths of a problem with a fixed horizon.</summary>
internal abstract class Layout
{
    private readonly int[] flagColumns;

    protected Layout(InputFiles files, Problem problem, Purpose purpose)
    {
        Table = files.Main;
        Problem = problem;
        Options = files.Options;
        Purpose = purpose;
        Map = new(files, problem, purpose);
        Books = Array.ConvertAll(Map.OfColumn, field => Map.Fields[field].Book);
        flagColumns = [.. Enumerable.Range(0, Model.Columns.Length).Where(column => Model.Columns[column].IsOptional)];
    }

    public Table Table { get; }

    public Problem Problem { get; }

    /// <summary>The options, with all that a policy should remember of this file.</summary>
    public DataOptions Options { get; protected set; }

    public FieldMap Map { get; }

    /// <summary>For each column of the problem that holds categories, their names by code.</summary>
    public CategoryBook?[] Books { get; }

    /// <summary>The rows, if each stage of a path has one of its own.</summary>
    public virtual TypedRows? StageRows => null;

    /// <summary>Groups that the file names, whether or not they have a path.</summary>
    public virtual IEnumerable<string> KnownGroups => [];

    protected Model Model => Problem.Model;

    protected Purpose Purpose { get; }

    public static Layout Open(InputFiles files, Problem problem, Purpose purpose)
    {
        problem = purpose == Purpose.Training ? Covariates.Complete(problem, files) : problem;
        return files.Kind switch
        {
            LayoutKind.Series => new SeriesLayout(files, problem, purpose),
            LayoutKind.Long => new LongLayout(files, problem, purpose),
            _ => new WideLayout(files, problem, purpose),
        };
    }

    /// <summary>The paths. A record is overwritten by the next one.</summary>
    public abstract IEnumerable<PathRecord> Read();

    /// <summary>What was read, in a line, once so many paths have been.</summary>
    public virtual string Summary(long paths) => FormattableString.Invariant($"{paths:N0} path(s)");

    /// <summary>A mark of censoring that is empty, or has no column, marks nothing.</summary>
    public void ClearEmptyFlags(PathRecord record)
    {
        foreach (int column in flagColumns)
        {
            record.Values[column] = double.IsNaN(record.Values[column]) ? 0 : record.Values[column];
        }
    }

    /// <summary>Says where and why a value is missing.</summary>
    public string DescribeEmpty(PathRecord record, int column)
    {
        int stage = Math.Max(Model.Columns[column].Stage, 0);
        int line = record.Rows[StageRows is null ? 0 : stage].Line;
        if (line == 0)
        {
            return $"{Table.Places.At(record.FirstLine)}: this path has no row for stage {stage + 1} of {Model.Stages}";
        }

        return DescribeEmpty(line, Map.OfColumn[column]);
    }

    /// <summary>What is wrong with a path's weight; null if nothing is, or it needs none.</summary>
    public string? WeightFault(PathRecord record) =>
        Map.OfWeight is not int field || record.Weight >= 0 ? null
        : double.IsNaN(record.Weight) ? DescribeEmpty(record.FirstLine, field)
        : $"{Table.Place(record.FirstLine, Map.Main.Positions[field])} is negative, and a weight cannot be";

    protected string DescribeEmpty(int line, int field) =>
        Map.Main.Positions[field] == RowPlan.Absent
            ? $"{Table.Places.At(line)}: there is no value for {Quote.Of(Map.Fields[field].Heading)}"
            : $"{Table.Place(line, Map.Main.Positions[field])} is empty";

    /// <summary>Each stage's columns, the covariates among the first's, and each stage's decisions if they are read.</summary>
    protected (int[] Columns, int[] Decisions)[] VariablesByStage()
    {
        ILookup<int, int> columns = Enumerable
            .Range(0, Model.Columns.Length)
            .ToLookup(c => Math.Max(Model.Columns[c].Stage, 0));
        ILookup<int, int> decisions = Enumerable
            .Range(0, Map.OfDecision.Length)
            .ToLookup(j => Model.Decisions[j].Stage);
        return
        [
            .. Enumerable
                .Range(0, Model.Stages)
                .Select(stage => (columns[stage].ToArray(), decisions[stage].ToArray())),
        ];
    }
}
