using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Periods;

/// <summary>A file's series, period by period: rows merged, absent periods filled in, and other files joined.</summary>
internal sealed class SeriesTable
{
    /// <summary>A record further than this past a series' last row has a mistyped date.</summary>
    private const int MostPeriodsToRecord = 1_000;

    private readonly IReadOnlyList<Field> fields;
    private readonly DataOptions options;
    private readonly RowMerger merger;
    private readonly JoinedFile[] joins;
    private readonly Wholes? wholes;

    /// <summary>Each series' first and last periods with a row. A whole's are those of its group.</summary>
    private readonly (int First, int Last)[] spans;

    /// <summary>With --absent zero: the fields that are 0 in a period with no row, and those that stay as they were.</summary>
    private readonly int[] zeroed;
    private readonly int[] carried;

    /// <summary>The same for the uncertain values of each joined file.</summary>
    private readonly (int Field, bool IsLevel)[][] unlisted;

    /// <summary>The same for what members share. It is absent only if none of them has it.</summary>
    private readonly (int Field, bool IsLevel)[] sharedAbsent;

    /// <inheritdoc cref="sharedAbsent"/>
    private readonly (int Field, bool IsLevel)[] sharedUnlisted;

    /// <summary>Whether the main file only logs levels as they change, so that the last in a period is the one that goes on.</summary>
    private readonly bool logsChanges;

    /// <param name="joined">The files of --with, each with the positions of its keys among the main file's.</param>
    /// <param name="whole">The times of a larger table that this one is a part of, if it is.</param>
    public SeriesTable(
        TypedRows main,
        IEnumerable<(TypedRows Rows, int[] SharedKeys)> joined,
        IReadOnlyList<Field> fields,
        DataOptions options,
        bool ongoing,
        SeriesTable? whole,
        (TypedRows Rows, int[] SharedKeys)? openOrders = null
    )
    {
        this.fields = fields;
        this.options = options;
        Combining = new(options.Combine, fields);
        AbsentAreZero = options.Absent == AbsentPeriods.Zero || (ongoing && options.Absent == AbsentPeriods.Closed);
        Placed = new(main, options, dropsClosed: ongoing, whole?.Placed);
        Gaps = new(Placed);
        new Amounts(Placed.Order, fields, Combining, options).Convert(row => Placed.PeriodOf(row));
        merger = new(main, Placed.Times, fields, Combining, options);
        joins =
        [
            .. joined.Select(file => new JoinedFile(file.Rows, file.SharedKeys, Placed, fields, Combining, options)),
        ];
        OpenOrders = openOrders is var (orders, keys) ? new(orders, keys, Placed, fields, Combining, options) : null;
        bool IsUnlisted(int field) =>
            options.Absent == AbsentPeriods.Zero && fields[field] is { Role: Role.Uncertain, IsFlag: false };
        (int, bool)[] Unlisted(TypedRows rows, bool isShared) =>
            [
                .. rows
                    .Given.Where(field => IsUnlisted(field) && fields[field].IsShared == isShared)
                    .Select(field => (field, IsLevel(field, rows))),
            ];
        unlisted = Array.ConvertAll(joins, join => Unlisted(join.Rows, isShared: false));
        sharedUnlisted = [.. joins.SelectMany(join => Unlisted(join.Rows, isShared: true))];
        sharedAbsent = Unlisted(main, isShared: true);
        int[] outcomes = Array.FindAll(main.Given, field => fields[field].IsOutcome);
        int[] own = Array.FindAll(main.Given, field => !fields[field].IsShared);
        logsChanges = outcomes.Length == 0;
        carried = AbsentAreZero
            ? Array.FindAll(own, field => fields[field].Role == Role.Covariate || IsLevel(field, main))
            : [];
        zeroed = [.. own.Where(field => fields[field] is { Role: Role.Uncertain, IsFlag: false }).Except(carried)];
        LastClosed = whole?.LastClosed ?? WithIdlePeriods(FindLastClosed(outcomes));
        spans = main.WholeOf is { } wholeOf ? WithWholes(Gaps.Spans, wholeOf) : Gaps.Spans;
        wholes = main.WholeOf is null ? null : new(this, [main, .. joins.Select(join => join.Rows)]);
    }

