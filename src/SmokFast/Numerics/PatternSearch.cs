namespace SmokFast.Numerics;

/// <summary>
/// Hooke and Jeeves's search for the minimum of a few numbers. It needs no slopes, so rounding and fees do not mislead it, and its steps
/// double while they gain, so it needs no range either.
/// </summary>
/// <param name="loss">What to minimize. It is asked once for each point.</param>
/// <param name="limits">The lowest and the highest of each number.</param>
/// <param name="shouldStop">Asked before each new point.</param>
internal sealed class PatternSearch(
    Func<double[], double> loss,
    (double Low, double High)[] limits,
    Func<int, bool> shouldStop
)
{
    /// <summary>A number that has doubled its step this often and still gains has no best value.</summary>
    public const int MostDoublings = 30;

    /// <summary>A smaller share of the loss is no gain.</summary>
    private const double Rounding = 1e-7;

    /// <summary>Numbers are traded against each other only while the steps have been halved fewer times than this.</summary>
    private const int CoarseLevels = 2;

    /// <summary>In steps.</summary>
    private const int LongestStair = 4;

    private readonly List<(double[] Point, double Loss)> tried = [];

    public double LossAt(double[] point)
    {
        int known = tried.FindIndex(trial => trial.Point.SequenceEqual(point));
        if (known < 0 && tried.Count > 0 && shouldStop(tried.Count))
        {
            return double.PositiveInfinity;
        }

        if (known < 0)
        {
            tried.Add((point, loss(point)));
        }

        return tried[known < 0 ? ^1 : known].Loss;
    }

    /// <summary>The best point found from a start.</summary>
    /// <param name="start">The start.</param>
    /// <param name="firstSteps">For each number its first step; 0 to leave it as it is.</param>
    /// <param name="halvings">How often the steps are halved before the search ends.</param>
    public double[] Minimize(double[] start, double[] firstSteps, int halvings)
    {
        double[] best = start;
        for (int halved = 0; halved <= halvings; )
        {
            double[] steps = Array.ConvertAll(firstSteps, step => Math.ScaleB(step, -halved));
            double[] before = best;
            int firstTrial = tried.Count;
            int moved = 0;
            for (int axis = 0; axis < best.Length; axis++)
            {
                double[] next = FollowEitherWay(best, Along((axis, steps[axis])));
                moved += next == best ? 0 : 1;
                best = next;
            }

            // Where several numbers moved, a valley may run the way that they went together.
            best = moved > 1 ? Follow(best, [.. best.Zip(before, (now, then) => now - then)]) : best;
            best = halved < CoarseLevels && !Gains(before, best, firstTrial) ? Trade(best, steps) : best;
            halved += (moved > 1 || halved < CoarseLevels) && Gains(before, best, firstTrial) ? 0 : 1;
        }

        return best;
    }

    /// <summary>Whether a move gained enough to try steps of the same length again, beside what the failed ones lost.</summary>
    private bool Gains(double[] before, double[] after, int firstTrial)
    {
        const double LeastShare = 0.2;
        double[] losses = [.. tried.Skip(firstTrial).Select(trial => trial.Loss).Order()];
        return losses.Length > 0
            && LossAt(before) - LossAt(after) > LeastShare * (losses[losses.Length / 2] - LossAt(after));
    }

    private double[] Along(params (int Axis, double Step)[] parts)
    {
        double[] step = new double[limits.Length];
        Array.ForEach(parts, part => step[part.Axis] = part.Step);
        return step;
    }

    private double[] Beyond(double[] point, double[] step, double steps) =>
        [.. point.Select((value, axis) => Math.Clamp(value + steps * step[axis], limits[axis].Low, limits[axis].High))];

    /// <summary>
    /// Neighbouring numbers may stand in for each other, so that neither can move alone. This trades one for the other, in the ratio at
    /// which they bend the loss alike.
    /// </summary>
    private double[] Trade(double[] start, double[] steps)
    {
        double Stiffness(int axis)
        {
            double[] step = Along((axis, steps[axis]));
            return Math.Sqrt(LossAt(Beyond(start, step, 1)) + LossAt(Beyond(start, step, -1)) - 2 * LossAt(start));
        }

        const double LargestRatio = 16;
        int[] free = [.. Enumerable.Range(0, start.Length).Where(axis => steps[axis] != 0)];
        double[] best = start;
        foreach ((int axis, int next) in free.Zip(free.Skip(1)))
        {
            double ratio = Stiffness(axis) / Stiffness(next);
            if (ratio is > 1 / LargestRatio and < LargestRatio)
            {
                best = FollowEitherWay(
                    best,
                    Along((axis, steps[axis] / Math.Min(ratio, 1)), (next, -steps[next] * Math.Max(ratio, 1)))
                );
            }
        }

        return best;
    }

    private double[] FollowEitherWay(double[] start, double[] step)
    {
        double[] next = Follow(start, step);
        return next == start ? Follow(start, Array.ConvertAll(step, value => -value)) : next;
    }

    /// <summary>Goes on in one direction, with longer and longer steps, for as long as that gains. Returns the start itself if nothing does.</summary>
    private double[] Follow(double[] start, double[] step)
    {
        double[] best = start;
        for (int doubled = 0; doubled <= MostDoublings; doubled++)
        {
            double steps = Math.ScaleB(1, doubled);
            double[] next = Beyond(best, step, steps);

            // Rounding makes the loss a staircase, and a step may fall short of the next stair.
            for (int level = 2; doubled == 0 && level <= LongestStair && LossAt(next) == LossAt(best); level++)
            {
                next = Beyond(best, step, level);
            }

            if (!(LossAt(next) < LossAt(best) - Rounding * Math.Abs(LossAt(best))))
            {
                break;
            }

            best = next;
        }

        return best;
    }
}
