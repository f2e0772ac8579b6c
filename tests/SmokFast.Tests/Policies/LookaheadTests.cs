using SmokFast.Data;
using SmokFast.Policies;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Simulation;

namespace SmokFast.Tests;

public class LookaheadTests
{
    /// <summary>Price, sun, load and solar power.</summary>
    private const int Width = 4;
    private const int Days = 6;

    private static readonly Lazy<Policy> Trained = new(() => Train(currency: 1, threads: 2));

    [SeededProperty(MaxTest = 150)]
    public void On_a_known_future_it_reaches_the_optimum_of_OR_Tools_in_any_currency(
        Seed seed,
        bool hasChoices,
        sbyte power
    )
    {
        var store = new RandomStore(seed.Random(), hasChoices);
        double currency = Math.Pow(10, power % 10);
        Policy policy = Plain(ProblemFile.Parse(store.Text(currency)), store.Periods, currency);
        SeriesTrace trace = Homes.Play(policy, Enumerable.Range(0, 2 * store.Periods).Select(store.ValuesAt).Flat());
        Assert.All(trace.Statuses, status => Assert.True(status.IsFeasible, status.BrokenConstraint));
        Check.Close(store.Optimum(), trace.Objective[..store.Periods].Sum() / currency, 1e-5, 1e-4);
    }

    [SeededProperty(MaxTest = 40)]
    public void It_uses_no_value_before_that_is_known(Seed seed)
    {
        var random = seed.Random();
        int now = random.Next(24 * (Days - 2));
        int[] reach = [now % 24 < 13 ? 23 - now % 24 : 47 - now % 24, 12, 0, -1];
        double[] values = Home(Days);
        double[] changed =
        [
            .. values.Select(
                (value, at) => at / Width > now + reach[at % Width] ? random.Between(0, 3) * value : value
            ),
        ];
        double[] Decisions(double[] data) => Homes.Play(Trained.Value, data).Decisions;
        Assert.Equal(Decisions(values)[..(2 * now + 2)], Decisions(changed)[..(2 * now + 2)]);
        Assert.NotEqual(Decisions(values), Decisions(changed));
    }

    [Theory]
    [InlineData(-30, 2)]
    [InlineData(30, 1)]
    public void Training_depends_neither_on_the_currency_nor_on_the_threads(int power, int threads)
    {
        Assert.NotNull(Assert.IsType<LookaheadRule>(Trained.Value.Rule).Correction);
        Policy scaled = Train(Math.ScaleB(1, power), threads);
        Check.Close(Homes.Play(Trained.Value, Home(Days)).Decisions, Homes.Play(scaled, Home(Days)).Decisions, 0, 1e-6);
    }

    [Fact]
    public void A_controller_that_is_saved_and_resumed_decides_to_the_same_bits_as_a_whole_series()
    {
        double[] values = Home(Days);
        double[] whole = Homes.Play(Trained.Value, values).Decisions;
        Policy policy = Policy.Load(new MemoryStream(Edits.Bytes(Trained.Value.Save)));
        Controller controller = policy.Start();
        double[] decisions = new double[2];
        for (int hour = 0; hour < 24 * Days; hour++)
        {
            controller = hour % 5 == 0 ? policy.Resume(new MemoryStream(Edits.Bytes(controller.Save))) : controller;
            controller.Decide(Shops.FirstDay.AddHours(hour), values.AsSpan(hour * Width), decisions);
            controller.Observe(values.AsSpan(hour * Width, Width));
            Assert.Equal(RandomSeries.Row(whole, hour, 2), decisions);
        }
    }

    [Fact]
    public void Its_schedule_charges_for_the_dear_hours_that_it_knows_of()
    {
        Policy policy = Plain(Homes.Battery("price = { ahead = 3 }"), periods: 4);
        double[] rows = new double[4 * 4];
        policy.Start().Plan(Shops.FirstDay, [10, 20, 90, 80, 1000], rows);
        Check.Close([3, 0, 10, 3, 3, 0, 20, 6, 0, 3, 90, 3, 0, 3, 80, 0], rows, 0, 1e-9);
    }

    [Fact]
    public void Once_warm_it_allocates_nothing()
    {
        double[] values = Home(Days);
        Controller controller = Trained.Value.Start();
        double[] decisions = new double[2];
        Check.AllocatesNothing(() =>
        {
            for (int hour = 0; hour < 24; hour++)
            {
                controller.Decide(Shops.FirstDay.AddHours(hour), values.AsSpan(hour * Width), decisions);
                controller.Observe(values.AsSpan(hour * Width, Width));
            }
        });
    }

