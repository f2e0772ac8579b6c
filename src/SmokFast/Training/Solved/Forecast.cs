using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Training.Solved;

/// <summary>
/// What a column is expected to be, linear in the data before it. Its job is to move one path's surprise onto another
/// path's past: an inflow 20% above its own forecast becomes 20% above the other's, or so many units above it.
/// </summary>
/// <param name="Mean">The forecast.</param>
/// <param name="IsRelative">Whether surprises grow in proportion to the forecast.</param>
/// <param name="Least">Zero for a column that has never been negative, and otherwise no limit.</param>
/// <param name="Usual">The column's mean.</param>
internal sealed record Forecast(Regression Mean, bool IsRelative, double Least, double Usual)
{
    private const double SmallestShareOfMean = 0.05;

    /// <summary>Each pass weighs the rows by the forecast of the pass before.</summary>
    private const int Reweightings = 2;

    /// <summary>A relative surprise is never measured against a forecast below this, which would make it huge.</summary>
    private double SmallestBase => SmallestShareOfMean * Usual;

    /// <summary>Fits a column, and writes its forecast in a list of features, to which it adds those that it chose.</summary>
    public static Forecast Fit(DataRows rows, int column, Feature[] candidates, List<Feature> features)
    {
        Forecast forecast = Fit(Array.ConvertAll(candidates, rows.Values), rows.Values(new(column)), rows.Weights);
        Feature[] chosen = Array.ConvertAll(forecast.Mean.Inputs, input => candidates[input]);
        features.AddRange([.. chosen.Except(features)]);
        return forecast with { Mean = forecast.Mean with { Inputs = Array.ConvertAll(chosen, features.IndexOf) } };
    }

    /// <summary>The likelier of a model with surprises of one size, and one with surprises in proportion.</summary>
    private static Forecast Fit(double[][] candidates, double[] target, double[] weights)
    {
        bool isNeverNegative = target.Min() >= 0;

        Regression mean = Regression.Stepwise(candidates, target, weights);
        var absolute = new Forecast(
            mean,
            false,
            isNeverNegative ? 0 : double.NegativeInfinity,
            Weighted.Mean(target, weights)
        );
        if (!isNeverNegative || mean.Inputs.Length == 0)
        {
            return absolute;
        }

        for (int pass = 0; pass < Reweightings; pass++)
        {
            double[] forecasts = mean.Predict(candidates, target.Length);
            double[] precisions =
            [
                .. weights.Zip(forecasts, (weight, forecast) =>
                    weight * Math.Pow(absolute.Usual / Math.Max(forecast, absolute.SmallestBase), 2)
                ),
            ];
            mean = Regression.Stepwise(candidates, target, precisions);
        }

        Forecast relative = absolute with { Mean = mean, IsRelative = true };
        return relative.Misfit(candidates, target, weights) < absolute.Misfit(candidates, target, weights)
            ? relative
            : absolute;
    }

    /// <summary>A value as gain · forecast + offset, which can then be given another forecast.</summary>
    public (double Gain, double Offset) Split(double value, double forecast)
    {
        if (Mean.Inputs.Length == 0)
        {
            return (0, value);
        }

        double gain = IsRelative ? value / Math.Max(forecast, SmallestBase) : 1;
        return (gain, IsRelative && forecast >= SmallestBase ? 0 : value - gain * forecast);
    }

    /// <summary>The negative log-likelihood of a row, up to a constant, with normal surprises.</summary>
    private double Misfit(double[][] candidates, double[] target, double[] weights)
    {
        double[] forecasts = Mean.Predict(candidates, target.Length);
        double[] sizes = Array.ConvertAll(forecasts, forecast => IsRelative ? Math.Max(forecast, SmallestBase) : 1);
        double[] squares = [.. target.Select((value, row) => Math.Pow((value - forecasts[row]) / sizes[row], 2))];
        return 0.5 * Math.Log(Weighted.Mean(squares, weights))
            + Weighted.Mean(Array.ConvertAll(sizes, Math.Log), weights);
    }
}
