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
    private readonly (RowPlan Plan, int[] SharedKeys)? openOrders;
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
        RequireNamed("combine", new Combining(Options.Combine, fields).Unknown);
        RequireNamed("negate", Options.Negate);
        RequireNamed("running-total", Options.RunningTotal);
        var planner = new RowPlanner(files, fields, problem.IsOngoing);
        Main = planner.Main;
        Joined = planner.Joined;
        openOrders = planner.OpenOrders;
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

    public bool IsSupplied(int field) =>
        Main.Supplies(field) || KeyPartOf(field) >= 0 || Joined.Any(file => file.Plan.Supplies(field));

    /// <summary>The columns to carry through: those named, or all that the problem does not read as numbers or decisions.</summary>
    public int[] Carried(IReadOnlyList<string>? names)
    {
        if (names is not null)
        {
            return [.. Table.Rejoin(names).Select(name => Table.Require(name))];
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
        TypedRows Read(RowPlan plan, TimeGrain? grain = null) =>
            TypedRowReader.Read(plan, fields, Options, ongoing, grain);
        SeriesTable? whole = files.Whole is { } table
            ? new(Read(PlanWhole(table), TimeGrain.For(Options)), [], fields, Options, ongoing, null)
            : null;
        TypedRows main = Read(Main, TimeGrain.For(Options));
        if (Main.HasMembers)
        {
            main.AddWholes();
        }

        foreach (int field in Enumerable.Range(0, fields.Count).Where(field => KeyPartOf(field) >= 0))
        {
            string CellOf(int key) => main.Keys.CellsOf(key)[KeyPartOf(field)];
            double ValueOf(int key) =>
                fields[field].Book?.CodeOf(CellOf(key)) ?? NumberText.Parse(CellOf(key), DecimalMark.Point);
            (main.Facts[field] = new()).Set(0, [.. Enumerable.Range(0, main.Keys.Count).Select(ValueOf)]);
        }

        return new(
            main,
            Joined.Select(file => (Read(file.Plan), file.SharedKeys)),
            fields,
            Options,
            ongoing,
            whole,
            openOrders is var (plan, keys) ? (Read(plan), keys) : null
        );
    }

    /// <summary>For a covariate that is a part of the key with no column of its own: that part's position. Otherwise −1.</summary>
    private int KeyPartOf(int field) =>
        Array.FindIndex(Main.KeyParts, part =>
            part.Column is null && NameComparer.Instance.Equals(part.Name, fields[field].Heading)
        );

    private void RequireNamed(string option, IEnumerable<string> names)
    {
        string[] headings = [.. fields.Select(one => one.Heading)];
        if (
            !Options.Inherited.Contains(option)
            && names.Except([.. headings, ""], NameComparer.Instance).FirstOrDefault() is { } unknown
        )
        {
            throw new InputException(
                $"--{option} names {Quote.Of(unknown)}, which the problem does not read.{Quote.Suggestion(unknown, headings)}"
            );
        }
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
        return Main with { Table = whole, Positions = outcomes, Filters = [], IsOutline = true };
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
                    IsClosing = role == Role.State && variable.Node.DataPhase > 0,
                    IsOwn = variable.Node.IsOwn,
                    IsShared = model.HasMembers && !variable.Node.IsOwn && variable.Categories is null,
                    Name = variable.Quantity,
                    IsNegated =
                        Options.Negate.Intersect([heading, variable.SeriesName], NameComparer.Instance).Any()
                        && variable.Categories is null,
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
}