    public Placement Placed { get; }

    public JoinedFile? OpenOrders { get; }

    /// <summary>Whether some counts have no date, and are taken to be those of the last closed period.</summary>
    public bool HasUndatedCounts =>
        joins.Any(join => join.HasUndatedRecords && HoldsCounts(join.Rows))
        || (Rows.Plan.HasHeadings && HoldsCounts(Rows));

    /// <summary>A file of counts or orders that no series took a row of, once all have been filled.</summary>
    public TypedRows? UnmatchedRecords =>
        joins
            .Where(join => HoldsCounts(join.Rows))
            .Append(OpenOrders)
            .FirstOrDefault(join => join?.AddsNothing == true)
            ?.Rows;

    /// <summary>Whether a series sells nothing in a period with no row. So it is for one that is closed while others are open, and time goes on.</summary>
    public bool AbsentAreZero { get; }

    public Gaps Gaps { get; }

    public Combining Combining { get; }

    public TypedRows Rows => Placed.Rows;

    public PeriodScale Scale => Placed.Scale;

    public IReadOnlyList<Field> Fields => fields;

    public int Count => Rows.Keys.Count;

    /// <summary>The last period that is over, as some series has its outcome. Rows after it only look ahead.</summary>
    public int LastClosed { get; }

    private int LastZero => AbsentAreZero ? LastClosed : -1;

    /// <summary>The faults of joined rows that belong to no period.</summary>
    public IEnumerable<string> JoinedStrays => joins.SelectMany(join => join.Strays);

    /// <summary>What to say of joined rows that no series took, once all have been filled.</summary>
    public IEnumerable<string> UnusedJoins => joins.Select(join => join.DescribeUnused()).OfType<string>();

    /// <summary>The name of a series, or of a member's group, as policies store it.</summary>
    public string GroupOf(int key) => string.Join('\n', Rows.Keys.CellsOf(key).AsSpan(..^(wholes is null ? 0 : 1)));

    /// <summary>A member's name, which is empty for a whole; null for a series that stands alone.</summary>
    public string? MemberOf(int key) => wholes is null ? null : Rows.Keys.CellsOf(key)[^1];

    /// <summary>A series' name and group, as the engine has them.</summary>
    public (string Name, string Group) NameOf(int key) =>
        MemberOf(key) is { } member ? (member, History.Label(GroupOf(key))) : (History.Label(GroupOf(key)), "");

    /// <summary>The line of a joined file that has a series' values for a period; 0 if none does.</summary>
    public int JoinedLine(TypedRows rows, int key, int period)
    {
        JoinedFile join = joins.First(join => join.Rows == rows);
        return join.KeyOf(Rows.Keys.CellsOf(key)) is >= 0 and int own ? join.LineOf(own, Scale.SlotOf(period)) : 0;
    }

    /// <summary>The row that gave a series' period the value under a heading; failing that, the series' last row.</summary>
    public (RowPlaces Places, int Line) Locate(int key, string? heading, int? period)
    {
        int field = fields.ToList().FindIndex(one => NameComparer.Instance.Equals(one.Heading, heading));
        int[] own = [.. Placed.Order.RowsOf(key)];
        int[] filled =
            field < 0 || Rows.Values[field] is not { } values
                ? []
                : Array.FindAll(own, row => Placed.PeriodOf(row) == period && !double.IsNaN(values[row]));
        if (filled.Length > 0)
        {
            return (Rows.Table.Places, Rows.LineOf(filled.MaxBy(row => Math.Abs(Rows.Values[field]![row]))));
        }

        foreach (JoinedFile join in joins.Where(join => field >= 0 && join.Rows.Plan.Supplies(field)))
        {
            if (JoinedLine(join.Rows, key, period ?? 0) is > 0 and int line)
            {
                return (join.Rows.Table.Places, line);
            }
        }

        return (Rows.Table.Places, own.Length == 0 ? Rows.KeyLines[key] : Rows.LineOf(own[^1]));
    }

