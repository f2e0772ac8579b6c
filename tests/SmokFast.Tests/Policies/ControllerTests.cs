using SmokFast.Policies;
using SmokFast.Reference;
using SmokFast.Signals;

namespace SmokFast.Tests;

public class ControllerTests
{
    private static readonly NaiveProblem Shop = new(
        [new("price") { Ahead = 0 }, new("demand")],
        [
            new("order")
            {
                Min = "0",
                Max = "40 / price",
                MultipleOf = "pack",
            },
        ],
        "left + if(order > 0, 5, 0) + 9 * max(demand - shelf, 0)"
    )
    {
        Covariates = ["pack", "lead"],
        States =
        [
            new("shelf") { Update = "lag(left) + lag(order, lead)" },
            new("left") { Update = "max(shelf - demand, 0) + 0.1 / (1 + demand)" },
        ],
    };

    private static readonly double[] Covariates = [2, 2];

    private static readonly SeriesSet History = new(
        Shop.Build(),
        Timeline.Numbered(),
        [new("", Array.ConvertAll(new Random(1).Vector(24), value => 2 * value + 3)) { Covariates = Covariates }]
    );

    private static readonly Policy ShopPolicy = MakePolicy();

    [SeededProperty(MaxTest = 60)]
    public void It_decides_to_the_same_bits_as_a_whole_series_also_when_saved_and_resumed_at_any_point(Seed seed)
    {
        var random = seed.Random();
        var drawn = new RandomSeries(random, count: 1, from: 4);
        Series recorded = drawn.Set.Series[0];
        int start = drawn.From - recorded.First;

        // A controller takes counts when a period ends, which is too late for a shelf that the decision reads.
        double[] taken =
        [
            .. recorded.RecordedDecisions.ToArray().Select((cell, at) => at / 2 < start ? double.NaN : cell),
        ];
        double[] counted =
        [
            .. recorded
                .RecordedStates.ToArray()
                .Select((cell, at) => at / 2 < start || at % 2 == 0 ? double.NaN : cell),
        ];
        var series = new Series("", recorded.Values)
        {
            First = recorded.First,
            Covariates = recorded.Covariates,
            RecordedDecisions = taken,
            RecordedStates = counted,
        };
        var set = new SeriesSet(drawn.Set.Problem, drawn.Set.Timeline, [series]);
        SeriesTrace trace = RandomSeries.Play(drawn.Policy, set, new() { From = drawn.From })[0];

        Policy policy = Policy.Load(new MemoryStream(Edits.Bytes(drawn.Policy.Save)));
        Controller controller = policy.Start(series.Covariates.Span);
        void MaybeResume() =>
            controller =
                random.Next(3) == 0 ? policy.Resume(new MemoryStream(Edits.Bytes(controller.Save))) : controller;
        for (int period = 0; period < set.LengthOf(series); period++)
        {
            DateTime date = RandomSeries.StartOf(series.First + period);
            double[] values = RandomSeries.Row(series.Values, period, RandomSeries.Width);
            MaybeResume();
            if (period < start)
            {
                controller.Remember(date, values);
                continue;
            }

            double[] decisions = new double[2];
            controller.Decide(date, series.Values.Span[(period * RandomSeries.Width)..], decisions);
            MaybeResume();
            double[] own = RandomSeries.Row(taken, period, 2);
            controller.Observe(values, own, RandomSeries.Row(counted, period, 2));
            Assert.Equal(
                RandomSeries.Row(trace.Decisions, period - start, 2),
                decisions.Zip(own, (rule, record) => double.IsNaN(record) ? rule : record)
            );
            Assert.Equal(RandomSeries.Row(trace.States, period - start, 2), controller.States.ToArray());
        }
    }

