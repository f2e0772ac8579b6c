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
            double[] before = best;
            int moved = 0;
            for (int axis = 0; axis < best.Length; axis++)
            {
                double[] step = new double[best.Length];
                step[axis] = Math.ScaleB(firstSteps[axis], -halved);
                double[] next = Follow(best, step);
                next = next == best ? Follow(best, Array.ConvertAll(step, value => -value)) : next;
                moved += next == best ? 0 : 1;
                best = next;
            }

            // Where several numbers moved, a valley may run the way that they went together.
            best = moved > 1 ? Follow(best, [.. best.Zip(before, (now, then) => now - then)]) : best;
            halved += moved > 1 ? 0 : 1;
        }

        return best;
    }

    /// <summary>Goes on in one direction, with longer and longer steps, for as long as that gains. Returns the start itself if nothing does.</summary>
    private double[] Follow(double[] start, double[] step)
    {
        double[] Beyond(double[] point, double steps) =>
            [
                .. point.Select(
                    (value, axis) => Math.Clamp(value + steps * step[axis], limits[axis].Low, limits[axis].High)
                ),
            ];
        double[] best = start;
        for (int doubled = 0; doubled <= MostDoublings; doubled++)
        {
            double steps = Math.ScaleB(1, doubled);
            double[] next = Beyond(best, steps);

            // Rounding makes the loss a staircase, and a step may fall short of the next stair.
            for (int level = 2; doubled == 0 && level <= LongestStair && LossAt(next) == LossAt(best); level++)
            {
                next = Beyond(best, level);
            }

            if (!(LossAt(next) < LossAt(best)))
            {
                break;
            }

            best = next;
        }

        return best;
    }
}
