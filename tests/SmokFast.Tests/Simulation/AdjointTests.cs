using SmokFast.Periods;
using SmokFast.Reference;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Tests;

/// <summary>The loop backward, beside finite differences of the loop forward.</summary>
[Trait("Category", "Numeric")]
public class AdjointTests
{
    private const int Width = 16;
    private const int Signals = 3;

    private static readonly ViolationPrices Prices = new(Linear: 2, Quadratic: 1, DeadEnd: 0, _ => 1.5);

    private static readonly NaiveProblem Free = new(
        [new("price") { Ahead = 0 }, new("demand")],
        [new("a"), new("b")],
        "square(a - demand) + price * square(b - stock)"
    )
    {
        States = [new("stock") { Update = "0.8 * lag(stock) + a - demand" }],
    };

    /// <summary>Each operation, with decisions in each of its operands.</summary>
    private static readonly string[] Operations =
    [
        "2 * a - 3 * b + price",
        "price * a",
        "a * b",
        "a * a",
        "a * lag(b) * demand",
        "price / (3 + square(a))",
        "b / (1 + abs(a))",
        "max(a, b)",
        "max(a, 0)",
        "max(demand, b)",
        "min(a, b, demand)",
        "abs(a - demand)",
        "square(a + lag(b))",
        "if(price > 1.5, a, b * b)",
        "if(a > demand, a * b, -b)",
        "if(a <= 1, b, price / a)",
    ];

    public static TheoryData<string> EachOperation => [.. Operations];

    [Fact]
    public void The_cases_below_hold_every_operation()
    {
        IEnumerable<Node> costs = Operations.Select(operation => (Free with { Cost = operation }).Build().Model.Cost);

        // Only plans take roots and logarithms. Totals need members, and WindowGradientTests has those.
        Assert.Equal(
            Enum.GetValues<Op>().Except([Op.Root, Op.Logarithm, Op.Total]),
            Node.Closure(costs, _ => true).Select(node => node.Op).Distinct().Order()
        );
    }

    [Theory]
    [MemberData(nameof(EachOperation))]
    public void An_operation_s_adjoint_matches_finite_differences(string operation)
    {
        NaiveQuantity state = new("stock") { Update = $"0.3 * ({operation})" };
        NaiveProblem problem = Free with { Cost = $"demand * stock + {operation}", States = [state] };
        CheckGradient(problem.Build(3), new(1));
    }

    [Theory]
    [InlineData("a", "<=", "0.5 * lag(stock) + 1")]
    [InlineData("a * (1 + square(lag(b)))", "<=", "price")]
    [InlineData("a + price * b", "<=", "2 + lag(a)")]
    [InlineData("a * (1 + square(lag(stock))) + b", "<=", "2")]
    [InlineData("a * lag(b) + b * (2 + abs(lag(a)))", "==", "price")]
    [InlineData("stock * b", "<=", "1")]
    public void The_adjoint_flows_through_a_constraint_to_all_that_earlier_decisions_move(
        string left,
        string sign,
        string right
    )
    {
        NaiveProblem problem = Free with { Constraints = [(left, sign, right)] };
        CheckGradient(problem.Build(3), new(2));

        // With limits and a second row, the projection lands on corners.
        problem = problem with
        {
            Decisions = [new("a") { Min = "-40" }, new("b") { Max = "40" }],
            Constraints = [(left, sign, right), ("a - b", "<=", "0.3 * lag(b)")],
        };
        CheckGradient(problem.Build(3), new(3));
    }

    [Theory]
    [InlineData("a == lag(a)")]
    [InlineData("a >= lag(stock)")]
    [InlineData("a * (1 + square(lag(b))) > 2")]
    public void A_decision_that_a_switch_holds_to_an_edge_passes_its_adjoint_to_that_edge(string test)
    {
        NaiveProblem problem = Free with { Cost = $"{Free.Cost} + if({test}, 1, 3)" };
        CheckGradient(problem.Build(3), new(4), setsSwitches: true);
        CheckGradient(problem.Build(3), new(5), setsSwitches: true);
    }

    [SeededProperty(MaxTest = 40)]
    public void The_gradient_of_a_tangled_problem_matches_finite_differences(Seed seed)
    {
        var random = seed.Random();
        CheckGradient(RandomProblems.Tangled(random, isOngoing: false).Build(3), random);
    }

