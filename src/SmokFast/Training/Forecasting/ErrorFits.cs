using System.Numerics.Tensors;
using SmokFast.Numerics;
using SmokFast.Signals;

namespace SmokFast.Training.Forecasting;

/// <summary>What a forecast's misses say of its spread, of how errors carry on, and of how large they get.</summary>
internal static class ErrorFits
{
    /// <summary>The variance as a function of the size, fitted to the logarithms of its means in classes of size.</summary>
    public static Spread SpreadOf(List<Miss> misses, ColumnView view)
    {
        const int Classes = 12;
        const int LeastInClass = 50;
        double[] sizes = [.. misses.Select(miss => miss.Size)];
        double[] squares = [.. misses.Select(miss => miss.Error * miss.Error)];
        Array.Sort(sizes, squares);
        int inClass = Math.Max(misses.Count / Classes + 1, LeastInClass);
        (double Size, double Variance)[] classes =
        [
            .. sizes
                .Chunk(inClass)
                .Zip(squares.Chunk(inClass), (alike, own) => (alike.Average(), own.Average()))
                .Where(alike => alike.Item2 > 0),
        ];

        // Even a history with no noise leaves room for rounding.
        const double LeastVariation = 1e-4;
        if (classes.Length == 0)
        {
            return new(0, LeastVariation * LeastVariation);
        }

        // A series that has hardly sold has a size near zero, and its first sale is no measure of how others vary.
        double typical = classes.Average(alike => alike.Size);
        double[] weights = Array.ConvertAll(classes, alike => Math.Min(alike.Size / typical, 1));
        TensorPrimitives.Divide(weights, weights.Sum(), weights);
        (Spread Spread, double Misfit) WithLinearShare(double share)
        {
            var shape = new Spread(share * typical, 1 - share);
            double[] logarithms = Array.ConvertAll(classes, alike => Math.Log(alike.Variance / shape.At(alike.Size)));
            double mean = Reductions.Dot(weights, logarithms);
            double factor = Math.Max(Math.Exp(mean), LeastVariation * LeastVariation);
            return (
                new(factor * shape.Linear, factor * shape.Quadratic),
                logarithms.Zip(weights, (value, weight) => weight * Math.Pow(value - mean, 2)).Sum()
            );
        }

        // Where all are of one size, counts are taken to vary as Poisson's do, and whatever is more than that to grow with the size.
        bool sizesDiffer = classes[^1].Size > 2 * classes[0].Size;
        double poisson = view.IsCount ? Math.Min(typical / classes.Average(alike => alike.Variance), 1) : 0;
        double[] shares = sizesDiffer ? [0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 1] : [poisson];
        return shares.Select(WithLinearShare).MinBy(fit => fit.Misfit).Spread;
    }

    /// <summary>Twice the negative log-likelihood of normal errors, with the largest counted as less.</summary>
    public static double Surprisal(List<Miss> misses) =>
        misses.Sum(miss => Math.Log(miss.Variance) + Math.Min(miss.Error * miss.Error / miss.Variance, 25));

    /// <summary>What all but the few largest of some figures stay within. Those few may be mistakes.</summary>
    public static double Reach(IEnumerable<double> figures)
    {
        double[] positive = [.. figures.Where(figure => figure > 0)];
        return positive.OrderDescending().ElementAtOrDefault(2 + positive.Length / 500);
    }

    /// <summary>The regression of coming errors on a weighted mean of the latest; null unless they clearly go together.</summary>
    public static Persistence? PersistenceOf(List<Miss> misses, double smoothing)
    {
        const int Later = 3;
        const double LeastStandardErrors = 3;
        double mean = 0;
        double squares = 0;
        double next = 0;
        double later = 0;
        double[] errors = [.. misses.Select(miss => Math.Clamp(miss.InDeviations, -4, 4))];
        for (int at = 0; at + Later < errors.Length; at++)
        {
            squares += mean * mean;
            next += mean * errors[at];
            later += mean * errors[at + Later];
            mean += smoothing * (errors[at] - mean);
        }

        return Math.Abs(next) > LeastStandardErrors * Math.Sqrt(squares)
            ? new(
                smoothing,
                Math.Clamp(next / squares, -1, 1 + 0.5 * (1 - smoothing)),
                Math.Pow(Math.Clamp(later / next, 0, 1), 1.0 / Later)
            )
            : null;
    }
}
