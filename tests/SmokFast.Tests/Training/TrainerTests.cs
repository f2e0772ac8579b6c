using SmokFast.Data;
using SmokFast.Fitting;
using SmokFast.LinearPrograms;
using SmokFast.Rules;
using SmokFast.Training.Horizon;

namespace SmokFast.Tests;

public class TrainerTests
{
    private static readonly PathSet Test = Cases.Inventory.Paths(4000, 9);

    [Fact]
    public void The_default_beats_the_paper_s_algorithm_which_beats_a_simple_rule()
    {
        double auto = Cases.InventoryPolicy(TrainingMethod.Auto).Evaluate(Test).Mean,
            simple = InventorySample.OrderUpToMeanDemand(Test).Evaluate(Test).Mean;
        TrainingResult smok = Trainer.Train(Cases.Inventory.Paths(1000, 1), new() { Method = TrainingMethod.Smok });
        Assert.InRange(smok.Policy.Evaluate(Test).Mean, auto, 1.04 * auto);
        Assert.InRange(smok.Policy.AtomCount, 3, 40);
        Assert.True(auto < 0.45 * simple);
    }

    [Fact]
    public void Mok_keeps_each_path_once_over_several_epochs() =>
        Assert.Equal(
            60,
            Trainer
                .Train(
                    Cases.Inventory.Paths(60, 1),
                    Cases.QuickSmok with
                    {
                        Method = TrainingMethod.Mok,
                        Parsimony = null,
                    }
                )
                .Policy.AtomCount
        );

    [Theory]
    [InlineData(TrainingMethod.Auto)]
    [InlineData(TrainingMethod.Smok)]
    public void The_same_seed_gives_the_same_policy_on_any_number_of_threads(TrainingMethod method)
    {
        PathSet history = new ShipmentSample(2, 3).Paths(40, 1);
        byte[] Train(int threads, int seed) =>
            Trainer
                .Train(
                    history,
                    new()
                    {
                        Method = method,
                        Threads = threads,
                        Seed = seed,
                        Solver = OrToolsSolver.Instance,
                        Epochs = method == TrainingMethod.Smok ? 10 : null,
                    }
                )
                .Policy.Bytes();
        byte[] alone = Train(1, 7);
        Assert.Equal(alone, Train(3, 7));
        Assert.NotEqual(alone, Train(3, 8));
    }

    /// <summary>Twelve stages make a block worth sharing, and a CVaR a batch of four blocks, which three threads do not divide.</summary>
    [Theory]
    [InlineData("")]
    [InlineData("risk = { cvar = 0.9, weight = 0.5 }\n")]
    public void Threads_that_share_out_a_batch_take_the_same_steps_as_one(string risk)
    {
        var sample = new InventorySample(12);
        var history = new PathSet(ProblemFile.Parse(risk + sample.Text), sample.Paths(300, 1).Values.Span);
        var run = new TrainingRun(history, new(), null, default);
        var schedule = new Schedule(0.1, 0.5)
        {
            Steps = 20,
            Batch = Budget.Batch(run, isExacting: false),
            OffCourseShare = 0.2,
            Smoothing = 0.1,
            LearnsBandwidths = true,
            MovesAtoms = true,
        };
        (double[] Parameters, int Threads) Descend(int threads)
        {
            using var loss = new PathLoss(run, Budget.Width(run), null, Penalties.For(run));
            KernelRule affine = new InputChoice(run, null, MethodParts.All).Widen(
                run.ConstantRule(),
                loss,
                run.Paths,
                true
            );
            KernelRule rule = KernelSeeding.AddKernels(
                affine,
                new(0, run.Paths, null, loss, new(1)),
                pairsChoices: false
            );
            using var descent = new Descent(loss, rule, run.Paths, schedule, new(1), threads);
            descent.Advance(schedule.Steps);
            return ([.. rule.Stages.SelectMany(s => s.Weights.Concat(s.Atoms).Concat(s.Bandwidths))], descent.Threads);
        }

        (double[] shared, int used) = Descend(threads: 3);
        Assert.True(used > 1);
        Assert.Equal(Descend(threads: 1).Parameters, shared);
    }

    [Fact]
    public void More_threads_than_folds_give_the_same_policy()
    {
        PathSet history = new InventorySample(8).Paths(150, 1);
        byte[] Train(int threads) => Trainer.Train(history, new() { Threads = threads }).Policy.Bytes();
        Assert.Equal(Train(2), Train(12));
    }

    [Theory]
    [InlineData(TrainingMethod.Auto)]
    [InlineData(TrainingMethod.Smok)]
    public void Stopping_early_gives_the_best_policy_so_far(TrainingMethod method)
    {
        using var cancellation = new CancellationTokenSource();
        var progress = new SmokFast.Data.Relay<TrainingProgress>(step =>
            _ = step.Fraction > 0.1 ? cancellation.CancelAsync() : null
        );
        TrainingResult cancelled = Trainer.Train(Test[..500], new() { Method = method }, progress, cancellation.Token),
            timed = Trainer.Train(Test[..500], new() { Method = method, TimeLimit = TimeSpan.Zero });
        Assert.Equal((StopReason.Cancelled, StopReason.TimeLimit), (cancelled.StopReason, timed.StopReason));
        Assert.True(cancelled.Policy.Evaluate(Test).Mean < timed.Policy.Evaluate(Test).Mean);
    }

