using SmokFast.Periods;

namespace SmokFast.Rules;

/// <summary>A factor for each code of a category column. An unseen category gets 1. Stored in policy files.</summary>
internal sealed record CategoryFactors(int Column, double[] Factors);

/// <summary>
/// How large a path's quantities run, judged from what is known before its first decision: (floor + Σ weight · |column|) times
/// the factors of its categories. It is 1 for a typical path. A rule divides quantities by it and multiplies decisions by it,
/// so that one rule serves items of any size. Stored in policy files.
/// </summary>
internal sealed record PathLevel(double Floor, int[] Columns, double[] Weights, CategoryFactors[] Categories)
{
    /// <summary>The level is the first signal of its rule.</summary>
    public const int Signal = 0;

    /// <summary>Its logarithm is the second, and an input: small items are noisier, and packs and limits do not scale.</summary>
    public const int LogSignal = 1;

    public const int SignalCount = 2;

    /// <summary>Keeps a level's products with other finite values finite.</summary>
    private const double Extreme = 1e50;

    public double Of(ReadOnlySpan<double> path) => Of(path, stride: 1);

    /// <summary>Fills both signals, as rows of lanes, from the columns on a tape.</summary>
    public void Fill(LaneTape tape, Span<double> signals)
    {
        for (int lane = 0; lane < tape.Width; lane++)
        {
            double level = lane < tape.Count ? Of(tape.Values[lane..], tape.Width) : 1;
            signals[Signal * tape.Width + lane] = level;
            signals[LogSignal * tape.Width + lane] = Math.Log(level);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Of(ReadOnlySpan<double> values, int stride)
    {
        double level = Floor;
        for (int k = 0; k < Columns.Length; k++)
        {
            level += Weights[k] * Math.Abs(values[Columns[k] * stride]);
        }

        foreach ((int column, double[] factors) in Categories)
        {
            double code = values[column * stride];
            level *= code >= 0 && code < factors.Length ? factors[(int)code] : 1;
        }

        return Math.Clamp(level, 1 / Extreme, Extreme);
    }
}
