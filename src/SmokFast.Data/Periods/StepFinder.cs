using System.Numerics;

namespace SmokFast.Data.Periods;

/// <summary>Finds the length of a period from the distances between rows.</summary>
internal sealed class StepFinder(RowOrder order, TimeColumn times)
{
    /// <summary>The share of distances that must fit a step. The rest are stray rows, or dates that a holiday moved.</summary>
    private const double Most = 0.9;

    /// <summary>So many equal distances running are a step of their own, and no chance gaps.</summary>
    private const int RunOfAnotherStep = 20;

    /// <summary>A month's last working day is up to three days early, and February is two and a half days short.</summary>
    private const double MonthSlack = 5.5;

    private static readonly long[] RoundSteps =
    [
        .. ((long[])[1, 2, 5, 10, 15, 30]).SelectMany(count =>
            (long[])[count * TimeSpan.TicksPerSecond, count * TimeSpan.TicksPerMinute]
        ),
        .. ((long[])[1, 2, 3, 4, 6, 8, 12]).Select(count => count * TimeSpan.TicksPerHour),
    ];

    private Intervals? exact;
    private Intervals? days;

    private Intervals Exact => exact ??= new(order, times, stamp => stamp.Instant);

    private Intervals Days
    {
        get
        {
            long slack = days is null ? Grid.MidnightSlack(times) : 0;
            return days ??= new(order, times, stamp => (stamp.Local + slack) / TimeSpan.TicksPerDay);
        }
    }

    /// <summary>Null if the times keep no step, as a till's do not.</summary>
    public Step? Find() =>
        times.Unit switch
        {
            LabelUnit.Number => new(Confirm(Divisor(Exact, 1), Exact, 1), StepUnit.Periods),
            LabelUnit.Week => new(Divisor(Days, 7) * TimeSpan.TicksPerDay, StepUnit.Ticks),
            LabelUnit.Month => Months(1),
            _ when times.Year == YearKind.WholeWeeks => new(1, StepUnit.Months),
            LabelUnit.Quarter => Months(3),
            LabelUnit.Time when Days.Share(distance => distance == 0) > 1 - Most => WithinDay(),
            _ => InDays(),
        };

    /// <summary>A stretch of a series that keeps another step than the given one, with the row where it starts.</summary>
    public (Step Step, int Row)? OtherStep(Step step, Func<Step, bool> matters)
    {
        if (step.Unit != StepUnit.Ticks)
        {
            return null;
        }

        long unit = step.IsWithinDay ? 1 : TimeSpan.TicksPerDay;
        foreach ((long distance, int row) in (step.IsWithinDay ? Exact : Days).Runs(RunOfAnotherStep))
        {
            var other = new Step(distance * unit, StepUnit.Ticks);
            if (Math.Abs(other.Size - step.Size) > Grid.Tolerance(step) && matters(other))
            {
                return (other, row);
            }
        }

        return null;
    }

    /// <summary>The usual distance if none is shorter and most are the same, and otherwise what divides them all.</summary>
    private static long Divisor(Intervals intervals, long otherwise)
    {
        long usual = intervals.Usual;
        if (usual == 0)
        {
            return otherwise;
        }

        bool clear =
            intervals.Share(distance => distance == usual) >= Most
            && intervals.Counts.All(pair => pair.Distance >= usual);
        return clear
            ? usual
            : (long)
                intervals.Counts.Aggregate(BigInteger.Zero, (all, pair) =>
                    BigInteger.GreatestCommonDivisor(all, pair.Distance)
                );
    }

    /// <summary>A few distances may share a divisor by chance, which the times of other series then show.</summary>
    private long Confirm(long step, Intervals intervals, long unit) =>
        intervals.Total >= RunOfAnotherStep
        || times.Readable.DistinctBy(stamp => Ticks.Phase(stamp.Local / unit, step)).Count() == 1
            ? step
            : 1;

    private Step Months(int otherwise) =>
        new(Divisor(new(order, times, stamp => Ticks.MonthOf(stamp.Local)), otherwise), StepUnit.Months);

    private Step InDays()
    {
        long usual = Days.Usual;
        if (usual <= 1)
        {
            return Step.Day;
        }

        bool IsMonths(long distance) =>
            distance >= Step.DaysPerMonth - MonthSlack
            && Math.Abs(Math.IEEERemainder(distance, Step.DaysPerMonth)) <= MonthSlack;
        bool evenlySpaced = Days.Share(distance => distance % usual == 0) == 1;
        if (Days.Share(IsMonths) >= Most && (!evenlySpaced || KeepDayOfMonth()))
        {
            return Months(1);
        }

        // A holiday moves a weekly date by a day or two, which makes one distance shorter and the next longer.
        bool IsUsual(long distance) => distance >= usual - 2 && Math.Abs(Math.IEEERemainder(distance, usual)) <= 2;
        bool weekly = usual % 7 == 0 && Days.Share(IsUsual) >= Most && Days.Share(distance => distance == usual) > 0.5;
        return new(
            (weekly ? usual : Confirm(Divisor(Days, 1), Days, TimeSpan.TicksPerDay)) * TimeSpan.TicksPerDay,
            StepUnit.Ticks
        );
    }

    private bool KeepDayOfMonth()
    {
        DateTime[] dates = [.. times.Readable.Select(stamp => new DateTime(stamp.Local))];
        return dates.All(date => date.Day == dates[0].Day) || dates.All(date => date.AddDays(1).Day == 1);
    }

    private Step? WithinDay()
    {
        // Stamps that are a little late scatter the distances around a round step.
        static long Rounded(long distance) =>
            Array.Find(RoundSteps, round =>
                Math.Abs(distance - round) <= 2 * Grid.Tolerance(new(round, StepUnit.Ticks))
            )
                is > 0
                    and long near
                ? near
                : distance;
        long size = Exact.Usual;
        if (Exact.Share(distance => distance == size) < 0.5)
        {
            size = Exact
                .Counts.GroupBy(pair => Rounded(pair.Distance))
                .MaxBy(group => group.Sum(pair => pair.Count))!
                .Key;
        }

        // Where many periods have no row, the usual distance may be several steps.
        foreach (long shorter in RoundSteps.Where(round => round < size && size % round == 0).Order().ToArray())
        {
            if (Exact.Share(distance => distance == shorter) > 1 - Most)
            {
                size = shorter;
                break;
            }
        }

        var step = new Step(size, StepUnit.Ticks);
        long slack = 2 * Grid.Tolerance(step);
        bool fits =
            Exact.Share(distance => distance > slack && Math.Abs(distance - Ticks.Round(distance, size)) <= slack)
            >= Most;

        // Any times fit a step of one second or one minute, so such a step must also be the rule.
        bool common =
            size > 5 * TimeSpan.TicksPerMinute || Exact.Share(distance => Math.Abs(distance - size) <= slack) > 0.5;
        return fits && common ? step : null;
    }
}
