using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>Sums over a block of rows of lanes, both ways in one pass.</summary>
internal static unsafe class RowSums
{
    /// <summary>rows[j] *= factors[j]; then byLane = Σ_j rows[j], and byRow[j] += Σ_lanes rows[j] unless that span is empty.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void MultiplyAndSum(
        Span<double> rows,
        ReadOnlySpan<double> factors,
        int count,
        int width,
        Span<double> byLane,
        Span<double> byRow
    )
    {
        Require(
            width % Width == 0
                && rows.Length >= count * width
                && factors.Length >= count * width
                && byLane.Length >= width
        );
        Require(byRow.IsEmpty || byRow.Length >= count);
        byLane[..width].Clear();
        fixed (
            double* firstRow = rows,
                firstFactor = factors,
                total = byLane
        )
        {
            for (int j = 0; j < count; j++)
            {
                double* row = firstRow + j * width;
                double* factor = firstFactor + j * width;
                Quad sum = default;
                for (nint at = 0; at < width; at += Width)
                {
                    Quad product = Vector256.Load(row + at) * Vector256.Load(factor + at);
                    product.Store(row + at);
                    (Vector256.Load(total + at) + product).Store(total + at);
                    sum += product;
                }

                if (!byRow.IsEmpty)
                {
                    byRow[j] += Vector256.Sum(sum);
                }
            }
        }
    }
}
