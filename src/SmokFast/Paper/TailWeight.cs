using SmokFast.Language;

namespace SmokFast.Paper;

/// <summary>A path's weight in the subgradient of a mix of mean and CVaR: larger if its cost is above the value at risk.</summary>
internal readonly record struct TailWeight(double Threshold, double Below, double Above)
{
    public static TailWeight Neutral => new(0, 1, 1);

    public static TailWeight For(RiskSpec? risk, double threshold) =>
        risk is null ? Neutral : new(threshold, 1 - risk.Weight, 1 - risk.Weight + risk.Weight / (1 - risk.Level));

    public double Of(double cost) => cost > Threshold ? Above : Below;
}
