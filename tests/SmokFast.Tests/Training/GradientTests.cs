using SmokFast.Data;
using SmokFast.Fitting;
using SmokFast.Paper;
using SmokFast.Reference;
using SmokFast.Rules;
using SmokFast.Training.Horizon;

namespace SmokFast.Tests;

[Trait("Category", "Numeric")]
public class GradientTests
{
    /// <summary>Every operation, a clipped decision, one coupling row, several at once, an equality with data in it, and a penalized row.</summary>
    private static readonly Problem Everything = ProblemFile.Parse(
        """
        stages = 3
        covariates = ["x"]
        minimize = ["sum(max(stock, -2 * stock)) + 0.3 * square(sum(buy) - x) + abs(lag(side) - rate) - min(side, x / rate)", "sum(rate * square(mix))"]
        constraints = ["sum(buy) <= 3", 'buy["1"] - buy["2"] <= 0.5 + 0.2 * lag(side)', "side + lag(side) <= 2.5", 'rate * mix["1"] + mix["2"] == lag(side)', "sum(stock) >= -2"]
        [sets]
        item = 2
        [uncertain]
        rate = { seen = "before" }
        demand = { over = ["item"] }
        [decisions]
        buy = { over = ["item"], min = 0, max = 2.2 }
        side = { min = 0 }
        mix = { over = ["item"] }
        [states]
        stock = { over = ["item"], equals = "0.9 * lag(stock) + buy - demand" }
        """
    );

    [SeededProperty]
    public void The_inventory_cost_and_subgradient_match_the_ones_written_by_hand(Seed seed)
    {
        var random = seed.Random();
        double[] path = Cases.Inventory.Draw(random).First(),
            orders = [.. random.Vector(3, 110).Select(order => order + 90)],
            subgradient = new double[3];
        double cost = new PenalizedCost(Cases.Inventory.Problem, _ => 0.3).Evaluate(
            path,
            orders,
            subgradient,
            TailWeight.Neutral
        );
        Check.Close(NaiveInventory.Cost(path, orders), cost, 1e-12);
        Check.Close(NaiveInventory.Subgradient(path, orders, 0.3), subgradient, 1e-12, 1e-12);
    }

    [SeededProperty(MaxTest = 40)]
    public void Subgradients_of_expressions_match_finite_differences(Seed seed)
    {
        var random = seed.Random();
        var cost = new PenalizedCost(Everything, _ => 0);
        double[] path = Path(random),
            decisions = random.Vector(Everything.Decisions.Count, 2),
            subgradient = new double[decisions.Length];
        cost.Evaluate(path, decisions, subgradient, TailWeight.Neutral);
        for (int j = 0; j < decisions.Length; j++)
        {
            Check.Close(
                Slope(decisions, j, () =>
                    cost.Evaluate(path, decisions, new double[decisions.Length], TailWeight.Neutral)
                ),
                subgradient[j],
                1e-5,
                1e-5
            );
        }
    }

    [SeededProperty(MaxTest = 8)]
    public void The_refit_s_gradient_through_kernels_states_and_projections_matches_finite_differences(Seed seed)
    {
        var random = seed.Random();
        var run = new TrainingRun(
            Everything.Paths(Enumerable.Range(0, 21).Select(_ => Path(random))),
            new(),
            null,
            default
        );
        using var loss = new PathLoss(run, 16, null, new(2, 1));
        KernelRule rule = new InputChoice(run, sizes: null, MethodParts.All).Widen(
            run.ConstantRule(),
            loss,
            run.Paths,
            withCovariates: true
        );
        rule = rule with
        {
            Stages =
            [
                .. rule.Stages.Select(stage => new StageRule(
                    stage.Inputs,
                    [.. stage.Inputs.Select(_ => random.Between(1.5, 4))],
                    5,
                    random.Vector(5 * stage.Inputs.Length),
                    random.Vector(5 * (stage.FeatureCount + 5), 0.6)
                )),
            ],
        };
        using var gradient = new RuleGradient(loss, rule);
        foreach (int[] block in run.Paths.Rows.Chunk(gradient.Width))
        {
            gradient.AddBlock(block, [.. block.Select(_ => 1.0 / 21)], default);
        }

        double Loss() => loss.Evaluate(rule, run.Paths).Loss;
        foreach ((StageRule stage, StageGradient own) in rule.Stages.Zip(gradient.Stages))
        {
            own.Settle();
            foreach (int at in Enumerable.Range(0, 6).Select(_ => random.Next(10_000)))
            {
                (int weight, int atom, int input) = (
                    at % stage.Weights.Length,
                    at % stage.Atoms.Length,
                    at % stage.Atoms.Length % stage.Bandwidths.Length
                );
                Check.Close(Slope(stage.Weights, weight, Loss), own.Weights[weight], 1e-4, 1e-5);
                Check.Close(Slope(stage.Atoms, atom, Loss), own.Atoms[atom] / stage.Bandwidths[input], 1e-4, 1e-5);
                Check.Close(
                    Slope(stage.Bandwidths, input, Loss),
                    -own.LogSharpness[input] / stage.Bandwidths[input],
                    1e-4,
                    1e-5
                );
            }
        }
    }

    [Fact]
    public void A_warm_step_of_the_refit_allocates_nothing()
    {
        var run = new TrainingRun(Cases.Inventory.Paths(300, 1), new(), null, default);
        KernelRule rule = WarmStart.Convert(Cases.InventoryPolicy(TrainingMethod.Smok).Learned(), run);
        using var loss = new PathLoss(run, 64, null, new(50, 0));
        using var descent = new Descent(
            loss,
            rule,
            run.Paths,
            new(0.01, 1)
            {
                Steps = 100,
                Batch = 128,
                LearnsBandwidths = true,
                MovesAtoms = true,
                Smoothing = 0.1,
            },
            new(1)
        );
        descent.Survey();
        descent.Step(0);
        Check.AllocatesNothing(() => descent.Step(8));
    }

    private static double[] Path(Random random) => [.. Everything.Columns.Select(_ => random.Between(0.5, 2.5))];

    private static double Slope(double[] values, int at, Func<double> function)
    {
        const double Step = 1e-7;
        double middle = values[at];
        values[at] = middle + Step;
        double above = function();
        values[at] = middle - Step;
        double below = function();
        values[at] = middle;
        return (above - below) / (2 * Step);
    }
}
