using System.Numerics.Tensors;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>
/// Finds thresholds at which the uncertain values jump, such as a price below which a promotion runs, and makes each a 0/1
/// input. Smooth kernels can only ramp across a jump, and every path on the ramp gets a poor decision.
/// <para>
/// It is a forward stepwise regression. The values are first fitted by a polynomial in each covariate, so that a curve is not
/// taken for a jump. Then the step that explains most of the rest is added, again and again while it is beyond chance. A
/// step may hold everywhere, or on one side of an earlier step.
/// </para>
/// </summary>
internal sealed class Jumps
{
    private const int LeastRows = 100;
    private const int MostRows = 4000;

    /// <summary>Bounds on the work: the covariates tried, the uncertain columns watched, and the steps found.</summary>
    private const int MostCovariates = 10;
    private const int MostResponses = 12;
    private const int MostSteps = 8;

    /// <summary>Follows a full wave to within 1%.</summary>
    private const int Degree = 5;

    /// <summary>Five standard errors, squared. About a thousand steps are tried, so chance alone seldom gives one.</summary>
    private const double LeastEvidence = 25;

    /// <summary>A step with fewer paths on one side may be a few outliers.</summary>
    private const int LeastPathsOnSide = 15;

    /// <summary>
    /// For the same reason, values are clipped to the range between these quantiles, widened by a share of it at each end. Without
    /// that room an ordinary tail would be clipped too, and where the noise is low its kink would pass for jumps.
    /// </summary>
    private const double TailShare = 0.005;
    private const double TailRoom = 0.5;

    /// <summary>A fit that leaves less than this share of a column's variance has left only rounding errors.</summary>
    private const double LeastVariance = 1e-9;

    private readonly PathSet history;
    private readonly int[] rows;

    /// <summary>What the fit so far leaves of each uncertain column.</summary>
    private readonly double[][] residuals;

    /// <summary>Orthonormal vectors that span the fit so far.</summary>
    private readonly List<double[]> basis = [];

    private Jumps(PathSet history, int[] rows, double[][] responses)
    {
        this.history = history;
        this.rows = rows;
        residuals = responses;
        Absorb(Array.ConvertAll(rows, _ => 1.0));
    }

    public static RuleInput[] Find(TrainingRun run, PathSizes? sizes)
    {
        Model model = run.Model;
        int[] rows = run.Paths.Spread(MostRows).Rows;
        Variable[] known = model.Columns[..model.KnownColumns[0]];
        Variable[] unknown = Array.FindAll(model.Columns[known.Length..], column => !column.IsOptional);
        if (rows.Length < LeastRows || known.Length == 0 || unknown.Length == 0)
        {
            return [];
        }

        int count = Math.Min(unknown.Length, MostResponses);
        double[] Response(int rank)
        {
            int column = unknown[rank * unknown.Length / count].Node.Index;
            return Tamed(
                Array.ConvertAll(rows, row => sizes?.InUnits(run.History[row], column) ?? run.History[row][column])
            );
        }

        var search = new Jumps(run.History, rows, [.. Enumerable.Range(0, count).Select(Response)]);
        Array.ForEach(Array.FindAll(known, column => column.Categories is not null), search.RemoveCategoryMeans);

        // A covariate that grows with the path has no one threshold for all paths.
        IEnumerable<int> numeric = known.Where(column => column.Categories is null).Select(column => column.Node.Index);
        return [.. search.Run([.. numeric.Where(column => sizes?.Grows[column] != true)]).Select(search.InputOf)];
    }

    /// <summary>Clipped, and scaled to a variance of 1.</summary>
    private static double[] Tamed(double[] values)
    {
        double[] sorted = [.. values];
        Array.Sort(sorted);
        double low = Statistics.Quantile(sorted, TailShare);
        double high = Statistics.Quantile(sorted, 1 - TailShare);
        double room = TailRoom * (high - low);
        TensorPrimitives.Clamp(values, low - room, high + room, values);
        (double mean, double deviation) = Statistics.MeanAndDeviation(values);
        return Array.ConvertAll(values, value => deviation > 0 ? (value - mean) / deviation : 0);
    }

