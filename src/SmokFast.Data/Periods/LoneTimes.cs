namespace SmokFast.Data.Periods;

/// <summary>Finds the few times that lie far before or after all others, as a mistyped year or month does.</summary>
internal static class LoneTimes
{
    private const int MostLone = 3;
    private const int FewestOthers = 12;

    /// <summary>A gap this many times the widest other is no pause.</summary>
    private const int Wider = 5;

    /// <summary>The slots that the others lie in, both ends included.</summary>
    /// <param name="present">The slots that have rows, in order.</param>
    /// <param name="rowsIn">The number of rows in some of them.</param>
    public static (long First, long Last) Core(long[] present, Step step, Func<long[], int> rowsIn)
    {
        if (present.Length < FewestOthers + MostLone)
        {
            return (present[0], present[^1]);
        }

        long[] inner = present[MostLone..^MostLone];
        long widest = inner.Zip(inner.Skip(1), (before, after) => after - before).Max();
        double days = step.Unit == StepUnit.Periods ? 1 : step.Length.TotalDays;

        // After a closure all series come back together. A single series cannot show that, so there it takes most of a year.
        bool IsLone(long gap, long[] beyond) =>
            gap > Wider * widest
            && (
                gap * days > 300
                || (gap * days > 7 && 2.0 * rowsIn(beyond) / beyond.Length < (double)rowsIn(inner) / inner.Length)
            );
        int after = Enumerable
            .Range(1, MostLone)
            .LastOrDefault(count => IsLone(present[^count] - present[^(count + 1)], present[^count..]));
        int before = Enumerable
            .Range(1, MostLone)
            .LastOrDefault(count =>
                (present[count] - present[count - 1]) * days > 300
                && IsLone(present[count] - present[count - 1], present[..count])
            );
        return (present[before], present[^(after + 1)]);
    }
}
