using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Reference;
using SmokFast.Rules;
using SmokFast.Simulation;
using SmokFast.Training.Ongoing;
using Window = SmokFast.Training.Ongoing.Window;

namespace SmokFast.Tests;

/// <summary>A window of periods in single precision, beside the same window in double and its finite differences.</summary>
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

    [SeededProperty(MaxTest = 20)]
    public void A_window_in_single_precision_has_the_loss_of_the_rule_that_is_served(Seed seed)
    {
        using var bench = new Bench(seed.Random(), discount: null, new(Learning: 3, Tail: 3));
        Check.Close(bench.LossInDouble(), bench.Loss, 1e-5);
    }

    [SeededProperty(MaxTest = 8)]
    public void The_gradient_of_a_window_matches_finite_differences(Seed seed)
    {
        // More periods learn than one product sums at once.
        var random = seed.Random();
        using var bench = new Bench(
            random,
            discount: null,
            new(Learning: random.Next(2) == 0 ? 5 : 14, Tail: random.Next(3))
        );
        bench.CheckGradient(random);
    }

    [SeededProperty(MaxTest = 8)]
    public void A_tail_only_shows_what_the_first_decisions_led_to_and_is_discounted(Seed seed)
    {
        var random = seed.Random();
        using var bench = new Bench(random, discount: 0.8, new(Learning: 1, Tail: 5));
        bench.CheckGradient(random);
    }

    [SeededProperty(MaxTest = 8)]
    public void The_rule_rests_where_its_orders_would_come_too_late_and_nothing_changes(Seed seed)
    {
        NaiveProblem late = Shop with
        {
            Cost = "square(left) + 4 * max(demand - shelf, 0)",
            States =
            [
                new("shelf") { Update = "lag(left) + lag(order, 3) + lag(fast, 2)" },
                new("left") { Update = "max(shelf - demand, 0)" },
            ],
            Constraints = [],
        };
        var random = seed.Random();
        using var bench = new Bench(random, discount: null, new(Learning: 2, Tail: 4), late);
        Assert.Equal(2, Influence.Delay(late.Build().Model));
        Check.Close(bench.LossInDouble(), bench.Loss, 1e-5);
        bench.CheckGradient(random);
    }

    [SeededProperty(MaxTest = 12)]
    public void The_gradient_goes_through_sums_over_members_and_the_prices_that_ration_them(Seed seed)
    {
        // A group may be wider than a tile of lanes, or share one with another.
        var random = seed.Random();
        SeriesSet set = Networks.Draw(
            random,
            Networks.Named(),
            members: [random.Pick(5, 70), 3],
            periods: 30,
            comeAndGo: true
        );
        using var bench = new Bench(random, new(Learning: 3, Tail: 2), set);
        Check.Close(bench.LossInDouble(), bench.Loss, 1e-5);
        bench.CheckGradient(random);
    }

    [Theory]
    [InlineData("abs(stock)", "lag(stock) + order - demand", "9", 0)]
    [InlineData("abs(stock)", "lag(stock) + lag(order) - demand", "9", 1)]
    [InlineData("abs(stock)", "lag(stock) + lag(order, 4) - demand", "9", 4)]
    [InlineData("abs(stock) + lag(order, 2)", "lag(stock) + lag(order, 4) - demand", "9", 2)]
    [InlineData("abs(stock) + if(order > 0, 5, 0)", "lag(stock) + lag(order, 4) - demand", "9", 0)]
    [InlineData("abs(stock)", "lag(stock) + lag(order, 4) - demand", "9 - lag(stock)", 0)]
    public void A_decision_is_felt_once_it_reaches_the_cost_or_a_limit_that_moves(
        string cost,
        string stock,
        string most,
        int delay
    )
    {
        var problem = new NaiveProblem([new("demand")], [new("order") { Min = "0", Max = most }], cost)
        {
            States = [new("stock") { Update = stock }],
        };
        Assert.Equal(delay, Influence.Delay(problem.Build().Model));
    }

    /// <summary>A block of windows, played once by a random rule on random series.</summary>
    private sealed class Bench : IPerturbation, IDisposable
    {
        private const int Periods = 40;

        private readonly Team team = new(1);
        private readonly Workbench bench;
        private readonly WindowShape shape;
        private readonly WindowStart[] starts;
        private readonly int used;
        private readonly List<double[]> weights = [];
        private readonly KernelRule rule;
        private readonly RuleSlopes slopes;

        /// <summary>The raw decisions of each period, before any parameter was moved.</summary>
        private readonly List<double[]> asPlayed = [];

        private Rollout? original;
        private int period;

        public Bench(Random random, double? discount, WindowShape shape, NaiveProblem? problem = null)
            : this(
                random,
                shape,
                new(
                    (problem ?? Shop).Build(discount: discount),
                    Timeline.Numbered(),
                    [Draw(random, 3), Draw(random, 1)]
                )
            ) { }

        public Bench(Random random, WindowShape shape, SeriesSet set)
        {
            var table = new PeriodTable(new(set), RandomRules.View(set.Problem));
            this.shape = shape;
            rule = RandomRules.Rule(set.Problem.Model, random, table.View.SignalCount, kinds: RandomKernels.Groups);
            Original = rule.Copy();
            var units = new Fitting.Units(rule.Centers, rule.Scales, rule.Scales, _ => 1);
            bench = new(set.Problem, table, new(set.Problem, table, rule), units, new(0, 0, 0, _ => 1), team);

            FloatRule played = bench.InFloats(rule);
            var draws = new WindowStarts(table, table.All);
            var gradient = new FloatGradient(played);
            using var window = new Window(bench, played, shape, rounds: false, Kept.AllPeriods);
            window.Observer = (at, frame) =>
            {
                weights.Add(Array.ConvertAll(frame.Loss.Weights.ToArray(), w => w * Math.Pow(bench.Discount, at)));
                Loss += Dense.Dot(weights[at], frame.Loss.Losses.ToArray());
            };
            starts = new WindowStart[Width];
            used = draws.Draw(new(1), 1, starts);
            window.Play(draws, new(1));
            window.Backward(gradient, default);
            gradient.Unpack(slopes = new(rule.Stages[0]));
            LossInDouble();
        }

        private int Width => bench.Table.Layout.WidthFor(1);

        public double Loss { get; private set; }

        private KernelRule Original { get; }

        private static Series Draw(Random random, int lead) =>
            new("", Array.ConvertAll(random.Vector(2 * Periods), value => value + 2))
            {
                Covariates = new double[] { lead },
            };

        public void CheckGradient(Random random)
        {
            StageRule stage = rule.Stages[0];
            double noise = 2e-5 * slopes.Weights.Max(Math.Abs);
            void CheckSome(double[]? parameters, double[] adjoints)
            {
                for (int trial = 0; parameters is not null && trial < 5; trial++)
                {
                    int at = random.Next(parameters.Length);
                    Check.Close(AdjointTests.Slope(parameters, at, LossInDouble), adjoints[at], 1e-4, noise);
                }
            }

            CheckSome(stage.Weights, slopes.Weights);
            CheckSome(stage.Groups?.Projections, slopes.Projections);
            CheckSome(stage.Groups?.Atoms, slopes.Atoms);
        }

        /// <summary>Plays the same windows by the code that serves.</summary>
        public double LossInDouble()
        {
            PeriodTable table = bench.Table;
            var simulator = new Simulator(bench.Problem, TapeUse.Training, rule.Scales, Width, null, rule.SignalCount);
            using var loss = new Loss(simulator, bench.Prices, null);
            using var rollout = new Rollout(simulator, rule, keepsFeatures: false);
            using Rollout asItWas = original = new(simulator, Original, keepsFeatures: false);
            var handover = new CarryLanes(bench.Model, simulator.Tape.Tape);
            double[] carries = new double[handover.Count * Width];
            table.LoadStates(Array.ConvertAll(starts, start => start.Row + start.Offset), Width, carries);
            double total = 0;
            for (period = 0; period < shape.Length; period++)
            {
                int RowOf(WindowStart start) =>
                    Math.Min(start.Row + period, table.All[start.Owner].End - 1) + start.Offset;
                table.Load(simulator, Array.ConvertAll(starts, RowOf));
                table.Describe(simulator.Tape, Array.ConvertAll(starts[..used], RowOf));
                carries.CopyTo(handover.CarriesOf(simulator.Tape));
                rollout.Run(this);
                loss.Price();
                handover.WriteNext(simulator.Tape, carries);
                total += Dense.Dot(weights[period], loss.Losses.ToArray());
            }

            return total;
        }

        /// <summary>In the tail the rule responds as it was. Near a series' end, where its results go unseen, a decision stands.</summary>
        public void Apply(Rollout rollout, int stage)
        {
            Span<double> raw = rollout.Simulator.Raw;
            if (asPlayed.Count == period)
            {
                asPlayed.Add(raw.ToArray());
            }

            if (period >= shape.Learning)
            {
                original!.Propose(stage).CopyTo(raw);
                rollout.Simulator.PoolOutputs();
                return;
            }

            for (int at = 0; at < raw.Length; at++)
            {
                (int row, int owner, _, _) = starts[at % Width];
                bool learns = row + period < WindowStarts.LearningEnd(bench.Table, bench.Table.All[owner]);
                raw[at] = learns ? raw[at] : asPlayed[period][at];
            }
        }

        public void Dispose()
        {
            bench.Packed.Dispose();
        }
    }
}
