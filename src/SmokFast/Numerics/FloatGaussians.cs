using static SmokFast.Numerics.FloatRows;

namespace SmokFast.Numerics;

/// <summary>
/// A weighted sum of Gaussians in four dimensions, y = Σ_j w_j·k_j with k_j = exp(−½‖u − a_j‖²), and its derivatives, on
/// <see cref="FloatRows"/>. They all follow from five moments, m_0 = Σ_j w_j·k_j and m_d = Σ_j w_j·a_jd·k_j: y is m_0, and its
/// slope in u_d is m_d − u_d·m_0. So the pass backward needs no kernel again.
/// </summary>
internal static unsafe class FloatGaussians
{
    public const int Dimensions = 4;

    /// <summary>The numbers that an atom or a weight is packed into: one for the constant, and one for each dimension.</summary>
    public const int Moments = 1 + Dimensions;

    /// <summary>Atoms are taken this many at a time, so the caller pads them with any that weigh nothing.</summary>
    public const int AtomStep = 2;

    /// <summary>Packs an atom of up to four dimensions, so that log₂ k = packed[0] + Σ_d packed[1 + d]·u_d − ½·log₂e·‖u‖².</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void PackAtom(ReadOnlySpan<double> atom, Span<float> packed)
    {
        double square = 0;
        for (int d = 0; d < atom.Length; d++)
        {
            square += atom[d] * atom[d];
            packed[1 + d] = (float)(Exp.Log2E * atom[d]);
        }

        packed[0] = (float)(-0.5 * Exp.Log2E * square);
    }

    /// <summary>Packs what an atom adds to each moment, for each unit of its kernel.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void PackWeight(double weight, ReadOnlySpan<double> atom, Span<float> packed)
    {
        packed[0] = (float)weight;
        for (int d = 0; d < atom.Length; d++)
        {
            packed[1 + d] = (float)(weight * atom[d]);
        }
    }

    /// <summary>A row of kernels for each packed atom. The relative error is under 4e-6 + 3e-7·(‖u‖² + ‖a‖²).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Kernels(ReadOnlySpan<float> atoms, ReadOnlySpan<float> points, int lanes, Span<float> kernels)
    {
        int count = atoms.Length / Moments;
        Simd.Require(
            IsLaneCount(lanes)
                && count % AtomStep == 0
                && points.Length >= Dimensions * Width
                && kernels.Length >= count * Width
        );
        fixed (
            float* atom = atoms,
                point = points,
                to = kernels
        )
        {
            if (Eight.IsFast)
            {
                Kernels<SixteenFloats>(atom, count, point, lanes, to);
            }
            else
            {
                Kernels<EightFloats>(atom, count, point, lanes, to);
            }
        }
    }

