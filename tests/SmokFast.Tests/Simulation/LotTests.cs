using System.Runtime.Intrinsics;
using SmokFast.Data;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Reference;
using SmokFast.Rules;

namespace SmokFast.Tests;

/// <summary>Whole numbers, packs, smallest orders and switches.</summary>
public class LotTests
{
    private const int Stages = 2;

    [SeededProperty(MaxTest = 2000)]
    public void Four_lanes_at_a_time_lie_between_the_same_lots_as_one_alone(Seed seed)
    {
        var random = seed.Random();
        double step = random.Pick(1, 1, 6, 0.3);
        double Near(int steps) => steps * step + random.Pick(0, 0, 1e-12, -1e-12, random.Between(-1, 1));
        double low = random.Pick(double.NegativeInfinity, Near(random.Next(-3, 3)));
        double high = random.Pick(double.PositiveInfinity, Near(random.Next(-2, 5)));
        double value = Math.Min(Math.Max(Near(random.Next(-5, 7)), low), high);
        (double below, double above) = new LotGrid(step, 0).Around(value, low, high);
        Vector256<double> applies = LotGrid.AroundInWholeSteps(
            Vector256.Create(step),
            Vector256.Create(value),
            Vector256.Create(low),
            Vector256.Create(high),
            out Vector256<double> belows,
            out Vector256<double> aboves
        );
        Assert.Equal(step >= 1 && below <= above, applies[0] != 0);
        Assert.True(applies[0] == 0 || Lanes.SameBits([below, above], [belows[0], aboves[0]]));
    }

    [SeededProperty(MaxTest = 250)]
    public void Decisions_are_whole_and_feasible_unless_brute_force_finds_no_choice(Seed seed)
    {
        var random = seed.Random();
        NaiveProblem naive = RandomProblems.Coupled(random);
        double[][] paths = Paths(random, 4);
        Series[] series =
        [
            .. paths.Select(path => new Series("", path.AsMemory(1)) { Covariates = path.AsMemory(0, 1) }),
        ];
        var set = new SeriesSet(naive.Build(), Timeline.Numbered(), series);
        Policy policy = RandomRules.Policy(set.Problem, random, setsSwitches: random.Next(2) == 0);
        foreach (SeriesTrace trace in RandomSeries.Play(policy, set, new() { Prices = true }))
        {
            (bool[] hadChoice, double[] costs) = Replay(naive, paths[trace.Series], trace.Decisions);
            Assert.Equal(hadChoice, trace.Statuses.Select(status => status.IsFeasible));
            Check.Close(costs, trace.Objective, 1e-12, 1e-12);
        }
    }

    [SeededProperty(MaxTest = 120)]
    public void So_they_are_with_a_fixed_horizon_where_they_use_nothing_unseen(Seed seed)
    {
        var random = seed.Random();
        NaiveProblem naive = RandomProblems.Coupled(random);
        Policy policy = RandomRules.Policy(naive.Build(Stages), random, setsSwitches: random.Next(2) == 0);
        Problem problem = policy.Problem;
        foreach (double[] path in Paths(random, 3))
        {
            double[] decisions = new double[problem.Decisions.Count];
            DecisionStatus status = policy.Decide(path, decisions);
            (bool[] hadChoice, double[] costs) = Replay(naive, path, decisions);
            Assert.Equal(!hadChoice.Contains(false), status.IsFeasible);
            Check.Close(costs.Sum(), policy.Evaluate(new(problem, path)).Mean, 1e-12, 1e-12);

            double[] stepwise = new double[decisions.Length];
            for (int stage = 1; stage <= Stages; stage++)
            {
                policy.DecideStage(stage, path.AsSpan(0, problem.ColumnsKnownAt(stage)), stepwise);
            }

            Assert.Equal(decisions, stepwise);
        }
    }

    [SeededProperty(MaxTest = 25)]
    public void A_path_gets_the_same_bits_alone_in_a_batch_and_on_any_number_of_threads(Seed seed)
    {
        var random = seed.Random();
        Policy policy = RandomRules.Policy(RandomProblems.Coupled(random).Build(Stages), random, setsSwitches: true);
        double[][] paths = Paths(random, 150);
        double[][] alone = Array.ConvertAll(paths, _ => new double[policy.Problem.Decisions.Count]);
        DecisionStatus[] expected = [.. paths.Zip(alone, (path, decisions) => policy.Decide(path, decisions))];
        foreach (int threads in (int[])[1, 3])
        {
            double[] together = new double[alone.Flat().Length];
            var statuses = new DecisionStatus[paths.Length];
            policy.DecideBatch(paths.Flat(), together, statuses, threads);
            Assert.Equal(alone.Flat(), together);
            Assert.Equal(expected, statuses);
        }
    }

