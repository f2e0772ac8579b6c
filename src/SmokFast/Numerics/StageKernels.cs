using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>
/// Sweeps over a kernel expansion with four stages in the SIMD lanes. Weights are stored as [output][atom], with
/// <c>capacity</c> atoms in a row. <c>size</c> is the number of atoms rounded up to four; the padding's weights are zero.
/// </summary>
internal static unsafe class StageKernels
{
    /// <summary>Atoms are swept up to this many at a time on AVX2, so capacities are multiples of it.</summary>
    public const int AtomTile = 16;

    /// <summary>
    /// Squared distances from a point to atoms stored as [column][atom], where stage t sees the first
    /// <c>ends[t]</c> columns. One sweep serves all stages. The result is [stage / 4][atom], with stage % 4 as the lane.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void NestedDistances(
        ReadOnlySpan<double> point,
        ReadOnlySpan<int> ends,
        ReadOnlySpan<double> atoms,
        int capacity,
        int size,
        Span<Quad> result
    )
    {
        Require(
            capacity % AtomTile == 0
                && size <= capacity
                && ends.Length % Width == 0
                && atoms.Length >= (long)point.Length * capacity
                && result.Length >= ends.Length / Width * capacity
        );
        foreach (int end in ends)
        {
            Require(end <= point.Length);
        }

        fixed (
            double* stored = atoms,
                coordinates = point
        )
        fixed (Quad* results = result)
        {
            // The widest tile that the atoms left fill more than half of.
            for (nint first = 0; first < size; )
            {
                nint left = size - first;
                if (Eight.IsFast && left > AtomTile && first + 2 * AtomTile <= capacity)
                {
                    first += NestedTile<Twofold<Twofold<Eight>>>(
                        coordinates,
                        ends,
                        stored + first,
                        capacity,
                        results + first
                    );
                }
                else if (left > 2 * Width)
                {
                    first += NestedTile<Twofold<Twofold<Four>>>(
                        coordinates,
                        ends,
                        stored + first,
                        capacity,
                        results + first
                    );
                }
                else if (left > Width)
                {
                    first += NestedTile<Twofold<Four>>(coordinates, ends, stored + first, capacity, results + first);
                }
                else
                {
                    first += NestedTile<Four>(coordinates, ends, stored + first, capacity, results + first);
                }
            }
        }
    }

    /// <summary>outputs[i] = Σ_j weights[i][j] · kernel[j].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Predict(
        ReadOnlySpan<Quad> weights,
        int capacity,
        int size,
        ReadOnlySpan<Quad> kernel,
        Span<Quad> outputs
    )
    {
        Require(
            size % Width == 0
                && size <= capacity
                && weights.Length >= outputs.Length * capacity
                && kernel.Length >= size
        );
        fixed (
            Quad* rows = weights,
                values = kernel
        )
        {
            if (Eight.IsFast)
            {
                Predict<Twofold<Eight>>(rows, capacity, size, values, outputs);
            }
            else
            {
                Predict<Twofold<Twofold<Four>>>(rows, capacity, size, values, outputs);
            }
        }
    }

    /// <summary>weights[i][j] = decay · weights[i][j] + amounts[i] · direction[j], and norms[j] = Σ_i weights[i][j]².</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Shift(
        Span<Quad> weights,
        int capacity,
        int size,
        double decay,
        ReadOnlySpan<Quad> amounts,
        ReadOnlySpan<Quad> direction,
        Span<Quad> norms
    )
    {
        Require(
            size % Width == 0
                && size <= capacity
                && weights.Length >= amounts.Length * capacity
                && direction.Length >= size
                && norms.Length >= size
        );
        fixed (
            Quad* rows = weights,
                toward = direction,
                norm = norms
        )
        {
            if (Eight.IsFast)
            {
                Shift<Twofold<Eight>>(rows, capacity, size, decay, amounts, toward, norm);
            }
            else
            {
                Shift<Twofold<Twofold<Four>>>(rows, capacity, size, decay, amounts, toward, norm);
            }
        }
    }

    /// <summary>totals[j] += Σ_lanes norms[j] / (diagonal[j] + gain · solved[j]²).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void AddRatios(
        ReadOnlySpan<Quad> norms,
        ReadOnlySpan<Quad> diagonal,
        Quad gain,
        ReadOnlySpan<Quad> solved,
        int size,
        Span<double> totals
    )
    {
        Require(
            size % Width == 0
                && norms.Length >= size
                && diagonal.Length >= size
                && solved.Length >= size
                && totals.Length >= size
        );
        fixed (
            Quad* n = norms,
                d = diagonal,
                s = solved
        )
        fixed (double* to = totals)
        {
            for (nint j = 0; j < size; j += 4)
            {
                Quad sums = SumEach(
                    n[j] / MulAdd(gain * s[j], s[j], d[j]),
                    n[j + 1] / MulAdd(gain * s[j + 1], s[j + 1], d[j + 1]),
                    n[j + 2] / MulAdd(gain * s[j + 2], s[j + 2], d[j + 2]),
                    n[j + 3] / MulAdd(gain * s[j + 3], s[j + 3], d[j + 3])
                );
                (Vector256.Load(to + j) + sums).Store(to + j);
            }
        }
    }

    /// <summary>The nested distances to one pack of atoms. Returns how many those are.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    [SkipLocalsInit]
    private static nint NestedTile<T>(
        double* point,
        ReadOnlySpan<int> ends,
        double* column,
        nint capacity,
        Quad* result
    )
        where T : unmanaged, IPack<T>
    {
        double* sums = stackalloc double[Width * T.Count];
        T total = T.Of(0);
        double* coordinate = point;
        for (int group = 0; group < ends.Length; group += Width, result += capacity)
        {
            for (int lane = 0; lane < Width; lane++)
            {
                // Each stage's own columns make a chain of their own, so that the stages can overlap.
                T own = T.Of(0);
                for (double* end = point + ends[group + lane]; coordinate < end; coordinate++, column += capacity)
                {
                    T gap = T.Of(*coordinate) - T.Load(column);
                    T.AddProduct(ref own, gap, gap);
                }

                total += own;
                T.Store(total, sums + lane * T.Count);
            }

            for (nint j = 0; j < T.Count; j += Width)
            {
                Quad a = Vector256.Load(sums + j);
                Quad b = Vector256.Load(sums + j + T.Count);
                Quad c = Vector256.Load(sums + j + 2 * T.Count);
                Quad d = Vector256.Load(sums + j + 3 * T.Count);
                Transpose(ref a, ref b, ref c, ref d);
                result[j] = a;
                result[j + 1] = b;
                result[j + 2] = c;
                result[j + 3] = d;
            }
        }

        return T.Count;
    }

    /// <summary>A pack is four atoms. Two outputs share each load of the kernel, and a last odd one stands in for both.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Predict<T>(Quad* weights, nint capacity, nint size, Quad* kernel, Span<Quad> outputs)
        where T : unmanaged, IPack<T>
    {
        for (int i = 0; i < outputs.Length; i += 2)
        {
            int next = Math.Min(i + 1, outputs.Length - 1);
            Quad* row = weights + i * capacity;
            Quad* nextRow = weights + next * capacity;
            T sum = T.Of(0);
            T nextSum = T.Of(0);
            for (Quad* k = kernel, end = kernel + size; k < end; k += Width, row += Width, nextRow += Width)
            {
                T values = T.Load((double*)k);
                T.AddProduct(ref sum, values, (double*)row, 0);
                T.AddProduct(ref nextSum, values, (double*)nextRow, 0);
            }

            outputs[i] = T.SumOfQuads(sum);
            outputs[next] = T.SumOfQuads(nextSum);
        }
    }

    /// <summary>A pack is four atoms.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Shift<T>(
        Quad* weights,
        nint capacity,
        nint size,
        double decay,
        ReadOnlySpan<Quad> amounts,
        Quad* direction,
        Quad* norms
    )
        where T : unmanaged, IPack<T>
    {
        T keep = T.Of(decay);
        for (nint j = 0; j < size; j += Width)
        {
            T toward = T.Load((double*)(direction + j));
            T norm = T.Of(0);
            double* row = (double*)(weights + j);
            foreach (Quad amount in amounts)
            {
                T moved = T.Repeat(amount) * toward;
                T.AddProduct(ref moved, keep, row, 0);
                T.Store(moved, row);
                T.AddProduct(ref norm, moved, moved);
                row += Width * capacity;
            }

            T.Store(norm, (double*)(norms + j));
        }
    }
}