    /// <summary>The file that a fault's text starts with, if it does.</summary>
    public TypedRows? FileNamedIn(string? fault) =>
        joins
            .Append(OpenOrders)
            .Select(join => join?.Rows)
            .Prepend(Rows)
            .FirstOrDefault(rows => rows?.Table.Places.LineNamedIn(fault ?? "") is not null);

    /// <summary>The row that it starts with.</summary>
    public (RowPlaces Places, int Line)? PlaceNamedIn(string fault) =>
        FileNamedIn(fault)?.Table.Places is { } places ? (places, places.LineNamedIn(fault)!.Value) : null;

    /// <summary>The heading of the times of a joined file that has a series' count for a period; null if none has.</summary>
    public (string Count, string Times)? JoinedCountAt(int key, int period) =>
        joins.FirstOrDefault(join =>
            join.Rows.Plan.Times.Length > 0
            && HoldsCounts(join.Rows)
            && join.Has(join.KeyOf(Rows.Keys.CellsOf(key)), Scale.SlotOf(period))
        )
            is { Rows: var rows }
            ? (
                fields[rows.Given.First(field => fields[field].Role == Role.State)].Heading,
                rows.Table.Header[rows.Plan.Times[0]]
            )
            : null;

    /// <summary>The name of a joined file that has a column for such a count; null if none has.</summary>
    public string? FileOfCounts(Predicate<Field> isWanted) =>
        joins
            .FirstOrDefault(join =>
                fields
                    .Where((one, field) => one.Role == Role.State && join.Rows.Plan.Supplies(field) && isWanted(one))
                    .Any()
            )
            ?.Rows.Table.Name;

    /// <summary>Refuses series that would be too long once their absent periods are filled in, before any is.</summary>
    public void CheckSize(Reach reach)
    {
        if (!reach.Gaps && options.Absent != AbsentPeriods.Zero)
        {
            return;
        }

        int last = reach.ToFileEnd && Rows.Plan.HasHeadings ? Scale.Count - 1 : LastZero;
        double periods = Gaps
            .Spans.Where(span => span.First >= 0)
            .Sum(span => Math.Max(span.Last, last) - span.First + 1.0);
        double values = periods * Math.Max(fields.Count(one => one.Role == Role.Uncertain), 1);
        string span = $"from {Scale.LabelOf(0)} to {Scale.LabelOf(Scale.Count - 1)}";
        Limits.Check(
            values,
            ReadingLimits.Values,
            $"values, one for each series and period {span},",
            sizeof(double) * values,
            Rows.Table.Name
        );
    }

    /// <summary>Reads one series.</summary>
    /// <param name="reach">Which periods with no row it gets.</param>
    public void Fill(int key, SeriesPeriods series, Reach reach)
    {
        FillAlone(key, series, reach);
        if (!Rows.IsWhole(key))
        {
            wholes?.Blank(series);
        }
        else if (series.Count > 0)
        {
            bool[] hasRow = wholes!.Gather(key, series, reach);
            ZeroUnlisted(sharedUnlisted, series);
            ZeroUnlisted(sharedAbsent, series, at => !hasRow[at] && series.Periods[at] <= LastZero);
        }
    }