    [Theory]
    [InlineData("a > 0", "0", true)]
    [InlineData("a > 0", "-9", true)]
    [InlineData("a <= 0", "0", false)]
    [InlineData("a == 0", "0", false)]
    [InlineData("a == 0", "-9", false)]
    [InlineData("a == x", "0", false)]
    [InlineData("a == 12", "0", false)]
    [InlineData("abs(a) > 0", "-9", true)]
    [InlineData("a >= x", "0", false)]
    [InlineData("a < x", "0", true)]
    [InlineData("x * a > 15", "0", true)]
    [InlineData("12 - a <= 0", "0", false)]
    [InlineData("a + b > 0", "0", true)]
    [InlineData("a + b == 0", "0", false)]
    [InlineData("a == b", "0", false)]
    [InlineData("a + 2 * b >= 30", "0", false)]
    [InlineData("a + b > 20", "0", true)]
    [InlineData("a - b > x", "-9", true)]
    public void A_switch_lands_on_the_side_that_the_rule_chose(string test, string min, bool holdsWhenOn)
    {
        var random = new Random(1);
        (string? Step, string? Least)[] kinds = [(null, null), ("1", null), ("3", null), (null, "2"), ("1", "2")];
        foreach ((string? step, string? least) in kinds)
        {
            var a = new NaiveQuantity("a")
            {
                Min = min,
                Max = "12",
                MultipleOf = step,
            };
            NaiveQuantity b = a with { Name = "b", MinIfPositive = least };
            var naive = new NaiveProblem([], [a, b], $"a + b + if({test}, 100, 0)") { Covariates = ["x"] };
            Problem problem = naive.Build(1);
            for (int trial = 0; trial < 40; trial++)
            {
                // The switch of the smallest order comes first, and is on.
                double logit = trial % 2 == 0 ? 1 : -1;
                double[] wishes = [random.Between(-4, 15), random.Between(-4, 15)];
                double[] outputs = least is null ? [.. wishes, logit] : [.. wishes, 1, logit];
                var rule = new KernelRule([new([], [], 0, [], outputs)], [0, 0], [1, 1], ExactLastStage: false);
                double[] x = [random.Pick(3, 6)];
                double[] decisions = new double[2];
                RandomRules.Policy(problem, rule, null).Decide(x, decisions);

                var play = new NaivePlay(naive, x);
                play.Set("a", decisions[0]);
                play.Set("b", decisions[1]);
                string seen =
                    $"step {step}, least {least}: {string.Join(' ', outputs)} gave {string.Join(' ', decisions)}";
                Assert.True(play.IsFeasible(), seen);
                Assert.True(play[test] == 1 == (logit > 0 == holdsWhenOn), seen);
            }
        }
    }

    [Theory]
    [InlineData("multiple_of = 0", "", "pack size", "above 0")]
    [InlineData("multiple_of = -6", "", "pack size", "-6")]
    [InlineData("multiple_of = 2.5, integer = true", "", "pack size", "whole number")]
    [InlineData("min_if_positive = -1", "", "smallest size", "0 or more")]
    [InlineData("min = 7, max = 11, multiple_of = 6", "", "infeasible", "a multiple of 6")]
    [InlineData("min = 1, max = 20, min_if_positive = 24", "", "infeasible", "at least 24")]
    [InlineData("min = 7, multiple_of = 6", "2 * order <= 22", "infeasible", "2 * order <= 22")]
    [InlineData("integer = true", "order == 0.5", "infeasible", "a whole number")]
    [InlineData("multiple_of = \"demand\"", "", "demand", "known when the decision is made")]
    [InlineData("max = \"lag(order, 1.5)\"", "", "lag(order, 1.5)", "whole number")]
    public void Lots_that_cannot_be_are_refused_at_their_line(string keys, string row, string subject, string cause) =>
        Check.Refused(() => Parse("2", keys, row), ":6", subject, cause);

