using System.Text.Json.Serialization;

namespace SmokFast.Rules;

/// <summary>
/// A number made from one column: itself, whether it holds a category, or its excess over a knot. The columns
/// are the problem's, and then the rule's signals. Stored in policy files.
/// </summary>
internal sealed record Feature(int Column, int? Category = null, double? Knot = null)
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Of(double value)
    {
        if (Category is int category)
        {
            return value == category ? 1 : 0;
        }

        return Knot is double knot ? Math.Max(value - knot, 0) : value;
    }
}

/// <summary>Paths with a like outlook for their prices, and what the future costs on them. Stored in policy files.</summary>
/// <param name="Score">An intercept and a weight for each marker. A path is in the regime that scores highest.</param>
/// <param name="Cuts">One after another: an intercept, a slope for each carried quantity, and one for each feature.</param>
internal sealed record Regime(double[] Score, double[] Cuts);

/// <summary>
/// The expected cost of all later periods, given what a period carries over and the data seen so far: the highest of a
/// regime's cuts. It is all the rule that a solved period has. Stored in policy files.
/// </summary>
/// <param name="Carried">The carried quantities in words, which ties the slopes to the problem.</param>
/// <param name="Features">The data that the cost is convex in, such as last month's inflows.</param>
/// <param name="Markers">The data that chooses the regime.</param>
/// <param name="Regimes">At least one.</param>
internal sealed record FutureValue(string[] Carried, Feature[] Features, Feature[] Markers, Regime[] Regimes)
{
    /// <summary>The numbers in one cut.</summary>
    [JsonIgnore]
    public int CutLength => 1 + Carried.Length + Features.Length;

    [JsonIgnore]
    public int CutCount => Regimes.Sum(regime => regime.Cuts.Length) / CutLength;

    public int RegimeOf(ReadOnlySpan<double> markers) => Highest(Regimes, static regime => regime.Score, markers);

    /// <summary>The position of the regime that scores highest.</summary>
    public static int Highest<T>(T[] regimes, Func<T, double[]> scoreOf, ReadOnlySpan<double> markers)
    {
        int best = 0;
        double highest = double.NegativeInfinity;
        for (int regime = 0; regime < regimes.Length; regime++)
        {
            double[] weights = scoreOf(regimes[regime]);
            double score = weights[0];
            for (int marker = 0; marker < markers.Length; marker++)
            {
                score += weights[1 + marker] * markers[marker];
            }

            if (score > highest)
            {
                highest = score;
                best = regime;
            }
        }

        return best;
    }
}
