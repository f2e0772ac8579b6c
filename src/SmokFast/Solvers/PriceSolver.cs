using System.Numerics.Tensors;

namespace SmokFast.Solvers;

/// <summary>
/// Projects many items, each within its own limits, onto a few rows of the form Σ mass · coefficient · x + rest ≤ 0, or = 0. Each row gets
/// a price, and each item gives way by its own rate: x = clip(wanted − give · Σ price · coefficient). The work is linear in the items.
/// </summary>
internal sealed class PriceSolver(int mostItems, int rowCount)
{
    /// <summary>As a share of a row's terms: how far inside an inequality it aims, so that no rounding error can break it.</summary>
    private const double Margin = 1e-13;

    /// <summary>Rows that are nearly parallel settle slowly. After this many turns their prices only rise, until all hold.</summary>
    private const int MostTurns = 60;

    /// <summary>So many of the first turns end with a step of all prices at once.</summary>
    private const int JointTurns = 8;
    private const int MostSteps = 100;

    private readonly double[] coefficients = new double[rowCount * mostItems];
    private readonly double[] shifted = new double[mostItems];

    private readonly double[] gram = new double[rowCount * rowCount];

    public int Count { get; set; }

    public double[] Wanted { get; } = new double[mostItems];

    public double[] Lows { get; } = new double[mostItems];

    public double[] Highs { get; } = new double[mostItems];

    /// <summary>Above zero.</summary>
    public double[] Gives { get; } = new double[mostItems];

    public double[] Masses { get; } = new double[mostItems];

    public double[] Point { get; } = new double[mostItems];

    public double[] Rests { get; } = new double[rowCount];

    public bool[] IsEquality { get; } = new bool[rowCount];

    public double[] Prices { get; } = new double[rowCount];

    public Span<double> Row(int row) => coefficients.AsSpan(row * mostItems, Count);

    /// <summary>A row's value at the point, and the size of its terms.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double Gap, double Magnitude) Gap(int row)
    {
        double gap = Rests[row];
        double magnitude = Math.Abs(gap);
        ReadOnlySpan<double> own = Row(row);
        for (int item = 0; item < own.Length; item++)
        {
            double term = Masses[item] * own[item] * Point[item];
            gap += term;
            magnitude += Math.Abs(term);
        }

        return (gap, magnitude);
    }

    /// <summary>Hildreth's method: each price in turn is set exactly, given the others. A row that cannot hold comes as close as it can.</summary>
    public void Solve()
    {
        Array.Clear(Prices);
        Wanted.AsSpan(0, Count).CopyTo(shifted);
        TensorPrimitives.Clamp(
            shifted.AsSpan(0, Count),
            Lows.AsSpan(0, Count),
            Highs.AsSpan(0, Count),
            Point.AsSpan(0, Count)
        );
        for (int turn = 0, unmoved = 0; unmoved < rowCount && turn < 2 * MostTurns * rowCount; turn++)
        {
            bool hasMoved = Settle(turn % rowCount, mayFall: turn < MostTurns * rowCount);
            unmoved = hasMoved ? 1 : unmoved + 1;
            if (
                hasMoved
                && turn % rowCount == rowCount - 1
                && turn < JointTurns * rowCount
                && Prices.AsSpan().Count(0.0) < rowCount - 1
            )
            {
                MoveTogether();
                unmoved = 0;
            }
        }
    }

    /// <summary>
    /// Turns the adjoints of the point into those of what was wanted, had no item been held at a limit, and writes those of the rests.
    /// <see cref="Gives"/> must be zero for the items that were held, and <see cref="Prices"/> as they were found.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Differentiate(Span<double> adjoints, Span<double> restAdjoints)
    {
        for (int row = 0; row < rowCount; row++)
        {
            ReadOnlySpan<double> own = Row(row);
            restAdjoints[row] = 0;
            for (int item = 0; item < own.Length; item++)
            {
                restAdjoints[row] -= adjoints[item] * Gives[item] * own[item];
            }
        }

        SolveBinding(restAdjoints, onlyFree: false);
        for (int row = 0; row < rowCount; row++)
        {
            ReadOnlySpan<double> own = Row(row);
            for (int item = 0; item < own.Length; item++)
            {
                adjoints[item] += restAdjoints[row] * Masses[item] * own[item];
            }
        }
    }

