using System.Numerics.Tensors;
using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>
/// Four Cholesky factors K = L·D·Lᵀ that gain and lose the same rows, one in each SIMD lane, with the diagonals of their
/// inverses. At a few dozen rows one triangular solve is bound by latency, so four cost about as much as one.
/// </summary>
internal sealed unsafe class StageFactors : IDisposable
{
    // Row i of L holds i entries. Rows from Count on are zero, and so are their inverse pivots.
    private AlignedBuffer lower;
    private AlignedBuffer inversePivots;
    private AlignedBuffer inverseDiagonal;
    private AlignedBuffer multipliers;
    private AlignedBuffer work;
    private int capacity;

    public int Count { get; private set; }

    /// <summary>(K⁻¹)_jj, and 1 in the padding up to a multiple of four.</summary>
    public Span<Quad> InverseDiagonal => inverseDiagonal.Quads;

    public void Reserve(int rows)
    {
        Require(rows >= Count && rows % Width == 0);
        capacity = rows;
        Grow(ref lower, RowStart(rows));
        Grow(ref inversePivots, rows);
        Grow(ref inverseDiagonal, rows);
        Grow(ref multipliers, rows);
        Grow(ref work, 3 * rows);
        InverseDiagonal[Count..].Fill(Quad.One);
    }

    public void Clear()
    {
        lower.Span.Clear();
        inversePivots.Span.Clear();
        InverseDiagonal.Fill(Quad.One);
        Count = 0;
    }

    /// <summary>Replaces k by K⁻¹·k, zero in the padding, and returns kᵀ·K⁻¹·k. <see cref="AppendSolved"/> may follow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Quad Solve(Span<Quad> vector)
    {
        nint size = (Count + 3) & ~3;
        Require(vector.Length >= size);
        fixed (Quad* y = vector)
        {
            Quad* r0 = lower.Pointer;
            Quad* inverse = inversePivots.Pointer;
            Quad* scaled = multipliers.Pointer;
            Quad form = default;
            for (nint i = 0; i < size; i += 4)
            {
                Quad* r1 = r0 + i;
                Quad* r2 = r1 + i + 1;
                Quad* r3 = r2 + i + 2;
                Quad a = y[i];
                Quad b = y[i + 1];
                Quad c = y[i + 2];
                Quad d = y[i + 3];
                Quad e = default;
                Quad f = default;
                Quad g = default;
                Quad h = default;
                for (nint j = 0; j < i; j += 2)
                {
                    Quad even = y[j];
                    Quad odd = y[j + 1];
                    a = MulSub(even, r0[j], a);
                    b = MulSub(even, r1[j], b);
                    c = MulSub(even, r2[j], c);
                    d = MulSub(even, r3[j], d);
                    e = MulSub(odd, r0[j + 1], e);
                    f = MulSub(odd, r1[j + 1], f);
                    g = MulSub(odd, r2[j + 1], g);
                    h = MulSub(odd, r3[j + 1], h);
                }

                y[i] = a += e;
                y[i + 1] = b = MulSub(a, r1[i], b + f);
                y[i + 2] = c = MulSub(b, r2[i + 1], MulSub(a, r2[i], c + g));
                y[i + 3] = d = MulSub(c, r3[i + 2], MulSub(b, r3[i + 1], MulSub(a, r3[i], d + h)));
                scaled[i] = e = a * inverse[i];
                scaled[i + 1] = f = b * inverse[i + 1];
                scaled[i + 2] = g = c * inverse[i + 2];
                scaled[i + 3] = h = d * inverse[i + 3];
                form += MulAdd(a, e, b * f) + MulAdd(c, g, d * h);
                r0 = r3 + i + 3;
            }

            // The first sweep back reads the multipliers, which stay whole for AppendSolved.
            Quad* from = scaled;
            for (nint i = size - 4; i >= 0; i -= 4, from = y)
            {
                Quad* r3 = r0 - (i + 3);
                Quad* r2 = r3 - (i + 2);
                Quad* r1 = r2 - (i + 1);
                r0 = r1 - i;
                Quad d = from[i + 3];
                Quad c = MulSub(d, r3[i + 2], from[i + 2]);
                Quad b = MulSub(c, r2[i + 1], MulSub(d, r3[i + 1], from[i + 1]));
                Quad a = MulSub(b, r1[i], MulSub(c, r2[i], MulSub(d, r3[i], from[i])));
                y[i] = a;
                y[i + 1] = b;
                y[i + 2] = c;
                y[i + 3] = d;
                for (nint j = i - 1; j >= 0; j--)
                {
                    y[j] = MulSub(a, r0[j], MulSub(b, r1[j], MulSub(c, r2[j], MulSub(d, r3[j], from[j]))));
                }
            }

            return form;
        }
    }

