using SmokFast.Numerics;
using SmokFast.Reference;
using SmokFast.Rules;
using SmokFast.Simulation;
using SmokFast.Training.Ongoing;
using Window = SmokFast.Training.Ongoing.Window;

namespace SmokFast.Tests;

/// <summary>The gradient through a window of periods, which flows back through what each hands to the next.</summary>
[Trait("Category", "Numeric")]
public class WindowGradientTests
{
    private static readonly NaiveProblem Shop = new(
        [new("price") { Ahead = 0 }, new("demand")],
        [new("order") { Min = "0", Initial = "1" }, new("fast") { Min = "0", Max = "3" }],
        "square(left) + 4 * max(demand - shelf - fast, 0) + price * fast + 0.2 * abs(order - lag(fast, 2))"
    )
    {
        Covariates = ["lead"],
        States =
        [
            new("shelf") { Update = "lag(left) + lag(order, lead)" },
            new("left") { Update = "max(shelf + fast - demand, 0)", Initial = "0.7" },
        ],
        Constraints = [("order + fast * (1 + lag(left))", "<=", "5")],
    };

    [SeededProperty(MaxTest = 6)]
    public void The_gradient_of_a_window_matches_finite_differences(Seed seed)
    {
        var random = seed.Random();
        using var bench = new Bench(random, discount: null, new(Learning: 5, Tail: 0));
        AdjointTests.CheckStage(bench.Rule.Stages[0], bench.Gradient(), bench.Loss, random);
    }

    [SeededProperty(MaxTest = 6)]
    public void A_tail_only_shows_what_the_first_decisions_led_to_and_is_discounted(Seed seed)
    {
        using var bench = new Bench(seed.Random(), discount: 0.8, new(Learning: 1, Tail: 5));
        double[] weights = bench.Gradient().Weights;
        for (int decision = 0; decision < bench.FirstShifts.Length; decision++)
        {
            double intercept = weights[decision * bench.Rule.Stages[0].FeatureCount];
            Check.Close(AdjointTests.Slope(bench.FirstShifts, decision, bench.Loss), intercept, 1e-4, 1e-5);
        }
    }

    /// <summary>Decisions near a series' end do not learn, as their results go unseen, so these windows keep away from it.</summary>
    private sealed class EarlyStarts() : Random(1)
    {
        protected override double Sample() => 0.15 * base.Sample();
    }

    /// <summary>A random rule on random series. It plays the same windows each time that it is asked.</summary>
    private sealed class Bench : IPerturbation, IDisposable
    {
        private readonly Team team = new(1);
        private readonly StageEvaluator[] stages;
        private readonly Window window;
        private readonly WindowStarts starts;
        private readonly double discount;

        public Bench(Random random, double? discount, WindowShape shape)
        {
            Series Draw(int lead) =>
                new("", Array.ConvertAll(random.Vector(80), value => value + 2)) { Covariates = new double[] { lead } };
            var set = new SeriesSet(Shop.Build(discount: discount), Timeline.Numbered(), [Draw(3), Draw(1)]);
            var table = new PeriodTable(new(set), RandomRules.View(set.Problem));
            table.ResetStates();
            this.discount = discount ?? 1;
            Rule = RandomRules.Rule(set.Problem.Model, random, table.View.SignalCount);
            var bench = new Workbench(
                set.Problem,
                table,
                new(Rule.Centers, Rule.Scales, Rule.Scales, _ => 1),
                new(0, 0, 0, _ => 1),
                team
            );
            stages = bench.Evaluators(Rule);
            window = new(bench, Rule, stages, shape, rounds: false, keepsAll: true);
            starts = new(table, table.All);
        }

        public Rule Rule { get; }

        /// <summary>Added to each output in a window's first period alone.</summary>
        public double[] FirstShifts { get; } = new double[Shop.Decisions.Length];

        public double Loss()
        {
            double total = 0;
            stages[0].Refresh();
            window.Observer = (period, frame) =>
                total +=
                    Math.Pow(discount, period) * Dense.Dot(frame.Loss.Weights.ToArray(), frame.Loss.Losses.ToArray());
            window.Play(starts, new EarlyStarts(), this);
            return total;
        }

        public StageGradient Gradient()
        {
            using var backward = new Backpropagation(stages, Window.Width, Rule.Scales);
            Loss();
            window.Backward(backward, default);
            return backward.Stages[0];
        }

        public void Apply(Rollout rollout, int stage)
        {
            for (int at = 0; at < rollout.Simulator.Raw.Length; at++)
            {
                (int decision, int lane) = Math.DivRem(at, rollout.Width);
                double unit = Rule.Units![decision] is int signal
                    ? rollout.Simulator.Signals[signal * rollout.Width + lane]
                    : 1;
                rollout.Simulator.Raw[at] += FirstShifts[decision] * Rule.Scales[decision] * unit;
            }
        }

        public void Dispose()
        {
            window.Dispose();
            team.Dispose();
        }
    }
}
