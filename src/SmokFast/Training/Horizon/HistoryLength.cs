using SmokFast.Fitting;

namespace SmokFast.Training.Horizon;

/// <summary>The lengths of history at which the default method changes its ways.</summary>
internal static class HistoryLength
{
    /// <summary>Below this the danger is overfitting; above it, missing a pattern.</summary>
    public static bool IsShort(TrainingRun run) => run.Paths.Count < 1000;

    /// <summary>Below this, validation itself is too noisy to be followed in close calls.</summary>
    public static bool IsTiny(TrainingRun run) => run.Paths.Count < 100;

    /// <summary>
    /// With this many decisions to learn from, a fit is dear and overfits little. One split then judges as well as three, and
    /// strong shrinkage never wins.
    /// </summary>
    public static bool IsVast(TrainingRun run) =>
        !run.AreScenarios && !IsShort(run) && (long)run.Paths.Count * (run.LastLearnedStage + 1) >= 100_000;
}
