using SmokFast.LinearPrograms;
using SmokFast.Reference;
using SmokFast.Rules;

namespace SmokFast.Tests;

public class PolicyTests
{
    [SeededProperty(MaxTest = 30)]
    [Trait("Category", "Numeric")]
    public void A_rule_s_decisions_match_the_plain_formula(Seed seed, byte atomByte, byte outputByte)
    {
        var random = seed.Random();
        (int atoms, int outputs) = (atomByte % 20, 1 + outputByte % 7);
        Problem problem = new ProblemBuilder(1)
            .Covariates("a", "b")
            .Category("c", "p", "q")
            .Set("item", outputs)
            .Decision("u", ["item"])
            .Minimize("sum(square(u))")
            .Build();
        RuleInput[] inputs =
        [
            new(InputKind.Column, [0], 0.3, 2),
            new(InputKind.Category, [2], 0.5, 0.5, 1),
            new(InputKind.Column, [0, 1], -1, 0.5),
        ];
        var stage = new StageRule(
            inputs,
            [0.7, 1.9],
            atoms,
            random.Vector(2 * atoms),
            random.Vector(outputs * (4 + atoms))
        );
        var rule = new KernelRule([stage], random.Vector(outputs), [.. Enumerable.Repeat(3.0, outputs)], false);
        double[] path = [.. random.Vector(2), random.Next(-1, 2)],
            z = [(path[0] - 0.3) / 2, path[2] == 1 ? 1 : -1, ((path[0] + path[1]) / 2 + 1) / 0.5];
        double[] features =
        [
            1,
            .. z,
            .. stage
                .Atoms.Chunk(2)
                .Select(atom => NaiveKernel.Value([z[0] / 0.7, z[1] / 1.9], [atom[0] / 0.7, atom[1] / 1.9], 2, 1)),
        ];
        Check.Close(
            [.. stage.Weights.Chunk(4 + atoms).Select((row, i) => rule.Centers[i] + 3 * Dense.Dot(row, features))],
            new Policy(problem, rule, [], TrainingMethod.Auto, null).Decide(path),
            0,
            1e-12
        );
    }

    [SeededProperty(MaxTest = 30)]
    [Trait("Category", "Numeric")]
    public void A_folded_stage_decides_as_one_that_keeps_its_features(Seed seed, bool hasFarAtoms)
    {
        var random = seed.Random();
        RuleInput[] inputs =
        [
            new(InputKind.Column, [0], 0.3, 2),
            new(InputKind.Column, [0, 1], -1, 0.5),
            new(InputKind.Column, [1]) { Compression = new(0, 1) },
            new(InputKind.Column, [1], 0.5) { Thresholds = [new(0.2, true)] },
            new(InputKind.Column, [1], 0, 3),
        ];
        int atoms = random.Next(9);
        double[] places = random.Vector(2 * atoms, hasFarAtoms ? 30 : 2);
        double[] weights = random.Vector(1 + inputs.Length + atoms);
        double[][] paths = [.. random.Rows(70, 2, 3), .. random.Rows(5, 2, 100), [1e9, -1e300]];

        // Only a stage with one output is folded, so a second copy of that output shows the other way.
        double[] FirstOf(int outputs)
        {
            Problem problem = new ProblemBuilder(1)
                .Covariates("a", "b")
                .Set("item", outputs)
                .Decision("u", ["item"])
                .Minimize("sum(square(u))")
                .Build();
            var stage = new StageRule(inputs, [0.7, 1.9], atoms, places, Enumerable.Repeat(weights, outputs).Flat());
            var rule = new KernelRule(
                [stage],
                [.. Enumerable.Repeat(5.0, outputs)],
                [.. Enumerable.Repeat(3.0, outputs)],
                false
            );
            var policy = new Policy(problem, rule, [], TrainingMethod.Auto, null);
            double[] batch = new double[outputs * paths.Length];
            policy.DecideBatch(paths.Flat(), batch, new DecisionStatus[paths.Length]);
            Assert.Equal(paths.SelectMany(path => policy.Decide(path)), batch);
            return [.. batch.Chunk(outputs).Select(row => row[0])];
        }

        Check.Close(FirstOf(outputs: 2), FirstOf(outputs: 1), 1e-12, 1e-12);
    }

    [SeededProperty(MaxTest = 20)]
    public void A_path_gets_the_same_bits_alone_by_stage_in_a_batch_and_after_reloading(
        Seed seed,
        byte count,
        bool refitted
    )
    {
        Policy policy = Cases.InventoryPolicy(refitted ? TrainingMethod.Auto : TrainingMethod.Smok),
            reloaded = Policy.Load(new MemoryStream(policy.Bytes()));
        PathSet paths = Cases.Inventory.Paths(1 + 3 * count, seed.Random().Next());
        double[] batch = new double[3 * paths.Count],
            stepwise = new double[3];
        reloaded.DecideBatch(paths.Values, batch, new DecisionStatus[paths.Count], threads: 1 + count % 3);
        for (int row = 0; row < paths.Count; row += 5)
        {
            for (int stage = 1; stage <= 3; stage++)
            {
                policy.DecideStage(stage, paths[row][..policy.Problem.ColumnsKnownAt(stage)], stepwise);
            }

            Assert.Equal(batch[(3 * row)..(3 * row + 3)], stepwise);
            Assert.Equal(stepwise, policy.Decide(paths[row].ToArray()));
        }
    }

    [SeededProperty]
    public void No_decision_moves_when_unseen_data_changes(Seed seed, byte stageByte, bool refitted)
    {
        Policy policy = Cases.InventoryPolicy(refitted ? TrainingMethod.Auto : TrainingMethod.Smok);
        double[][] two = [.. Cases.Inventory.Draw(seed.Random()).Take(2)];
        int stage = 1 + stageByte % 3;
        Assert.Equal(policy.Decide(two[0])[..stage], policy.Decide([.. two[0][..stage], .. two[1][stage..]])[..stage]);
    }