    private List<Region> Run(int[] columns)
    {
        // Before any curve is fitted, a step also picks up a trend, so this ranks covariates by whether they matter at all.
        Region everywhere = new([], []);
        double[][] flatFit = FitByRow();
        int most = Math.Min(MostCovariates, rows.Length / (4 * Degree));
        Covariate[] covariates =
        [
            .. columns
                .Select(CovariateOf)
                .OrderByDescending(one => BestStep(everywhere, one, flatFit).Evidence)
                .Take(most),
        ];
        Array.ForEach(covariates, covariate => AbsorbCurve(everywhere, covariate, Degree));

        List<Region> found = [];
        List<Region> parents = [everywhere];
        HashSet<(Region, Covariate)> sloped = [];
        while (found.Count < MostSteps && covariates.Length > 0)
        {
            double[][] fit = FitByRow();
            Step best = parents
                .SelectMany(parent => covariates.Select(one => BestStep(parent, one, fit)))
                .MaxBy(step => step.Evidence)!;
            if (best.Evidence < LeastEvidence)
            {
                break;
            }

            // Within a region, a covariate may simply have another slope. The step must still show once that is allowed for.
            if (best.Parent != everywhere && sloped.Add((best.Parent, best.Covariate)))
            {
                AbsorbCurve(best.Parent, best.Covariate, degree: 2);
                continue;
            }

            Region above = best.Parent.With(best.Covariate.Column, new(best.Threshold, IsAbove: true));
            found.Add(above);
            Absorb(Indicator(above));
            parents.AddRange(above, best.Parent.With(best.Covariate.Column, new(best.Threshold, IsAbove: false)));
        }

        return found;
    }

    /// <summary>For each row: its entries in the basis, and then its residuals in units of their deviation.</summary>
    private double[][] FitByRow()
    {
        double[] Scaled(double[] residual)
        {
            double variance = Reductions.SumOfSquares(residual) / (rows.Length - basis.Count);
            return Array.ConvertAll(residual, value => variance > LeastVariance ? value / Math.Sqrt(variance) : 0);
        }

        double[][] vectors = [.. basis, .. residuals.Select(Scaled)];
        return [.. rows.Select((_, position) => Array.ConvertAll(vectors, vector => vector[position]))];
    }

    /// <summary>Tries every threshold of one covariate within a region, from running sums over the paths below it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Step BestStep(Region parent, Covariate covariate, double[][] fit)
    {
        int[] inside = Array.FindAll(covariate.Order, position => parent.Holds(history[rows[position]]));
        double[] sums = new double[fit[0].Length];
        var best = new Step(parent, covariate, Threshold: 0, Evidence: 0);
        double bestTotal = 0;
        for (int count = 1; count <= inside.Length - LeastPathsOnSide; count++)
        {
            TensorPrimitives.Add(sums, fit[inside[count - 1]], sums);
            double below = covariate.Values[inside[count - 1]];
            double above = covariate.Values[inside[count]];

            // The squared length of the step's indicator, less the part that the fit already has.
            double novelty = count - Reductions.SumOfSquares(sums.AsSpan(0, basis.Count));
            if (count < LeastPathsOnSide || below == above || novelty < 0.5)
            {
                continue;
            }

            // All columns together place the threshold. One alone must prove it, as their noise may be the same.
            ReadOnlySpan<double> excesses = sums.AsSpan(basis.Count);
            double total = Reductions.SumOfSquares(excesses) / novelty;
            if (total > bestTotal)
            {
                bestTotal = total;
                double evidence = Math.Pow(TensorPrimitives.MaxMagnitude(excesses), 2) / novelty;
                best = new(parent, covariate, below + (above - below) / 2, evidence);
            }
        }

        return best;
    }

