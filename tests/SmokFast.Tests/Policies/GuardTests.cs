using SmokFast.Periods;
using SmokFast.Policies.Guards;

namespace SmokFast.Tests;

public sealed class GuardTests(Store store) : IClassFixture<Store>
{
    private const double _ = double.NaN;
    private const int Item = 2;

    private readonly Policy shop = Policy.Load(store.Folder["p.json"]);

    [Theory]
    [InlineData("max(shelf - demand, 0)", true)]
    [InlineData("shelf - min(shelf, demand)", true)]
    [InlineData("shelf - demand + max(demand - shelf, 0)", true)]
    [InlineData("min(0.9 * max(shelf - demand, 0), 50)", true)]
    [InlineData("shelf - demand", false)]
    [InlineData("max(shelf - demand, -5)", false)]
    public void A_stock_that_cannot_fall_below_zero_is_known_however_it_is_written(string stock, bool isFloored)
    {
        Model model = Shops
            .Ongoing(
                $$"""
                minimize = "abs(stock)"
                uncertain.demand = {}
                decisions.order = { min = 0 }
                states.shelf = { equals = "lag(stock) + 12 * lag(order)" }
                states.stock = { equals = "{{stock}}" }
                """
            )
            .Model;
        var measures = new Measures(model, [0]);
        Assert.All(model.States, state => Assert.Equal(isFloored, measures.Of(state.Node).Low == 0));
        Check.Close(1.0 / 12, measures.Of(model.Decisions[0].Node).Factor, 0.12);
    }

    [SeededProperty]
    public void Periods_that_the_records_make_needless_are_skipped_to_the_same_bits(Seed seed)
    {
        const int Days = 20;
        Random random = seed.Random();
        double Sometimes(double share) => random.NextDouble() < share ? random.Next(60) : _;
        var series = new Series("", (double[])[.. Store.Demand[Item][..Days], _])
        {
            RecordedDecisions = (double[])[.. Enumerable.Range(0, Days).Select(day => Sometimes(0.9)), _],
            RecordedStates = (double[])
                [
                    .. Enumerable.Range(0, Days).SelectMany(day => (double[])[Sometimes(0.1), Sometimes(0.3), _]),
                    _,
                    _,
                    _,
                ],
        };
        var set = new SeriesSet(shop.Problem, Timeline.Every(Shops.FirstDay, TimeSpan.FromDays(1)), [series]);
        Assert.Equal(
            RandomSeries.Play(shop, set, new())[0].Decisions[^1],
            RandomSeries.Play(shop, set, new() { OnlyNext = true })[0].Decisions[0]
        );
    }

    [Fact]
    public void A_controller_that_is_given_its_stock_and_open_orders_is_quiet_and_reports_what_will_run_out()
    {
        (double order, DecisionStatus status) = Decide(Ready());
        Assert.Equal(default, status);
        Assert.InRange(order, 15, 42);

        Controller bare = Ready();
        bare.Expect([0.0]);
        Assert.Equal(Alerts.StockOut, Decide(bare).Status.Alerts);
        Assert.Equal(Alerts.NewItem, Decide(shop.Start()).Status.Alerts);
    }

    [Theory]
    [InlineData(4e12, 15, 30, Alerts.WildValue)]
    [InlineData(30, -9_999, 30, Alerts.DoubtfulRecord | Alerts.Withheld)]
    [InlineData(30, 15_000, 30, Alerts.DoubtfulRecord | Alerts.Withheld)]
    [InlineData(30, 15, 4e12, Alerts.DoubtfulRecord | Alerts.Withheld)]
    public void No_wild_figure_reaches_a_controller_s_order(double sold, double counted, double taken, Alerts alerts)
    {
        Controller controller = Ready();
        Decide(controller);
        controller.Observe([sold], [taken], [_, counted, _]);
        using var saved = new MemoryStream();
        controller.Save(saved);
        (double order, DecisionStatus status) = Decide(shop.Resume(new MemoryStream(saved.ToArray())), daysLater: 1);
        Assert.Equal((alerts, !alerts.HasFlag(Alerts.Withheld)), (status.Alerts, status.IsSound));
        Assert.InRange(order, 15, 42);
    }

    [Fact]
    public void A_vast_count_is_believed_once_it_is_repeated()
    {
        Controller controller = Ready();
        controller.Count([_, 15_000, _]);
        Assert.False(Decide(controller).Status.IsSound);
        controller.Count([_, 15_000, _]);
        (double order, DecisionStatus status) = Decide(controller);
        Assert.Equal((0, Alerts.DoubtfulRecord), (order, status.Alerts));
    }

    [Fact]
    public void A_battery_s_controller_reports_missing_and_far_values_and_a_wrong_clock()
    {
        Problem problem = Shops.Ongoing(
            """
            minimize = "price * (load + move)"
            uncertain.price = { ahead = 2 }
            uncertain.load = { seen = "before" }
            decisions.move = { min = -1, max = 1 }
            states.level = { equals = "lag(level) + move", min = 0, max = 4 }
            """
        );
        double[] past = Shops.DrawRows(1, 24 * 7, (random, one, hour) => [random.Between(0, 40), random.Between(1, 2)])[
            0
        ];
        Policy policy = Trainer
            .TrainOnSeries(new(problem, Timeline.Every(Shops.FirstDay, TimeSpan.FromHours(1)), [new("", past)]))
            .Policy;
        double[] move = [0];
        DecisionStatus After(double[] known, double hoursLate = 0)
        {
            Controller controller = policy.Start();
            foreach ((int hour, double[] values) in past.Chunk(2).Index())
            {
                controller.Remember(Shops.FirstDay.AddHours(hour), values);
            }

            controller.Count([4]);
            return controller.Decide(Shops.FirstDay.AddDays(7).AddHours(hoursLate), known, move);
        }

        double[] usual = [20, 1.5, 20, _, 20, _];
        Assert.Equal(default, After(usual));
        Assert.All(
            (double[][])
                [
                    [],
                    usual[..2],
                    [20, _, .. usual[2..]],
                ],
            known => Assert.Equal(Alerts.MissingValue, After(known).Alerts)
        );
        Assert.All((double[])[-24 * 7, -0.75, 5], late => Assert.Equal(Alerts.WrongTime, After(usual, late).Alerts));
        DecisionStatus spike = After([400, .. usual[1..]]);
        Assert.Equal((Alerts.WildValue, "price", -1), (spike.Alerts, spike.UnusualColumn, move[0]));
        Assert.False(After([4e12, .. usual[1..]]).IsSound);
    }

    private static (double Order, DecisionStatus Status) Decide(Controller controller, int daysLater = 0)
    {
        double[] order = [0];
        DecisionStatus status = controller.Decide(Shops.FirstDay.AddDays(Store.Days + daysLater), [], order);
        return (order[0], status);
    }

    private Controller Ready()
    {
        Controller controller = shop.Start();
        for (int day = 0; day < Store.Days; day++)
        {
            controller.Remember(Shops.FirstDay.AddDays(day), [Store.Demand[Item][day]]);
        }

        controller.Count([_, 15, _]);
        controller.Expect([30, 30]);
        return controller;
    }
}