    [Fact]
    public void Later_stages_build_on_the_decisions_actually_taken()
    {
        double[] decisions = [60, 0, 0];
        Cases.InventoryPolicy(TrainingMethod.Auto).DecideStage(2, [1.5, 75], decisions);
        Assert.Equal(60, decisions[0]);
        Assert.InRange(decisions[1], 84, 95);
    }

    [Fact]
    public void Warm_decisions_allocate_nothing_even_through_the_active_set_and_an_exact_stage()
    {
        var shipment = new ShipmentSample(3, 4);
        Problem crowded = new ProblemBuilder(2)
            .Covariates("x")
            .Set("i", 3)
            .Decision("u", ["i"], min: "0")
            .Constraint("sum(u) == x")
            .Constraint("u[1] - u[2] <= -1")
            .Constraint("u + lag(u) <= 3")
            .Minimize("sum(square(u))")
            .Build();

        // The first is a copy, so that no other test takes its warm workspaces.
        (Policy, PathSet)[] cases =
        [
            (Cases.InventoryPolicy(TrainingMethod.Auto).WithDataSettings(null), Cases.Inventory.Paths(500, 1)),
            (
                Cases.Proposing(crowded, [5, 0, 1, 5, 0, 1]),
                crowded.Paths(Enumerable.Range(0, 500).Select(i => new[] { i / 70.0 }))
            ),
            (
                Cases.Proposing(shipment.Problem, [.. Enumerable.Repeat(10.0, 15)], null, exactLastStage: true),
                shipment.Paths(500, 1)
            ),
        ];
        foreach ((Policy policy, PathSet paths) in cases)
        {
            (double[] one, double[] all, DecisionStatus[] statuses) = (
                new double[policy.Problem.Decisions.Count],
                new double[500 * policy.Problem.Decisions.Count],
                new DecisionStatus[500]
            );
            void DecideAll()
            {
                policy.Decide(paths[7], one);
                policy.DecideStage(2, paths[7], one);
                policy.DecideBatch(paths.Values, all, statuses);
            }

            DecideAll();
            Check.AllocatesNothing(DecideAll);
        }
    }

    [Fact]
    public void Threads_can_share_a_policy()
    {
        Policy policy = Cases.InventoryPolicy(TrainingMethod.Auto);
        double[][] paths = [.. Cases.Inventory.Draw(new(1)).Take(5000)];
        Assert.Equal(
            paths.Select(policy.Decide),
            paths.AsParallel().AsOrdered().WithDegreeOfParallelism(6).Select(policy.Decide)
        );
    }

    [Fact]
    public void An_exact_stage_gives_the_same_decisions_whatever_was_solved_before_and_loads_without_the_simplex_solver()
    {
        var sample = new ShipmentSample();
        Policy simplex = Cases
            .Proposing(sample.Problem, [.. Enumerable.Repeat(12.0, 52)], null, exactLastStage: true)
            .WithSolver(OrToolsSolver.Instance);
        double[][] paths = [.. sample.Draw(new(1)).Take(60)];
        Assert.Equal(paths.Select(simplex.Decide), paths.Reverse().Select(simplex.Decide).Reverse());
        Check.Close(
            simplex.Evaluate(sample.Problem.Paths(paths)).Totals.ToArray(),
            Policy.Load(new MemoryStream(simplex.Bytes())).Evaluate(sample.Problem.Paths(paths)).Totals.ToArray(),
            1e-9,
            1e-7
        );
    }

    [Theory]
    [InlineData(50)]
    [InlineData(-1e300)]
    public void A_far_covariate_gives_a_feasible_decision_and_a_warning(double x)
    {
        double[] decisions = new double[3];
        DecisionStatus status = Cases.InventoryPolicy(TrainingMethod.Auto).Decide([x, 100, 100], decisions);
        Assert.Equal((true, "x"), (status.IsFeasible, status.UnusualColumn));
        Assert.All(decisions, order => Assert.InRange(order, 0, 150));
        Assert.Equal(default, Cases.InventoryPolicy(TrainingMethod.Auto).Decide([2, 100, 100], decisions));
    }

    [Fact]
    public void A_value_that_is_not_finite_is_refused_and_never_becomes_a_decision()
    {
        Policy policy = Cases.InventoryPolicy(TrainingMethod.Auto);
        double[] paths = Cases.Inventory.Paths(900, 1).Values.ToArray();
        paths[4 * 777 + 2] = double.NaN;
        Check.Refused(
            () => policy.DecideBatch(paths, new double[2700], new DecisionStatus[900], 2),
            "path 777",
            "'demand_2'"
        );
        Assert.All(policy.Decide(2, 100, 100, double.NaN), order => Assert.InRange(order, 90, 110));
        Policy dividing = Cases.Proposing(
            new ProblemBuilder(1).Covariates("x").Decision("u", max: "1 / x").Minimize("u").Build(),
            [0]
        );
        Check.Refused(() => dividing.Decide(0), "'1 / x'");
    }

    [Fact]
    public void Evaluation_reports_the_usual_statistics()
    {
        Problem problem = new ProblemBuilder(1)
            .Uncertain("gain")
            .Decision("u")
            .Maximize("u + gain")
            .Risk(0.75, 0.5)
            .Build();
        Evaluation result = Cases.Proposing(problem, [0]).Evaluate(new(problem, [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]));
        Check.Close(
            [5.5, 2.1659, 3.25, 1.8, 3.65],
            [result.Mean, result.Margin, result.Quantile(0.25), result.Cvar, result.RiskAdjusted],
            1e-4
        );
    }
}
