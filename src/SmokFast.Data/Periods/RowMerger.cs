using System.Runtime.CompilerServices;
using SmokFast.Faults;

namespace SmokFast.Data.Periods;

/// <summary>Makes one period's values from its rows.</summary>
internal sealed class RowMerger(
    TypedRows rows,
    TimeColumn times,
    IReadOnlyList<Field> fields,
    Combining combining,
    DataOptions options
)
{
    private readonly (int Field, NumberColumn Values, Combination Way)[] given =
    [
        .. rows.Given.Select(field =>
            (
                field,
                rows.Values[field]!,
                Amounts.IsRunningTotal(fields[field], options) ? Combination.Sum : combining.ByField[field]
            )
        ),
    ];

    /// <summary>Counts of stock need no option: the last in a period is the one that matters.</summary>
    private readonly bool mayMerge =
        combining.IsAllowed || (rows.Given.Length > 0 && rows.Given.All(field => fields[field].Role == Role.State));

    /// <summary>Fills in those of a period's values that are still unknown, and returns what is wrong with its rows, if anything.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public string? Merge(int row, int end, Span<double> values)
    {
        if (end > row + 1)
        {
            return rows.Members is null ? MergeSeveral(row, end, member: null, values) : Pool(row, end, values);
        }

        foreach ((int field, NumberColumn column, _) in given)
        {
            values[field] = double.IsNaN(values[field]) ? column[row] : values[field];
        }

        return rows.FaultOf(row);
    }

    private IEnumerable<int> RowsOf(int from, int to, double? member) =>
        Enumerable.Range(from, to - from).Where(row => rows.Members?[row] == member);

    private string? MergeSeveral(int from, int to, double? member, Span<double> values)
    {
        string? fault = null;
        for (int row = from; row < to; row++)
        {
            fault ??= rows.FaultOf(row);
        }

        if (!mayMerge && RowsOf(from, to, member).ToArray() is [int first, int second, ..])
        {
            return fault ?? Refuse(Repeated(first, second));
        }

        foreach ((int field, NumberColumn column, Combination way) in given)
        {
            double combined = Combine(field, column, way, (from, to, member), ref fault);
            values[field] = double.IsNaN(values[field]) ? combined : values[field];
        }

        return fault;
    }

    /// <summary>Each item's rows are merged as usual. Then their sales, stock and orders add up, and their prices are averaged.</summary>
    private string? Pool(int from, int to, Span<double> values)
    {
        string? fault = null;
        List<double[]> items = [];
        foreach (double member in Enumerable.Range(from, to - from).Select(row => rows.Members![row]).Distinct())
        {
            items.Add([.. fields.Select(_ => double.NaN)]);
            fault = MergeSeveral(from, to, member, items[^1]) ?? fault;
        }

        foreach ((int field, _, _) in given)
        {
            double[] known = [.. items.Select(item => item[field]).Where(value => !double.IsNaN(value))];
            bool isLevel = fields[field].IsKnownEarly || combining.IsNamedLevel(fields[field]);
            if (double.IsNaN(values[field]) && known.Length > 0)
            {
                values[field] =
                    fields[field].Role == Role.Covariate ? known[^1]
                    : isLevel ? known.Average()
                    : known.Sum();
            }
        }

        return fault;
    }

    private double Combine(
        int field,
        NumberColumn column,
        Combination way,
        (int From, int To, double? Member) own,
        ref string? fault
    )
    {
        double result = double.NaN;
        int count = 0;
        for (int row = own.From; row < own.To; row++)
        {
            double value = column[row];
            if (double.IsNaN(value) || (own.Member is { } member && rows.Members![row] != member))
            {
                continue;
            }

            if (way == Combination.Same && count > 0 && value != result)
            {
                string name = fields[field].Heading;
                fault ??= Refuse(
                    $"{rows.PlaceOf(row)}: {Quote.Of(name)} has several values in one period; add {name}=sum, {name}=mean or {name}=last to --combine"
                );
            }

            result = way switch
            {
                _ when count == 0 => value,
                Combination.Sum or Combination.Mean => result + value,
                Combination.Last => value,
                _ => result,
            };
            count++;
        }

        return way == Combination.Mean && count > 0 ? result / count : result;
    }

    /// <summary>Leaving such rows out is no remedy, so the fault does not wait to be counted with those for which it is.</summary>
    private string Refuse(string fault) =>
        options.DropBadRows || options.Separate || options.Withholds ? fault : throw new InputException($"{fault}.");

    private string Repeated(int first, int second)
    {
        RowPlan plan = rows.Plan;
        string text = times.TextOf(rows.TimeCodes[second]);
        string firstText = times.TextOf(rows.TimeCodes[first]);
        string cause =
            text == firstText
                ? $"{Quote.Of(text)} is also on {rows.Mention(first)}"
                : $"{Quote.Of(text)} is in the same period as {Quote.Of(firstText)} on {rows.Mention(first)}";
        string remedy =
            "if such rows are parts of one period, as receipts are, give --combine sum, or else mean or last";
        int[] used = [.. plan.Keys, .. plan.Times, .. plan.ValueColumns()];
        if (
            rows.LineOf(first) != rows.LineOf(second)
            && plan.Table.Header.Index().Any(column => !used.Contains(column.Index))
        )
        {
            remedy += "; if the file holds several series, name the columns that tell them apart with --by";
        }

        if (
            times.Unit == LabelUnit.Day
            && Array.Find(plan.Table.Header, TimeParts.IsHour) is { } hour
            && plan.Times is [int date]
            && plan.Table.Header[date] != hour
        )
        {
            remedy += $"; if they are hours of a day, give --series {Quote.Of($"{plan.Table.Header[date]},{hour}")}";
        }

        return $"{rows.PlaceOf(second)}: {cause}; {remedy}";
    }
}