    [SeededProperty(MaxTest = 60)]
    public void A_plan_is_the_same_as_from_a_whole_series_starts_with_the_next_decision_and_reads_nothing_early(
        Seed seed
    )
    {
        const int Periods = 5;
        const int Now = 3;
        const int Width = RandomSeries.Width;
        var drawn = new RandomSeries(seed.Random(), count: 1);
        Series recorded = drawn.Set.Series[0];

        // The demands end before now, and the later prices are in the file before they are seen.
        double[] Values(double laterPrice) =>
            [
                .. recorded
                    .Values.ToArray()
                    .Select(
                        (value, at) =>
                            (at / Width, at % Width) switch
                            {
                                (Now - 1, 2) => 1,
                                (>= Now, 2) => double.NaN,
                                (> Now, 0) => laterPrice,
                                _ => value,
                            }
                    ),
            ];
        var series = new Series("", Values(laterPrice: 1)) { Covariates = recorded.Covariates };
        var set = new SeriesSet(drawn.Set.Problem, drawn.Set.Timeline, [series]);
        SeriesTrace planned = RandomSeries.Play(drawn.Policy, set, new() { OnlyNext = true, PlannedPeriods = Periods })[
            0
        ];

        double[] values = Values(laterPrice: 2);
        Controller controller = drawn.Policy.Start(series.Covariates.Span);
        double[] decisions = new double[2];
        for (int period = 0; period < Now; period++)
        {
            controller.Decide(RandomSeries.StartOf(period), values.AsSpan(period * Width), decisions);
            controller.Observe(values.AsSpan(period * Width, Width));
        }

        byte[] before = Edits.Bytes(controller.Save);
        double[] rows = new double[Periods * (4 + Width)];
        controller.Plan(RandomSeries.StartOf(Now), values.AsSpan(Now * Width), rows);
        Assert.Equal(before, Edits.Bytes(controller.Save));
        double[] RowOf(int ahead) =>
            [
                .. RandomSeries.Row(planned.Decisions, ahead, 2),
                .. RandomSeries.Row(planned.Values, ahead, Width),
                .. RandomSeries.Row(planned.States, ahead, 2),
            ];
        Assert.Equal(Enumerable.Range(0, Periods).Select(RowOf).Flat(), rows);
        controller.Decide(RandomSeries.StartOf(Now), values.AsSpan(Now * Width), decisions);
        Assert.Equal(decisions, rows[..2]);
    }

    [Fact]
    public void Once_warm_it_allocates_nothing()
    {
        Controller controller = Warm();
        double[] values = [2, 3];
        double[] order = new double[1];
        double[] rows = new double[3 * 5];
        Check.AllocatesNothing(() =>
        {
            controller.Remember(20, values);
            controller.Plan(21, values, rows);
            controller.Decide(21, values, order);
            controller.Observe(values, order, values);
        });
    }

    [Fact]
    public void A_fault_leaves_it_as_it_was()
    {
        Controller controller = Warm();
        double[] order = new double[1];
        void Unchanged<T>(Action faulty)
            where T : Exception
        {
            byte[] before = Edits.Bytes(controller.Save);
            Assert.Throws<T>(faulty);
            Assert.Equal(before, Edits.Bytes(controller.Save));
        }

        Unchanged<InvalidOperationException>(() => controller.Observe([2, 3]));
        Unchanged<InputException>(() => controller.Decide(20, [0, 3], order));
        Unchanged<InputException>(() => controller.Decide(20, [double.PositiveInfinity], order));
        Unchanged<InputException>(() => controller.Decide(new DateTime(2025, 1, 1), [2], order));
        Unchanged<ArgumentOutOfRangeException>(() => controller.Remember(20, [2]));

        controller.Decide(21, [2], order);
        Unchanged<InvalidOperationException>(() => controller.Decide(22, [2], order));
        Unchanged<InvalidOperationException>(() => controller.Remember(22, [2, 3]));
        Unchanged<InputException>(() => controller.Observe([2, -1]));
        Unchanged<ArgumentOutOfRangeException>(() => controller.Observe([2, 3], [1, 1]));
        controller.Observe([2, 3]);

        Controller untroubled = Warm();
        untroubled.Decide(21, [2], order);
        untroubled.Observe([2, 3]);
        Assert.Equal(Edits.Bytes(untroubled.Save), Edits.Bytes(controller.Save));
    }