    [SeededProperty(MaxTest = 150)]
    public void A_file_with_any_part_replaced_is_refused_or_still_decides(Seed seed)
    {
        try
        {
            using MemoryStream file = Edits.Resealed(Edits.Bytes(Trained.Value.Save), content =>
                Edits.ReplaceAny(content["rule"]!, seed.Random())
            );
            Assert.All(Homes.Play(Policy.Load(file), Home(days: 1)).Decisions, value => Assert.InRange(value, 0, 3));
        }
        catch (Exception refusal) when (refusal is InputException or SolverException)
        {
            Assert.NotEmpty(refusal.Message);
        }
    }

    [Fact]
    public void A_deadline_that_cannot_be_kept_is_told_as_soon_as_it_is_known()
    {
        Problem problem = Shops.Ongoing(
            """
            minimize = "charge"
            constraints = ["level >= need"]
            uncertain.need = { ahead = 3 }
            decisions.charge = { min = 0, max = 2 }
            states.level = { equals = "lag(level) + charge" }
            """
        );
        SeriesTrace trace = Homes.Play(Plain(problem, periods: 6), [0, 0, 0, 0, 0, 9, 0, 0, 0, 0]);
        Assert.Equal([0, 0, 2, 2, 2, 2], trace.Decisions[..6]);
        Assert.Equal(
            [null, null, "level >= need, 3 period(s) from now", "level >= need, 2 period(s) from now"],
            trace.Statuses[..4].Select(status => status.BrokenConstraint)
        );
    }

    [Fact]
    public void Stored_energy_is_worth_the_best_price_that_is_still_open_to_it()
    {
        Problem problem = Shops.Ongoing(
            """
            maximize = "price * sell"
            uncertain.price = { ahead = 3 }
            decisions.sell = { min = 0, max = 2 }
            states.level = { equals = "lag(level) - sell", min = 0, initial = 3 }
            """
        );
        Policy policy = Plain(problem, periods: 4);
        Assert.Equal("price_level", Assert.Single(ShadowPrices.TagsOf(problem.Model, policy.Rule.Solving)).Name);
        SeriesSet set = Homes.Set(problem, [10, 50, 30, 20, 0, 0, 0]);
        SeriesTrace trace = RandomSeries.Play(policy, set, new() { ShadowPriceCount = 1 })[0];
        Check.Close([0, 2, 1], trace.Decisions[..3], 0, 1e-9);
        Check.Close([30, 30, 30], trace.ShadowPrices[..3], 1e-5);
    }

    private static Policy Plain(Problem problem, int periods, double leastCost = 1)
    {
        var rule = new LookaheadRule(periods, leastCost, [], [.. problem.Decisions.Select(_ => 1.0)])
        {
            MostNodes = 100_000,
            Margins = new double[problem.Columns.Count],
            FirstPrices = new double[problem.Model.Carries.Length],
            EndPrices = new double[problem.Model.Carries.Length],
        };
        SeriesView view = RandomRules.View(problem, stepDays: 1.0 / 24) with { Signals = [], Units = [] };
        return new(problem, rule, [], TrainingMethod.Auto, null) { View = view };
    }

    private static Policy Train(double currency, int threads)
    {
        Problem problem = Shops.Ongoing(
            FormattableString.Invariant(
                $$"""
                minimize = "{{currency:R}} * ((price - 10) * max(grid, 0) + 10 * grid)"
                uncertain.price = { ahead = "if(hour < 13, 23 - hour, 47 - hour)" }
                uncertain.sun = { ahead = 12 }
                uncertain.load = { seen = "before" }
                uncertain.solar = {}
                decisions.charge = { min = 0, max = 3 }
                decisions.discharge = { min = 0, max = 3 }
                states.level = { equals = "lag(level) + 0.9 * charge - discharge / 0.9", min = 0, max = 6 }
                states.grid = { equals = "load - solar + charge - discharge" }
                """
            )
        );
        return Homes.Train(problem, Home(days: 60), new() { SolvePeriods = true, Threads = threads });
    }

    private static double[] Home(int days)
    {
        double clouds = 1;
        return Homes.Draw(days, (random, hour) =>
        {
            clouds = hour % 24 == 0 ? random.Between(0.1, 1) : clouds;
            double sun = clouds * Math.Max(-double.CosPi(hour / 12.0), 0);
            return [Homes.Price(random, hour), sun, random.Between(0.3, 2), 4 * sun * random.Between(0.5, 1.5)];
        });
    }
}