    [Theory]
    [InlineData(TrainingMethod.Auto, TrainingMethod.Auto)]
    [InlineData(TrainingMethod.Smok, TrainingMethod.Auto)]
    [InlineData(TrainingMethod.Smok, TrainingMethod.Smok)]
    public void A_warm_start_begins_where_its_policy_is(TrainingMethod from, TrainingMethod method)
    {
        Policy warm = Cases.InventoryPolicy(from);
        Policy next = Trainer
            .Train(
                Test[..200],
                new()
                {
                    Method = method,
                    WarmStart = warm,
                    TimeLimit = TimeSpan.Zero,
                }
            )
            .Policy;
        Check.Close(warm.Evaluate(Test).Mean, next.Evaluate(Test).Mean, method == TrainingMethod.Auto ? 1e-9 : 0.1);
    }

    [Fact]
    public void It_explains_which_inputs_mattered()
    {
        var random = new Random(1);
        Problem problem = Cases.Newsvendor("noise", "signal").Build();
        TrainingResult result = Trainer.Train(
            problem.Paths(
                random.Rows(400, 3).Select(row => new[] { row[0], row[1], 50 + 30 * row[1] * row[1] + row[2] })
            ),
            new() { MaxAtoms = 6 }
        );
        Assert.True(
            result.ValidationObjective < 0.3 * result.AffineObjective
                && result.ValidationObjective < 0.3 * result.BlindObjective
        );
        Assert.True(result.InputShares[0] is { Key: "signal", Value: > 0.9 });
        Assert.InRange(result.Policy.AtomCount, 1, 6);
    }

    [Fact]
    public void In_time_order_a_pattern_that_has_ended_is_not_followed()
    {
        var random = new Random(1);
        PathSet history = Cases
            .Newsvendor("x")
            .Build()
            .Paths(
                random
                    .Rows(600, 2)
                    .Select((row, day) => new[] { row[0], 50 + (day < 400 ? 10 : -10) * row[0] + row[1] })
            );
        TrainingResult ordered = Trainer.Train(history, new() { TimeOrdered = true });
        Assert.Equal(ordered.Policy.Decide(-0.5), ordered.Policy.Decide(0.5));

        // Fitted to the earlier rows, the affine rule has the slope of the latest ones backwards.
        Assert.True(ordered.AffineObjective > 1.5 * ordered.BlindObjective);
    }

    [Fact]
    public void A_cvar_moves_the_order_to_where_theory_puts_it()
    {
        // With q the quantiles of demand, the CVaR at level a is least at ¼·q(¾(1 − a)) + ¾·q(1 − ¼(1 − a)).
        PathSet History(ProblemBuilder builder) =>
            builder.Build().Paths(Enumerable.Range(0, 500).Select(i => new[] { 100 * Math.Pow((i + 0.5) / 500, 2) }));
        double Quantile(double share) => 100 * share * share;
        Check.Close(Quantile(0.75), Trainer.Train(History(Cases.Newsvendor())).Policy.Decide()[0], 0.02);
        Check.Close(
            0.25 * Quantile(0.075) + 0.75 * Quantile(0.975),
            Trainer.Train(History(Cases.Newsvendor().Risk(0.9, 1))).Policy.Decide()[0],
            0.02
        );
        Check.Close(
            0.25 * Quantile(0.075) + 0.75 * Quantile(0.975),
            Trainer
                .Train(History(Cases.Newsvendor().Risk(0.9, 1)), new() { Method = TrainingMethod.Smok })
                .Policy.Decide()[0],
            0.04
        );
    }

    [Fact]
    public void A_constraint_on_unseen_data_is_named_penalized_and_kept_as_far_as_its_price_says()
    {
        Problem problem = new ProblemBuilder(1)
            .Uncertain("demand")
            .Decision("order", min: "0")
            .Minimize("order")
            .Constraint("order >= demand")
            .Build();
        PathSet history = problem.Paths(Enumerable.Range(0, 1000).Select(i => new[] { i / 10.0 }));
        Assert.InRange(Trainer.Train(history).Policy.Decide()[0], 99.7, 106);

        TrainingResult result = Trainer.Train(history, new() { Penalty = 50 });
        Check.Mentions(Assert.Single(result.Warnings), "'order >= demand'", "penalized");
        ConstraintUse use = result.Policy.Evaluate(history).Constraints.Single(use => use.IsPenalized);
        Assert.InRange(use.BrokenShare, 0.001, 0.04);
        Check.Close(99.9 - result.Policy.Decide()[0], use.MaxViolation, 1e-9);
    }

    [Theory]
    [InlineData(5)]
    [InlineData(200)]
    public void A_penalty_of_n_leaves_about_one_path_in_n_broken(double penalty)
    {
        Problem problem = new ProblemBuilder(1)
            .Uncertain("demand")
            .Decision("order", min: "0")
            .Minimize("order")
            .Constraint("order >= demand")
            .Build();
        PathSet history = problem.Paths(Enumerable.Range(0, 4000).Select(i => new[] { i * 37 % 4000 / 40.0 }));
        Evaluation evaluation = Trainer.Train(history, new() { Penalty = penalty }).Policy.Evaluate(history);
        Check.Close(1 / penalty, evaluation.Constraints.Single(use => use.IsPenalized).BrokenShare, 0.4);
    }

    [Fact]
    public void Settings_out_of_range_are_refused()
    {
        Check.Refused(() => Trainer.Train(Test, new() { StepSize = 0.1 }), "smok and mok");
        Check.Refused(() => Trainer.Train(Test, Cases.QuickSmok with { Bandwidth = double.NaN }), "bandwidth");
        Check.Refused(() => Trainer.Train(Test, new() { MaxAtoms = 1_000_000 }), "over the limit", "GB");
        Check.Refused(
            () => Trainer.Train(Test[..200], Cases.QuickSmok with { StepSize = 1000, Penalty = 1e6, Parsimony = 0 }),
            "diverged"
        );
    }
}
