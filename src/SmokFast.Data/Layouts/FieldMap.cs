using SmokFast.Faults;
using SmokFast.Language;
using SmokFast.Periods;

namespace SmokFast.Data.Layouts;

/// <summary>Matches a problem's values, decisions and states to the columns of its files.</summary>
internal sealed class FieldMap
{
    private readonly InputFiles files;
    private readonly Model model;
    private readonly Purpose purpose;
    private readonly List<Field> fields = [];
    private readonly Dictionary<(string Heading, Role Role), int> numbers = [];

    public FieldMap(InputFiles files, Problem problem, Purpose purpose)
    {
        this.files = files;
        this.purpose = purpose;
        model = problem.Model;
        OfColumn = Array.ConvertAll(model.Columns, column =>
            Add(column, column.Stage < 0 ? Role.Covariate : Role.Uncertain)
        );
        bool takesDecisions = purpose == Purpose.Deciding || problem.IsOngoing;
        OfDecision = takesDecisions ? Array.ConvertAll(model.Decisions, decision => Add(decision, Role.Decision)) : [];
        OfState = problem.IsOngoing ? Array.ConvertAll(model.States, state => Add(state, Role.State)) : [];
        OfWeight = Options.WeightColumn is { } weight ? AddWeight(weight) : null;
        Main = PlanMain();
        Joined = [.. files.Joined.Select(file => PlanJoined(file.Name, file.Table))];
        new MissingColumns(this, files, model, purpose).Check();
    }

    public IReadOnlyList<Field> Fields => fields;

    /// <summary>The field of each of the problem's columns.</summary>
    public int[] OfColumn { get; }

    /// <summary>The field of each decision; empty if decisions are not read.</summary>
    public int[] OfDecision { get; }

    public int[] OfState { get; }

    /// <summary>The field of a path's weight, if it has one.</summary>
    public int? OfWeight { get; }

    public RowPlan Main { get; }

    /// <summary>The files of --with, each with the positions of its keys among the main file's.</summary>
    public (RowPlan Plan, int[] SharedKeys)[] Joined { get; }

    private DataOptions Options => files.Options;

    private Table Table => files.Main;

    public bool IsSupplied(int field) => Main.Supplies(field) || Joined.Any(file => file.Plan.Supplies(field));

    /// <summary>The columns to carry through: those named, or all that the problem does not read as numbers or decisions.</summary>
    public int[] Carried(IReadOnlyList<string>? names)
    {
        if (names is not null)
        {
            return [.. names.Select(name => Table.Require(name))];
        }

        HashSet<int> read = [.. Main.ValueColumns().Except(Options.By.Select(Table.Find))];
        return
        [
            .. Enumerable
                .Range(0, Table.Header.Length)
                .Where(column => !read.Contains(column) && Table.Header[column].Length > 0),
        ];
    }

    /// <summary>Reads the main file's series, and joins the others to them.</summary>
    public SeriesTable ReadSeries(bool ongoing)
    {
        TypedRows Read(RowPlan plan) =>
            plan.IsDated
                ? TypedRowReader.Read(plan, fields, Options, ongoing)
                : TypedRowReader.ReadFacts(plan, fields, Options, ongoing);
        SeriesTable? whole = files.Whole is { } table
            ? new(Read(PlanWhole(table)), [], fields, Options, ongoing, null)
            : null;
        return new(
            Read(Main),
            Joined.Select(file => (Read(file.Plan), file.SharedKeys)),
            fields,
            Options,
            ongoing,
            whole
        );
    }

    /// <summary>Of the whole, only the times and the outcomes count.</summary>
    private RowPlan PlanWhole(Table whole)
    {
        if (Main.HasHeadings || !whole.Header.SequenceEqual(Table.Header))
        {
            throw new InputException(whole.Name, $"it needs the same columns as {Table.Name}, with the times in rows.");
        }

        int[] outcomes =
        [
            .. Main.Positions.Select((column, field) => fields[field].IsOutcome ? column : RowPlan.Absent),
        ];
        return Main with { Table = whole, Positions = outcomes, IsOutline = true };
    }

