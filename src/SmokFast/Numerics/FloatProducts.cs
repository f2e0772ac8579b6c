using static SmokFast.Numerics.FloatRows;

namespace SmokFast.Numerics;

/// <summary>Small matrix products on <see cref="FloatRows"/>. Every sum runs in the same order at both vector widths.</summary>
internal static unsafe class FloatProducts
{
    /// <summary>A sum over the lanes is kept in this many parts: one AVX-512 vector, or two turns of an AVX2 one.</summary>
    private const int Parts = 16;

    /// <summary>result[row] = Σ_k coefficients[k · rowCount + row] · terms[k], in the first <paramref name="lanes"/> lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Combine(
        ReadOnlySpan<float> coefficients,
        ReadOnlySpan<float> terms,
        int termCount,
        int lanes,
        Span<float> result,
        int rowCount
    )
    {
        Simd.Require(
            IsLaneCount(lanes)
                && coefficients.Length >= termCount * rowCount
                && terms.Length >= termCount * Width
                && result.Length >= rowCount * Width
        );
        fixed (
            float* coefficient = coefficients,
                term = terms,
                to = result
        )
        {
            var work = new Combination(coefficient, term, termCount, lanes, to, rowCount);
            FloatTiles.Run(ref work, rowCount);
        }
    }

    /// <summary>
    /// result[k · leftCount + i] += Σ left[i] · right[k], over all lanes of some blocks. Each block's rows start
    /// <paramref name="blockStride"/> floats after those of the one before.
    /// </summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Correlate(
        ReadOnlySpan<float> left,
        int leftCount,
        ReadOnlySpan<float> right,
        int rightCount,
        int blocks,
        int blockStride,
        Span<float> result
    )
    {
        int lastBlock = (blocks - 1) * blockStride;
        Simd.Require(
            blocks > 0
                && blockStride >= 0
                && left.Length >= lastBlock + leftCount * Width
                && right.Length >= lastBlock + rightCount * Width
                && result.Length >= leftCount * rightCount
        );
        float* room = stackalloc float[(FloatTiles.MostRows + 1) * Width];
        float* parts = OnCacheLine(room);
        fixed (
            float* leftRows = left,
                rightRows = right,
                to = result
        )
        {
            var work = new Correlation(leftRows, leftCount, rightRows, rightCount, blocks, blockStride, parts, to);
            FloatTiles.Run(ref work, leftCount);
        }
    }

    private readonly struct Combination(
        float* coefficients,
        float* terms,
        nint termCount,
        nint lanes,
        float* result,
        nint rowCount
    ) : ITiled
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
        public void Run<T, TRows>(nint firstRow)
            where T : unmanaged, IFloats<T>
            where TRows : struct, IRowCount
        {
            nint step = rowCount;
            for (nint at = 0; at < lanes; at += 2 * T.Count)
            {
                FloatTile<T, TRows> tile = default;
                float* factors = coefficients + firstRow;
                float* term = terms + at;
                for (float* end = term + termCount * Width; term < end; term += Width, factors += step)
                {
                    tile.AddScaled(factors, T.Load(term), T.Load(term + T.Count));
                }

                tile.Store(result + firstRow * Width + at, T.Count);
            }
        }
    }

    private readonly struct Correlation(
        float* left,
        nint leftCount,
        float* right,
        nint rightCount,
        nint blocks,
        nint blockStride,
        float* parts,
        float* result
    ) : ITiled
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
        public void Run<T, TRows>(nint firstRow)
            where T : unmanaged, IFloats<T>
            where TRows : struct, IRowCount
        {
            for (nint k = 0; k < rightCount; k += 2)
            {
                // A last row with no partner is paired with itself.
                bool isPair = k + 1 < rightCount;
                for (nint part = 0; part < Parts; part += T.Count)
                {
                    FloatTile<T, TRows> tile = default;
                    float* factors = left + firstRow * Width + part;
                    float* low = right + k * Width + part;
                    float* high = isPair ? low + Width : low;
                    for (nint block = 0, at = 0; block < blocks; block++, at += blockStride - Width)
                    {
                        for (nint end = at + Width; at < end; at += Parts)
                        {
                            tile.AddProducts(factors + at, T.Load(low + at), T.Load(high + at));
                        }
                    }

                    tile.Store(parts + part, Parts);
                }

                AddParts(TRows.Count, isPair, result + k * leftCount + firstRow);
            }
        }

        /// <summary>Folds the parts of both sums of a row side by side, in halves.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private void AddParts(nint rows, bool isPair, float* to)
        {
            for (float* own = parts, end = to + rows; to < end; own += Width, to++)
            {
                Vector256<float> low = Vector256.Load(own) + Vector256.Load(own + Parts / 2);
                Vector256<float> high = Vector256.Load(own + Parts) + Vector256.Load(own + Parts + Parts / 2);
                Vector256<float> sums = Vector256.Create(
                    low.GetLower() + low.GetUpper(),
                    high.GetLower() + high.GetUpper()
                );
                sums += Vector256.Shuffle(sums, Vector256.Create(2, 3, 0, 1, 6, 7, 4, 5));
                sums += Vector256.Shuffle(sums, Vector256.Create(1, 0, 3, 2, 5, 4, 7, 6));
                to[0] += sums.ToScalar();
                if (isPair)
                {
                    to[leftCount] += sums.GetUpper().ToScalar();
                }
            }
        }
    }
}