    /// <summary>Turns changes of the binding rows' gaps into the changes of their prices that undo them. Other rows get zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SolveBinding(Span<double> values, bool onlyFree)
    {
        const double Ridge = 1e-12;
        bool Binds(int row) => Prices[row] != 0 || IsEquality[row];
        Array.Clear(gram);
        for (int at = 0; at < gram.Length; at++)
        {
            (int row, int other) = Math.DivRem(at, rowCount);
            ReadOnlySpan<double> first = Binds(row) && Binds(other) ? Row(row) : [];
            ReadOnlySpan<double> second = Row(other);
            for (int item = 0; item < first.Length; item++)
            {
                gram[at] +=
                    !onlyFree || Point[item] == shifted[item]
                        ? Masses[item] * Gives[item] * first[item] * second[item]
                        : 0;
            }

            gram[at] *= row == other ? 1 + Ridge : 1;
        }

        // Gauss and Jordan's elimination. The matrix is positive, so it needs no search for pivots.
        for (int pivot = 0; pivot < rowCount; pivot++)
        {
            Span<double> own = gram.AsSpan(pivot * rowCount, rowCount);
            for (int row = 0; own[pivot] > 0 && row < rowCount; row++)
            {
                Span<double> other = gram.AsSpan(row * rowCount, rowCount);
                double factor = row == pivot ? 0 : other[pivot] / own[pivot];
                TensorPrimitives.MultiplyAdd(own, -factor, other, other);
                values[row] -= factor * values[pivot];
            }
        }

        for (int row = 0; row < rowCount; row++)
        {
            values[row] = gram[row * (rowCount + 1)] is > 0 and double diagonal ? values[row] / diagonal : 0;
        }
    }

    /// <summary>Newton's step on the prices of all binding rows, as far as none turns negative.</summary>
    private void MoveTogether()
    {
        Span<double> steps = stackalloc double[rowCount];
        for (int row = 0; row < rowCount; row++)
        {
            (double gap, double magnitude) = Gap(row);
            steps[row] = gap + (IsEquality[row] ? 0 : Margin * magnitude);
        }

        SolveBinding(steps, onlyFree: true);
        double share = 1;
        for (int row = 0; row < rowCount; row++)
        {
            share = steps[row] < 0 && !IsEquality[row] ? Math.Min(share, Prices[row] / -steps[row]) : share;
        }

        for (int row = 0; row < rowCount; row++)
        {
            double price = Prices[row] + share * steps[row];
            MoveTo(row, IsEquality[row] || price > 1e-14 * Prices[row] ? price : 0);
        }
    }

    /// <summary>Newton's method on one price, along the straight pieces of its row's gap, within a bracket.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Settle(int row, bool mayFall)
    {
        (double gap, double magnitude) = Gap(row);
        double tolerance = Margin * magnitude / 2;
        double aim = IsEquality[row] ? 0 : -2 * tolerance;
        double least =
            IsEquality[row] ? double.NegativeInfinity
            : mayFall ? 0
            : Prices[row];
        if (Math.Abs(gap - aim) <= tolerance || (gap <= 0 && Prices[row] <= least))
        {
            return false;
        }

        double first = Prices[row];
        double below = double.NegativeInfinity;
        double above = double.PositiveInfinity;
        (_, double slope) = MoveTo(row, first);
        for (int step = 0; step < MostSteps && Math.Abs(gap - aim) > tolerance; step++)
        {
            double price = Prices[row];
            (below, above) = gap > aim ? (price, above) : (below, price);
            double next = price + (slope > 0 ? (gap - aim) / slope : PastNextKink(row, Math.Sign(gap - aim)));
            next = next > below && next < above ? next : (below + above) / 2;
            next = Math.Max(next, least);
            if (!double.IsFinite(next) || next == price)
            {
                break;
            }

            (gap, slope) = MoveTo(row, next);
        }

        return Prices[row] != first;
    }

    /// <summary>Sets a price and the point. Returns the row's gap, and how fast it falls with the price.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (double Gap, double Slope) MoveTo(int row, double price)
    {
        double change = price - Prices[row];
        double gap = Rests[row];
        double slope = 0;
        Prices[row] = price;
        ReadOnlySpan<double> own = Row(row);
        for (int item = 0; item < own.Length; item++)
        {
            double rate = Gives[item] * own[item];
            double free = shifted[item] -= change * rate;
            double value = Point[item] = double.MinNative(double.MaxNative(free, Lows[item]), Highs[item]);
            double weight = Masses[item] * own[item];
            gap += weight * value;
            slope += value == free ? weight * rate : 0;
        }

        return (gap, slope);
    }

    /// <summary>Where every item is held: the change of the price in one direction that just frees the first; infinite if none would.</summary>
    private double PastNextKink(int row, int direction)
    {
        double nearest = double.PositiveInfinity;
        ReadOnlySpan<double> own = Row(row);
        for (int item = 0; item < own.Length; item++)
        {
            double change = (shifted[item] - Point[item]) / (direction * Gives[item] * own[item]);
            nearest = change > 0 && Lows[item] < Highs[item] ? Math.Min(nearest, change) : nearest;
        }

        return direction * nearest * (1 + 1e-9);
    }
}
