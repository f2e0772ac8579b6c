using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>
/// Sweeps over a factor A = L·D·Lᵀ, a panel of four columns at a time. L is unit lower triangular and stored by columns.
/// Sizes are multiples of four: rows past the matrix's own are those of the identity.
/// </summary>
/// <remarks>
/// Rank-one changes follow Gill, Golub, Murray and Saunders. With p = L⁻¹·x and the levels t_j = t_{j−1} + p_j² / d_j,
/// pivot j is multiplied by t_j / t_{j−1}, and column j gains p_j / (d_j · t_j) times what the later columns explain of x.
/// There is no square root.
/// </remarks>
internal static unsafe class LdlKernels
{
    /// <summary>vector = L⁻¹ · vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void SolveLower(double* lower, nint stride, nint size, double* vector)
    {
        for (nint j = 0; j < size; j += 4)
        {
            var panel = new Panel(lower + j * stride, stride);
            double p0 = vector[j];
            double p1 = double.MultiplyAddEstimate(p0, -panel.A[j + 1], vector[j + 1]);
            double p2 = double.MultiplyAddEstimate(p0, -panel.A[j + 2], vector[j + 2]);
            double p3 = double.MultiplyAddEstimate(p0, -panel.A[j + 3], vector[j + 3]);
            p2 = double.MultiplyAddEstimate(p1, -panel.B[j + 2], p2);
            p3 = double.MultiplyAddEstimate(p1, -panel.B[j + 3], p3);
            p3 = double.MultiplyAddEstimate(p2, -panel.C[j + 3], p3);
            Vector256.Create(p0, p1, p2, p3).Store(vector + j);
            var solved = new ByColumn(
                Vector256.Create(p0),
                Vector256.Create(p1),
                Vector256.Create(p2),
                Vector256.Create(p3)
            );
            Panel.Run(new Elimination(panel, vector, solved), j + 4, size);
        }
    }

    /// <summary>vector = L⁻ᵀ · vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void SolveUpper(double* lower, nint stride, nint size, double* vector)
    {
        for (nint j = size - 4; j >= 0; j -= 4)
        {
            var panel = new Panel(lower + j * stride, stride);
            Quad s0 = default;
            Quad s1 = default;
            Quad s2 = default;
            Quad s3 = default;
            for (nint i = size - 4; i > j; i -= 4)
            {
                Quad x = Vector256.Load(vector + i);
                s0 = MulAdd(x, Vector256.Load(panel.A + i), s0);
                s1 = MulAdd(x, Vector256.Load(panel.B + i), s1);
                s2 = MulAdd(x, Vector256.Load(panel.C + i), s2);
                s3 = MulAdd(x, Vector256.Load(panel.D + i), s3);
            }

            Quad rest = Vector256.Load(vector + j) - SumEach(s0, s1, s2, s3);
            double x3 = rest[3];
            double x2 = rest[2] - panel.C[j + 3] * x3;
            double x1 = rest[1] - panel.B[j + 3] * x3 - panel.B[j + 2] * x2;
            double x0 = rest[0] - panel.A[j + 3] * x3 - panel.A[j + 2] * x2 - panel.A[j + 1] * x1;
            Vector256.Create(x0, x1, x2, x3).Store(vector + j);
        }
    }

