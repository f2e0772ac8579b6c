using SmokFast.Faults;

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

    /// <summary>With --absent zero: the fields that are 0 in a period with no row, and those that stay as they were.</summary>
    private readonly int[] zeroed;
    private readonly int[] carried;

    /// <param name="main">The main file.</param>
    /// <param name="joined">The files of --with, each with the positions of its keys among the main file's.</param>
    /// <param name="fields">The fields.</param>
    /// <param name="options">What the user said, and what a policy remembers.</param>
    /// <param name="ongoing">Whether the series are for an ongoing problem.</param>
    /// <param name="whole">The times of a larger table that this one is a part of, if it is.</param>
    public SeriesTable(
        TypedRows main,
        IEnumerable<(TypedRows Rows, int[] SharedKeys)> joined,
        IReadOnlyList<Field> fields,
        DataOptions options,
        bool ongoing,
        SeriesTable? whole
    )
    {
        this.fields = fields;
        this.options = options;
        Combining = new(options.Combine, fields);
        if (!options.IsCombineInherited && Combining.Unknown.FirstOrDefault() is { } unknown)
        {
            throw new InputException(
                $"--combine names {Quote.Of(unknown)}, which the problem does not read.{Quote.Suggestion(unknown, fields.Select(one => one.Heading))}"
            );
        }

        AbsentAreZero = options.Absent == AbsentPeriods.Zero || (ongoing && options.Absent == AbsentPeriods.Closed);
        Placed = whole is null ? new(main, options, dropsClosed: ongoing) : new(main, options, whole.Placed);
        Gaps = new(Placed);
        merger = new(main, Placed.Times, Placed.Order, fields, Combining, options);
        joins =
        [
            .. joined.Select(file => new JoinedFile(file.Rows, file.SharedKeys, Placed, fields, Combining, options)),
        ];
        int[] own = [.. Enumerable.Range(0, fields.Count).Where(field => main.Values[field] is not null)];
        carried = Array.FindAll(own, Persists);
        zeroed = [.. own.Where(field => fields[field] is { Role: Role.Uncertain, IsFlag: false }).Except(carried)];
        LastClosed = whole?.LastClosed ?? FindLastClosed(Array.FindAll(own, field => fields[field].IsOutcome));
    }

    public Placement Placed { get; }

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

    /// <summary>The series' name, as groups and policies store it.</summary>
    public string GroupOf(int key) => string.Join('\n', Rows.Keys.CellsOf(key));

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
    /// <param name="key">The series.</param>
    /// <param name="series">Receives its periods.</param>
    /// <param name="reach">Which periods with no row it gets.</param>
    public void Fill(int key, SeriesPeriods series, Reach reach)
    {
        (int first, int last) = Gaps.Spans[key];
        series.Clear(Math.Min(Placed.Order.End(key) - Placed.Order.Start(key), last - first + 1));
        series.Fault = Rows.KeyFaults.GetValueOrDefault(key);
        string[] cells = joins.Length == 0 ? [] : Rows.Keys.CellsOf(key);
        int[] joinedKeys = Array.ConvertAll(joins, join => join.KeyOf(cells));
        AddRows(key, series, reach);
        if (series.Count == 0 && reach.ToFileEnd && Rows.Plan.HasHeadings)
        {
            series.Add(Scale.Count - 1, SeriesPeriods.NoRow);
        }

        if (series.Count == 0)
        {
            return;
        }

        AddEnd(series, reach, joinedKeys);
        for (int join = 0; join < joins.Length; join++)
        {
            joins[join].Fill(joinedKeys[join], series, Scale);
            ZeroUnlisted(joins[join], series);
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

    private void AddRows(int key, SeriesPeriods series, Reach reach)
    {
        RowOrder order = Placed.Order;
        for (int from = order.Start(key), to; from < order.End(key); from = to)
        {
            int period = Placed.PeriodOf(order[from]);
            to = from + 1;
            if (period == Placement.Nowhere)
            {
                series.Strays.Add(Rows.FaultOf(order[from])!);
                continue;
            }

            while (to < order.End(key) && Placed.PeriodOf(order[to]) == period)
            {
                to++;
            }

            if (series.Count > 0 && period <= series.Periods[^1])
            {
                // Only a stray row, or a clock that goes back within a long period, parts the rows of one period.
                series.Strays.Add($"{Rows.PlaceOf(order[from])}: this row is in the same period as an earlier one");
                continue;
            }

            AddAbsent(series, reach.Gaps ? period - 1 : Math.Min(period - 1, LastZero));
            if (merger.Merge(from, to, series.Add(period, order[from])) is { } fault)
            {
                series.Faults[series.Count - 1] = (fault, to - from);
            }
        }
    }

    private void AddEnd(SeriesPeriods series, Reach reach, int[] joinedKeys)
    {
        // A shop that is closed at the file's end needs its next order, but it may be closed for good, and then is not priced.
        if (options.Absent == AbsentPeriods.Zero || reach.ToFileEnd)
        {
            AddAbsent(series, LastZero);
        }

        if (reach.ToFileEnd && Rows.Plan.HasHeadings)
        {
            AddAbsent(series, Scale.Count - 1);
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
    private void AddAbsent(SeriesPeriods series, int until)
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
                values[field] = series[series.Count - 2][field];
            }
        }
    }

    /// <summary>With --absent zero, a calendar need list only the days that have a promotion.</summary>
    private void ZeroUnlisted(JoinedFile join, SeriesPeriods series)
    {
        for (int field = 0; options.Absent == AbsentPeriods.Zero && field < fields.Count; field++)
        {
            if (fields[field] is not { Role: Role.Uncertain, IsFlag: false } || join.Rows.Values[field] is null)
            {
                continue;
            }

            bool isLevel =
                Combining.IsNamedLevel(fields[field]) || (fields[field].IsKnownEarly && !join.Rows.IsFlagLike(field));
            for (int at = 0; at < series.Count; at++)
            {
                bool mayBeZero = fields[field].IsKnownEarly || series.Periods[at] <= LastClosed;
                if (double.IsNaN(series[at][field]) && mayBeZero && series.FaultAt(at) is null)
                {
                    double before = at > 0 ? series[at - 1][field] : double.NaN;
                    series[at][field] = isLevel ? before : 0;
                }
            }
        }
    }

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

            bool isLatest = fields[field].Role is Role.State or Role.Decision;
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

    /// <summary>A day with no sales still had its price and its weather, but a flag that is sometimes 0 was 0.</summary>
    private bool Persists(int field) =>
        fields[field].Role switch
        {
            Role.Covariate => true,
            Role.Uncertain when Combining.IsNamedLevel(fields[field]) => true,
            Role.Uncertain => fields[field].IsKnownEarly
                && fields.Any(other => other.IsOutcome)
                && !Rows.IsFlagLike(field),
            _ => false,
        };

    private int FindLastClosed(int[] outcomes)
    {
        int last = -1;
        for (int row = 0; row < Rows.Count; row++)
        {
            int period = Placed.PeriodOf(row);
            if (period > last && IsClosed(row, outcomes))
            {
                last = period;
            }
        }

        // An empty row for the coming period says that those before it are over, also if no series sold anything in them.
        int open = int.MaxValue;
        for (int row = 0; options.Absent == AbsentPeriods.Zero && row < Rows.Count; row++)
        {
            open = Placed.PeriodOf(row) > last ? Math.Min(open, Placed.PeriodOf(row)) : open;
        }

        return open == int.MaxValue ? last : open - 1;
    }

    private bool IsClosed(int row, int[] outcomes) =>
        outcomes.Length == 0 || outcomes.Any(field => !double.IsNaN(Rows.Values[field]![row]));
}

/// <summary>Which periods with no row a series gets, besides those that --absent zero fills.</summary>
/// <param name="Gaps">Those between its rows.</param>
/// <param name="ToFileEnd">Those up to the file's last period, where that is a heading or was closed.</param>
/// <param name="Ahead">So many after its end, as far as a joined file has values for them.</param>
internal readonly record struct Reach(bool Gaps, bool ToFileEnd, int Ahead);