    private int Add(Variable variable, Role role)
    {
        string heading = files.HeadingOf(variable);
        if (numbers.TryAdd((heading, role), fields.Count))
        {
            fields.Add(
                new(heading, role)
                {
                    Book = variable.Categories is null ? null : new() { BlankIsCategory = IsBlankCategory(variable) },
                    IsKnownEarly =
                        role == Role.Uncertain && (variable.Ahead > 0 || variable.Node.Phase <= variable.Stage),
                    IsFlag = variable.IsOptional,
                }
            );
        }

        return numbers[(heading, role)];
    }

    private int AddWeight(string heading)
    {
        if (files.Kind == LayoutKind.Series)
        {
            throw new InputException(
                "--weight gives each path a probability, so it needs a row for each path, or --path; a series has none."
            );
        }

        Table.Require(heading);
        if (fields.Exists(field => NameComparer.Instance.Equals(field.Heading, heading)))
        {
            throw new InputException(
                $"{Quote.Of(heading)} is a column of the problem, so it cannot also be the weight."
            );
        }

        fields.Add(new(heading, Role.Covariate));
        return fields.Count - 1;
    }

    private bool IsBlankCategory(Variable column) =>
        !Options.By.Contains(column.Name, NameComparer.Instance)
        && (purpose == Purpose.Training || column.Categories!.Contains(CategoryBook.Blank));

    /// <summary>A column that is read as data is not also a decision's or a state's.</summary>
    private int[] PositionsIn(Table table)
    {
        int[] positions = [.. fields.Select(one => table.Find(one.Heading))];
        HashSet<int> data = [.. positions.Where((_, field) => fields[field].Role is Role.Covariate or Role.Uncertain)];
        bool IsTaken(int position, int field) =>
            fields[field].Role is Role.Decision or Role.State && data.Contains(position);
        return [.. positions.Select((position, field) => IsTaken(position, field) ? RowPlan.Absent : position)];
    }

    private RowPlan PlanMain()
    {
        int[] keys = [.. Options.By.Select(column => Table.Require(column))];
        int[] positions = PositionsIn(Table);
        if (files.Headings.Length > 0)
        {
            // A row is a series, so without --by it is named by all that stands before its dates.
            int[] leading = [.. Enumerable.Range(0, files.Headings[0]).Except(positions)];
            return new(Table, keys.Length > 0 ? keys : leading, [], positions)
            {
                Headings = files.Headings,
                AreKeysImplied = keys.Length == 0,
                CellField = UnsuppliedValue(Table, RowPlan.Absent),
            };
        }

        if (Options.SeriesColumn is { } series)
        {
            return new(Table, keys, TimeParts.Find(Table, series, Options.By) ?? [Table.Require(series)], positions);
        }

        if (Options.PathColumn is { } path)
        {
            int stage = Options.StageColumn is { } named ? Table.Require(named) : Table.Find(SpecChecks.StageName);
            return new(Table, [.. keys, Table.Require(path)], stage < 0 ? [] : [stage], positions);
        }

        return new(Table, keys, [], positions);
    }

