using SmokFast.Fitting;
using SmokFast.Periods;
using SmokFast.Simulation;

namespace SmokFast.Training.Solved;

/// <summary>Rough sizes from the problem's dimensions alone, which is all that a linear program needs.</summary>
/// <param name="Scales">Of each decision.</param>
/// <param name="LargestCost">Of moving one decision by its scale.</param>
internal sealed record DecisionSizes(double[] Scales, double LargestCost)
{
    public static DecisionSizes Of(TrainingRun run)
    {
        Model model = run.Model;
        var dimensions = new Dimensions(run.History, run.Outliers.TameRows(run.Paths, Simulator.MostLanes));
        Dictionary<int, double> sizes = model
            .Decisions.Select(decision => decision.Series)
            .Distinct()
            .ToDictionary(series => series, series => dimensions.Guess(series).Size);
        return new(
            Array.ConvertAll(model.Decisions, decision => sizes[decision.Series]),
            dimensions.ScaleOf(model.Cost, sizes)
        );
    }
}