    /// <summary>Reads what one key's own rows say, and those that are joined to them.</summary>
    public void FillAlone(int key, SeriesPeriods series, Reach reach)
    {
        (int first, int last) = spans[key];
        series.Clear(Math.Min(Placed.Order.End(key) - Placed.Order.Start(key), last - first + 1));
        series.Fault = Rows.KeyFaults.GetValueOrDefault(key);
        string[] cells = Rows.Keys.CellsOf(key);
        int[] joinedKeys = Array.ConvertAll(joins, join => join.KeyOf(cells));
        if (Rows.IsWhole(key) && first != Placement.Nowhere)
        {
            if (Gaps.Spans[key].First != first)
            {
                series.Add(first, SeriesPeriods.NoRow);
            }

            AddRows(key, series, reach);
            AddAbsent(series, last, Placed.Order.End(key) - 1);
        }
        else if (Gaps.AreDense[key] && !Rows.HasFaults)
        {
            series.AddRun(first, Placed.Order.Start(key), last - first + 1, Rows.Values);
        }
        else
        {
            AddRows(key, series, reach);
        }

        if (series.Count == 0 && reach.ToFileEnd && Rows.Plan.HasHeadings)
        {
            series.Add(Scale.Count - 1, SeriesPeriods.NoRow);
        }

        if (series.Count == 0)
        {
            return;
        }

        AddEnd(series, reach, joinedKeys, Placed.Order.End(key) - 1);
        for (int join = 0; join < joins.Length; join++)
        {
            joins[join].Fill(joinedKeys[join], series, Scale);
            ZeroUnlisted(unlisted[join], series);
            joins[join].FillUndated(joinedKeys[join], series, joins[join].HasUndatedRecords ? LastClosedAt(series) : 0);
        }

        for (int join = 0; join < joins.Length; join++)
        {
            if (joins[join].ListsOrders)
            {
                ZeroUnordered(joins[join], series, Rows.IsWhole(key));
            }
        }

        AddFacts(Rows, key, series);
        for (int join = 0; join < joins.Length; join++)
        {
            if (joinedKeys[join] >= 0)
            {
                AddFacts(joins[join].Rows, joinedKeys[join], series);
            }
        }
    }

    private static (int First, int Last)[] WithWholes((int First, int Last)[] own, int[] wholeOf)
    {
        (int First, int Last)[] all = [.. own];
        foreach ((int key, (int first, int last)) in own.Index().Where(span => span.Item.First != Placement.Nowhere))
        {
            ref (int First, int Last) whole = ref all[wholeOf[key]];
            whole =
                whole.First == Placement.Nowhere
                    ? (first, last)
                    : (Math.Min(whole.First, first), Math.Max(whole.Last, last));
        }

        return all;
    }

    private void AddRows(int key, SeriesPeriods series, Reach reach)
    {
        ReadOnlySpan<int> codes = Rows.TimeCodes[..Placed.Order.End(key)];
        ReadOnlySpan<int> periodOf = Placed.PeriodOfCode;
        int last = Placement.Nowhere;
        for (int from = Placed.Order.Start(key), to; from < codes.Length; from = to)
        {
            int period = periodOf[codes[from]];
            to = from + 1;
            if (period == Placement.Nowhere)
            {
                series.Strays.Add(Rows.FaultOf(from)!);
                continue;
            }

            while (to < codes.Length && periodOf[codes[to]] == period)
            {
                to++;
            }

            if (period <= last)
            {
                // Only a stray row, or a clock that goes back within a long period, parts the rows of one period.
                series.Strays.Add($"{Rows.PlaceOf(from)}: this row is in the same period as an earlier one");
                continue;
            }

            if (period > last + 1)
            {
                AddAbsent(series, reach.Gaps ? period - 1 : Math.Min(period - 1, LastZero), from - 1);
            }

            last = period;
            if (merger.Merge(from, to, series.Add(period, from)) is { } fault)
            {
                series.Faults[series.Count - 1] = (fault, to - from);
            }
        }
    }