    /// <summary>Adds y to a row of outputs, and writes its four rows of slopes unless <paramref name="slopes"/> is empty.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddSum(
        ReadOnlySpan<float> weights,
        ReadOnlySpan<float> kernels,
        ReadOnlySpan<float> points,
        int lanes,
        Span<float> outputs,
        Span<float> slopes
    )
    {
        int count = weights.Length / Moments;
        Simd.Require(
            IsLaneCount(lanes)
                && kernels.Length >= count * Width
                && points.Length >= Dimensions * Width
                && outputs.Length >= Width
                && (slopes.IsEmpty || slopes.Length >= Dimensions * Width)
        );
        fixed (
            float* weight = weights,
                kernel = kernels,
                point = points,
                output = outputs,
                slope = slopes
        )
        {
            if (Eight.IsFast)
            {
                AddSum<SixteenFloats>(weight, count, kernel, point, lanes, output, slope);
            }
            else
            {
                AddSum<EightFloats>(weight, count, kernel, point, lanes, output, slope);
            }
        }
    }

    /// <summary>
    /// Replaces the points by their adjoints, from each output's adjoint and slopes. Unless <paramref name="weighted"/> is empty,
    /// it first gets adjoint · (1, u) for each output, whose products with the kernels are the gradient in the packed weights.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Backward(
        ReadOnlySpan<float> outputAdjoints,
        ReadOnlySpan<float> slopes,
        Span<float> points,
        Span<float> weighted
    )
    {
        int outputs = outputAdjoints.Length / Width;
        Simd.Require(
            slopes.Length >= outputs * Dimensions * Width
                && points.Length >= Dimensions * Width
                && (weighted.IsEmpty || weighted.Length >= outputs * Moments * Width)
        );
        fixed (
            float* bar = outputAdjoints,
                slope = slopes,
                point = points,
                to = weighted
        )
        {
            if (Eight.IsFast)
            {
                Backward<SixteenFloats>(bar, outputs, slope, point, to);
            }
            else
            {
                Backward<EightFloats>(bar, outputs, slope, point, to);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Kernels<T>(float* atoms, nint count, float* points, nint lanes, float* kernels)
        where T : unmanaged, IFloats<T>
    {
        // Two vectors of points stay in registers, and share the loads of each atom.
        for (nint at = 0; at < lanes; at += 2 * T.Count)
        {
            var low = new Points<T>(points + at);
            var high = new Points<T>(points + at + T.Count);
            float* to = kernels + at;
            for (float* atom = atoms, end = atoms + count * Moments; atom < end; atom += Moments, to += Width)
            {
                Points<T>.StoreExponents(low, high, atom, to);
            }
        }

        // In one loop with the exponents, each chain would be too long for the processor to overlap enough of them.
        FloatExp.Base2<T>(kernels, count, lanes);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddSum<T>(
        float* weights,
        nint count,
        float* kernels,
        float* points,
        nint lanes,
        float* outputs,
        float* slopes
    )
        where T : unmanaged, IFloats<T>
    {
        if (slopes is null)
        {
            AddMoments<T, FloatTiles.OneRow>(weights, count, kernels, points, lanes, outputs, slopes);
        }
        else
        {
            AddMoments<T, FloatTiles.FiveRows>(weights, count, kernels, points, lanes, outputs, slopes);
        }
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void AddMoments<T, TMoments>(
        float* weights,
        nint count,
        float* kernels,
        float* points,
        nint lanes,
        float* outputs,
        float* slopes
    )
        where T : unmanaged, IFloats<T>
        where TMoments : struct, IRowCount
    {
        float* room = stackalloc float[(Moments + 1) * Width];
        float* moments = OnCacheLine(room);
        for (nint at = 0; at < lanes; at += 2 * T.Count)
        {
            FloatTile<T, TMoments> tile = default;
            float* kernel = kernels + at;
            for (float* weight = weights, end = weights + count * Moments; weight < end; weight += Moments)
            {
                tile.AddScaled(weight, T.Load(kernel), T.Load(kernel + T.Count));
                kernel += Width;
            }

            tile.Store(moments + at, T.Count);
        }

        for (nint at = 0; at < lanes; at += T.Count)
        {
            T sum = T.Load(moments + at);
            T.Store(T.Load(outputs + at) + sum, outputs + at);
            for (int d = 0; d < TMoments.Count - 1; d++)
            {
                T moment = T.Load(moments + at + (1 + d) * Width);
                T.Store(T.MulSub(T.Load(points + at + d * Width), sum, moment), slopes + at + d * Width);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Backward<T>(float* bars, nint outputs, float* slopes, float* points, float* weighted)
        where T : unmanaged, IFloats<T>
    {
        for (nint at = 0; at < Width; at += T.Count)
        {
            float* point = points + at;
            T first = default;
            T second = default;
            T third = default;
            T fourth = default;
            for (nint output = 0; output < outputs; output++)
            {
                T bar = T.Load(bars + output * Width + at);
                float* slope = slopes + output * Dimensions * Width + at;
                first = T.MulAdd(bar, T.Load(slope), first);
                second = T.MulAdd(bar, T.Load(slope + Width), second);
                third = T.MulAdd(bar, T.Load(slope + 2 * Width), third);
                fourth = T.MulAdd(bar, T.Load(slope + 3 * Width), fourth);
                if (weighted is not null)
                {
                    float* to = weighted + output * Moments * Width + at;
                    T.Store(bar, to);
                    T.Store(bar * T.Load(point), to + Width);
                    T.Store(bar * T.Load(point + Width), to + 2 * Width);
                    T.Store(bar * T.Load(point + 2 * Width), to + 3 * Width);
                    T.Store(bar * T.Load(point + 3 * Width), to + 4 * Width);
                }
            }

            T.Store(first, point);
            T.Store(second, point + Width);
            T.Store(third, point + 2 * Width);
            T.Store(fourth, point + 3 * Width);
        }
    }

    private readonly struct Points<T>
        where T : unmanaged, IFloats<T>
    {
        private readonly T first;
        private readonly T second;
        private readonly T third;
        private readonly T fourth;
        private readonly T exponentAtOrigin;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Points(float* rows)
        {
            first = T.Load(rows);
            second = T.Load(rows + Width);
            third = T.Load(rows + 2 * Width);
            fourth = T.Load(rows + 3 * Width);
            T square = T.MulAdd(first, first, second * second) + T.MulAdd(third, third, fourth * fourth);
            exponentAtOrigin = square * T.Of((float)(-0.5 * Exp.Log2E));
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static void StoreExponents(in Points<T> low, in Points<T> high, float* atom, float* to)
        {
            T factor = T.Of(atom[0]);
            T a = low.exponentAtOrigin + factor;
            T b = high.exponentAtOrigin + factor;
            Add(ref a, ref b, low.first, high.first, T.Of(atom[1]));
            Add(ref a, ref b, low.second, high.second, T.Of(atom[2]));
            Add(ref a, ref b, low.third, high.third, T.Of(atom[3]));
            Add(ref a, ref b, low.fourth, high.fourth, T.Of(atom[4]));
            T.Store(a, to);
            T.Store(b, to + T.Count);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static void Add(ref T lowSum, ref T highSum, T low, T high, T factor)
        {
            lowSum = T.MulAdd(factor, low, lowSum);
            highSum = T.MulAdd(factor, high, highSum);
        }
    }
}
