using SmokFast.Faults;
using SmokFast.Language;
using SmokFast.Periods;

namespace SmokFast.Data.Layouts;

internal enum Purpose
{
    /// <summary>A history, from which the categories and any derived covariates are learned.</summary>
    Training,

    /// <summary>Complete data for a trained policy.</summary>
    Pricing,

    /// <summary>Data whose later values may be missing, with identifiers and the decisions taken.</summary>
    Deciding,
}

internal enum LayoutKind
{
    /// <summary>A row for each path.</summary>
    Wide,

    /// <summary>A row for each path and stage.</summary>
    Long,

    /// <summary>A row for each series and period, or a row for each series with dates as headings.</summary>
    Series,
}

/// <summary>The open files of one command, and how the main one is laid out.</summary>
internal sealed class InputFiles : IDisposable
{
    private readonly List<Table> opened = [];

    public InputFiles(DataInput data, Problem problem, DataOptions options, Purpose purpose)
    {
        try
        {
            options.Validate(problem.IsOngoing);
            Model model = problem.Model;
            string[] member = model.Spec.MemberSet?.Column is { } naming ? [naming] : [];
            Variable[] variables =
            [
                .. model.Columns,
                .. purpose == Purpose.Deciding || problem.IsOngoing ? model.Decisions : [],
                .. problem.IsOngoing ? model.States : [],
            ];
            string? key = options.PathColumn ?? options.SeriesColumn;
            string[] wanted =
            [
                .. variables.SelectMany(variable => (string[])[variable.Name, variable.SeriesName]),
                .. options.By,
                .. member,
                .. options.Across is null ? [] : (string[])[options.Across],
                .. key is null ? [] : (string[])[key, .. key.Split(',', StringSplitOptions.TrimEntries)],
            ];
            IEnumerable<Variable> needed = model.Columns.Where(column =>
                purpose != Purpose.Deciding || column.Node.Phase == 0 || problem.IsOngoing
            );
            string[] required =
            [
                .. needed.SelectMany(column => (string[])[column.Name, column.SeriesName]),
                .. options.By,
                .. key is null ? [] : (string[])[key],
            ];
            Main = Open(data, options, wanted, required.Length > 0 ? required : null);

            options = options with { By = Main.Rejoin(options.By) };
            if (options.Across is { } across && !options.By.Contains(across, NameComparer.Instance))
            {
                options = options with { By = [.. options.By, across] };
            }

            if (member.Length > 0)
            {
                string[] groups = [.. options.By.Except(member, NameComparer.Instance)];
                (options with { By = groups, Across = null }).Validate(ongoing: true);
                options = options with { By = [.. groups, .. member], HasMembers = true };
            }

            // A file that has the column is in the long form already.
            options = options.Across is { } name && Main.Find(name) >= 0 ? options with { Across = null } : options;

            // The sheet is the main file's.
            DataOptions others = options with { Sheet = null };
            Joined =
            [
                .. options.With.Select(SplitName).Select(file => (file.Name, Open(file.Path, others, wanted))),
                .. options.WithTables.Select(table => (table.Name, Open(table.Data, others, wanted))),
            ];
            OpenOrders = options.OpenOrders is { } orders ? Open(orders, others, wanted) : null;
            Whole = options.Whole is { } whole ? Open(whole, others, wanted) : null;
            Headings = FindHeadings(model, options, purpose);
            Options = WithOwnZone(Settle(options, variables, problem.IsOngoing));
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public Table Main { get; }

    /// <summary>The files of --with, each with the name given to its cells.</summary>
    public (string? Name, Table Table)[] Joined { get; }

    /// <summary>The file of --open-orders.</summary>
    public Table? OpenOrders { get; }

    /// <summary>See <see cref="DataOptions.Whole"/>.</summary>
    public Table? Whole { get; }

    /// <summary>The main file's columns that are headed by dates; empty unless it is laid out so.</summary>
    public int[] Headings { get; }

    /// <summary>The options, with the layout that was found.</summary>
    public DataOptions Options { get; }

    public LayoutKind Kind =>
        Options switch
        {
            _ when Headings.Length > 0 => LayoutKind.Series,
            { SeriesColumn: not null } => LayoutKind.Series,
            { PathColumn: not null } => LayoutKind.Long,
            _ => LayoutKind.Wide,
        };

    public string HeadingOf(Variable variable) => Kind == LayoutKind.Wide ? variable.Name : variable.SeriesName;

    /// <summary>The first file that has a column.</summary>
    public Table? TableWith(string heading) =>
        Joined.Select(file => file.Table).Prepend(Main).FirstOrDefault(table => table.Find(heading) >= 0);

    /// <summary>Whether a file gives a value, in a column or in the cells that --with names.</summary>
    public bool Has(string heading) =>
        TableWith(heading) is not null || Joined.Any(file => NameComparer.Instance.Equals(file.Name, heading));

    public void Dispose() => opened.ForEach(table => table.Dispose());

    /// <summary>NAME=FILE, unless the whole is a file's name.</summary>
    public static (string? Name, string Path) SplitName(string text) =>
        text.IndexOf('=', StringComparison.Ordinal) is > 0 and int mark && !File.Exists(text)
            ? (text[..mark].Trim(), text[(mark + 1)..])
            : (null, text);

    private Table Open(DataInput data, DataOptions options, string[] wanted, string[]? required = null)
    {
        opened.Add(new(data, options, wanted, required));
        return opened[^1];
    }

    /// <summary>Times that know their zone name the clock, unless the user or the policy has.</summary>
    private DataOptions WithOwnZone(DataOptions options) =>
        options is { TimeZone: null, SeriesColumn: { } series } && Main.Find(series) is >= 0 and int column
            ? options with
            {
                TimeZone = Main.Arrow?.Values[column].Zone,
            }
            : options;

    private int[] FindHeadings(Model model, DataOptions options, Purpose purpose)
    {
        bool hasTimeColumn = options.SeriesColumn is { } named && TimeParts.Find(Main, named, options.By) is not null;
        bool isPathLayout = options.PathColumn is { } path && Main.Find(path) >= 0;
        bool mayBeSeries = model.Spec.Ongoing || purpose != Purpose.Deciding || options.Trained?.Step is not null;
        bool lacksValue = model.Columns.Any(column =>
            column.Stage >= 0 && !column.IsOptional && !Has(column.Name) && !Has(column.SeriesName)
        );
        if (options.Across is not null || hasTimeColumn || isPathLayout || !mayBeSeries || !lacksValue)
        {
            return [];
        }

        int[] dated = DateHeadings.Find(Main);
        if (dated.Length >= (options.Trained?.Step is null ? 2 : 1))
        {
            return dated;
        }

        // Numbered headings that are no more than a path's stages are more likely a misspelt wide layout.
        int[] numbered = DateHeadings.FindNumbered(Main);
        return numbered.Length > 2 * model.Stages ? numbered : [];
    }

    private DataOptions Settle(DataOptions options, Variable[] variables, bool ongoing)
    {
        if (Headings.Length > 0)
        {
            return options with { PathColumn = null, StageColumn = null };
        }

        if (ongoing)
        {
            bool isThere = options.SeriesColumn is { } series && TimeParts.Find(Main, series, options.By) is not null;
            if (isThere || (options.SeriesColumn is not null && !options.LayoutInherited))
            {
                return options;
            }

            string[] taken = [.. variables.Select(variable => variable.Name), .. options.By];
            return TimeParts.DateColumns(Main, taken) is [int only]
                ? options with
                {
                    SeriesColumn = Main.Header[only],

                    // What a policy knows of another column's times says nothing of this one's.
                    Stamps = options.Inherited.Contains("stamps") ? null : options.Stamps,
                    Inherited = [.. options.Inherited.Except([ReadingOption.Series.Name])],
                }
                : throw new InputException(
                    Main.HeaderPlace,
                    $"an ongoing problem needs a row for each period, or dates as headings; name the column of dates or period numbers with --series. The header has {Quote.List(Main.Header)}."
                );
        }

        // A policy's layout gives way to a file that has one row for each path.
        bool hasKey = options.SeriesColumn is { } named
            ? TimeParts.Find(Main, named, options.By) is not null
            : options.PathColumn is { } path && Main.Find(path) >= 0;
        bool isWide =
            !hasKey || variables.Any(variable => variable.Name != variable.SeriesName && Main.Find(variable.Name) >= 0);
        DataOptions settled =
            options.LayoutInherited && isWide
                ? options with
                {
                    PathColumn = null,
                    StageColumn = null,
                    SeriesColumn = null,
                }
                : options;
        if (settled.SeriesColumn is null && options.OptionForSeries is { } needless)
        {
            throw new InputException($"{needless} needs --series, or dates as headings.");
        }

        return settled;
    }
}
