using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>A row of lanes times a factor.</summary>
internal readonly record struct ScaledRow(int Row, double Factor);

/// <summary>
/// Work that reads several rows of a block at once. Each keeps its running result in registers, where <see cref="Lanes"/>
/// would store it and load it again for every row.
/// </summary>
internal static unsafe class LaneSweeps
{
    /// <summary>result = constant + Σ_k coefficients[k] · rows[terms[k]], added in that order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Combine(
        ReadOnlySpan<double> rows,
        ReadOnlySpan<int> terms,
        ReadOnlySpan<double> coefficients,
        double constant,
        Span<double> result
    )
    {
        Require(coefficients.Length >= terms.Length);
        fixed (int* term = terms)
        fixed (
            double* row = rows,
                coefficient = coefficients,
                to = result
        )
        {
            var block = new Block(row, rows.Length, result.Length);
            var sweep = new Combination(block, term, coefficient, terms.Length, constant, to);
            Sweep.AtWidth(ref sweep, result.Length);
        }
    }

    /// <summary>Clips a row to the greatest of its floors and the least of its ceilings. Marks the lanes where those cross.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Clip(
        ReadOnlySpan<double> wanted,
        ReadOnlySpan<double> rows,
        ScaledRow[] floors,
        ScaledRow[] ceilings,
        Span<double> result,
        LaneMask crossed
    )
    {
        Require(wanted.Length >= result.Length);
        fixed (
            double* from = wanted,
                row = rows,
                to = result
        )
        {
            var sweep = new Clipping(from, new(row, rows.Length, result.Length), floors, ceilings, to, crossed);
            Sweep.AtWidth(ref sweep, result.Length);
        }
    }

    /// <summary>Whether any lane of a row is below the low or above the high. The row must hold no NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static bool AnyOutside(ReadOnlySpan<double> row, double low, double high)
    {
        fixed (double* values = row)
        {
            var sweep = new RangeTest(values, row.Length, low, high);
            Sweep.AtWidth(ref sweep, row.Length);
            return sweep.AnyOutside;
        }
    }

    /// <summary>Whether some whole rows hold neither a NaN nor an infinity.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static bool AllFinite(ReadOnlySpan<double> rows)
    {
        fixed (double* values = rows)
        {
            var sweep = new FiniteTest(values, rows.Length);
            Sweep.AtWidth(ref sweep, rows.Length);
            return sweep.AllFinite;
        }
    }

    private readonly struct Block(double* rows, nint length, nint width)
    {
        public nint Width => width;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public double* Row(int row)
        {
            nint start = (nint)(uint)row * width;
            Require(start + width <= length);
            return rows + start;
        }
    }

    private readonly struct Combination(
        Block block,
        int* terms,
        double* coefficients,
        nint count,
        double constant,
        double* result
    ) : ISweep
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Run<T>()
            where T : unmanaged, IPack<T>
        {
            for (nint at = 0; at < block.Width; at += T.Count)
            {
                T sum = T.Of(constant);
                for (nint k = 0; k < count; k++)
                {
                    T.AddProduct(ref sum, T.Of(coefficients[k]), block.Row(terms[k]) + at, 0);
                }

                T.Store(sum, result + at);
            }
        }
    }

    private struct Clipping(
        double* wanted,
        Block block,
        ScaledRow[] floors,
        ScaledRow[] ceilings,
        double* result,
        LaneMask crossings
    ) : ISweep
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Run<T>()
            where T : unmanaged, IPack<T>
        {
            for (nint at = 0; at < block.Width; at += T.Count)
            {
                T low = T.Of(double.NegativeInfinity);
                foreach (ScaledRow floor in floors)
                {
                    low = T.AtLeast(low, T.Load(block.Row(floor.Row) + at) * T.Of(floor.Factor));
                }

                T high = T.Of(double.PositiveInfinity);
                foreach (ScaledRow ceiling in ceilings)
                {
                    high = T.AtMost(high, T.Load(block.Row(ceiling.Row) + at) * T.Of(ceiling.Factor));
                }

                T.Store(T.AtMost(T.AtLeast(T.Load(wanted + at), low), high), result + at);
                T crossed = T.Greater(low, high);
                if (T.Any(crossed))
                {
                    crossings.Add((int)at, (ulong)T.Bits(crossed));
                }
            }
        }
    }

    private struct RangeTest(double* values, nint length, double low, double high) : ISweep
    {
        public bool AnyOutside { get; private set; }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Run<T>()
            where T : unmanaged, IPack<T>
        {
            T least = T.Of(low);
            T most = T.Of(high);
            for (nint at = 0; at < length; at += T.Count)
            {
                least = T.AtMost(T.Load(values + at), least);
                most = T.AtLeast(T.Load(values + at), most);
            }

            AnyOutside = T.Any(T.Greater(T.Of(low), least) | T.Greater(most, T.Of(high)));
        }
    }

    private struct FiniteTest(double* values, nint length) : ISweep
    {
        public bool AllFinite { get; private set; }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Run<T>()
            where T : unmanaged, IPack<T>
        {
            // x − x is zero, or a NaN. Any NaN's bits include an infinity's, so they survive the ors and the mask.
            T poison = T.Of(0);
            for (nint at = 0; at < length; at += T.Count)
            {
                T value = T.Load(values + at);
                poison |= value - value;
            }

            AllFinite = !T.Any(T.Greater(poison & T.Of(double.PositiveInfinity), T.Of(0)));
        }
    }
}