    private void AddEnd(SeriesPeriods series, Reach reach, int[] joinedKeys, int lastRow)
    {
        // A shop that is closed at the file's end needs its next order, but it may be closed for good, and then is not priced.
        if (options.Absent == AbsentPeriods.Zero || reach.ToFileEnd)
        {
            AddAbsent(series, LastZero, lastRow);
        }

        if (reach.ToFileEnd && Rows.Plan.HasHeadings)
        {
            AddAbsent(series, Scale.Count - 1, lastRow);
        }

        // A count with no date is the latest, also for a series whose rows end earlier.
        bool isCounted = joins.Index().Any(join => join.Item.HasUndatedRecords && joinedKeys[join.Index] >= 0);
        if (isCounted && reach.ToFileEnd && !logsChanges)
        {
            AddAbsent(series, LastClosed, lastRow);
        }

        // A calendar runs on past the sales, and a count of stock may be later than the last sale.
        int last = series.Periods[^1];
        for (int join = 0; join < joins.Length; join++)
        {
            long lastSlot = joins[join].LastSlot(joinedKeys[join]);
            int further = joins[join].HoldsRecords && reach.Gaps ? MostPeriodsToRecord : reach.Ahead;
            while (series.Periods[^1] < last + further && Scale.SlotOf(series.Periods[^1] + 1) <= lastSlot)
            {
                series.Add(series.Periods[^1] + 1, SeriesPeriods.NoRow);
            }
        }
    }

    /// <summary>Adds the periods after the series' last one so far, up to a given one.</summary>
    private void AddAbsent(SeriesPeriods series, int until, int rowBefore)
    {
        while (series.Count > 0 && series.Periods[^1] < until)
        {
            int period = series.Periods[^1] + 1;
            Span<double> values = series.Add(period, SeriesPeriods.NoRow);
            if (period > LastZero)
            {
                continue;
            }

            foreach (int field in zeroed)
            {
                values[field] = 0;
            }

            foreach (int field in carried)
            {
                double logged = logsChanges && rowBefore >= 0 ? Rows.Values[field]![rowBefore] : double.NaN;
                values[field] = double.IsNaN(logged) ? series[series.Count - 2][field] : logged;
            }
        }
    }

    /// <summary>With --absent zero, a calendar need list only the days that have a promotion.</summary>
    private void ZeroUnlisted((int Field, bool IsLevel)[] joined, SeriesPeriods series, Predicate<int>? isAbsent = null)
    {
        foreach ((int field, bool isLevel) in joined)
        {
            for (int at = 0; at < series.Count; at++)
            {
                bool mayBeZero = fields[field].IsKnownEarly || series.Periods[at] <= LastClosed;
                if (
                    double.IsNaN(series[at][field])
                    && mayBeZero
                    && series.FaultAt(at) is null
                    && isAbsent?.Invoke(at) != false
                )
                {
                    double before = at > 0 ? series[at - 1][field] : double.NaN;
                    series[at][field] = isLevel ? before : 0;
                }
            }
        }
    }

    private void ZeroUnordered(JoinedFile list, SeriesPeriods series, bool isWhole)
    {
        foreach (int field in list.Rows.Given.Where(field => !logsChanges && fields[field].IsShared == isWhole))
        {
            for (int at = 0; at < series.Count && series.Periods[at] <= LastClosed; at++)
            {
                series[at][field] = double.IsNaN(series[at][field]) ? 0 : series[at][field];
            }
        }
    }

    private bool HoldsCounts(TypedRows rows) =>
        Enumerable.Range(0, fields.Count).Any(field => fields[field].Role == Role.State && rows.Plan.Supplies(field));

    /// <summary>A fact holds in every period. A count or an order with no date is the latest: it belongs to the last closed period.</summary>
    private void AddFacts(TypedRows rows, int key, SeriesPeriods series)
    {
        series.Fault ??= rows.KeyFaults.GetValueOrDefault(key);
        for (int field = 0; field < fields.Count; field++)
        {
            if (rows.Facts[field]?[key] is not { } fact)
            {
                continue;
            }

            bool isLatest = fields[field].IsRecord;
            int first = isLatest ? LastClosedAt(series) : 0;
            for (int at = first; at < (isLatest ? first + 1 : series.Count); at++)
            {
                series[at][field] = double.IsNaN(series[at][field]) ? fact : series[at][field];
            }
        }
    }

