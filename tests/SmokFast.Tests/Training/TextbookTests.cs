using SmokFast.Data;
using SmokFast.LinearPrograms;
using SmokFast.Reference;

namespace SmokFast.Tests;

/// <summary>Problems whose deterministic equivalents have published or hand-worked optima.</summary>
public class TextbookTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void The_farmer_of_Birge_and_Louveaux_earns_108390(bool simplex) =>
        AssertOptimum(
            108_390,
            [
                [2, 2.4, 16],
                [2.5, 3, 20],
                [3, 3.6, 24],
            ],
            simplex,
            """
            stages = 2
            maximize = [{ expr = "-sum(planting * acres)", stages = [1] }, { expr = "sum(price * sell - cost * buy) + 10 * surplus", stages = [2] }]
            constraints = [{ expr = "sum(acres) <= 500", stages = [1] }, { expr = "harvest * lag(acres) + buy - sell - is_beet * surplus >= feed", stages = [2] }]
            [sets]
            crop = ["wheat", "corn", "beets"]
            [parameters]
            planting = { over = ["crop"], values = [150, 230, 260] }
            price = { over = ["crop"], values = [170, 150, 36] }
            cost = { over = ["crop"], values = [238, 210, 1000] }
            feed = { over = ["crop"], values = [200, 240, 0] }
            is_beet = { over = ["crop"], values = [0, 0, 1] }
            quota = { over = ["crop"], values = [1e9, 1e9, 6000] }
            [uncertain]
            harvest = { over = ["crop"], stages = [2], seen = "before" }
            [decisions]
            acres = { over = ["crop"], stages = [1], min = 0 }
            buy = { over = ["crop"], stages = [2], min = 0 }
            sell = { over = ["crop"], stages = [2], min = 0, max = "quota" }
            surplus = { stages = [2], min = 0 }
            """
        );

    [Fact]
    public void Production_with_overtime_costs_62500() =>
        AssertOptimum(
            62_500,
            Tree([100], [100, 300], [100, 300]),
            true,
            """
            stages = 3
            minimize = "100 * make + 300 * overtime + 50 * stock"
            uncertain.demand = { seen = "before" }
            decisions = { make = { min = 0, max = 200 }, overtime = { min = 0 } }
            states.stock = { min = 0, equals = "lag(stock) + make + overtime - demand" }
            """
        );

    [Fact]
    public void A_reservoir_beside_a_thermal_plant_costs_8333() =>
        AssertOptimum(
            25_000 / 3.0,
            Tree([0, 50, 100], [0, 50, 100], [0, 50, 100]),
            true,
            """
            stages = 3
            minimize = "50 * stage * thermal"
            constraints = ["hydro + thermal == 150", "0 <= volume <= 200"]
            uncertain.inflow = { seen = "before" }
            decisions = { hydro = { min = 0 }, thermal = { min = 0 }, spill = { min = 0 } }
            states.volume = { initial = 200, equals = "lag(volume) + inflow - hydro - spill" }
            """
        );

    [Fact]
    public void Training_steers_clear_of_a_dead_end_that_depends_on_unseen_data()
    {
        // Every unit sells at a profit, but all must go, and the two caps may be as low as 10 each: so buy 20.
        AssertOptimum(
            40,
            Tree([10, 30], [10, 30]),
            true,
            """
            stages = 3
            maximize = "5 * sell - 3 * buy"
            constraints = [{ expr = "stock == 0", stages = [3] }]
            uncertain.cap = { seen = "before", stages = [2, 3] }
            decisions = { buy = { min = 0, stages = [1] }, sell = { min = 0, max = "cap", stages = [2, 3] } }
            states.stock = { min = 0, equals = "lag(stock) + buy - sell" }
            """
        );
    }

    [Theory]
    [InlineData(4, false, null, false)]
    [InlineData(12, true, null, false)]
    [InlineData(12, true, true, true)]
    [InlineData(30, false, null, false)]
    [InlineData(30, false, true, true)]
    public void A_fan_of_paths_is_a_sample_however_short_unless_it_is_said_to_list_all_scenarios(
        int count,
        bool round,
        bool? stated,
        bool exact
    )
    {
        // The values are independent, so only a rule that takes these paths as all there are can know the last.
        Problem problem = new ProblemBuilder(8)
            .Uncertain("d", seenBefore: true)
            .Decision("guess", stages: [7])
            .Minimize("abs(lag(guess) - d)", 8)
            .Build();
        var random = new Random(1);
        PathSet paths = problem.Paths(
            Enumerable
                .Range(0, count)
                .Select(_ => Array.ConvertAll(random.Vector(8), value => round ? Math.Round(2 * value) : value))
        );
        TrainingResult result = Trainer.Train(paths, new() { AreScenarios = stated });
        Assert.Equal(exact, result.ValidationObjective < 0.01);
    }

    [Theory]
    [InlineData(5)]
    [InlineData(7)]
    [InlineData(18)]
    public void No_asset_stays_stuck_at_zero_in_a_portfolio_of_least_cvar(int seed)
    {
        const int Assets = 8,
            Count = 1200;
        var random = new Random(seed);
        double[][] loadings = random.Rows(Assets, Assets);
        double[][] gains =
        [
            .. random
                .Rows(Count, Assets)
                .Select(shocks => loadings.Select((row, i) => 0.5 * (i + 1) + 4 * Dense.Dot(row, shocks)).ToArray()),
        ];
        using var program = Google.OrTools.LinearSolver.Solver.CreateSolver("GLOP");
        var (shares, threshold) = (program.MakeNumVarArray(Assets, 0, 1), program.MakeNumVar(-1e3, 1e3, ""));
        program.Add(shares.Skip(1).Aggregate(1.0 * shares[0], (sum, share) => sum + share) == 1);
        program.Objective().SetCoefficient(threshold, 1);
        foreach (double[] gain in gains)
        {
            var excess = program.MakeNumVar(0, 1e3, "");
            program.Add(
                shares.Zip(gain).Aggregate(threshold + excess, (sum, pair) => sum + pair.Second * pair.First) >= 0
            );
            program.Objective().SetCoefficient(excess, 1 / (0.1 * Count));
        }

        program.Solve();
        PathSet paths = new ProblemBuilder(1)
            .Set("i", Assets)
            .Uncertain("gain", ["i"])
            .Decision("share", ["i"], min: "0")
            .Constraint("sum(share) == 1")
            .Minimize("-sum(gain * share)")
            .Risk(0.9, 1)
            .Build()
            .Paths(gains);
        Check.Close(program.Objective().Value(), Trainer.Train(paths).Policy.Evaluate(paths).RiskAdjusted, 0.001);
    }

    [Theory]
    [InlineData("-order + 0.5 * max(order - demand, 0)", "'order' grows")]
    [InlineData("demand * order + order", "'order' falls")]
    public void An_unbounded_problem_is_refused(string cost, string cause) =>
        Check.Refused(
            () =>
                Trainer.Train(
                    new(new ProblemBuilder(1).Uncertain("demand").Decision("order").Minimize(cost).Build(), [1, 2, 3])
                ),
            "unbounded",
            cause
        );

    [Fact]
    public void A_problem_that_is_only_unbounded_given_its_inputs_is_refused_too()
    {
        Problem problem = new ProblemBuilder(1)
            .Covariates("signal")
            .Uncertain("gain")
            .Decision("bet", min: "0")
            .Maximize("gain * bet")
            .Build();
        Check.Refused(
            () =>
                Trainer.Train(
                    problem.Paths(
                        new Random(1).Rows(200, 2).Select(row => new[] { row[0], row[0] - 0.3 + 0.1 * row[1] })
                    )
                ),
            "unbounded",
            "'bet' grows"
        );
    }

    [Fact]
    public void A_problem_that_no_path_can_satisfy_is_refused_with_the_conflict()
    {
        Problem problem = new ProblemBuilder(2)
            .Uncertain("need", seenBefore: true)
            .Decision("make", min: "0", max: "10")
            .State("made", "lag(made) + make")
            .Constraint("made >= need", 2)
            .Minimize("make")
            .Build();
        Check.Refused(
            () => Trainer.Train(new(problem, [0, 30, 0, 25])),
            "infeasible",
            "made >= need at stage 2",
            "make <= 10 at stage 1"
        );
    }

    private static double[][] Tree(params double[][] stages) =>
        stages.Aggregate(
            (double[][])
                [
                    [],
                ],
            (paths, values) => [.. paths.SelectMany(path => values.Select(value => (double[])[.. path, value]))]
        );

    private static void AssertOptimum(double optimum, double[][] scenarios, bool simplex, string text)
    {
        PathSet paths = ProblemFile.Parse(text).Paths(scenarios);
        Evaluation result = Trainer
            .Train(paths, new() { Solver = simplex ? OrToolsSolver.Instance : null })
            .Policy.Evaluate(paths);
        Check.Close(optimum, result.Mean, 0.003);
        Assert.Equal(0, result.DeadEnds);
        Assert.All(result.Constraints, use => Assert.Equal(0, use.BrokenShare));
    }
}
