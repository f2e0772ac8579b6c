using SmokFast.Faults;

namespace SmokFast.Data.Periods;

/// <summary>Says what was read from a file of series, and what in it may not mean what it seems to.</summary>
internal sealed class SeriesReport(SeriesTable table, DataOptions options)
{
    /// <summary>With a gap after this share of its rows, a series has absent periods as a habit and not by accident.</summary>
    private const double HabitualGaps = 0.01;

    /// <summary>Counts that come this close to 0 would sometimes be 0.</summary>
    private const double SmallCount = 5;

    private Gaps Gaps => table.Gaps;

    private TypedRows Rows => table.Rows;

    /// <summary>So many series, from when to when, at what step, with so many gaps and unknown cells.</summary>
    public string Summary(long unknownCells)
    {
        PeriodScale scale = table.Scale;
        string meaning = table.AbsentAreZero ? "zero" : options.Absent?.ToString().ToLowerInvariant() ?? "unknown";
        List<string> parts =
        [
            Rows.WholeOf?.Distinct().Count() is int groups
                ? $"{Count(table.Count - groups)} member(s){(groups > 1 ? $" in {Count(groups)} groups" : "")}"
                : $"{Count(table.Count)} series",
            $"{scale.LabelOf(0)} to {scale.LabelOf(scale.Count - 1)}",
            $"step {scale.Step}",
            Gaps.Count == 0
                ? "no gaps"
                : $"{Count(Gaps.Count)} gap(s) of {Count(Gaps.Absent)} period(s) taken as {meaning}",
        ];
        if (unknownCells > 0)
        {
            parts.Add($"{Count(unknownCells)} unknown cell(s)");
        }

        if (Rows.Excluded > 0)
        {
            parts.Add($"{Count(Rows.Excluded)} row(s) left out by --where");
        }

        if (table.Combining.IsAllowed && Rows.Count > Gaps.Present)
        {
            parts.Add($"{Count(Rows.Count)} rows combined into {Count(Gaps.Present)}");
        }

        return string.Join(", ", parts);
    }

    /// <summary>Refuses to learn or to order from sales that leave out their zeros, as every order would then be too high.</summary>
    public void RequireMeaningOfGaps()
    {
        if (options.Absent is not null || Gaps.Irregular <= HabitualGaps * Gaps.Present || Gaps.Irregular < SmallCount)
        {
            return;
        }

        for (int field = 0; field < table.Fields.Count; field++)
        {
            if (table.Fields[field].IsOutcome && Rows.Values[field] is { } column && AreCountsWithoutZero(column))
            {
                throw new InputException(
                    $"{Gaps.Describe()}, and {Quote.Of(table.Fields[field].Heading)} is never 0. If nothing was sold in the "
                        + $"{Count(Gaps.Absent)} period(s) with no row, give --absent zero; otherwise --absent unknown or --absent closed."
                );
            }
        }
    }

    /// <summary>An export whose quantities were lost would teach the rule to order nothing.</summary>
    public void RequireAnySale()
    {
        int[] outcomes = Array.FindAll(Rows.Given, field => table.Fields[field].IsOutcome);
        if (
            outcomes.Length > 0
            && outcomes.All(field => Rows.Values[field]!.Known.DefaultIfEmpty(1).All(value => value == 0))
        )
        {
            throw new InputException(
                Rows.Table.Name,
                $"all values of {Quote.List(outcomes.Select(field => table.Fields[field].Heading))} are 0, so there is nothing to learn from."
            );
        }
    }

    /// <param name="effectOfGaps">What a gap means for this kind of problem.</param>
    public void Warn(string effectOfGaps)
    {
        if (Gaps.Count > 0 && options.Absent is null)
        {
            options.Warn?.Invoke($"{Gaps.Describe()}; {effectOfGaps}.{Gaps.Advise()}");
        }

        if (Rows.TotalLines.Count > 0)
        {
            options.Warn?.Invoke(
                $"{Rows.Table.Places.At(Rows.TotalLines[0])}: {Rows.TotalLines.Count} row(s) of totals are passed over, this one first."
            );
        }

        foreach (string warning in table.UnusedJoins)
        {
            options.Warn?.Invoke(warning);
        }

        for (int field = 0; field < table.Fields.Count && Rows.Count > Gaps.Present; field++)
        {
            string name = table.Fields[field].Heading;
            if (Rows.Values[field] is not null && table.Combining.IsAveragedInstead(table.Fields[field]))
            {
                options.Warn?.Invoke(
                    $"{Quote.Of(name)} is known before the period, so its rows are averaged and not added up; --combine sum,{name}=sum adds them."
                );
            }
        }

        WarnOfPartialEnds();
    }

    private static string Count(long count) => FormattableString.Invariant($"{count:N0}");

    private static bool AreCountsWithoutZero(NumberColumn column) =>
        column.Known.All(value => value != 0 && double.IsInteger(value))
        && column.Known.Any(value => value <= SmallCount);

    /// <summary>An export that stops on a Wednesday makes its last week look like a poor one.</summary>
    private void WarnOfPartialEnds()
    {
        PeriodScale scale = table.Scale;
        const int FewestToCompare = 4;
        bool adds = table.Combining.IsAllowed && table.Combining.ByField.Contains(Combination.Sum);
        if (!adds || !scale.IsDated || table.LastClosed + 1 < FewestToCompare)
        {
            return;
        }

        // By day for weeks and months, and by the hour for days, as single receipts come and go.
        long grain = scale.Step.Length > TimeSpan.FromDays(1) ? TimeSpan.TicksPerDay : TimeSpan.TicksPerHour;
        Dictionary<int, int> covered = table
            .Placed.Times.Readable.DistinctBy(stamp => stamp.Local / grain)
            .CountBy(stamp => scale.PeriodOf(scale.Grid.SlotOf(stamp)))
            .ToDictionary();
        int fewest = covered
            .Where(pair => pair.Key > 0 && pair.Key < table.LastClosed)
            .Select(pair => pair.Value)
            .DefaultIfEmpty()
            .Min();
        foreach (
            int period in ((int[])[0, table.LastClosed]).Where(period => covered.GetValueOrDefault(period) < fewest)
        )
        {
            options.Warn?.Invoke(
                $"{Rows.Table.Name}: the rows cover only part of the period {scale.LabelOf(period)}, so its sum may be too low; if so, take those rows out."
            );
        }
    }
}
