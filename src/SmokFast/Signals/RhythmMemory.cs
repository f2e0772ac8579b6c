using System.Numerics.Tensors;

namespace SmokFast.Signals;

/// <summary>
/// The last pauses between a series' sales. Where they are alike, as with one customer who buys every so many weeks, the next sale is
/// expected after the shortest of them, and from then on at once. Its numbers lie in the series' memory.
/// </summary>
internal readonly struct RhythmMemory(int start)
{
    public const int Length = 16;

    /// <summary>So many pauses in a row are seldom alike by chance.</summary>
    private const int Latest = 4;

    /// <summary>The most that the longest of them may be, in the shortest.</summary>
    private const double Alike = 1.6;

    private const int LeastPause = 2;

    /// <summary>What the level is multiplied by in the period so many from now, after so many zeros in a row.</summary>
    public double Factor(ReadOnlySpan<double> memory, double zeros, int ahead)
    {
        ReadOnlySpan<double> pauses = memory.Slice(start, Length);
        double longest = TensorPrimitives.Max(pauses[..Latest]);
        double least = Math.Max(longest / Alike, LeastPause);
        if (TensorPrimitives.Min(pauses[..Latest]) < least || zeros > 2 * longest)
        {
            return 1;
        }

        double shortest = longest;
        foreach (double pause in pauses)
        {
            shortest = pause >= least ? Math.Min(shortest, pause) : shortest;
        }

        double cycle = shortest + 1;
        double late = ahead - Math.Max(shortest - zeros, 0);
        return late >= 0 && late % cycle == 0 ? cycle : Pattern.LeastFactor;
    }

    /// <summary>Takes in a sale, with the zeros that came before it.</summary>
    public void Add(Span<double> memory, double pause)
    {
        Span<double> pauses = memory.Slice(start, Length);
        pauses[..^1].CopyTo(pauses[1..]);
        pauses[0] = pause;
    }
}
