using System.Numerics.Tensors;
using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>
/// Four Cholesky factors K = L·D·Lᵀ that gain and lose the same rows, one in each SIMD lane, with the diagonals of their
/// inverses. At a few dozen rows one triangular solve is bound by latency, so four cost about as much as one.
/// </summary>
internal sealed unsafe class StageFactors : IDisposable
{
    /// <summary>The entries of four rows in two columns, which is the unit that a solve reads.</summary>
    private const int Tile = 8;

    /// <summary>The doubles in one row of a tile.</summary>
    private const int TileRow = 2 * Width;

    // L lies in the order that a solve reads it: see PlaceOf. Rows from Count on are zero, and so are their inverse pivots.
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
        Grow(ref lower, (int)PlaceOf(rows, 0));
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
            return Eight.IsFast ? Solve<Eight>(y, size) : Solve<Twofold<Four>>(y, size);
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
            Entry(Count, j) = multipliers.Quads[j];
        }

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
        for (int j = 0; j < Count; j++)
        {
            Entry(Count, j) = default;
        }

        return sound;
    }

    /// <summary>The exact state, for a checkpoint: L row by row, the inverse pivots, and the diagonal of the inverse.</summary>
    public double[] Export()
    {
        Quad[] rows = [.. Triangle(Count).Select(place => Entry(place.Row, place.Column))];
        return
        [
            .. rows.AsSpan().Doubles(),
            .. inversePivots.Span[..(Count * Width)],
            .. inverseDiagonal.Span[..(Count * Width)],
        ];
    }

    public bool TryImport(int count, ReadOnlySpan<double> state)
    {
        int triangle = count * (count - 1) / 2 * Width;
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
        foreach ((int at, (int i, int j)) in Triangle(count).Index())
        {
            Entry(i, j) = state.Quads()[at];
        }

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

    /// <summary>Each four rows are a run of tiles up to the diagonal, and a tile is [row][column].</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint PlaceOf(nint row, nint column)
    {
        nint block = row >> 2;
        return Tile * (block * (block + 1) + (column >> 1)) + 2 * (row & 3) + (column & 1);
    }

    private static IEnumerable<(int Row, int Column)> Triangle(int count) =>
        Enumerable.Range(0, count).SelectMany(row => Enumerable.Range(0, row).Select(column => (row, column)));

    /// <summary>An entry of the four rows' own triangle, from its first tile.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Quad Corner(Quad* tiles, int row, int column) => tiles[PlaceOf(row, column)];

    /// <summary>AVX-512 stores whole pairs, as the load of a pair cannot be served from two stores.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void StoreFour(Quad a, Quad b, Quad c, Quad d, Quad* to)
    {
        if (Eight.IsFast)
        {
            Eight.Store(Eight.Join(a, b), (double*)to);
            Eight.Store(Eight.Join(c, d), (double*)(to + 2));
            return;
        }

        to[0] = a;
        to[1] = b;
        to[2] = c;
        to[3] = d;
    }

    private static void Grow(ref AlignedBuffer buffer, int quads)
    {
        AlignedBuffer larger = BufferPool.Rent(quads * Width);
        buffer.Span.CopyTo(larger.Span);
        BufferPool.Return(ref buffer);
        buffer = larger;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref Quad Entry(int row, int column) => ref lower.Quads[(int)PlaceOf(row, column)];

    /// <summary>Substitution forward and back, four rows at a time. A pack is two columns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private Quad Solve<T>(Quad* y, nint size)
        where T : unmanaged, IPack<T>
    {
        Quad* tile = lower.Pointer;
        Quad* inverse = inversePivots.Pointer;
        Quad* scaled = multipliers.Pointer;
        Quad form = default;
        for (Quad* own = y, end = y + size; own < end; own += 4, inverse += 4, scaled += 4, tile += 2 * Tile)
        {
            T sumA = T.Of(0);
            T sumB = sumA;
            T sumC = sumA;
            T sumD = sumA;
            for (Quad* known = y; known < own; known += 2, tile += Tile)
            {
                T two = T.Load((double*)known);
                T.AddProduct(ref sumA, two, (double*)tile, 0);
                T.AddProduct(ref sumB, two, (double*)tile, TileRow);
                T.AddProduct(ref sumC, two, (double*)tile, 2 * TileRow);
                T.AddProduct(ref sumD, two, (double*)tile, 3 * TileRow);
            }

            Quad a = own[0] - T.SumOfQuads(sumA);
            Quad b = MulSub(a, Corner(tile, 1, 0), own[1] - T.SumOfQuads(sumB));
            Quad c = MulSub(a, Corner(tile, 2, 0), own[2] - T.SumOfQuads(sumC));
            Quad d = MulSub(a, Corner(tile, 3, 0), own[3] - T.SumOfQuads(sumD));
            c = MulSub(b, Corner(tile, 2, 1), c);
            d = MulSub(b, Corner(tile, 3, 1), d);
            d = MulSub(c, Corner(tile, 3, 2), d);
            StoreFour(a, b, c, d, own);

            Quad scaledA = a * inverse[0];
            Quad scaledB = b * inverse[1];
            Quad scaledC = c * inverse[2];
            Quad scaledD = d * inverse[3];
            StoreFour(scaledA, scaledB, scaledC, scaledD, scaled);
            form += MulAdd(a, scaledA, b * scaledB) + MulAdd(c, scaledC, d * scaledD);
        }

        // The first sweep back reads the multipliers, which stay whole for AppendSolved. The others work in place.
        for (Quad* own = y + size - 4, source = scaled - 4; own >= y; own -= 4, source = own)
        {
            tile -= 2 * Tile;
            Quad d = source[3];
            Quad c = MulSub(d, Corner(tile, 3, 2), source[2]);
            Quad b = MulSub(c, Corner(tile, 2, 1), MulSub(d, Corner(tile, 3, 1), source[1]));
            Quad a = MulSub(c, Corner(tile, 2, 0), MulSub(d, Corner(tile, 3, 0), source[0]));
            a = MulSub(b, Corner(tile, 1, 0), a);
            StoreFour(a, b, c, d, own);

            T minusA = T.Repeat(-a);
            T minusB = T.Repeat(-b);
            T minusC = T.Repeat(-c);
            T minusD = T.Repeat(-d);
            for (Quad* to = own - 2, from = source - 2; to >= y; to -= 2, from -= 2)
            {
                tile -= Tile;
                T rest = T.Load((double*)from);
                T.AddProduct(ref rest, minusD, (double*)tile, 3 * TileRow);
                T.AddProduct(ref rest, minusC, (double*)tile, 2 * TileRow);
                T.AddProduct(ref rest, minusB, (double*)tile, TileRow);
                T.AddProduct(ref rest, minusA, (double*)tile, 0);
                T.Store(rest, (double*)to);
            }
        }

        return form;
    }

    /// <summary>The rank-one update of <see cref="LdlKernels.Update"/>, row by row, moving each row up as it goes.</summary>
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
                Quad* from = rows + PlaceOf(i, 0);
                Quad* to = rows + PlaceOf(i - 1, 0);
                Quad* step = steps;
                for (int j = 0; j < index; j++)
                {
                    to[PlaceOf(0, j)] = from[PlaceOf(0, j)];
                }

                Quad w = from[PlaceOf(0, index)];
                for (int j = index + 1; j < i; j++, step += 3)
                {
                    Quad old = from[PlaceOf(0, j)];
                    to[PlaceOf(0, j - 1)] = MulAdd(step[1], w, step[2] * old);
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
