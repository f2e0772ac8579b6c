using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Simulation;

namespace SmokFast.Tests;

/// <summary>Random rules on groups of members, beside the same problems written out.</summary>
public class MemberTests
{
    private const int Periods = 12;
    private const int Buy = 0;
    private const int Room = 1;
    private const int Ship = 2;

    [SeededProperty(MaxTest = 20)]
    public void The_written_out_problem_allows_the_members_decisions_and_gives_them_the_same_cost(Seed seed)
    {
        var random = seed.Random();
        SeriesSet named = Networks.Draw(random, Networks.Named(), [random.Next(2, 9)], Periods);
        SeriesTrace[] traces = Play(RandomPolicy(named, random), named);
        SeriesTrace whole = traces[^1];
        Problem listed = Networks.Listed(named);
        double[][] values = [.. Networks.Widened(named, listed).Series[0].Values.ToArray().Chunk(listed.Columns.Count)];
        double[] scales = [.. listed.Decisions.Select(_ => 1.0)];
        using var simulator = new Simulator(listed, TapeUse.Reporting, scales, width: 4, null);
        var handover = new CarryLanes(listed.Model, simulator.Tape.Tape);
        double[] carries = new double[4 * handover.Count];
        handover.WriteInitial(simulator.Tape, carries);
        for (int period = 0; period < Periods; period++)
        {
            double[] row =
            [
                whole.Decisions[3 * period + Buy],
                whole.Decisions[3 * period + Room],
                .. traces[..^1].Select(shop => Shipped(shop)[period]),
            ];
            simulator.Load(values[period], [0], values[period].Length);
            carries.CopyTo(handover.CarriesOf(simulator.Tape));
            row.Select(value => new double[] { value, value, value, value }).Flat().CopyTo(simulator.Raw);
            simulator.Tape.Forward(0);
            simulator.Commit(0);
            simulator.Tape.Forward(1);
            handover.WriteNext(simulator.Tape, carries);
            Check.Close(row, [.. simulator.Decisions.ToArray().Chunk(4).Select(lanes => lanes[0])], 1e-9, 1e-9);
            Check.Close(
                whole.Objective[period],
                simulator.Tape.At(simulator.Tape.Tape.SlotOf(listed.Model.Cost), 0),
                1e-9
            );
        }
    }

    [SeededProperty(MaxTest = 20)]
    public void Reordering_the_members_reorders_the_decisions_and_other_groups_change_nothing(Seed seed)
    {
        var random = seed.Random();
        SeriesSet set = Networks.Draw(random, Networks.Named(), [random.Pick(4, 80), 5, 3], Periods, comeAndGo: true);
        Policy policy = RandomPolicy(set, random);
        Series[] shuffled = Networks.MembersOf(set);
        random.Shuffle(shuffled);
        SeriesTrace[] together = Play(policy, set);
        SeriesTrace[] alone = Play(policy, new(set.Problem, set.Timeline, shuffled));
        foreach ((Series shop, SeriesTrace trace) in shuffled.Zip(alone))
        {
            Check.Close(Shipped(together[Array.IndexOf(Networks.MembersOf(set), shop)]), Shipped(trace), 1e-7, 1e-7);
        }
    }

    [SeededProperty(MaxTest = 40)]
    public void A_shared_limit_is_never_broken_and_what_is_scarce_is_used_up(Seed seed)
    {
        var random = seed.Random();
        (string lots, double pack) = random.Pick(
            ("", 0.0),
            (", integer = true", 1),
            (", multiple_of = 2, min_if_positive = 4", 2)
        );
        SeriesSet set = Networks.Draw(random, Networks.Named(lots), [random.Next(3, 100)], Periods, comeAndGo: true);
        SeriesTrace[] traces = Play(RandomPolicy(set, random), set);
        SeriesTrace whole = traces[^1];
        for (int period = 0; period < Periods; period++)
        {
            (double Volume, double Amount)[] shipped =
            [
                .. traces[..^1]
                    .Where(shop => period >= shop.First && period < shop.First + shop.Count)
                    .Select(shop => (set.Series[shop.Series].Covariates.Span[1], Shipped(shop)[period - shop.First])),
            ];
            Assert.InRange(
                shipped.Sum(shop => shop.Volume * shop.Amount),
                0,
                whole.Decisions[3 * period + Room] + 1e-11
            );
            Assert.InRange(whole.States[3 * period], -1e-11, double.MaxValue);
            Assert.All(shipped, shop =>
                Assert.True(pack == 0 || (shop.Amount % pack == 0 && (pack == 1 || shop.Amount != 2)))
            );
            Assert.Null(whole.Statuses[period].BrokenConstraint);
        }
    }