    private (RowPlan Plan, int[] SharedKeys) PlanJoined(string? name, Table table)
    {
        string[] keyNames = Array.ConvertAll(Main.Keys, column => Table.Header[column]);
        int[] shared = [.. Enumerable.Range(0, keyNames.Length).Where(key => table.Find(keyNames[key]) >= 0)];
        int[] keys = Array.ConvertAll(shared, key => table.Find(keyNames[key]));
        int[] positions = Array.ConvertAll(PositionsIn(table), position =>
            keys.Contains(position) ? RowPlan.Absent : position
        );
        var plan = new RowPlan(table, keys, [], positions);
        int[] times = Options.SeriesColumn is { } series ? TimeParts.Find(table, series, Options.By) ?? [] : [];
        int[] headings = times.Length > 0 ? [] : DateHeadings.Find(table);
        headings = headings.Length == 0 && name is not null ? DateHeadings.FindNumbered(table) : headings;
        if (name is not null || (headings.Length > 0 && plan.ValueColumns().Length == 0))
        {
            plan = plan with
            {
                Headings =
                    headings.Length > 0
                        ? headings
                        : throw new InputException(
                            table.HeaderPlace,
                            $"this file has no dates as headings, so its columns have their own names; leave out {Quote.Of($"{name}=")}."
                        ),
                CellField = name is null ? UnsuppliedValue(table, Main.CellField) : FieldNamed(name),
            };
        }
        else
        {
            plan = plan with
            {
                Times = times.Length > 0 ? times : OwnTimes(table, [.. keyNames, .. fields.Select(one => one.Heading)]),
            };
        }

        if (plan.ValueColumns().Length == 0)
        {
            throw new InputException(
                table.HeaderPlace,
                $"this file of --with has no column that the problem reads, which are {Quote.List(fields.Select(one => one.Heading))}; its header has {Quote.List(table.Header)}."
            );
        }

        if (!plan.IsDated && keys.Length == 0 && keyNames.Length > 0)
        {
            throw new InputException(
                table.HeaderPlace,
                $"this file of --with has no dates and none of the columns {Quote.List(keyNames)}, so it cannot be joined."
            );
        }

        return (plan, shared);
    }

    /// <summary>A joined file's column of times, where it has another name than the main file's.</summary>
    private int[] OwnTimes(Table table, string[] taken)
    {
        // The main file's headings may be d_1, d_2, which a calendar lists in a column d.
        string prefix = Main.HasHeadings
            ? DateHeadings.Prefix(Table.Header[Main.Headings[0]]).TrimEnd('_', ' ', '-')
            : "";
        if (prefix.Length > 0 && table.Find(prefix) is >= 0 and int numbered)
        {
            return [numbered];
        }

        // A date among an item's facts is its launch, and no period.
        bool onlyFacts = fields.All(one => one.Role == Role.Covariate || table.Find(one.Heading) < 0);
        int[] dates = onlyFacts && model.Spec.Ongoing ? [] : TimeParts.DateColumns(table, taken);
        return dates.Length <= 1
            ? dates
            : throw new InputException(
                table.HeaderPlace,
                $"{Quote.List(dates.Select(column => table.Header[column]))} all hold dates; give the one to join on the name that --series has."
            );
    }

    private int FieldNamed(string name) =>
        fields.FindIndex(one => NameComparer.Instance.Equals(one.Heading, name)) is >= 0 and int field
            ? field
            : throw new InputException(
                $"--with names {Quote.Of(name)}, which the problem does not read.{Quote.Suggestion(name, fields.Select(one => one.Heading))}"
            );

    /// <summary>The one uncertain value that cells under dates can be.</summary>
    private int UnsuppliedValue(Table table, int taken)
    {
        int[] open =
        [
            .. Enumerable
                .Range(0, fields.Count)
                .Where(field =>
                    field != taken && fields[field].Role == Role.Uncertain && !files.Has(fields[field].Heading)
                ),
        ];

        // Sales come first, then what is known early, and then the marks of stock-outs.
        int[][] choices =
        [
            Array.FindAll(open, field => fields[field].IsOutcome),
            Array.FindAll(open, field => !fields[field].IsFlag),
            open,
        ];
        return Array.Find(choices, choice => choice.Length > 0) switch
        {
            [int only] => only,
            null => throw new InputException(
                table.HeaderPlace,
                "say what the cells under these dates are, with --with NAME=FILE."
            ),
            var several => throw new InputException(
                table.HeaderPlace,
                $"the cells under these dates could be any of {Quote.List(several.Select(field => fields[field].Heading))}; give all but one with --with NAME=FILE."
            ),
        };
    }
}