    /// <summary>Appends the column that <see cref="Solve"/> was last given, from its result and the pivot K_nn − kᵀ·K⁻¹·k.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AppendSolved(ReadOnlySpan<Quad> solved, Quad pivot)
    {
        Require(Count < capacity);
        Quad inverse = Quad.One / pivot;
        Span<Quad> diagonal = InverseDiagonal;
        for (int j = 0; j < Count; j++)
        {
            diagonal[j] = MulAdd(solved[j] * inverse, solved[j], diagonal[j]);
        }

        multipliers.Quads[..Count].CopyTo(lower.Quads[RowStart(Count)..]);
        inversePivots.Quads[Count] = diagonal[Count] = inverse;
        Count++;
    }

    /// <summary>
    /// Removes a row, and leaves in <paramref name="column"/> that column of K⁻¹ as it was before. Returns false if the
    /// tracked diagonal of the inverse had drifted from the factor's, and the caller should build both afresh.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool RemoveAt(int index, Span<Quad> column)
    {
        Require((uint)index < (uint)Count);
        column[..RoundUp(Count)].Clear();
        column[index] = Quad.One;
        Solve(column);
        Span<Quad> diagonal = InverseDiagonal;
        Quad own = column[index];
        Quad inverse = Quad.One / own;
        bool sound = Vector256.LessThanAll(Vector256.Abs(diagonal[index] - own), own * 1e-5);
        for (int j = 0; j < Count; j++)
        {
            if (j != index)
            {
                Quad entry = MulSub(column[j] * inverse, column[j], diagonal[j]);
                sound &= Vector256.GreaterThanAll(entry, Quad.Zero);
                diagonal[j < index ? j : j - 1] = entry;
            }
        }

        FoldIntoLaterRows(index);
        Count--;
        diagonal[Count] = Quad.One;
        inversePivots.Quads[Count] = default;
        lower.Quads.Slice(RowStart(Count), Count).Clear();
        return sound;
    }

    /// <summary>The exact state, for a checkpoint.</summary>
    public double[] Export() =>
        [
            .. lower.Span[..(RowStart(Count) * Width)],
            .. inversePivots.Span[..(Count * Width)],
            .. inverseDiagonal.Span[..(Count * Width)],
        ];

    public bool TryImport(int count, ReadOnlySpan<double> state)
    {
        int triangle = RowStart(count) * Width;
        int row = count * Width;
        if (
            count > capacity
            || state.Length != triangle + 2 * row
            || !Lanes.AllFinite(state)
            || (count > 0 && !(TensorPrimitives.Min(state[triangle..]) > 0))
        )
        {
            return false;
        }

        Clear();
        state[..triangle].CopyTo(lower.Span);
        state.Slice(triangle, row).CopyTo(inversePivots.Span);
        state[(triangle + row)..].CopyTo(inverseDiagonal.Span);
        Count = count;
        return true;
    }

    public void Dispose()
    {
        BufferPool.Return(ref lower);
        BufferPool.Return(ref inversePivots);
        BufferPool.Return(ref inverseDiagonal);
        BufferPool.Return(ref multipliers);
        BufferPool.Return(ref work);
        Count = capacity = 0;
    }

    private static int RowStart(int row) => row * (row - 1) / 2;

    private static void Grow(ref AlignedBuffer buffer, int quads)
    {
        AlignedBuffer larger = BufferPool.Rent(quads * Width);
        buffer.Span.CopyTo(larger.Span);
        BufferPool.Return(ref buffer);
        buffer = larger;
    }

    /// <summary>The rank-one update of <see cref="LdlKernels.RankOne"/>, row by row, moving each row up as it goes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FoldIntoLaterRows(int index)
    {
        fixed (
            Quad* rows = lower.Quads,
                inverse = inversePivots.Quads,
                steps = work.Quads
        )
        {
            Quad level = inverse[index];
            for (int i = index + 1; i < Count; i++)
            {
                Quad* from = rows + RowStart(i);
                Quad* to = rows + RowStart(i - 1);
                Quad* step = steps;
                for (int j = 0; j < index; j++)
                {
                    to[j] = from[j];
                }

                Quad w = from[index];
                for (int j = index + 1; j < i; j++, step += 3)
                {
                    Quad old = from[j];
                    to[j - 1] = MulAdd(step[1], w, step[2] * old);
                    w = MulSub(step[0], old, w);
                }

                Quad ratio = w * inverse[i];
                Quad next = MulAdd(w, ratio, level);
                Quad keep = level / next;
                step[0] = w;
                step[1] = ratio / next;
                step[2] = keep;
                inverse[i - 1] = inverse[i] * keep;
                level = next;
            }
        }
    }
}
