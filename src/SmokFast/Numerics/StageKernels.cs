using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>
/// Sweeps over a kernel expansion with four stages in the SIMD lanes. Weights are stored as [output][atom], with
/// <c>capacity</c> atoms in a row. <c>size</c> is the number of atoms rounded up to four; the padding's weights are zero.
/// </summary>
internal static unsafe class StageKernels
{
    /// <summary>Atoms are swept this many at a time, so capacities are multiples of it.</summary>
    public const int AtomTile = 16;

    /// <summary>
    /// Squared distances from a point to atoms stored as [column][atom], where stage t sees the first
    /// <c>ends[t]</c> columns. One sweep serves all stages. The result is [stage / 4][atom], with stage % 4 as the lane.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    [SkipLocalsInit]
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
        Quad* sums = stackalloc Quad[16];
        fixed (double* stored = atoms)
        fixed (Quad* results = result)
        {
            for (nint first = 0; first < size; first += AtomTile)
            {
                Quad a = default;
                Quad b = default;
                Quad c = default;
                Quad d = default;
                double* column = stored + first;
                Quad* to = results + first;
                for (int stage = 0, k = 0; stage < ends.Length; stage++)
                {
                    for (int end = ends[stage]; k < end; k++, column += capacity)
                    {
                        Quad value = Vector256.Create(point[k]);
                        Quad e = value - Vector256.Load(column);
                        Quad f = value - Vector256.Load(column + 4);
                        Quad g = value - Vector256.Load(column + 8);
                        Quad h = value - Vector256.Load(column + 12);
                        a = MulAdd(e, e, a);
                        b = MulAdd(f, f, b);
                        c = MulAdd(g, g, c);
                        d = MulAdd(h, h, d);
                    }

                    Quad* slot = sums + (stage & 3);
                    slot[0] = a;
                    slot[4] = b;
                    slot[8] = c;
                    slot[12] = d;
                    if ((stage & 3) == 3)
                    {
                        for (int j = 0; j < AtomTile; j += 4)
                        {
                            Quad e = sums[j];
                            Quad f = sums[j + 1];
                            Quad g = sums[j + 2];
                            Quad h = sums[j + 3];
                            Transpose(ref e, ref f, ref g, ref h);
                            to[j] = e;
                            to[j + 1] = f;
                            to[j + 2] = g;
                            to[j + 3] = h;
                        }

                        to += capacity;
                    }
                }
            }
        }
    }

    /// <summary>outputs[i] = Σ_j weights[i][j] · kernel[j].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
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
                k = kernel
        )
        {
            Quad* row = rows;
            for (int i = 0; i < outputs.Length; i++, row += capacity)
            {
                Quad a = default;
                Quad b = default;
                Quad c = default;
                Quad d = default;
                for (nint j = 0; j < size; j += 4)
                {
                    a = MulAdd(row[j], k[j], a);
                    b = MulAdd(row[j + 1], k[j + 1], b);
                    c = MulAdd(row[j + 2], k[j + 2], c);
                    d = MulAdd(row[j + 3], k[j + 3], d);
                }

                outputs[i] = a + b + (c + d);
            }
        }
    }

    /// <summary>weights[i][j] = decay · weights[i][j] + amounts[i] · direction[j], and norms[j] = Σ_i weights[i][j]².</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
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
        Quad keep = Vector256.Create(decay);
        fixed (
            Quad* rows = weights,
                toward = direction,
                norm = norms
        )
        {
            for (nint j = 0; j < size; j += 4)
            {
                Quad d0 = toward[j];
                Quad d1 = toward[j + 1];
                Quad d2 = toward[j + 2];
                Quad d3 = toward[j + 3];
                Quad n0 = default;
                Quad n1 = default;
                Quad n2 = default;
                Quad n3 = default;
                Quad* row = rows + j;
                for (int i = 0; i < amounts.Length; i++, row += capacity)
                {
                    Quad amount = amounts[i];
                    n0 = ShiftOne(row, keep, amount, d0, n0);
                    n1 = ShiftOne(row + 1, keep, amount, d1, n1);
                    n2 = ShiftOne(row + 2, keep, amount, d2, n2);
                    n3 = ShiftOne(row + 3, keep, amount, d3, n3);
                }

                norm[j] = n0;
                norm[j + 1] = n1;
                norm[j + 2] = n2;
                norm[j + 3] = n3;
            }
        }
    }

    /// <summary>totals[j] += Σ_lanes norms[j] / (diagonal[j] + gain · solved[j]²).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Quad ShiftOne(Quad* weight, Quad keep, Quad amount, Quad direction, Quad norm)
    {
        Quad moved = MulAdd(amount, direction, keep * *weight);
        *weight = moved;
        return MulAdd(moved, moved, norm);
    }
}