    [Fact]
    public void A_state_that_is_cut_edited_or_from_another_policy_is_refused()
    {
        byte[] saved = Edits.Bytes(Warm().Save);
        byte[] edited = [.. saved.Select((letter, at) => letter == '3' && at > saved.Length / 2 ? (byte)'4' : letter)];
        Policy other = RandomRules.Policy(Shop.Build(), new Random(1));
        Check.Refused(() => ShopPolicy.Resume(new MemoryStream(saved[..^20])), "cut short");
        Check.Refused(() => ShopPolicy.Resume(new MemoryStream(edited)), "checksum");
        Check.Refused(
            () => ShopPolicy.Resume(new MemoryStream(Edits.Bytes(ShopPolicy.Save))),
            "not a smokfast-controller"
        );
        Check.Refused(() => other.Resume(new MemoryStream(saved)), "keeps other things");
    }

    [SeededProperty(MaxTest = 250)]
    public void Any_state_under_a_valid_checksum_is_refused_or_decides_finitely(Seed seed)
    {
        var random = seed.Random();
        MemoryStream file = Edits.Resealed(Edits.Bytes(Warm().Save), content =>
            Edits.ReplaceAny(random.Next(3) == 0 ? content : content["memory"]!, random)
        );
        Exception? fault = Record.Exception(() => Decisions(ShopPolicy.Resume(file), futureDemand: 3));
        Assert.True(
            fault is null or InputException || fault.Message.Contains("ended with Observe", StringComparison.Ordinal),
            fault?.ToString()
        );
    }

    [SeededProperty(MaxTest = 500)]
    public void Any_policy_under_a_valid_checksum_is_refused_or_decides_finitely_on_what_is_known(Seed seed)
    {
        var random = seed.Random();
        MemoryStream file = Edits.Resealed(Edits.Bytes(ShopPolicy.Save), content =>
            Edits.ReplaceAny(content[random.Pick("view", "view", "rule", "problem")]!, random)
        );
        Exception? fault = Record.Exception(() =>
        {
            Policy policy = Policy.Load(file);
            Assert.Equal(
                Decisions(policy.Start(Covariates), futureDemand: 1),
                Decisions(policy.Start(Covariates), futureDemand: 9)
            );
            RandomSeries.Play(
                policy,
                History,
                new()
                {
                    Explains = true,
                    Prices = true,
                    Threads = 1,
                }
            );
        });
        Assert.True(fault is null or InputException, fault?.ToString());
    }

    private static Policy MakePolicy()
    {
        SeriesView view = RandomRules.View(History.Problem);
        Signal[] more =
        [
            new(SignalKind.SeasonMedian, 1, 0, 1),
            new(SignalKind.YearAgo, 1),
            new(SignalKind.Recent, 1, 1),
        ];
        view = view with { Signals = [.. view.Signals, .. more] };
        var rule = RandomRules.Rule(History.Problem.Model, new Random(3), view.SignalCount, setsSwitches: true);
        return RandomRules.Policy(History.Problem, rule, view);
    }

    private static Controller Warm()
    {
        Controller controller = ShopPolicy.Start(Covariates);
        Decisions(controller, futureDemand: 3);
        return controller;
    }

    /// <summary>Plays a few periods, and at each decision shows a demand that is not to be read.</summary>
    private static double[] Decisions(Controller controller, double futureDemand)
    {
        double[] orders = new double[4];
        for (int period = 0; period < orders.Length; period++)
        {
            controller.Decide(period, [2, futureDemand, futureDemand, futureDemand], orders.AsSpan(period, 1));
            controller.Observe([2, 3 + period]);
        }

        Assert.All(orders, order => Assert.True(double.IsFinite(order)));
        return orders;
    }
}
