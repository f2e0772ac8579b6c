using SmokFast.Faults;

namespace SmokFast.Data.Periods;

/// <summary>Makes one period's values from its rows.</summary>
internal sealed class RowMerger(
    TypedRows rows,
    TimeColumn times,
    RowOrder order,
    IReadOnlyList<Field> fields,
    Combining combining,
    DataOptions options
)
{
    private readonly int[] given =
    [
        .. Enumerable.Range(0, fields.Count).Where(field => rows.Values[field] is not null),
    ];

    /// <summary>Counts of stock need no option: the last in a period is the one that matters.</summary>
    private bool MayMerge =>
        combining.IsAllowed || (given.Length > 0 && given.All(one => fields[one].Role == Role.State));

    /// <summary>Fills in those values that are still unknown, and returns what is wrong with the rows, if anything.</summary>
    /// <param name="from">The position of the first row, in the order.</param>
    /// <param name="to">The position after the last.</param>
    /// <param name="values">The period's values.</param>
    public string? Merge(int from, int to, Span<double> values)
    {
        if (to == from + 1)
        {
            int row = order[from];
            foreach (int field in given)
            {
                values[field] = double.IsNaN(values[field]) ? rows.Values[field]![row] : values[field];
            }

            return rows.FaultOf(row);
        }

        string? fault = null;
        for (int at = from; at < to; at++)
        {
            fault ??= rows.FaultOf(order[at]);
        }

        if (!MayMerge)
        {
            return fault ?? Refuse(Repeated(order[from], order[from + 1]));
        }

        foreach (int field in given)
        {
            double combined = Combine(field, from, to, ref fault);
            values[field] = double.IsNaN(values[field]) ? combined : values[field];
        }

        return fault;
    }

    private double Combine(int field, int from, int to, ref string? fault)
    {
        Combination way = combining.ByField[field];
        double result = double.NaN;
        int count = 0;
        for (int at = from; at < to; at++)
        {
            double value = rows.Values[field]![order[at]];
            if (double.IsNaN(value))
            {
                continue;
            }

            if (count > 0 && way == Combination.Same && value != result)
            {
                string name = fields[field].Heading;
                fault ??= Refuse(
                    $"{rows.PlaceOf(order[at])}: {Quote.Of(name)} has several values in one period; add {name}=sum, {name}=mean or {name}=last to --combine"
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
        options.DropBadRows || options.Separate ? fault : throw new InputException($"{fault}.");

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
