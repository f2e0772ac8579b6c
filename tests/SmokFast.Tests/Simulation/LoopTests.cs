using SmokFast.Data;
using SmokFast.Policies;
using SmokFast.Reference;

namespace SmokFast.Tests;

/// <summary>The loop forward, beside a reference that plays one scalar at a time.</summary>
[Trait("Category", "Numeric")]
public class LoopTests
{
    private const double Tolerance = 1e-8;

    [SeededProperty(MaxTest = 150)]
    public void A_fixed_horizon_plays_as_the_reference_does(Seed seed)
    {
        var random = seed.Random();
        NaiveProblem naive = RandomProblems.Tangled(random, isOngoing: false);
        int stages = random.Next(1, 6);
        Policy policy = RandomRules.Policy(naive.Build(stages), random);
        double[] Period(int stage) => [random.Between(-1, 3), random.Next(2), random.Between(0.5, 4)];
        double[] Path(int lead) => [random.Pick(0.5, 1, 2), lead, .. Enumerable.Range(0, stages).Select(Period).Flat()];
        double[][] paths = [.. Enumerable.Range(0, 5).Select(Path)];
        double[] totals = policy.Evaluate(new(policy.Problem, paths.Flat())).Totals.ToArray();
        foreach ((double[] path, double total) in paths.Zip(totals))
        {
            double[] decisions = new double[policy.Problem.Decisions.Count];
            Assert.True(policy.Decide(path, decisions).IsFeasible);
            var play = new NaivePlay(naive, path[..2]);
            double cost = 0;
            foreach ((int stage, double[] values) in path[2..].Chunk(naive.Uncertain.Length).Index())
            {
                play.Set("price", values[0]);
                play.Set("promo", values[1]);
                double[] expected = Decide(naive, play, RandomRules.Wishes(policy, stage, play, []), []);
                Check.Close(expected, decisions[policy.Problem.DecisionsAt(stage + 1)], Tolerance, Tolerance);
                play.Set("demand", values[2]);
                cost += play.End().Cost;
            }

            Check.Close(cost, total, Tolerance, Tolerance);
        }
    }

    [SeededProperty(MaxTest = 150)]
    public void An_ongoing_problem_plays_as_the_reference_does(Seed seed, bool prices)
    {
        var random = seed.Random();
        var drawn = new RandomSeries(random, count: random.Next(1, 6), from: random.Next(5));
        SeriesTrace[] traces = RandomSeries.Play(drawn.Policy, drawn.Set, new() { From = drawn.From, Prices = prices });
        foreach ((Series series, SeriesTrace trace) in drawn.Set.Series.Zip(traces))
        {
            PlayedPeriod[] expected = [.. PlayNaively(drawn, series, prices)];
            Assert.Equal(Math.Max(drawn.From, series.First), trace.First);
            Check.Close(expected.Select(period => period.Decisions).Flat(), trace.Decisions, Tolerance, Tolerance);
            Check.Close(expected.Select(period => period.States).Flat(), trace.States, Tolerance, Tolerance);
            foreach ((PlayedPeriod period, double objective) in expected.Zip(trace.Objective))
            {
                // A period with an unknown value is priced only if the problem does not use that value.
                if (prices && (period.IsKnown || !double.IsNaN(objective)))
                {
                    Check.Close(period.Cost, objective, Tolerance, Tolerance);
                }
            }
        }
    }

    [SeededProperty(MaxTest = 10)]
    public void A_series_gets_the_same_bits_alone_in_a_set_and_on_any_number_of_threads(Seed seed)
    {
        var drawn = new RandomSeries(seed.Random(), count: 70, from: 3);
        foreach ((SeriesTrace together, SeriesTrace threaded) in drawn.Play().Zip(drawn.Play(threads: 3)))
        {
            var single = new SeriesSet(drawn.Set.Problem, drawn.Set.Timeline, [drawn.Set.Series[together.Series]]);
            SeriesTrace alone = RandomSeries.Play(drawn.Policy, single, new() { From = drawn.From })[0];
            Assert.Equal(alone.Decisions, together.Decisions);
            Assert.Equal(alone.Decisions, threaded.Decisions);
            Assert.Equal(alone.States, together.States);
        }
    }

    [Theory]
    [InlineData("if(x > 1, 5, 1e30)", 2, 5)]
    [InlineData("3 + if(x <= 1, 1e30, 0.1)", 2, 3.1)]
    [InlineData("if(x == 2, 0.1, 1e9)", 2, 0.1)]
    [InlineData("if(x > 0, 1e-20 / x, 0)", 1e-20, 1)]
    [InlineData("sum(if(weight > x, sum(1 / weight), 0))", 3, 0.75)]
    public void A_branch_is_worth_exactly_its_own_value(string formula, double x, double expected)
    {
        Problem problem = ProblemFile.Parse(
            $$"""
            stages = 1
            covariates = ["x"]
            minimize = "order"
            sets = { item = 2 }
            parameters = { weight = { over = ["item"], values = [2, 4] } }
            decisions = { order = { min = "{{formula}}", max = "{{formula}}" } }
            """
        );
        double[] order = new double[1];
        RandomRules.Policy(problem, new Random(1)).Decide([x], order);
        Assert.Equal(expected, order[0]);
    }

