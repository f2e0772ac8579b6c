using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Periods;

/// <summary>Turns what a ledger, a till or a meter writes into each row's own amount, and refuses to learn from one that is not turned.</summary>
internal sealed class Amounts(RowOrder order, IReadOnlyList<Field> fields, Combining combining, DataOptions options)
{
    /// <summary>Fewer rows below zero are returns, or slips.</summary>
    private const int FewestNegative = 5;

    /// <summary>Returns never come near the sales, while a ledger's receipts balance its issues.</summary>
    private const double MostReturned = 0.75;

    private const int RowsToJudge = 20_000;
    private const int FewestReadings = 24;

    private TypedRows Rows => order.Rows;

    public static bool IsRunningTotal(Field field, DataOptions options) =>
        options.RunningTotal.Contains(field.Heading, NameComparer.Instance);

    /// <summary>Whether amounts are mostly below zero; or, where they are added up, whether those cancel the rest.</summary>
    public static bool LookLikeLedger(IEnumerable<double> amounts, bool areAdded)
    {
        // By medians, so that one mistyped sale and its refund weigh nothing.
        ILookup<int, double> bySign = amounts.Where(amount => !double.IsNaN(amount)).ToLookup(Math.Sign, Math.Abs);
        double Weight(int sign) =>
            bySign[sign].Count() * bySign[sign].Order().ElementAtOrDefault(bySign[sign].Count() / 2);
        int negative = bySign[-1].Count();
        return negative >= FewestNegative
            && (negative > bySign[1].Count() || (areAdded && Weight(-1) > MostReturned * Weight(1)));
    }

    /// <summary>Whether readings rise by uneven amounts, and fall only to start again. A trend rises smoothly, and sales go both ways.</summary>
    public static bool LookLikeRunningTotal(double[] readings)
    {
        double[] rises = [.. readings.Zip(readings.Skip(1), (before, after) => after - before).Where(rise => rise > 0)];
        int falls = readings.Zip(readings.Skip(1)).Count(pair => pair.Second < pair.First);
        int restarts = readings.Zip(readings.Skip(1)).Count(pair => Restarts(pair.First, pair.Second));
        int jolts = rises.Zip(rises.Skip(1)).Count(pair => Math.Abs(pair.Second - pair.First) > 0.1 * pair.First);
        return rises.Length >= FewestReadings
            && falls <= rises.Length / 8
            && falls - restarts <= rises.Length / 50
            && jolts > rises.Length / 3;
    }

    public void Convert(Func<int, long> periodOf)
    {
        foreach (int field in Rows.Given.Where(field => fields[field].Book is null))
        {
            NumberColumn values = Rows.Values[field]!;
            bool isTotal = IsRunningTotal(fields[field], options);
            for (int key = 0; isTotal && key < order.KeyCount; key++)
            {
                foreach (IGrouping<double?, int> meter in order.RowsOf(key).GroupBy(row => Rows.Members?[row]))
                {
                    TakeDifferences([.. meter.Where(row => !double.IsNaN(values[row]))], values, periodOf);
                }
            }

            bool isTraining = options.Trained is null;
            if (fields[field].IsOutcome && !isTotal && field != Rows.Plan.CountedField && !Rows.Plan.IsOutline)
            {
                RequireSigns(field, isTraining);
                RequireOwnAmounts(field, isTraining);
            }
        }
    }

    private static bool Restarts(double before, double after) => after >= 0 && after < before / 2;

    /// <summary>A period is unknown if any of its amount is: at the first reading, and where one is missing before it or has slipped back.</summary>
    private void TakeDifferences(int[] rows, NumberColumn values, Func<int, long> periodOf)
    {
        double[] readings = Array.ConvertAll(rows, row => values[row]);
        bool gapsAreIdle = options.Absent is AbsentPeriods.Zero or AbsentPeriods.Closed;
        HashSet<long> unknown = [];
        for (int at = 0; at < rows.Length; at++)
        {
            // A meter that drops out reads 0, and then goes on from where it was.
            bool isDropout =
                at > 0
                && at + 1 < rows.Length
                && readings[at] == 0
                && readings[at + 1] >= readings[at - 1]
                && readings[at + 1] < 1.1 * readings[at - 1];
            double amount =
                at == 0 || isDropout ? double.NaN
                : Restarts(readings[at - 1], readings[at]) ? readings[at]
                : readings[at] - readings[at - 1];
            readings[at] = isDropout ? double.NaN : readings[at];
            values[rows[at]] = Math.Round(amount, 9);
            if (!(amount >= 0) || (!gapsAreIdle && periodOf(rows[at]) > periodOf(rows[at - 1]) + 1))
            {
                unknown.Add(periodOf(rows[at]));
            }
        }

        Array.ForEach(Array.FindAll(rows, row => unknown.Contains(periodOf(row))), row => values[row] = double.NaN);
    }

    private void RequireSigns(int index, bool isTraining)
    {
        Field field = fields[index];
        bool isNegated = field.IsNegated;
        bool isDemand =
            field.Has(HeadingWords.Quantity) && !field.Has(HeadingWords.Signed) && !field.Has(HeadingWords.Price);
        if (
            !(isNegated || (isTraining && isDemand))
            || !LookLikeLedger(Rows.Values[index]!.Known.Take(RowsToJudge), combining.IsAllowed)
        )
        {
            return;
        }

        string name = Quote.Of(field.Heading);
        throw new InputException(
            Rows.Table.Name,
            isNegated
                ? $"--negate {name} leaves much of it below zero; if receipts stand among the issues, pick the issues with --where COLUMN=VALUE, and if it is above zero in this file, give --negate ''."
                : $"most of the quantity in {name} is below zero, as a ledger writes what it issues; give --negate {name}, and leave out any receipts with --where COLUMN=VALUE."
        );
    }

    private void RequireOwnAmounts(int index, bool isTraining)
    {
        const int SeriesToJudge = 5;
        Field field = fields[index];
        IEnumerable<double[]> series = Enumerable
            .Range(0, Math.Min(order.KeyCount, SeriesToJudge))
            .Select(key =>
                order
                    .RowsOf(key)
                    .Take(RowsToJudge)
                    .Select(row => Rows.Values[index]![row])
                    .Where(value => !double.IsNaN(value))
                    .ToArray()
            );
        if (
            isTraining
            && !combining.IsNamedLevel(field)
            && !field.Has(HeadingWords.Price)
            && 2 * series.Count(LookLikeRunningTotal) > series.Count()
        )
        {
            options.Mend?.Invoke(all => all with { RunningTotal = [field.Heading] });
            throw new InputException(
                Rows.Table.Name,
                $"{Quote.Of(field.Heading)} only rises or starts again, as a meter's running total does; --running-total {Quote.Of(field.Heading)} reads each period's own amount from it. If it is a level, say so with --combine {Quote.Of($"{field.Heading}=last")}."
            );
        }
    }
}
