using SmokFast.Periods;
using SmokFast.Problems;

namespace SmokFast.Fitting;

/// <summary>
/// Tells a list of all that can happen from a sample of it. A list has no noise to overfit, and holding a path out would
/// only lose a scenario. But a rule fitted exactly to a sample recognizes each path by its first values, and counts on a
/// future that will not come again. So paths are a sample unless their shape shows otherwise; being few does not.
/// </summary>
internal static class Scenarios
{
    /// <summary>Past this many, a rule cannot give each node a decision of its own anyway.</summary>
    private const int MostScenarios = 1024;

    /// <summary>As many scenarios as people write out one by one.</summary>
    private const int Handful = 16;

    /// <summary>The share of rows that occur only once estimates the chance that the next path is new (Good and Turing).</summary>
    private const double MostChanceOfNewPath = 0.05;

    /// <summary>A column is on a grid if each of its values serves this many paths on average.</summary>
    private const int PathsPerGridValue = 3;

    public static bool AreListed(TrainingRun run)
    {
        Sample paths = run.Paths;
        if (paths.Count == 1)
        {
            return true;
        }

        if (run.Options.AreScenarios is { } stated)
        {
            return stated;
        }

        if (run.History.RowWeights is not null)
        {
            return TreeShape.IsWhole(run.History);
        }

        if (paths.Count > MostScenarios)
        {
            return false;
        }

        bool sharesCovariates = NodeSizes(run, run.Model.Spec.Covariates.Length).Length == 1;
        bool allRecur = paths.Weights.All(weight => weight > 1);
        if (sharesCovariates && allRecur && paths.Count <= Handful)
        {
            // Rows were repeated to give each its probability.
            return true;
        }

        return (sharesCovariates || allRecur) && IsTree(run);
    }

    private static bool IsTree(TrainingRun run)
    {
        Model model = run.Model;
        int lastVarying = Enumerable.Range(0, run.History.Width).LastOrDefault(column => CountValues(run, column) > 1);
        int[] stillUncertain =
        [
            .. Enumerable
                .Range(0, model.Stages)
                .Where(stage => run.OutputsAt(stage) > 0)
                .Select(stage => model.KnownColumns[stage])
                .Where(known => known > 0 && known <= lastVarying),
        ];
        if (stillUncertain.Length > 0)
        {
            return stillUncertain.All(known => Branches(run, known));
        }

        // Every rule sees all of a path or none of it, so none can count on a future, and less evidence will do.
        return run.Paths.Count <= Handful
            || Enumerable
                .Range(0, run.History.Width)
                .All(column => CountValues(run, column) * PathsPerGridValue <= run.Paths.Count);
    }

    /// <summary>
    /// Whether every node has several futures. Small counts can do that by chance, but then unevenly, and with many paths
    /// that occur only once.
    /// </summary>
    private static bool Branches(TrainingRun run, int knownColumns)
    {
        int[] sizes = NodeSizes(run, knownColumns);
        bool isEven = sizes.Min() == sizes.Max();
        bool isComplete = run.Paths.Weights.Count(weight => weight == 1) <= MostChanceOfNewPath * run.History.Count;
        return sizes.Min() > 1 && (isEven || isComplete);
    }

    /// <summary>How many distinct paths share each value of the first columns.</summary>
    private static int[] NodeSizes(TrainingRun run, int columns) =>
        [.. run.Paths.Rows.CountBy(row => row, new Sample.SamePrefix(run.History, columns)).Select(node => node.Value)];

    private static int CountValues(TrainingRun run, int column) =>
        run.Paths.Rows.DistinctBy(row => run.History[row][column]).Count();
}
