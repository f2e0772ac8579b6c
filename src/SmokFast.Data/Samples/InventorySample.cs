using System.Globalization;
using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Data.Samples;

/// <summary>
/// The paper's inventory problem with every α = 50. Demand is split over the markets and the limits over the suppliers, so
/// that the totals, and the optimum, are those of one of each. With <c>literalLimits</c> every supplier has the full limits.
/// </summary>
internal sealed class InventorySample(int stages, int markets = 1, int suppliers = 1, bool literalLimits = false)
    : SampleProblem
{
    public const double Alpha = 50,
        OrderLimit = 150,
        PairLimit = 200,
        CovariateMean = 2,
        CovariateDeviation = 0.5,
        LargestCovariate = 6;

    public override string Text =>
        string.Create(
            CultureInfo.InvariantCulture,
            $$"""
            # The inventory problem of Bertsimas and Villalobos Carballo: order before each period's demand is seen.
            stages = {{stages}}
            covariates = ["x"]
            minimize = "2 * max(stock, 0) + max(-stock, 0)"
            constraints = ["order + lag(order) <= {{PairLimit / Share}}"]

            [sets]
            market = {{markets}}
            supplier = {{suppliers}}

            [uncertain]
            demand = { {{(markets > 1 ? "over = [\"market\"] " : "")}}}

            [decisions]
            order = { {{(suppliers > 1 ? "over = [\"supplier\"], " : "")}}min = 0, max = {{OrderLimit / Share}} }

            [states]
            stock = { equals = "lag(stock) + sum(order) - sum(demand)" }

            """
        );

    private int Share => literalLimits ? 1 : suppliers;

    /// <summary>A planner's usual rule, for one market and one supplier: order the history's mean demand, less the stock.</summary>
    public static Policy OrderUpToMeanDemand(PathSet history)
    {
        int count = history.Problem.Stages;
        double mean = Enumerable.Range(0, history.Count).Average(row => Reductions.Average(history[row][1..]));
        StageRule[] rules =
        [
            .. Enumerable
                .Range(0, count)
                .Select(stage =>
                    stage == 0
                        ? new StageRule([], [], 0, [], [0])
                        : new([new(InputKind.State, [stage - 1])], [], 0, [], [0, -1])
                ),
        ];
        return new(
            history.Problem,
            new KernelRule(rules, [.. Enumerable.Repeat(mean, count)], [.. Enumerable.Repeat(1.0, count)], false),
            [],
            TrainingMethod.Auto,
            null
        );
    }

    public override IEnumerable<double[]> Draw(Random random)
    {
        while (true)
        {
            double x = CovariateMean + CovariateDeviation * random.NextNormal();
            if (x is > 0 and < LargestCovariate)
            {
                yield return
                [
                    x,
                    .. Enumerable
                        .Range(0, stages * markets)
                        .Select(_ => Alpha * x / markets + random.NextNormal() / Math.Sqrt(markets)),
                ];
            }
        }
    }
}
