using SmokFast.Faults;

namespace SmokFast.Data.Layouts;

/// <summary>A series, with its code among the file's keys, its name as a folder of policies knows it, and its first line.</summary>
internal sealed record SeriesEntry(Series Series, int Key, string Group, int Line);

/// <summary>Makes the engine's series from a stretch of a file's keys, on one thread.</summary>
internal sealed class SeriesBuilder(Problem problem, FieldMap map, SeriesTable table, DataOptions options, Reach reach)
{
    /// <summary>Series share large arrays, which the collector does not move as it would a small one for each.</summary>
    private const int MostShared = 1 << 17;

    private readonly SeriesPeriods series = new(map.Fields.Count);
    private readonly int[] covariates = map.OfColumn[..problem.Model.Spec.Covariates.Length];
    private readonly int[] values = map.OfColumn[problem.Model.Spec.Covariates.Length..];
    private readonly int[] decisions = Array.FindAll(map.OfDecision, map.IsSupplied);
    private readonly int[] states = Array.FindAll(map.OfState, map.IsSupplied);
    private Memory<double> spare;

    public List<SeriesEntry> Entries { get; } = [];

    /// <summary>When series are kept separate, the first fault of each that has one.</summary>
    public List<(string Group, string Text)> GroupFaults { get; } = [];

    public BadRows Bad { get; } = new();

    /// <summary>The series that are set aside for a fault of their own, and their rows. Those that have periods are still among the entries.</summary>
    public List<(int Key, string Text)> Withheld { get; } = [];

    /// <inheritdoc cref="Withheld"/>
    public BadRows WithheldRows { get; } = new();

    /// <summary>The empty cells of periods that are over.</summary>
    public long UnknownCells { get; private set; }

    public SeriesBuilder Build(int firstKey, int endKey)
    {
        int[] counted = Array.FindAll(values, field => !map.Fields[field].IsFlag);
        for (int key = firstKey; key < endKey; key++)
        {
            table.Fill(key, series, reach);
            if (Screen(key))
            {
                Array.ForEach(
                    map.Main.HasMembers ? Array.FindAll(counted, field => Has(key, field)) : counted,
                    CountUnknown
                );
                Add(key, endKey - key);
            }
        }

        return this;
    }

    private bool Has(int key, int field) => map.Fields[field].IsShared == table.Rows.IsWhole(key);

    /// <summary>Counts a series' faults, and makes its bad periods unknown. Returns whether it can be used.</summary>
    private bool Screen(int key)
    {
        int rowCount = table.Placed.Order.End(key) - table.Placed.Order.Start(key);
        string? whole = series.Fault;
        for (int column = 0; column < covariates.Length && series.Count > 0; column++)
        {
            if (Has(key, covariates[column]) && double.IsNaN(series[0][covariates[column]]))
            {
                string owner = options.By.Count == 0 ? "this series" : SeriesSet.Describe(problem, table.NameOf(key));
                whole ??= series.Faults.Values.FirstOrDefault().Text
                    ?? $"{table.Rows.Table.Places.At(table.Rows.KeyLines[key])}: {owner} has no value for {Quote.Of(problem.Columns[column])}";
            }
        }

        string? first = whole ?? series.Strays.FirstOrDefault() ?? series.Faults.Values.FirstOrDefault().Text;
        if (first is not null && options.Separate && !options.DropBadRows)
        {
            GroupFaults.Add((table.GroupOf(key), $"{first}."));
            return false;
        }

        // A row whose series cannot be told may be any one's, and a group cannot do without its whole.
        int badRows = series.Strays.Count + series.Faults.Values.Sum(fault => fault.Rows);
        bool isNamed =
            !table.Rows.IsWhole(key)
            && (rowCount > 1 || (whole is not null && badRows == 0))
            && (table.Rows.Plan.AreKeysImplied || !table.Rows.Keys.CellsOf(key).Contains(""));
        bool isWithheld = first is not null && isNamed && options is { Withholds: true, DropBadRows: false };
        BadRows bad = isWithheld ? WithheldRows : Bad;
        Withheld.AddRange(isWithheld ? [(key, first!)] : []);
        if (whole is not null)
        {
            bool isJoined = series.Fault is not null && !table.Rows.KeyFaults.ContainsKey(key);
            bad.Add(whole, isJoined ? 1 : Math.Max(rowCount, 1));
            return false;
        }

        series.Strays.ForEach(fault => bad.Add(fault));
        foreach ((int at, (string fault, int rows)) in series.Faults)
        {
            bad.Add(fault, rows);
            series[at][covariates.Length..].Fill(double.NaN);
        }

        // A row of totals, or one with no key, is no series.
        return series.Count > 0
            && (
                series.Faults.Count == 0
                || table.Rows.IsWhole(key)
                || series.Faults.Values.Sum(fault => fault.Rows) < rowCount
            );
    }

    private void CountUnknown(int field)
    {
        for (
            int at = series.Find(field, isKnown: false);
            at < series.Count;
            at = series.Find(field, isKnown: false, at + 1)
        )
        {
            UnknownCells += series.Rows[at] != SeriesPeriods.NoRow && series.Periods[at] <= table.LastClosed ? 1 : 0;
        }
    }

    private void Add(int key, int seriesLeft)
    {
        int firstDecision = FirstKnown(decisions);
        int firstCount = FirstKnown(states);

        // Series that leave the tool have a record for every period, as the manual says.
        int unrecorded = reach.ToFileEnd ? Math.Min(firstDecision, firstCount) : 0;
        string group = table.GroupOf(key);
        (string name, string within) = table.NameOf(key);
        var one = new Series(name, Gather(values, 0, series.Count, seriesLeft))
        {
            Group = within,
            Covariates = Gather(covariates, 0, 1, seriesLeft),
            First = series.Periods[0],
            Length = series.Count,
            Unrecorded = unrecorded,
            RecordedDecisions =
                firstDecision < series.Count ? Gather(map.OfDecision, unrecorded, series.Count, seriesLeft) : default,
            RecordedStates =
                firstCount < series.Count ? Gather(map.OfState, unrecorded, series.Count, seriesLeft) : default,
        };
        Entries.Add(new(one, key, group, table.Rows.KeyLines[key]));
    }

    private int FirstKnown(int[] fields)
    {
        int first = series.Count;
        foreach (int field in fields)
        {
            first = Math.Min(first, series.Find(field, isKnown: true));
        }

        return first;
    }

    private Memory<double> Gather(int[] fields, int from, int to, int seriesLeft)
    {
        int count = (to - from) * fields.Length;
        if (count > spare.Length)
        {
            spare = GC.AllocateUninitializedArray<double>(
                Math.Max((int)Math.Min((long)count * seriesLeft, MostShared), count)
            );
        }

        Memory<double> room = spare[..count];
        spare = spare[count..];
        series.CopyTo(fields, from, room.Span);
        return room;
    }
}
