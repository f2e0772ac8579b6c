using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Horizon;

/// <summary>
/// Finds out whether a history pools paths of very different sizes, such as a best-seller and slow items, and what tells the
/// size in advance: a category, or covariates that are in proportion to it. In common units, steps that suit the largest
/// paths would be far too coarse for the rest.
/// </summary>
internal static class Levels
{
    private const int MostRows = 20_000;
    private const int LeastRows = 20;

    /// <summary>A covariate or a category tells the size if it removes this share of the variance of the size's logarithm.</summary>
    private const double LeastExplained = 0.5;

    /// <summary>A category's factor comes from held-out paths too. With fewer paths to each, it would mostly be a path's own size.</summary>
    private const int LeastPathsPerCategory = 4;

    /// <summary>Levels are used if large paths are this many times the small ones. Below that, common units do as well.</summary>
    private const double LeastRange = 4;

    /// <summary>The share of paths, at each end, that count as small and as large.</summary>
    private const double EndShare = 0.05;

    /// <summary>Errors grow with the level if they are this many times larger on the larger paths. Chance seldom gives that.</summary>
    private const double LeastRiseOfErrors = 2;

    /// <summary>A category that never sells gets this share of a small path's size, so that it orders next to nothing.</summary>
    private const double ShareForNothing = 0.1;

    /// <summary>The run in units of the level, and the level itself; null if common units serve. A warm start keeps its own.</summary>
    public static (TrainingRun Run, PathSizes Sizes)? Find(TrainingRun run)
    {
        int[] rows = run.Paths.Spread(MostRows).Rows;
        KernelRule? warm = run.Options.WarmRule;
        PathLevel? level = warm is null ? Estimate(run, rows) : warm.Level;
        if (level is null)
        {
            return null;
        }

        double[] levels = Array.ConvertAll(rows, row => level.Of(run.History[row]));
        int?[] units = warm?.Units ?? DecisionUnits(run, rows, levels);
        if (units.All(unit => unit is null))
        {
            return null;
        }

        bool Grows(Variable column, int index) =>
            column.Categories is null && GrowWith(Magnitudes(run.History, rows, [index]), levels);
        var sizes = new PathSizes(level, [.. run.Model.Columns.Select(Grows)]);
        TrainingRun judged = run with { Outliers = new(run.History, run.Paths, sizes) };
        return (judged with { Units = Calibration.Run(judged, level, units) }, sizes);
    }

    /// <summary>The level of the first uncertain quantity that has one.</summary>
    private static PathLevel? Estimate(TrainingRun run, int[] rows)
    {
        if (run.AreScenarios || rows.Length < LeastRows || run.Model.Spec.Covariates.Length == 0)
        {
            return null;
        }

        return run
            .Model.Columns.Where(column => column.Stage >= 0 && !column.IsOptional)
            .GroupBy(column => column.Quantity, column => column.Node.Index)
            .Select(quantity => Estimate(run, rows, Magnitudes(run.History, rows, [.. quantity])))
            .FirstOrDefault(level => level is not null);
    }

    private static PathLevel? Estimate(TrainingRun run, int[] rows, double[] sizes)
    {
        double[] positive = [.. sizes.Where(size => size > 0).Order()];
        if (positive.Length == 0)
        {
            return null;
        }

        // Half a small path's size stands in for nothing, in logarithms and in a level made of zeros.
        var fit = new LevelFit(run.History, rows, sizes, Statistics.Quantile(positive, EndShare) / 2);
        Variable[] covariates = run.Model.Columns[..run.Model.Spec.Covariates.Length];
        PathLevel level = fit.FromProportions([
            .. covariates.Where(column => column.Categories is null).Select(column => column.Node.Index),
        ]);
        level = fit.WithCategories(level, [.. covariates.Where(column => column.Categories is not null)]);

        double[] levels = fit.LevelsOf(level);
        double[] sorted = [.. levels.Order()];
        double typical = Statistics.Quantile(sorted, 0.5);

        // The mean shows a few giants that the upper quantile misses.
        double large = Math.Max(Statistics.Quantile(sorted, 1 - EndShare), sorted.Average());
        bool spansWidely = large >= LeastRange * Statistics.Quantile(sorted, EndShare);

        bool errorsGrow = level.Categories.Length > 0 || ErrorsGrow(sizes, levels);
        return spansWidely && errorsGrow
            ? level with
            {
                Floor = level.Floor / typical,
                Weights = Array.ConvertAll(level.Weights, weight => weight / typical),
            }
            : null;
    }

    /// <summary>Where the error is the same at any size, the decisions need the same precision, and common units give it.</summary>
    private static bool ErrorsGrow(double[] sizes, double[] levels)
    {
        // Two paths of nearly the same level differ by their errors alone, whether or not the level is in exact proportion.
        int[] order = [.. Enumerable.Range(0, sizes.Length).OrderBy(path => levels[path])];
        double[] errors = [.. order.Zip(order[1..], (path, next) => Math.Abs(sizes[next] - sizes[path]))];
        return Rise(errors, Array.ConvertAll(order[1..], path => levels[path])) >= LeastRiseOfErrors;
    }