    [Fact]
    public void What_is_sent_while_a_branch_is_not_taken_arrives_whole()
    {
        var naive = new NaiveProblem(
            [new("demand")],
            [
                new("order")
                {
                    Min = "6",
                    Max = "6",
                    Initial = "6",
                },
            ],
            "arrived"
        )
        {
            Covariates = ["size", "lead"],
            States = [new("arrived") { Update = "if(demand > 0, lag(order / size, lead), 0)" }],
        };
        Series Shop(int lead) => new("", new double[] { 0, 1, 0, 1 }) { Covariates = new double[] { 3, lead } };
        var set = new SeriesSet(naive.Build(), Timeline.Numbered(), [Shop(0), Shop(1), Shop(2)]);
        SeriesTrace[] traces = RandomSeries.Play(RandomRules.Policy(set.Problem, new Random(1)), set, new());
        Assert.All(traces, trace => Assert.Equal([0, 2, 0, 2], trace.States));
    }

    /// <summary>Takes the decisions that were recorded, and else those nearest to the rule's wishes.</summary>
    private static double[] Decide(NaiveProblem problem, NaivePlay play, double[] wishes, double[] recorded)
    {
        foreach ((int index, NaiveQuantity decision) in problem.Decisions.Index())
        {
            play.Set(decision.Name, play.Nearest(decision, wishes[index]));
            play.Set(decision.Name, recorded.Length == 0 ? double.NaN : recorded[index]);
        }

        return Array.ConvertAll(problem.Decisions, decision => play[decision.Name]);
    }

    private static IEnumerable<PlayedPeriod> PlayNaively(RandomSeries drawn, Series series, bool prices)
    {
        NaiveProblem problem = drawn.Naive;
        double[][] rows = [.. series.Values.ToArray().Chunk(RandomSeries.Width)];
        double[][] counted = [.. series.RecordedStates.ToArray().Chunk(problem.States.Length)];
        double[][] taken = [.. series.RecordedDecisions.ToArray().Chunk(problem.Decisions.Length)];
        int start = Math.Max(drawn.From - series.First, 0);
        int first = start - counted[..start].Count(states => !double.IsNaN(states[0]));
        var play = new NaivePlay(problem, series.Covariates.ToArray(), period =>
            RandomSeries.StartOf(series.First + first + period)
        );
        for (int period = first; period < rows.Length; period++)
        {
            NaiveSeries[] pasts =
            [
                .. Enumerable.Range(0, RandomSeries.Width).Select(column => Past(rows[..period], column)),
            ];
            double Value(int column, int ahead) =>
                rows.ElementAtOrDefault(period + ahead)?[column] is double cell and not double.NaN
                    ? cell
                    : pasts[column].Forecast(ahead);
            double Known(int column, int ahead) =>
                ahead <= problem.Uncertain[column].Ahead ? Value(column, ahead) : pasts[column].Forecast(ahead);
            double[] Signals(NaiveSeries past, int column) =>
                [Enumerable.Range(0, 3).Average(ahead => Known(column, ahead)) / past.Level, past.Mean(8) / past.Level];
            double[] signals =
            [
                .. pasts.Select(Signals).Flat().Select(x => Math.Clamp(x, -12, 12)),
                pasts[^1].Level / 2,
            ];

            bool usesRecords = period < start || !prices;
            foreach ((NaiveQuantity state, double count) in problem.States.Zip(usesRecords ? counted[period] : []))
            {
                play.Set(state.Name, count);
            }

            play.Set("price", Value(0, 0));
            play.Set("promo", Value(1, 0));
            double[] wishes = RandomRules.Wishes(drawn.Policy, 0, play, signals);
            double[] decisions = Decide(problem, play, wishes, usesRecords ? taken[period] : []);
            play.Set("demand", Value(2, 0));
            (double cost, double[] states) = play.End();
            if (period >= start)
            {
                yield return new(decisions, states, cost, rows[period].All(double.IsFinite));
            }
        }
    }

    private static NaiveSeries Past(double[][] rows, int column) =>
        new(Array.ConvertAll(rows, row => row[column]), TypicalLevel: 2, TypicalMean: 1.5, HalfLife: 6, Season: 0);

    private sealed record PlayedPeriod(double[] Decisions, double[] States, double Cost, bool IsKnown);
}
