using System.Numerics.Tensors;
using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Signals;

/// <summary>
/// One column of some paths in which some values are only lower bounds, and a forecast of it from earlier columns. The
/// forecast is a regression of the logarithm, so that it serves items of any size, fitted one term at a time (backfitting).
/// </summary>
internal sealed class CensoredColumn
{
    /// <summary>Besides the covariates, the forecast reads this many of the values just before, and of its own series' latest.</summary>
    private const int RecentColumns = 3;

    private const int Sweeps = 10;

    /// <summary>A term is dropped unless it is this many standard errors from nothing, or a short history would be fitted exactly.</summary>
    private const double LeastEvidence = 2;

    private readonly PathSet paths;
    private readonly Variable[] predictors;
    private readonly double[] forecasts;

    /// <summary>Added to the values before their logarithm is taken, so that the least of them is still well above zero.</summary>
    private readonly double offset;

    public CensoredColumn(PathSet paths, int index, bool[] isCensored)
    {
        this.paths = paths;
        Index = index;
        IsCensored = isCensored;
        Recorded = ValuesOf(paths.Table, index);
        forecasts = new double[paths.Count];
        offset = OffsetFor(Recorded);

        Variable[] columns = paths.Problem.Model.Columns;
        Variable[] earlier = Array.FindAll(columns, column =>
            column.Node.Phase < columns[index].Node.Phase && !column.IsOptional
        );
        predictors =
        [
            .. earlier
                .Where(column => column.Stage < 0)
                .Union(earlier.TakeLast(RecentColumns))
                .Union(earlier.Where(column => column.Series == columns[index].Series).TakeLast(RecentColumns))
                .OrderByDescending(column => column.Categories is not null),
        ];
    }

    public int Index { get; }

    public bool[] IsCensored { get; }

    public double[] Recorded { get; }

    public IEnumerable<(double Value, double Forecast, bool IsCensored)> Observations =>
        Recorded.Zip(forecasts, IsCensored);

    /// <summary>Fits the forecasts to the values as they now stand in a table.</summary>
    public void Forecast(double[] table)
    {
        double[] logarithms = Array.ConvertAll(ValuesOf(table, Index), value => Math.Log(value + offset));
        double mean = logarithms.Average();
        double[] errors = Array.ConvertAll(logarithms, value => value - mean);
        (bool IsCategory, double[] Values)[] terms = [.. predictors.SelectMany(predictor => TermsOf(predictor, table))];
        double[][] effects = Array.ConvertAll(terms, _ => new double[paths.Count]);
        for (int sweep = 0; sweep < Sweeps; sweep++)
        {
            foreach (((bool isCategory, double[] values), double[] effect) in terms.Zip(effects))
            {
                TensorPrimitives.Add(errors, effect, errors);
                if (isCategory)
                {
                    FitMeans(values, errors, effect);
                }
                else
                {
                    FitSlope(values, errors, effect);
                }

                TensorPrimitives.Subtract(errors, effect, errors);
            }
        }

        // Errors are measured in shares of the forecast, so that is kept clear of zero.
        for (int row = 0; row < forecasts.Length; row++)
        {
            forecasts[row] = Math.Max(Math.Exp(logarithms[row] - errors[row]) - offset, offset / 2);
        }
    }

    /// <summary>Writes a value for each censored cell, given its bound and its forecast.</summary>
    public void Fill(double[] table, Func<double, double, double> beyond)
    {
        foreach (int row in Enumerable.Range(0, paths.Count).Where(row => IsCensored[row]))
        {
            table[row * paths.Width + Index] = beyond(Recorded[row], forecasts[row]);
        }
    }

    /// <summary>What lifts the values to zero, and then half of a small positive one.</summary>
    private static double OffsetFor(double[] values)
    {
        double lift = Math.Max(-values.Min(), 0);
        double[] positive =
        [
            .. values.Select(value => value + lift).Where(value => value > 0).DefaultIfEmpty(1).Order(),
        ];
        return lift + Statistics.Quantile(positive, 0.05) / 2;
    }

    private static double[] Standardized(double[] values)
    {
        (double mean, double deviation) = Statistics.MeanAndDeviation(values);
        return Array.ConvertAll(values, value => deviation > 0 ? (value - mean) / deviation : 0);
    }

    private static void FitSlope(double[] standardized, double[] errors, double[] effect)
    {
        double slope = Reductions.Dot(standardized, errors) / errors.Length;
        double standardError = Reductions.Norm(errors) / errors.Length;
        TensorPrimitives.Multiply(standardized, Math.Abs(slope) > LeastEvidence * standardError ? slope : 0, effect);
    }

    private static void FitMeans(double[] codes, double[] errors, double[] effect)
    {
        // Codes start at −1, for a category that training never saw.
        double[] sums = new double[(int)codes.Max() + 2];
        double[] counts = new double[sums.Length];
        for (int row = 0; row < codes.Length; row++)
        {
            sums[(int)codes[row] + 1] += errors[row];
            counts[(int)codes[row] + 1]++;
        }

        // One more path with no error keeps a rare category from fitting itself.
        for (int row = 0; row < codes.Length; row++)
        {
            effect[row] = sums[(int)codes[row] + 1] / (counts[(int)codes[row] + 1] + 1);
        }
    }

    /// <summary>A number enters as its logarithm, as it is, and with two waves that let the forecast bend.</summary>
    private IEnumerable<(bool IsCategory, double[] Values)> TermsOf(Variable predictor, double[] table)
    {
        double[] values = ValuesOf(table, predictor.Node.Index);
        if (predictor.Categories is not null)
        {
            return [(true, values)];
        }

        double lift = OffsetFor(values);
        double[] standard = Standardized(values);
        double[][] views =
        [
            Array.ConvertAll(values, value => Math.Log(value + lift)),
            standard,
            Array.ConvertAll(standard, value => Math.Cos(1.5 * value)),
            Array.ConvertAll(standard, value => Math.Sin(2 * value)),
        ];
        return views.Select(view => (false, Standardized(view)));
    }

    private double[] ValuesOf(double[] table, int column) =>
        [.. Enumerable.Range(0, paths.Count).Select(row => table[row * paths.Width + column])];
}