    private int LastClosedAt(SeriesPeriods series)
    {
        int at = series.Count - 1;
        while (at > 0 && series.Periods[at] > LastClosed)
        {
            at--;
        }

        return at;
    }

    /// <summary>A day with no sales still had its price and its weather, but a flag or an amount that is sometimes 0 was 0.</summary>
    private bool IsLevel(int index, TypedRows rows)
    {
        Field field = fields[index];
        IEnumerable<double> values = rows.Values[index]!.Known;
        return field switch
        {
            { Role: not Role.Uncertain } => false,
            _ when Combining.IsNamedLevel(field) => true,
            _ when field.Has(HeadingWords.Price)
                    && !field.Has(HeadingWords.Planned)
                    && (field.IsKnownEarly || Combining.AreAllLevels) => true,
            { IsKnownEarly: false } => false,
            _ when Combining.AreAllLevels && !field.Has(HeadingWords.Planned) => values.Any(value =>
                value is not (0 or 1)
            ),
            _ => (rows != Rows || fields.Any(other => other.IsOutcome))
                && !values.Contains(0)
                && values.Any(value => value != 1),
        };
    }

    private int FindLastClosed(int[] outcomes)
    {
        int last = -1;
        ReadOnlySpan<int> codes = Rows.TimeCodes;
        ReadOnlySpan<int> periodOf = Placed.PeriodOfCode;
        for (int row = codes.Length - 1; row >= 0 && last < Scale.Count - 1; row--)
        {
            last = periodOf[codes[row]] > last && IsClosed(row, outcomes) ? periodOf[codes[row]] : last;
        }

        // An empty row for the coming period says that those before it are over, also if no series sold anything in them.
        int[] open =
            options.Absent == AbsentPeriods.Zero ? Array.FindAll(periodOf.ToArray(), period => period > last) : [];
        return open.Length == 0 ? last : open.Min() - 1;
    }

    /// <summary>Receipts of slow items have no row at all on many days. Counts that are a few such days later then say that those are over.</summary>
    private int WithIdlePeriods(int last)
    {
        const double LeastIdle = 0.2;
        const double LeastChance = 0.001;
        long[] counted =
        [
            .. joins
                .Where(join => options.Absent == AbsentPeriods.Zero && HoldsCounts(join.Rows))
                .SelectMany(join => Enumerable.Range(0, join.Rows.Keys.Count).Select(join.LastSlot))
                .Where(slot => slot > Scale.SlotOf(Math.Max(last, 0)))
                .Order(),
        ];
        if (2 * counted.Length < Count || last < 0)
        {
            return last;
        }

        HashSet<int> busy = [.. Placed.PeriodOfCode];
        double idle = Enumerable
            .Range(0, last + 1)
            .Average(period =>
                !busy.Contains(period) && (!Scale.IsDated || Placed.Opening.IsOpen(Scale.StartOf(period))) ? 1 : 0
            );
        int end = Scale.PeriodOf(counted[counted.Length / 2]);
        return idle > LeastIdle && Math.Pow(idle, end - last) > LeastChance ? end : last;
    }

    private bool IsClosed(int row, int[] outcomes) =>
        outcomes.Length == 0 || outcomes.Any(field => !double.IsNaN(Rows.Values[field]![row]));
}

/// <summary>Which periods with no row a series gets, besides those that --absent zero fills.</summary>
/// <param name="Gaps">Those between its rows.</param>
/// <param name="ToFileEnd">Those up to the file's last period, where that is a heading or was closed.</param>
/// <param name="Ahead">So many after its end, as far as a joined file has values for them.</param>
internal readonly record struct Reach(bool Gaps, bool ToFileEnd, int Ahead);