    [SeededProperty(MaxTest = 10)]
    public void A_controller_that_members_join_and_leave_decides_as_a_file_does(Seed seed)
    {
        var random = seed.Random();
        SeriesSet set = Networks.Draw(random, Networks.Named(), [random.Pick(3, 20)], Periods, comeAndGo: true);
        Policy policy = RandomPolicy(set, random);
        SeriesTrace[] traces = Play(policy, set);
        Dictionary<string, (Series Series, SeriesTrace Trace)> shops = Networks
            .MembersOf(set)
            .Zip(traces)
            .ToDictionary(shop => shop.First.Name);
        Controller controller = policy.Start();
        for (int period = 0; period < Periods; period++)
        {
            Series[] coming = [.. shops.Values.Select(shop => shop.Series).Where(shop => shop.First == period)];
            controller.Join(
                Array.ConvertAll(coming, shop => shop.Name),
                coming.Select(shop => shop.Covariates.ToArray()).Flat()
            );
            Array.ForEach(
                [.. controller.Members.Where(name => shops[name].Trace.First + shops[name].Trace.Count == period)],
                controller.Leave
            );
            double ValueOf(string name, int at, int column) =>
                shops[name]
                    .Series.Values.ToArray()
                    .ElementAtOrDefault((at - shops[name].Series.First) * Networks.Width + column);
            double[] Row(int at) => [ValueOf("s0", at, 0), .. controller.Members.Select(name => ValueOf(name, at, 1))];
            double[] decisions = new double[2 + controller.Members.Count];
            controller.Decide(period, Row(period), decisions);
            double[] expected =
            [
                .. traces[^1].Decisions[(3 * period)..(3 * period + 2)],
                .. controller.Members.Select(name => Shipped(shops[name].Trace)[period - shops[name].Series.First]),
            ];
            Check.Close(expected, decisions, 1e-7, 1e-7);

            using var saved = new MemoryStream();
            controller.Save(saved);
            saved.Position = 0;
            controller = policy.Resume(saved);
            controller.Observe(Row(period));
        }
    }

    [SeededProperty(MaxTest = 10)]
    public void A_group_s_plan_is_the_same_from_a_controller_as_from_a_file(Seed seed)
    {
        const int Planned = 4;
        var random = seed.Random();
        SeriesSet set = Networks.Draw(random, Networks.Named(), [random.Pick(3, 20)], Periods);
        Policy policy = RandomPolicy(set, random);
        SeriesTrace[] traces = RandomSeries.Play(policy, set, new() { OnlyNext = true, PlannedPeriods = Planned });
        Series[] shops = Networks.MembersOf(set);
        Controller controller = policy.Start();
        controller.Join(
            Array.ConvertAll(shops, shop => shop.Name),
            shops.Select(shop => shop.Covariates.ToArray()).Flat()
        );
        double[] decisions = new double[2 + shops.Length];
        for (int period = 0; period < Periods; period++)
        {
            int at = period * Networks.Width;
            double[] row = [shops[0].Values.Span[at], .. shops.Select(shop => shop.Values.Span[at + 1])];
            controller.Decide(period, row, decisions);
            controller.Observe(row);
        }

        // A trace is blank where a value is another's.
        IEnumerable<double> Cells(int ahead, Func<SeriesTrace, double[]> partOf) =>
            traces[..^1]
                .Prepend(traces[^1])
                .SelectMany(trace => RandomSeries.Row(partOf(trace), ahead, partOf(trace).Length / Planned))
                .Where(double.IsFinite);
        double[] expected =
        [
            .. Enumerable
                .Range(0, Planned)
                .SelectMany(ahead =>
                    Cells(ahead, trace => trace.Decisions)
                        .Concat(Cells(ahead, trace => trace.Values))
                        .Concat(Cells(ahead, trace => trace.States))
                ),
        ];
        double[] rows = new double[Planned * (decisions.Length + 1 + shops.Length + controller.States.Length)];
        controller.Plan(Periods, [], rows);
        Check.Close(expected, rows, 1e-7, 1e-7);
    }

    [Fact]
    public void A_member_that_lacks_a_fact_is_named()
    {
        Series lacking = new("north", new double[] { 1, 2 }) { Covariates = new[] { 1, double.NaN } };
        Check.Refused(
            () => _ = new SeriesSet(Networks.Named(), Timeline.Numbered(), [lacking]),
            "the shop 'north'",
            "no 'volume'"
        );
    }

    [Fact]
    public void A_value_of_the_whole_that_differs_between_rows_is_refused_with_its_place()
    {
        static Series Shop(string name, double price) =>
            new(name, new[] { 1, 2, price, 2 }) { Covariates = new[] { 1.0, 1 } };
        Check.Refused(
            () => _ = new SeriesSet(Networks.Named(), Timeline.Numbered(), [Shop("a", 3), Shop("b", 4)]),
            "the shop 'b', period 2",
            "'price' is 4 here, but 3"
        );
    }

    [Fact]
    public void A_sum_over_no_set_is_refused_where_there_are_several_series()
    {
        Problem problem = Shops.Losing("sum(stock + 9 * lost)");
        Check.Refused(
            () => Shops.Train(problem, Shops.Draw(2, 30, (_, _, _) => 5)),
            "shop.toml:2",
            "adds up nothing",
            "column = "
        );
    }

    private static Policy RandomPolicy(SeriesSet set, Random random) => RandomRules.Policy(set.Problem, random);

    private static SeriesTrace[] Play(Policy policy, SeriesSet set) =>
        RandomSeries.Play(policy, set, new() { Prices = true });

    private static double[] Shipped(SeriesTrace shop) => [.. shop.Decisions.Chunk(3).Select(row => row[Ship])];
}