    /// <summary>Not every decision grows with the data: a battery's charge does not with its prices. Hindsight shows which do.</summary>
    private static int?[] DecisionUnits(TrainingRun run, int[] rows, double[] levels)
    {
        int[] order = [.. Enumerable.Range(0, rows.Length).OrderBy(position => levels[position])];
        int count = Math.Min(Simulator.MostLanes, rows.Length);
        int[] picked = [.. Enumerable.Range(0, count).Select(rank => order[rank * (order.Length - 1) / (count - 1)])];
        Dictionary<int, double[]> sizes = Calibration.HindsightSizes(
            run,
            Array.ConvertAll(picked, position => rows[position])
        );
        double[] pickedLevels = Array.ConvertAll(picked, position => levels[position]);

        // The members of a decision are measured alike, so they are judged together.
        bool Grows(IEnumerable<Variable> members)
        {
            int[] series = [.. members.Select(member => member.Series).Distinct()];
            return GrowWith([.. picked.Select((_, lane) => series.Sum(one => sizes[one][lane]))], pickedLevels);
        }

        HashSet<string> growing =
        [
            .. run.Model.Decisions.GroupBy(decision => decision.Quantity).Where(Grows).Select(members => members.Key),
        ];
        bool HasUnit(Variable decision) =>
            growing.Contains(decision.Quantity) && !run.Model.Feasible.IsYesOrNo(decision.Node.Index);
        return Array.ConvertAll(run.Model.Decisions, decision => HasUnit(decision) ? PathLevel.Signal : (int?)null);
    }

    /// <summary>Whether magnitudes are nearer to being in proportion to the level than to being the same at any level.</summary>
    private static bool GrowWith(double[] magnitudes, double[] levels) =>
        Rise(magnitudes, levels) >= Math.Sqrt(Rise(levels, levels));

    /// <summary>The mean of some magnitudes on the larger paths, over that on the smaller ones; NaN if there is none on either.</summary>
    private static double Rise(double[] magnitudes, double[] levels)
    {
        double middle = Math.Exp(levels.Average(Math.Log));
        double MeanOn(bool larger) =>
            magnitudes.Where((_, path) => levels[path] > middle == larger).DefaultIfEmpty().Average();
        return MeanOn(larger: true) / MeanOn(larger: false);
    }

    /// <summary>Each row's mean magnitude in some columns.</summary>
    private static double[] Magnitudes(PathSet history, int[] rows, int[] columns) =>
        Array.ConvertAll(rows, row => columns.Average(column => Math.Abs(history[row][column])));

    /// <summary>Fits a level to the sizes of some rows.</summary>
    private sealed class LevelFit(PathSet history, int[] rows, double[] sizes, double nothing)
    {
        public double[] LevelsOf(PathLevel level) => Array.ConvertAll(rows, row => level.Of(history[row]));

        /// <summary>The mean of the covariates that are in proportion to the size; the same for all paths if none is.</summary>
        public PathLevel FromProportions(int[] columns)
        {
            var flat = new PathLevel(sizes.Average(), [], [], []);
            double limit = (1 - LeastExplained) * Unexplained(flat);
            PathLevel Alone(int column) =>
                new(nothing, [column], [sizes.Sum() / Magnitudes(history, rows, [column]).Sum()], []);
            PathLevel[] telling =
            [
                .. columns
                    .Select(Alone)
                    .Where(level => double.IsFinite(level.Weights[0]) && Unexplained(level) < limit),
            ];
            if (telling.Length == 0)
            {
                return flat;
            }

            return new(
                nothing,
                Array.ConvertAll(telling, level => level.Columns[0]),
                Array.ConvertAll(telling, level => level.Weights[0] / telling.Length),
                []
            );
        }

        /// <summary>Adds a factor for each category, such as shop and item, if together they tell the size. The most telling goes first.</summary>
        public PathLevel WithCategories(PathLevel start, Variable[] columns)
        {
            // A category that adds less than this is left to its indicators.
            const double LeastGain = 0.1;
            List<Variable> open =
            [
                .. columns.Where(column => rows.Length >= LeastPathsPerCategory * column.Categories!.Length),
            ];
            PathLevel level = start;
            while (open.Count > 0)
            {
                PathLevel next = open.Select(column => WithCategory(level, column)).MinBy(Unexplained)!;
                if (Unexplained(next) >= (1 - LeastGain) * Unexplained(level))
                {
                    break;
                }

                level = next;
                open.RemoveAll(column => column.Node.Index == next.Categories[^1].Column);
            }

            return Unexplained(level) < (1 - LeastExplained) * Unexplained(start) ? level : start;
        }

        private PathLevel WithCategory(PathLevel level, Variable column)
        {
            double[] levels = LevelsOf(level);
            double[] actual = new double[column.Categories!.Length];
            double[] expected = new double[actual.Length];
            foreach ((int position, int row) in rows.Index())
            {
                if ((int)history[row][column.Node.Index] is >= 0 and int code)
                {
                    actual[code] += Math.Max(sizes[position], ShareForNothing * nothing);
                    expected[code] += levels[position];
                }
            }

            // The middle category gets 1, so that an unseen one is taken for a typical item and not for the mean of giants.
            double[] seen = [.. actual.Zip(expected, (a, e) => a / e).Where(double.IsFinite).Order().DefaultIfEmpty(1)];
            double middle = seen[seen.Length / 2];
            double[] factors = [.. actual.Zip(expected, (a, e) => e > 0 ? a / e / middle : 1)];
            return new(
                level.Floor * middle,
                level.Columns,
                Array.ConvertAll(level.Weights, weight => weight * middle),
                [.. level.Categories, new(column.Node.Index, factors)]
            );
        }

        /// <summary>The variance of the logarithm of size over level.</summary>
        private double Unexplained(PathLevel level)
        {
            double[] ratios =
            [
                .. sizes.Zip(LevelsOf(level), (size, expected) => Math.Log((size + nothing) / (expected + nothing))),
            ];
            return Math.Pow(Statistics.MeanAndDeviation(ratios).Deviation, 2);
        }
    }
}
