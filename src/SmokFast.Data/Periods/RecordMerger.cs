using SmokFast.Faults;

namespace SmokFast.Data.Periods;

/// <summary>
/// Makes one period's counts and orders from the rows of a joined file. Unlike receipts, they add up only where the file shows that they
/// are different things: a row that is merely there twice would double the stock.
/// </summary>
internal sealed class RecordMerger(
    TypedRows rows,
    IReadOnlyList<Field> fields,
    Combining combining,
    DataOptions options
)
{
    private readonly int[] given = rows.Given;
    private readonly Lazy<Dictionary<int, string>> others = new(() => ReadOthers(rows));

    /// <summary>Fills in those values that are still unknown, and returns what is wrong with the rows, if anything.</summary>
    /// <param name="own">One series' rows, in the order of their times.</param>
    public string? Merge(ReadOnlySpan<int> own, Span<double> values)
    {
        string? fault = null;
        foreach (int row in own)
        {
            fault ??= rows.FaultOf(row);
        }

        int[][][]? items = own.Length == 1 ? null : ByItemAndTime(own.ToArray());
        fault ??= items?.SelectMany(times => times).Select(Repeated).FirstOrDefault(cause => cause is not null);
        foreach (int field in given)
        {
            values[field] =
                !double.IsNaN(values[field]) ? values[field]
                : items is null ? rows.Values[field]![own[0]]
                : Combine(field, items);
        }

        return fault;
    }

    /// <summary>The cells of each line that nothing reads, such as a location or the number of an order.</summary>
    private static Dictionary<int, string> ReadOthers(TypedRows rows)
    {
        RowPlan plan = rows.Plan;
        int[] columns =
        [
            .. Enumerable
                .Range(0, plan.Table.Header.Length)
                .Except([.. plan.Keys, .. plan.Times, .. plan.ValueColumns()]),
        ];
        lock (plan.Table)
        {
            return columns.Length == 0
                ? []
                : plan.Table.Rows(columns).ToDictionary(row => row.Line, row => string.Join('\n', row.Texts(columns)));
        }
    }

    private static double SumOfKnown(IEnumerable<double> values) =>
        values.Where(double.IsFinite).DefaultIfEmpty(double.NaN).Sum();

    private int[][][] ByItemAndTime(int[] own) =>
        [
            .. own.GroupBy(row => rows.Members?[row])
                .Select(item => item.GroupBy(row => rows.TimeCodes[row]).Select(time => time.ToArray()).ToArray()),
        ];

    /// <summary>Of counts at different times the last holds, while all orders add up.</summary>
    private double Combine(int field, int[][][] items)
    {
        NumberColumn column = rows.Values[field]!;
        double Last(IEnumerable<double> values) => values.LastOrDefault(double.IsFinite, double.NaN);
        double AtTime(int[] same) =>
            Adds(field) ? SumOfKnown(same.Select(row => column[row])) : Last(same.Select(row => column[row]));
        IEnumerable<double> ofItems = items.Select(times =>
            fields[field].Role == Role.Decision && Adds(field)
                ? SumOfKnown(times.Select(AtTime))
                : Last(times.Select(AtTime))
        );
        return fields[field].IsRecord ? SumOfKnown(ofItems) : Last(ofItems);
    }

    private bool Adds(int field) =>
        fields[field].IsRecord && Asked(field) is not (Combination.Last or Combination.Mean);

    /// <summary>A plain word that a policy remembers was said of the sales.</summary>
    private Combination Asked(int field) =>
        combining.AskedFor(fields[field], onlyByName: options.Inherited.Contains("combine"));

    private string? Repeated(int[] same)
    {
        int[] Filled(int field) => Array.FindAll(same, row => !double.IsNaN(rows.Values[field]![row]));
        foreach (int field in given.Where(field => Adds(field) && Filled(field).Length > 1))
        {
            int[] filled = Filled(field);
            int[]? alike = filled
                .Where(row => fields[field].Role == Role.State || rows.Values[field]![row] != 0)
                .GroupBy(row => others.Value.GetValueOrDefault(rows.LineOf(row), ""))
                .FirstOrDefault(group =>
                    group.Count() > 1
                    && (
                        fields[field].Role == Role.State
                        || group.DistinctBy(row => rows.Values[field]![row]).Count() < group.Count()
                    )
                )
                ?.ToArray();
            if (alike is not null || (fields[field].Role == Role.State && Asked(field) != Combination.Sum))
            {
                int[] pair = alike ?? filled;
                string name = string.Join(", ", rows.Keys.CellsOf(rows.KeyCodes[pair[0]]));
                string heading = fields[field].Heading;
                string remedy = alike is null
                    ? $"if they are counts in different places, give --combine {Quote.Of($"{(options.Combine is { } others ? $"{others}," : "")}{heading}=sum")}"
                    : "nothing tells the two apart, so take one out";
                return $"{rows.PlaceOf(pair[1])}: {(name.Length == 0 ? "the series" : Quote.Of(name))} is there twice, with {Quote.Of(heading)} also on {rows.Mention(pair[0])}; {remedy}";
            }
        }

        return null;
    }
}