    [SeededProperty(MaxTest = 40)]
    public void Paired_rollouts_give_the_slope_of_the_expected_loss_in_each_choice(Seed seed)
    {
        const double Pack = 3;
        const double Scale = 2;
        var random = seed.Random();
        var order = new NaiveQuantity("order")
        {
            Min = "0",
            Max = "30",
            MultipleOf = "3",
        };
        var naive = new NaiveProblem([new("demand")], [order], "if(order > 0, 4, 0) + square(order - demand)");
        double demand = random.Between(0, 20);
        double[] outputs = [random.Between(Pack, 20) / Scale, random.Between(-3, 3)];
        double CostOf(double amount)
        {
            var play = new NaivePlay(naive, []);
            play.Set("order", amount);
            play.Set("demand", demand);
            return play.End().Cost;
        }

        // A choice is taken with a chance that grows with its logit; the other choice is held at its likelier side.
        static double Chance(double logit) => 0.5 + logit / (2 * Math.Sqrt(4 + logit * logit));
        double below = Pack * Math.Floor(outputs[0] * Scale / Pack);
        double nearest = Pack * Math.Round(outputs[0] * Scale / Pack);
        double OverRounding() =>
            double.Lerp(CostOf(below), CostOf(below + Pack), Chance(4 * ((outputs[0] * Scale - below) / Pack - 0.5)));
        double OverSwitching() => double.Lerp(CostOf(0), CostOf(nearest), Chance(outputs[1]));
        double[] expected = [outputs[1] > 0 ? Slope(outputs, 0, OverRounding) : 0, Slope(outputs, 1, OverSwitching)];

        var rule = new KernelRule([new([], [], 0, [], outputs)], [0], [Scale], ExactLastStage: false);
        using var loss = new Loss(new(naive.Build(1), TapeUse.Training, rule.Scales, Width, null), Prices, null);
        using var rollout = new Rollout(loss.Simulator, rule, keepsFeatures: true);
        using var backward = new Backpropagation(rollout.Stages, Width, [1]);
        var pairs = new PairedChoices(loss.Simulator.Model, rollout.Stages, Width) { Spacing = 1 };
        loss.Simulator.Lots.Rounds = true;
        loss.Simulator.Load([demand], new int[Width], 1);
        pairs.Plan(new InTurn());
        rollout.Run(pairs);
        loss.Price();
        loss.Weights.Fill(1.0 / Width);
        pairs.Compare(rollout, [.. loss.Losses.ToArray().Select(value => value / Width)]);
        loss.Seed();
        backward.Run(rollout, loss, new() { Pairs = pairs });
        Check.Close(expected, backward.Stages[0].Weights, 1e-5, 1e-5);
    }

    internal static double Slope(double[] values, int at, Func<double> function)
    {
        const double Step = 1e-6;
        double middle = values[at];
        values[at] = middle + Step;
        double above = function();
        values[at] = middle - Step;
        double below = function();
        values[at] = middle;
        return (above - below) / (2 * Step);
    }

    /// <summary>Checks some of each kind of a stage's parameters against the slope of a loss that reads them anew.</summary>
    private static void CheckStage(StageRule stage, StageGradient gradient, Func<double> loss, Random random)
    {
        double noise = 1e-8 * (1 + Math.Abs(loss()));
        void CheckSome(double[]? parameters, Func<int, double> adjoint)
        {
            for (int trial = 0; parameters is { Length: > 0 } && trial < 6; trial++)
            {
                int at = random.Next(parameters.Length);
                Check.Close(Slope(parameters, at, loss), adjoint(at), 1e-4, noise);
            }
        }

        gradient.Settle();
        CheckSome(stage.Weights, at => gradient.Weights[at]);
        CheckSome(stage.Atoms, at => gradient.Atoms[at] / stage.Bandwidths[at % stage.Bandwidths.Length]);
        CheckSome(stage.Bandwidths, at => -gradient.LogSharpness[at] / stage.Bandwidths[at]);
    }

    /// <summary>Plays a random rule, with the kernels of a fixed horizon and with units, on a block of random paths.</summary>
    private static void CheckGradient(Problem problem, Random random, bool setsSwitches = false)
    {
        KernelRule rule = RandomRules.Rule(problem.Model, random, Signals, setsSwitches, RandomKernels.Bandwidths);
        using var loss = new Loss(new(problem, TapeUse.Training, rule.Scales, Width, null, Signals), Prices, null);
        using var rollout = new Rollout(loss.Simulator, rule, keepsFeatures: true);
        using var backward = new Backpropagation(rollout.Stages, Width, rule.Scales);
        double[] Positive(int count) => [.. Enumerable.Range(0, count).Select(_ => random.Between(0.5, 2.5))];
        double Cell(string column) => column == "lead" ? random.Next(3) : random.Between(0.5, 2.5);
        double[] paths = [.. Enumerable.Range(0, Width).SelectMany(_ => problem.Columns.Select(Cell))];
        double[] weights = Positive(Width);
        Positive(Signals * Width).CopyTo(loss.Simulator.Signals);
        double Total()
        {
            Array.ForEach(rollout.Stages, stage => stage.Refresh());
            loss.Simulator.Load(paths, [.. Enumerable.Range(0, Width)], problem.Columns.Count);
            rollout.Run();
            loss.Price();
            return Dense.Dot(weights, loss.Losses.ToArray());
        }

        Total();
        weights.CopyTo(loss.Weights);
        loss.Seed();
        backward.Run(rollout, loss, default);
        foreach ((StageRule stage, StageGradient gradient) in rule.Stages.Zip(backward.Stages))
        {
            CheckStage(stage, gradient, Total, random);
        }
    }

    /// <summary>Draws every choice equally often, so that the mean over the pairs is exact.</summary>
    private sealed class InTurn : Random
    {
        private int drawn;

        public override int Next(int maxValue) => drawn++ % maxValue;
    }
}