    /// <summary>A line in the covariate, and a polynomial in its rank, which a long tail does not disturb.</summary>
    private void AbsorbCurve(Region region, Covariate covariate, int degree)
    {
        double[] inside = Indicator(region);
        double[] ranks = new double[rows.Length];
        int firstEqual = 0;
        foreach ((int rank, int position) in covariate.Order.Index())
        {
            firstEqual =
                covariate.Values[position] == covariate.Values[covariate.Order[firstEqual]] ? firstEqual : rank;
            ranks[position] = 2.0 * firstEqual / rows.Length - 1;
        }

        // A polynomial through only a few distinct values would fit any jump among them.
        int distinct = ranks.Distinct().Count();
        double mean = covariate.Values.Average();
        Absorb([.. covariate.Values.Zip(inside, (value, indicator) => indicator * (value - mean))]);
        for (int power = 1; power <= Math.Min(degree, distinct / 4); power++)
        {
            Absorb([.. ranks.Zip(inside, (rank, indicator) => indicator * Math.Pow(rank, power))]);
        }
    }

    /// <summary>Adds a vector to the fit, by Gram and Schmidt, unless the fit has it already.</summary>
    private void Absorb(double[] vector)
    {
        static void RemovePart(double[] unit, double[] from) =>
            TensorPrimitives.MultiplyAdd(unit, -Reductions.Dot(unit, from), from, from);

        double length = Reductions.Norm(vector);
        basis.ForEach(unit => RemovePart(unit, vector));
        double left = Reductions.Norm(vector);
        if (left > 1e-6 * length && basis.Count < rows.Length / 2)
        {
            TensorPrimitives.Divide(vector, left, vector);
            basis.Add(vector);
            Array.ForEach(residuals, residual => RemovePart(vector, residual));
        }
    }

    private void RemoveCategoryMeans(Variable column)
    {
        IEnumerable<IGrouping<double, int>> categories = Enumerable
            .Range(0, rows.Length)
            .GroupBy(position => history[rows[position]][column.Node.Index]);
        foreach (int[] members in categories.Select(category => category.ToArray()))
        {
            foreach (double[] residual in residuals)
            {
                double mean = members.Average(position => residual[position]);
                Array.ForEach(members, position => residual[position] -= mean);
            }
        }
    }

    private Covariate CovariateOf(int column)
    {
        double[] values = Array.ConvertAll(rows, row => history[row][column]);
        int[] order = [.. Enumerable.Range(0, rows.Length)];
        Array.Sort([.. values], order);
        return new(column, values, order);
    }

    private double[] Indicator(Region region) => Array.ConvertAll(rows, row => region.Holds(history[row]) ? 1.0 : 0);

    private RuleInput InputOf(Region region) =>
        new(InputKind.Column, region.Columns, Indicator(region).Average(), Inputs.IndicatorScale)
        {
            Thresholds = region.Thresholds,
        };

    /// <summary>A column's value in each row, and the rows' positions from its lowest value up.</summary>
    private sealed record Covariate(int Column, double[] Values, int[] Order);

    /// <summary>The evidence is the squared ratio of the jump to its standard error.</summary>
    private sealed record Step(Region Parent, Covariate Covariate, double Threshold, double Evidence);

    /// <summary>The paths on the given side of a threshold in each of some columns.</summary>
    private sealed record Region(int[] Columns, Threshold[] Thresholds)
    {
        public Region With(int column, Threshold threshold) => new([.. Columns, column], [.. Thresholds, threshold]);

        public bool Holds(ReadOnlySpan<double> path)
        {
            for (int k = 0; k < Columns.Length; k++)
            {
                if (!Thresholds[k].Holds(path[Columns[k]]))
                {
                    return false;
                }
            }

            return true;
        }
    }
}
