using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Layouts;

/// <summary>Finds where each of a command's files keeps its keys, its times and its values.</summary>
internal sealed class RowPlanner
{
    private readonly InputFiles files;
    private readonly List<Field> fields;
    private readonly bool ongoing;

    /// <summary>The files of --with that a key is looked up in.</summary>
    private readonly HashSet<Table> lookups = [];

    public RowPlanner(InputFiles files, List<Field> fields, bool ongoing)
    {
        this.files = files;
        this.fields = fields;
        this.ongoing = ongoing;
        Main = WithCount(PlanMain());
        Joined =
        [
            .. files
                .Joined.Select(file => PlanJoined(file.Name, file.Table))
                .Where(file => file.Plan.ValueColumns().Length > 0),
        ];
        OpenOrders = files.OpenOrders is { } orders ? PlanOpenOrders(orders) : null;
    }

    public RowPlan Main { get; }

    /// <summary>The files of --with, each with the positions of its keys among the main file's.</summary>
    public (RowPlan Plan, int[] SharedKeys)[] Joined { get; }

    /// <summary>The same for the file of --open-orders.</summary>
    public (RowPlan Plan, int[] SharedKeys)? OpenOrders { get; }

    private DataOptions Options => files.Options;

    private Table Table => files.Main;

    /// <summary>A column that is read as data is not also a decision's or a state's.</summary>
    private int[] PositionsIn(Table table)
    {
        int[] positions = [.. fields.Select(one => table.Find(one.Heading))];
        HashSet<int> data = [.. positions.Where((_, field) => fields[field].Role is Role.Covariate or Role.Uncertain)];
        bool IsTaken(int position, int field) => fields[field].IsRecord && data.Contains(position);
        return [.. positions.Select((position, field) => IsTaken(position, field) ? RowPlan.Absent : position)];
    }

    private RowPlan PlanMain()
    {
        var plan = new RowPlan(Table, [.. Options.By.Select(KeyPartOf)], [], PositionsIn(Table))
        {
            Filters = RowFilter.Of(Table, Options),
            HasMembers = Options.HasMembers,
        };
        if (files.Headings.Length > 0)
        {
            // A row is a series, so without --by it is named by all that stands before its dates.
            IEnumerable<int> leading = Enumerable.Range(0, files.Headings[0]).Except(plan.Positions);
            return plan with
            {
                KeyParts =
                    Options.By.Count > 0 ? plan.KeyParts : [.. leading.Select(column => KeyPart.Of(Table, column))],
                Headings = files.Headings,
                AreKeysImplied = Options.By.Count == 0,
                CellField = UnsuppliedValue(Table, RowPlan.Absent),
            };
        }

        if (Options.SeriesColumn is { } series)
        {
            plan = plan with { Times = TimeParts.Find(Table, series, Options.By) ?? [Table.Require(series)] };
            return Options.Across is null
                ? plan
                : plan with
                {
                    Headings = SeriesHeadings.Find(plan, RowFilter.Of(Table, Options, ofHeadings: true)),
                    CellField = UnsuppliedValue(Table, RowPlan.Absent),
                };
        }

        if (Options.PathColumn is { } path)
        {
            int stage = Options.StageColumn is { } named ? Table.Require(named) : Table.Find(SpecChecks.StageName);
            return plan with
            {
                KeyParts = [.. plan.KeyParts, KeyPart.Of(Table, Table.Require(path))],
                Times = stage < 0 ? [] : [stage],
            };
        }

        return plan;
    }

    /// <summary>With --combine count, the rows give the outcome that no file has a column for; or else the only one.</summary>
    private RowPlan WithCount(RowPlan plan)
    {
        var combining = new Combining(Options.Combine, fields);
        int[] asked =
        [
            .. Enumerable
                .Range(0, fields.Count)
                .Where(field => plan.Times.Length > 0 && combining.Counts(fields[field])),
        ];
        int[] counted = Array.FindAll(asked, field => !files.Has(fields[field].Heading)) is { Length: > 0 } lacking
            ? lacking
            : asked;
        return counted switch
        {
            [] => plan,
            [int only] => plan with
            {
                CountedField = only,
                Positions = [.. plan.Positions.Select((column, field) => field == only ? RowPlan.Absent : column)],
            },
            _ => throw new InputException(
                $"--combine count could be for any of {Quote.List(counted.Select(field => fields[field].Heading))}; say which, as in sum,{fields[counted[0]].Heading}=count."
            ),
        };
    }

    /// <summary>A column of --by may stand in a file of --with alone, beside the columns that it shares with the main file.</summary>
    private KeyPart KeyPartOf(string name)
    {
        if (NameComparer.Instance.Equals(name, Options.Across))
        {
            return new(name, []);
        }

        bool isGroup = Options.HasMembers && name != Options.By[^1];
        string[] taken =
        [
            .. fields.Select(one => one.Heading),
            .. Options.By.SkipLast(isGroup ? 1 : 0),
            Options.SeriesColumn ?? "",
            "",
        ];
        Table? other =
            Table.Find(name) < 0
                ? files
                    .Joined.Select(file => file.Table)
                    .FirstOrDefault(table => table.Find(name) >= 0 && LinksOf(table).Length > 0)
                : null;
        string[] LinksOf(Table table) =>
            [.. table.Header.Except(taken, NameComparer.Instance).Where(heading => Table.Find(heading) >= 0)];
        if (other is null)
        {
            return KeyPart.Of(
                Table,
                Table.Require(
                    name,
                    hint: files.Kind == LayoutKind.Series ? " If another file has it, join that with --with." : ""
                )
            );
        }

        lookups.Add(other);
        var lookup = new KeyLookup(other, other.Find(name), LinksOf(other)) { NamesGroups = isGroup };
        return new(other.Header[other.Find(name)], Array.ConvertAll(lookup.Links, Table.Find), lookup);
    }

