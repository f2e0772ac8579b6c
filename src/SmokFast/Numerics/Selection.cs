using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>
/// A fixed choice of values from a span, made into whole vectors. Storing them one by one would stall the vector loads
/// that follow, which cannot be served from four separate stores.
/// </summary>
internal sealed unsafe class Selection
{
    /// <summary>The position that gives a zero.</summary>
    public const int None = -1;

    private readonly Choice[] choices;
    private readonly int count;
    private readonly int sourceLength;

    /// <param name="positions">Where each value comes from, or <see cref="None"/>. Zeros pad them to whole vectors.</param>
    public Selection(int[] positions)
    {
        // Even a zero reads the first value, before it is masked.
        count = positions.Length;
        sourceLength = count == 0 ? 0 : Math.Max(positions.Max(), 0) + 1;
        choices = [.. positions.Chunk(Width).Select(Choice.Of)];
    }

    /// <summary>Writes the chosen values, and as much of the padding as the result has room for.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Apply(ReadOnlySpan<double> source, Span<double> result)
    {
        Require(source.Length >= sourceLength && result.Length >= count);
        ReadOnlySpan<Choice> all = choices;
        Span<Quad> whole = result.Quads();
        fixed (double* from = source)
        {
            for (int i = 0; i < all.Length; i++)
            {
                ref readonly Choice choice = ref all[i];
                Quad four = choice.IsRun
                    ? Vector256.Load(from + choice.A)
                    : Vector256.Create(from[choice.A], from[choice.B], from[choice.C], from[choice.D]) & choice.Mask;
                if (i < whole.Length)
                {
                    whole[i] = four;
                }
                else
                {
                    StorePart(four, result[(i * Width)..]);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void StorePart(Quad four, Span<double> result)
    {
        for (int lane = 0; lane < result.Length; lane++)
        {
            result[lane] = four[lane];
        }
    }

    private readonly record struct Choice(Quad Mask, uint A, uint B, uint C, uint D, bool IsRun)
    {
        public static Choice Of(int[] positions)
        {
            long[] four = [.. positions, .. Enumerable.Repeat(None, Width - positions.Length)];
            Vector256<long> mask = Vector256.GreaterThanOrEqual(Vector256.Create(four), Vector256<long>.Zero);
            Vector256<long> safe = Vector256.Create(four) & mask;
            bool isRun = Vector256.Create(four) == Vector256.CreateSequence(safe[0], 1);
            return new(mask.AsDouble(), (uint)safe[0], (uint)safe[1], (uint)safe[2], (uint)safe[3], isRun);
        }
    }
}
