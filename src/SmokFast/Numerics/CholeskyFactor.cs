namespace SmokFast.Numerics;

/// <summary>
/// The Cholesky factor of a symmetric positive definite matrix A, changed in place. Every operation is O(n²) and
/// allocates nothing. An instance is for one thread at a time.
/// </summary>
public sealed unsafe class CholeskyFactor : IDisposable
{
    private const int LargestCapacity = 40_000;
    private const double Epsilon = 2.220446049250313e-16;

    // Held as L·D·Lᵀ, followed by D and a work vector. Rows from Count on are those of the identity.
    private readonly int stride;
    private AlignedBuffer storage;

    /// <summary>Creates the factor of an empty matrix.</summary>
    /// <param name="capacity">The most rows that it will hold, up to 40,000.</param>
    public CholeskyFactor(int capacity)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(capacity);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(capacity, LargestCapacity);
        Capacity = capacity;

        // An odd number of cache lines keeps the columns of a power-of-two matrix out of each other's cache sets.
        stride = Simd.RoundUp(capacity + 5, 8) | 8;
        storage = BufferPool.Rent((stride + 2) * stride);
        Count = stride;
        Clear();
    }

    /// <summary>The most rows that it can hold.</summary>
    public int Capacity { get; }

    /// <summary>The number of rows in A.</summary>
    public int Count { get; private set; }

    private nint Padded => (Count + 3) & ~3;

    // The buffer is pinned, and this object keeps it alive: callers end with GC.KeepAlive or a later use of a field.
    private double* Lower
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            ObjectDisposedException.ThrowIf(storage.Length == 0, this);
            return (double*)storage.Pointer;
        }
    }

    /// <summary>An entry of the lower triangular R with A = R·Rᵀ.</summary>
    /// <param name="row">The row, from 0.</param>
    /// <param name="column">The column, from 0.</param>
    public double this[int row, int column]
    {
        get
        {
            CheckIndex(row);
            CheckIndex(column);
            return storage.Span[column * stride + row] * Math.Sqrt(storage.Span[stride * stride + column]);
        }
    }

    /// <summary>Makes A empty.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Clear()
    {
        double* lower = Lower;
        for (nint j = 0; j < Count; j++)
        {
            for (nint i = j & ~3; i < Count; i += 4)
            {
                Quad.Zero.Store(lower + j * stride + i);
            }

            lower[j * stride + j] = lower[(nint)stride * stride + j] = 1;
        }

        Count = 0;
    }

    /// <summary>Adds a last row and column to A.</summary>
    /// <param name="offDiagonal">The new row's entries in the existing columns.</param>
    /// <param name="diagonal">Its entry on the diagonal.</param>
    /// <returns>False, with the factor unchanged, if A would not be positive definite.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryAppend(ReadOnlySpan<double> offDiagonal, double diagonal)
    {
        if (Count == Capacity)
        {
            throw new InvalidOperationException($"The factor is full: its capacity is {Capacity}.");
        }

        double* lower = Lower;
        double* pivots = lower + (nint)stride * stride;
        double* work = Load(offDiagonal, pivots);
        double pivot = diagonal - SolveAndWeigh(lower, pivots, work);
        if (!(pivot > 4 * Epsilon * Math.Abs(diagonal) && double.IsFinite(pivot)))
        {
            return false;
        }

        for (nint j = 0; j < Count; j++)
        {
            lower[j * stride + Count] = work[j] / pivots[j];
        }

        pivots[Count] = pivot;
        Count++;
        return true;
    }

    /// <summary>Removes a row of A and its column; later ones move up.</summary>
    /// <param name="index">The row, from 0.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void RemoveAt(int index)
    {
        CheckIndex(index);
        double* lower = Lower;
        double* pivots = lower + (nint)stride * stride;
        double* work = pivots + stride;
        double* column = lower + (nint)index * stride;
        double level = 1 / pivots[index];
        column[index] = 0;
        for (nint i = index & ~3; i < Count; i += 4)
        {
            Vector256.Load(column + i + 1).Store(work + i);
        }

        column[index] = 1;
        for (nint i = index; i < Count; i += 4)
        {
            Vector256.Load(pivots + i + 1).Store(pivots + i);
        }

        // The panels after the one with the gap move up and left as they are updated, which saves a pass over them.
        int first = index & ~3;
        int moved = Simd.RoundUp(index);
        LdlKernels.CloseGap(lower, stride, Count, index, moved);
        level = LdlKernels.Update(lower, stride, Padded, pivots, work, first, moved, level, shift: 0);
        LdlKernels.Update(lower, stride, Padded, pivots, work, moved, Padded, level, shift: stride + 1);
        Count--;
        GC.KeepAlive(this);
    }

    /// <summary>A += x·xᵀ.</summary>
    /// <param name="x">A finite vector of <see cref="Count"/> values.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Update(ReadOnlySpan<double> x)
    {
        double* lower = Lower;
        double* pivots = lower + (nint)stride * stride;
        double* work = Load(x, pivots);
        if (!double.IsFinite(WeightedSquares(work, pivots)))
        {
            throw new ArgumentException("The vector must be finite, and small enough to square.", nameof(x));
        }

        LdlKernels.Update(lower, stride, Padded, pivots, work, first: 0, end: Padded, level: 1, shift: 0);
        GC.KeepAlive(this);
    }

    /// <summary>A −= x·xᵀ.</summary>
    /// <param name="x">A vector of <see cref="Count"/> values.</param>
    /// <returns>False, with the factor unchanged, if A would not be positive definite.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryDowndate(ReadOnlySpan<double> x)
    {
        double* lower = Lower;
        double* pivots = lower + (nint)stride * stride;
        double* work = Load(x, pivots);
        double share = SolveAndWeigh(lower, pivots, work);
        if (!(share < 1 - 16 * Epsilon * (Count + 1)))
        {
            return false;
        }

        LdlKernels.Downdate(lower, stride, Padded, pivots, work, level: share - 1);
        GC.KeepAlive(this);
        return true;
    }

    /// <summary>Replaces b by A⁻¹·b.</summary>
    /// <param name="b">A vector of <see cref="Count"/> values.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(Span<double> b)
    {
        double* lower = Lower;
        double* pivots = lower + (nint)stride * stride;
        double* work = Load(b, pivots);
        LdlKernels.SolveLower(lower, stride, Padded, work);
        for (nint i = 0; i < Count; i += 4)
        {
            (Vector256.Load(work + i) / Vector256.Load(pivots + i)).Store(work + i);
        }

        LdlKernels.SolveUpper(lower, stride, Padded, work);
        new Span<double>(work, Count).CopyTo(b);
        GC.KeepAlive(this);
    }

    /// <summary>Returns the memory to the pool.</summary>
    public void Dispose()
    {
        BufferPool.Return(ref storage);
        Count = 0;
    }

    /// <summary>xᵀ·A⁻¹·x, leaving L⁻¹·x in the work vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double SolveAndWeigh(double* lower, double* pivots, double* work)
    {
        LdlKernels.SolveLower(lower, stride, Padded, work);
        return WeightedSquares(work, pivots);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double WeightedSquares(double* work, double* pivots)
    {
        Quad sum = default;
        for (nint i = 0; i < Count; i += 4)
        {
            Quad value = Vector256.Load(work + i);
            sum = Simd.MulAdd(value, value / Vector256.Load(pivots + i), sum);
        }

        return Vector256.Sum(sum);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double* Load(ReadOnlySpan<double> vector, double* pivots)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(vector.Length, Count);
        double* work = pivots + stride;
        ReadOnlySpan<Quad> whole = vector.Quads();
        for (int i = 0; i < whole.Length; i++)
        {
            whole[i].Store(work + 4 * i);
        }

        int at = 4 * whole.Length;
        int left = vector.Length - at;
        if (left > 0)
        {
            Vector256
                .Create(vector[at], left > 1 ? vector[at + 1] : 0, left > 2 ? vector[at + 2] : 0, 0)
                .Store(work + at);
        }

        return work;
    }

    private void CheckIndex(int index)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(index);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(index, Count);
    }
}