    [Theory]
    [InlineData("multiple_of = \"x\"", 0, "pack size", "is 0")]
    [InlineData("min_if_positive = \"x\"", -1, "smallest size", "is -1")]
    [InlineData("max = \"9 - lag(lag(order), x)\"", 1.5, "lead time", "is 1.5")]
    [InlineData("max = \"9 - lag(lag(order), x)\"", -1, "lead time", "is -1")]
    public void Data_that_cannot_be_is_refused_with_its_place(string keys, double x, string subject, string cause)
    {
        Problem horizon = Parse("2", keys);
        var paths = new PathSet(horizon, [1, 5, 5, x, 5, 5]);
        Policy policy = RandomRules.Policy(horizon, new Random(1));
        Check.Refused(() => Trainer.Train(paths), "path 1", subject, cause);
        Check.Refused(() => policy.Evaluate(paths), "path 1", subject, cause);
        Check.Refused(() => policy.Decide(paths[1], new double[2]), subject, cause);

        var north = new Series("north", new double[] { 5, 5 }) { Covariates = new double[] { 1 } };
        var south = new Series("south", north.Values) { Covariates = new[] { x } };
        Problem ongoing = Parse("\"ongoing\"", keys);
        Problem sized = new SeriesSet(ongoing, Timeline.Numbered(), [north]).Problem;
        policy = RandomRules.Policy(sized, new Random(1));
        Check.Refused(
            () => Trainer.TrainOnSeries(new(ongoing, Timeline.Numbered(), [north, south])),
            "south",
            subject,
            cause
        );
        Check.Refused(
            () => policy.EvaluateSeries(new(sized, Timeline.Numbered(), [north, south])),
            "south",
            subject,
            cause
        );
        Check.Refused(() => policy.Start([x]).Decide(1, [], new double[1]), subject, cause);
    }

    [Fact]
    public void Limits_from_data_that_no_multiple_fits_stop_training_and_flag_a_decision()
    {
        Problem problem = Parse("1", "min = 7, max = 11, multiple_of = \"x\"");
        Check.Refused(() => Trainer.Train(new(problem, [4, 9, 6, 9])), "path 1", "a multiple of x", "7", "11");

        DecisionStatus status = RandomRules.Policy(problem, new Random(1)).Decide([6], new double[1]);
        Check.Mentions(status.BrokenConstraint!, "a multiple of x");
    }

    private static Problem Parse(string stages, string keys, string row = "") =>
        ProblemFile.Parse(
            $$"""
            stages = {{stages}}
            covariates = ["x"]
            minimize = "abs(order - demand)"
            constraints = [{{(row == "" ? "" : $"'{row}'")}}]
            uncertain = { demand = {} }
            decisions = { order = { {{keys}} } }
            """
        );

    /// <summary>The pack size, and then each stage's price, need and demand. Halves make constraints bind exactly.</summary>
    private static double[][] Paths(Random random, int count)
    {
        double[] Stage(int stage) => [random.Next(1, 6) / 2.0, random.Next(14) / 2.0, random.Between(0.5, 6)];
        double[] Path(int row) => [random.Pick(1.5, 2, 3), .. Enumerable.Range(0, Stages).Select(Stage).Flat()];
        return [.. Enumerable.Range(0, count).Select(Path)];
    }

    /// <summary>Follows the engine's decisions, which must be feasible wherever any are.</summary>
    private static (bool[] HadChoice, double[] Costs) Replay(NaiveProblem problem, double[] path, double[] decisions)
    {
        var play = new NaivePlay(problem, path[..1]);
        bool[] hadChoice = new bool[Stages];
        double[] costs = new double[Stages];
        foreach ((int stage, double[] values) in path[1..].Chunk(problem.Uncertain.Length).Index())
        {
            play.Set("price", values[0]);
            play.Set("need", values[1]);
            hadChoice[stage] = play.HasChoice();
            foreach ((int index, NaiveQuantity decision) in problem.Decisions.Index())
            {
                play.Set(decision.Name, decisions[stage * problem.Decisions.Length + index]);
            }

            Assert.True(
                play.IsFeasible() == hadChoice[stage],
                $"{problem.Describe()}\nstage {stage + 1} of {string.Join(' ', path)} gave {string.Join(' ', decisions)}"
            );
            play.Set("demand", values[2]);
            costs[stage] = play.End().Cost;
        }

        return (hadChoice, costs);
    }
}