    /// <summary>
    /// A += x·xᵀ / <paramref name="level"/>, for a level above zero, on the columns from the first to the end. The vector x
    /// is zero before the first, and is overwritten. Returns the level that later columns go on from.
    /// </summary>
    /// <remarks>Each entry of L is read <paramref name="shift"/> places after where it is written, which can close a gap on the way.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static double Update(
        double* lower,
        nint stride,
        nint size,
        double* pivots,
        double* vector,
        nint first,
        nint end,
        double level,
        nint shift
    )
    {
        for (nint j = first; j < end; j += 4)
        {
            var panel = new Panel(lower + j * stride, stride);
            var source = new Panel(panel.A + shift, stride);
            Quad l0 = Vector256.Load(source.A + j);
            Quad l1 = Vector256.Load(source.B + j);
            Quad l2 = Vector256.Load(source.C + j);

            // The unit diagonal zeroes lane k of the vector at column k, which keeps the upper triangle zero.
            Quad w0 = Vector256.Load(vector + j);
            Quad p0 = ByColumn.Lane(w0, 0);
            Quad w1 = MulSub(p0, l0, w0);
            Quad p1 = ByColumn.Lane(w1, 1);
            Quad w2 = MulSub(p1, l1, w1);
            Quad p2 = ByColumn.Lane(w2, 2);
            Quad p3 = ByColumn.Lane(MulSub(p2, l2, w2), 3);

            Quad p = Vector256.Create(p0[0], p1[0], p2[0], p3[0]);
            Quad pivot = Vector256.Load(pivots + j);
            Quad ratio = p / pivot;
            Quad gain = p * ratio;
            double t1 = level + gain[0];
            double t2 = t1 + gain[1];
            double t3 = t2 + gain[2];
            Quad before = Vector256.Create(level, t1, t2, t3);
            Quad after = before + gain;
            level = t3 + gain[3];
            (pivot * (after / before)).Store(pivots + j);

            // Mixing in the vector as it was before each column is the stable form when a pivot grows a great deal.
            var mix = new ByColumn(ratio / after);
            var keep = new ByColumn(before / after);
            MulAdd(mix.A, w0, keep.A * l0).Store(panel.A + j);
            MulAdd(mix.B, w1, keep.B * l1).Store(panel.B + j);
            MulAdd(mix.C, w2, keep.C * l2).Store(panel.C + j);
            panel.A[j] = panel.B[j + 1] = panel.C[j + 2] = 1;
            Panel.Run(new Updating(source, panel, vector, new(p0, p1, p2, p3), mix, keep), j + 4, size);
        }

        return level;
    }

    /// <summary>
    /// A −= x·xᵀ, given <paramref name="solved"/> = L⁻¹·x, which is overwritten, and the last <paramref name="level"/>,
    /// xᵀ·A⁻¹·x − 1, which must be below zero.
    /// </summary>
    /// <remarks>
    /// It goes from the last column to the first. No panel then waits for the one before it, and it starts in the part
    /// of the factor that the solve left in the cache.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Downdate(double* lower, nint stride, nint size, double* pivots, double* solved, double level)
    {
        for (nint j = size - 4; j >= 0; j -= 4)
        {
            Quad p = Vector256.Load(solved + j);
            Quad pivot = Vector256.Load(pivots + j);
            Quad ratio = p / pivot;
            Quad gain = p * ratio;
            double t3 = level - gain[3];
            double t2 = t3 - gain[2];
            double t1 = t2 - gain[1];
            Quad after = Vector256.Create(t1, t2, t3, level);
            level = t1 - gain[0];
            (pivot * (after / (after - gain))).Store(pivots + j);

            // From a vector of zeros, the rows of the panel's own triangle follow the same formula as those below.
            Quad.Zero.Store(solved + j);
            var work = new Downdating(new(lower + j * stride, stride), solved, new(p), new(ratio / after));
            Panel.Run(work, j, size);
        }
    }

    /// <summary>In the columns up to an end, closes the gap that row and column <paramref name="index"/> leave.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void CloseGap(double* lower, nint stride, nint count, nint index, nint end)
    {
        // Every column ends in at least four zeros, so whole vectors can be moved and the last row clears itself.
        for (nint j = 0; j < end; j++)
        {
            double* to = lower + j * stride;
            double* from = (j < index ? to : to + stride) + 1;
            for (nint i = j < index ? index : j & ~3; i < count; i += 4)
            {
                Vector256.Load(from + i).Store(to + i);
            }
        }
    }

    [method: MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly struct Elimination(Panel panel, double* vector, ByColumn p) : IPanelWork
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Run<T>(nint first, nint end)
            where T : unmanaged, IPack<T>
        {
            p.Widen(out T pA, out T pB, out T pC, out T pD);
            for (nint i = first; i < end; i += T.Count)
            {
                T w = T.MulSub(pA, T.Load(panel.A + i), T.Load(vector + i));
                w = T.MulSub(pB, T.Load(panel.B + i), w);
                w = T.MulSub(pC, T.Load(panel.C + i), w);
                w = T.MulSub(pD, T.Load(panel.D + i), w);
                T.Store(w, vector + i);
            }
        }
    }

    [method: MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly struct Updating(Panel source, Panel panel, double* vector, ByColumn p, ByColumn mix, ByColumn keep)
        : IPanelWork
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Run<T>(nint first, nint end)
            where T : unmanaged, IPack<T>
        {
            p.Widen(out T pA, out T pB, out T pC, out T pD);
            mix.Widen(out T mixA, out T mixB, out T mixC, out T mixD);
            keep.Widen(out T keepA, out T keepB, out T keepC, out T keepD);
            for (nint i = first; i < end; i += T.Count)
            {
                T w = T.Load(vector + i);
                w = Column(source.A, panel.A, i, w, pA, mixA, keepA);
                w = Column(source.B, panel.B, i, w, pB, mixB, keepB);
                w = Column(source.C, panel.C, i, w, pC, mixC, keepC);
                w = Column(source.D, panel.D, i, w, pD, mixD, keepD);
                T.Store(w, vector + i);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static T Column<T>(double* from, double* to, nint i, T w, T p, T mix, T keep)
            where T : unmanaged, IPack<T>
        {
            T old = T.Load(from + i);
            T.Store(T.MulAdd(mix, w, keep * old), to + i);
            return T.MulSub(p, old, w);
        }
    }

    [method: MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly struct Downdating(Panel panel, double* vector, ByColumn p, ByColumn mix) : IPanelWork
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Run<T>(nint first, nint end)
            where T : unmanaged, IPack<T>
        {
            p.Widen(out T pA, out T pB, out T pC, out T pD);
            mix.Widen(out T mixA, out T mixB, out T mixC, out T mixD);
            for (nint i = first; i < end; i += T.Count)
            {
                T w = T.Load(vector + i);
                w = Column(panel.D, i, w, pD, mixD);
                w = Column(panel.C, i, w, pC, mixC);
                w = Column(panel.B, i, w, pB, mixB);
                w = Column(panel.A, i, w, pA, mixA);
                T.Store(w, vector + i);
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static T Column<T>(double* column, nint i, T w, T p, T mix)
            where T : unmanaged, IPack<T>
        {
            T old = T.Load(column + i);
            T.Store(T.MulAdd(mix, w, old), column + i);
            return T.MulAdd(p, old, w);
        }
    }
}