    /// <summary>A part of the main file's key, as another table has it; null if it does not.</summary>
    private static KeyPart? PartIn(Table table, KeyPart part) =>
        part.Lookup?.Links.Select(table.Find).ToArray() is { } links
        && !links.Contains(RowPlan.Absent)
        && !(part.Lookup.NamesGroups && table.Find(part.Name) >= 0)
            ? part with
            {
                Columns = links,
            }
        : table.Find(part.Name) is >= 0 and int column ? KeyPart.Of(table, column)
        : null;

    private (RowPlan Plan, int[] SharedKeys) PlanJoined(string? name, Table table)
    {
        string[] keyNames = Array.ConvertAll(Main.KeyParts, part => part.Name);
        KeyPart?[] parts = Array.ConvertAll(Main.KeyParts, part => PartIn(table, part));
        int[] shared = [.. Enumerable.Range(0, parts.Length).Where(key => parts[key] is not null)];
        KeyPart[] keys = [.. parts.OfType<KeyPart>()];
        int[] positions =
        [
            .. PositionsIn(table)
                .Select(
                    (position, field) =>
                        keyNames.Contains(fields[field].Heading, NameComparer.Instance) ? RowPlan.Absent : position
                ),
        ];
        var plan = new RowPlan(table, keys, [], positions) { HasMembers = Main.HasMembers && parts[^1] is not null };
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

        if (plan.ValueColumns().Length == 0 && !lookups.Contains(table))
        {
            throw new InputException(
                table.HeaderPlace,
                $"this file of --with has no column that the problem reads, which are {Quote.List(fields.Select(one => one.Heading))}; its header has {Quote.List(table.Header)}."
            );
        }

        bool isOfWhole = Enumerable.Range(0, fields.Count).Where(plan.Supplies).All(field => fields[field].IsShared);
        if (!plan.IsDated && keys.Length == 0 && keyNames.Length > (Main.HasMembers && isOfWhole ? 1 : 0))
        {
            throw new InputException(
                table.HeaderPlace,
                $"this file of --with has no dates and none of the columns {Quote.List(keyNames)}, so it cannot be joined."
            );
        }

        // Every member would get the one count, or the one order.
        if (
            !plan.HasMembers
            && fields
                .Where((_, field) => plan.Supplies(field))
                .FirstOrDefault(one => one is { IsOwn: true, IsRecord: true })
                is { } own
        )
        {
            throw new InputException(
                table.HeaderPlace,
                $"each member has its own {Quote.Of(own.Heading)}, so this file needs the column {Quote.Of(keyNames[^1])}."
            );
        }

        return (plan with { HoldsFacts = !plan.IsDated }, shared);
    }

    private (RowPlan Plan, int[] SharedKeys) PlanOpenOrders(Table table)
    {
        KeyPart?[] parts = Array.ConvertAll(Main.KeyParts, part => PartIn(table, part));
        int[] positions =
        [
            .. fields.Select(one => one.Role == Role.Decision ? table.Find(one.Heading) : RowPlan.Absent),
        ];
        string[] decisions = [.. fields.Where(one => one.Role == Role.Decision).Select(one => one.Heading)];
        if (!positions.ContainsAnyExcept(RowPlan.Absent))
        {
            throw new InputException(
                table.HeaderPlace,
                $"open orders need their quantity under a decision's name, {Quote.List(decisions)}; the header has {Quote.List(table.Header)}."
            );
        }

        int[] dates = TimeParts.DateColumns(table, [.. Main.KeyParts.Select(part => part.Name), .. decisions]);
        int[] named =
        [
            .. Enumerable
                .Range(0, table.Header.Length)
                .Except(positions)
                .Where(column => HeadingWords.RankIn(HeadingWords.Due, table.Header[column]) is not null),
        ];
        int[] times =
            named.Intersect(dates).ToArray() is [int due] ? [due]
            : named is [int only] && dates.Length == 0 ? [only]
            : dates is [int date] && HeadingWords.RankIn(HeadingWords.Placed, table.Header[date]) is null ? [date]
            : dates.Length == 0
            && Options.SeriesColumn is { } series
            && TimeParts.Find(table, series, Options.By) is { } own
                ? own
            : throw new InputException(
                table.HeaderPlace,
                $"open orders need one column that says when each arrives; call it 'due'. The header has {Quote.List(table.Header)}."
            );
        var plan = new RowPlan(table, [.. parts.OfType<KeyPart>()], times, positions)
        {
            HasMembers = Main.HasMembers && parts[^1] is not null,
        };
        return (plan, [.. Enumerable.Range(0, parts.Length).Where(key => parts[key] is not null)]);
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
        int[] dates = onlyFacts && ongoing ? [] : TimeParts.DateColumns(table, taken);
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
