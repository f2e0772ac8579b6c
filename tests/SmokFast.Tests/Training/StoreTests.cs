using SmokFast.LinearPrograms;
using SmokFast.Policies;
using SmokFast.Signals;

namespace SmokFast.Tests;

/// <summary>Default training on batteries, cars, heat pumps, and events that the history never held.</summary>
public class StoreTests
{
    [Fact]
    public void A_fixed_tariff_is_traded_once_a_day()
    {
        double[] prices = Homes.Draw(14, (_, hour) => [
                hour % 24 < 6 ? 0.12
                : hour % 24 is >= 17 and < 21 ? 0.45
                : 0.25,
            ]);
        Policy policy = Homes.Train(Homes.Battery("price = { seen = 'before' }"), prices);
        Check.Close(6 * (0.9 * 0.45 - 0.12 / 0.9) / 24, Homes.Mean(policy, prices), 0.005);
    }

    [Fact]
    public void A_battery_trades_on_short_periods_whose_noise_lasts()
    {
        const int Day = 96;
        double noise = 0;
        double[] prices = Shops.Draw(1, 28 * Day, (random, _, at) =>
            50 - 20 * double.SinPi(2.0 * at / Day) + (noise = Shops.Normal(random, 0.9 * noise, 2))
        )[0];
        Problem problem = Homes.Battery("price = { seen = 'before' }");
        var all = new SeriesSet(problem, Timeline.Every(Shops.FirstDay, TimeSpan.FromMinutes(15)), [new("", prices)]);
        double profit = Trainer.TrainOnSeries(all.Until(8 * Day)).Policy.EvaluateSeries(all, from: 8 * Day).Mean;

        // A timer that is set to the wave's trough and crest.
        double Timed(double[] day) => 3 * (0.9 * (day[71] + day[72]) - (day[23] + day[24]) / 0.9);
        Assert.InRange(profit, prices[(8 * Day)..].Chunk(Day).Average(Timed) / Day, double.MaxValue);
    }

    [Fact]
    public void Prices_that_come_at_one_are_used_as_far_as_they_reach()
    {
        Problem problem = Homes.Battery("price = { ahead = 'if(hour < 13, 23 - hour, 47 - hour)' }");
        double[] prices = Homes.Draw(20, (random, _) => [random.Between(10, 90)]);
        Assert.InRange(ShareOfHindsight(Homes.Set(problem, prices), from: 24 * 10), 0.99, 1);
    }

    [Fact]
    public void Solved_periods_read_what_is_known_ahead()
    {
        Problem problem = Homes.Battery("price = { ahead = 5 }");
        double[] prices = Homes.Draw(10, (random, _) => [random.Between(10, 90)]);
        double Profit(bool solves) => Homes.Mean(Homes.Train(problem, prices, new() { SolvePeriods = solves }), prices);
        Assert.InRange(Profit(solves: true), Profit(solves: false), double.MaxValue);
    }

    [Fact]
    public void A_bonus_at_a_new_hour_is_earned_the_first_time()
    {
        Problem problem = Homes.Battery("price = { ahead = 12 }\nbonus = { ahead = 12 }", "price + bonus");
        double[] Hours(int days, int first) =>
            Homes.Draw(days, (random, hour) =>
                [Homes.Price(random, hour), hour == first || hour == first + 1 ? 250 : 0]
            );
        double[] decisions = Homes.Play(Homes.Train(problem, Hours(14, first: 17)), Hours(3, first: 46)).Decisions;
        Check.Close([0, 3, 0, 3], decisions[(2 * 46)..(2 * 48)], 0, 1e-9);
    }

    [Fact]
    public void A_car_never_leaves_short_and_charges_in_the_cheapest_hours()
    {
        Problem problem = Shops.Ongoing(
            """
            minimize = "price * charge"
            constraints = ["level >= if(hour == 6, 60, 0)"]
            uncertain.price = { ahead = 12 }
            decisions.charge = { min = 0, max = "if(hour >= 18, 7, if(hour <= 6, 7, 0))" }
            states.level = { equals = "lag(level) + charge - if(hour == 12, 21, 0)", max = 60, initial = 60 }
            """
        );
        double[] prices = Homes.Draw(20, (random, _) => [random.Between(10, 90)]);
        SeriesTrace trace = Homes.Play(Homes.Train(problem, prices[..(24 * 10)]), prices);
        Assert.All(trace.Statuses, status => Assert.True(status.IsFeasible));
        double Night(int day) => 7 * prices.AsSpan(24 * day + 18, 13).ToArray().Order().Take(3).Sum();
        Check.Close(Enumerable.Range(0, 19).Sum(Night), trace.Objective[..(24 * 19 + 7)].Sum(), 1e-9);
    }

    [Fact]
    public void A_home_fills_its_battery_at_night_for_a_short_evening_peak()
    {
        Problem problem = Shops.Ongoing(
            """
            minimize = "price * max(load + charge / 0.9 - 0.9 * discharge, 0)"
            uncertain.price = { ahead = 8 }
            uncertain.load = {}
            decisions.charge = { min = 0, max = 3 }
            decisions.discharge = { min = 0, max = 3 }
            states.level = { equals = "lag(level) + charge - discharge", min = 0, max = 6 }
            """
        );
        double[] values = Homes.Draw(21, (random, hour) =>
            [Homes.Price(random, hour), (hour % 24 is 17 or 18 ? 2.7 : 0.3) * Shops.Normal(random, 1, 0.05)]
        );
        Assert.InRange(ShareOfHindsight(Homes.Set(problem, values), from: 24 * 14), 1, 1.06);
    }

    [Fact]
    public void A_battery_under_a_monthly_peak_charge_beats_one_that_is_idle()
    {
        Problem problem = Shops.Ongoing(
            """
            minimize = "price * grid + 20000 * rise"
            constraints = ["0 <= grid <= peak"]
            uncertain.price = { ahead = 11 }
            uncertain.load = { seen = "before" }
            decisions.charge = { min = 0, max = 20 }
            decisions.discharge = { min = 0, max = 20 }
            decisions.rise = { min = 0, max = 40 }
            states.level = { equals = "lag(level) + 0.95 * charge - discharge / 0.95", min = 0, max = 40 }
            states.grid = { equals = "load + charge - discharge" }
            states.peak = { equals = "if(month == lag(month), lag(peak), 0) + rise" }
            """
        );

        // From the 6th of January to the end of February.
        double[] values = Homes.Draw(54, (random, hour) => [Homes.Price(random, hour), random.Between(1, 5)]);
        double idle = values.Chunk(2).Sum(hour => hour[0] * hour[1]) + 2 * 20000 * 5;
        Assert.InRange(Homes.Play(Homes.Train(problem, values), values).Objective.Sum(), 0, 0.92 * idle);
    }

    [Fact]
    public void A_heat_pump_costs_the_same_in_Celsius_as_in_kelvin()
    {
        Evaluation Run(int zero)
        {
            Problem problem = Shops.Ongoing(
                $$"""
                minimize = "price * power"
                uncertain.price = { ahead = 11 }
                uncertain.outside = {}
                decisions.power = { min = 0, max = 2.5 }
                states.inside = { equals = "lag(inside) + 0.3 * power - 0.02 * (lag(inside) - outside + {{zero}})", min = 20, max = 23, initial = 21 }
                """
            );
            double[] values = Homes.Draw(21, (random, hour) =>
                [Homes.Price(random, hour), zero + Shops.Normal(random, 5 - 4 * double.CosPi(hour / 12.0), 1)]
            );
            return Homes.Train(problem, values).EvaluateSeries(Homes.Set(problem, values));
        }

        // Holding 20 degrees takes 1 kW on average, at a mean price of 50.
        Evaluation celsius = Run(zero: 0);
        Assert.InRange(celsius.Mean, 0, 45);
        Assert.All(celsius.Constraints, use => Assert.InRange(use.BrokenShare, 0, 0.02));
        Check.Close(celsius.Mean, Run(zero: 273).Mean, 0.02);
    }

    [Fact]
    public void A_battery_with_a_mode_never_charges_and_discharges_at_once()
    {
        Problem problem = Shops.Ongoing(
            """
            maximize = "price * (0.9 * discharge - charge / 0.9)"
            constraints = ["charge <= 3 * mode", "discharge <= 3 * (1 - mode)"]
            uncertain.price = { ahead = 12 }
            decisions.charge = { min = 0 }
            decisions.discharge = { min = 0 }
            decisions.mode = { min = 0, max = 1, integer = true }
            states.level = { equals = "lag(level) + charge - discharge", min = 0, max = 6 }
            """
        );

        // Where the price is below zero, it would pay to waste energy so.
        double[] prices = Homes.Draw(10, (random, hour) => [Homes.Price(random, hour) - 45]);
        Assert.InRange(ShareOfHindsight(Homes.Set(problem, prices), from: 24 * 8), 0.97, 1 + 1e-9);
    }

    [Fact]
    public void A_first_booking_is_ordered_for()
    {
        Problem problem = Shops.Ongoing(
            """
            minimize = "stock + 9 * lost"
            uncertain.demand = {}
            uncertain.booked = { ahead = 7 }
            decisions.order = { min = 0, integer = true }
            states.stock = { equals = "max(lag(stock) + lag(order) - demand - booked, 0)" }
            states.lost = { equals = "max(demand + booked - lag(stock) - lag(order), 0)" }
            """
        );
        double Order(double booked) => OrderOnDay200(problem, day => day == 201 ? booked : 0);
        Assert.InRange(Order(booked: 60) - Order(booked: 0), 57, 66);
    }

    [Fact]
    public void A_first_closure_of_the_supplier_is_stocked_up_for()
    {
        Problem problem = Shops.Ongoing(
            """
            minimize = "0.1 * stock + 5 * lost"
            uncertain.demand = {}
            uncertain.closed = { ahead = 21 }
            decisions.order = { min = 0, max = "if(closed > 0, 0, 500)", integer = true }
            states.stock = { equals = "max(lag(stock) + lag(order) - demand, 0)" }
            states.lost = { equals = "max(demand - lag(stock) - lag(order), 0)" }
            """
        );
        double Order(int closed) => OrderOnDay200(problem, day => day > 200 && day <= 200 + closed ? 1 : 0);
        Assert.InRange(Order(closed: 14) - Order(closed: 0), 125, 160);
    }

    [Fact]
    public void A_solar_forecast_in_any_unit_guides_that_of_the_power()
    {
        Problem problem = Homes.Battery("sun = { ahead = 24 }\npower = {}", "power");
        double clouds = 1;
        double[] values = Homes.Draw(30, (random, hour) =>
        {
            clouds = hour % 24 == 0 ? random.Between(0.1, 1) : clouds;
            double sun = 800 * clouds * Math.Max(-double.CosPi(hour / 12.0), 0);
            return [sun, sun / 200 * random.Between(0.9, 1.1)];
        });
        Policy trained = Homes.Train(problem, values, new() { SolvePeriods = true });
        SeriesReader reader = Policy.Load(new MemoryStream(Edits.Bytes(trained.Save))).Reader;
        double[] memory = new double[reader.MemoryLength];
        reader.Clear(memory);
        var foresight = new Foresight(reader, periods: 24);
        foresight.Look(memory, new(reader.View, new(0, Shops.FirstDay)), values);
        Check.Close([.. values[..48].Chunk(2).Select(hour => hour[0] / 200)], foresight.Path(1).ToArray(), 0.15, 0.05);
    }

    private static double ShareOfHindsight(SeriesSet all, int from)
    {
        IReadOnlyList<MethodResult> results = SeriesComparison.Run(
            all.Until(from),
            all,
            from,
            new() { Methods = ["auto", "hindsight"], TimeBudget = TimeSpan.FromMinutes(10) }
        );
        return results[0].Evaluation!.Mean / results[1].Evaluation!.Mean;
    }

    /// <summary>The history is of the days before, with a demand of about 10 and no event.</summary>
    private static double OrderOnDay200(Problem problem, Func<int, double> eventOn)
    {
        double[] values = Shops.DrawRows(1, 230, (random, _, day) => [eventOn(day), Shops.Count(random, 10)])[0];
        return Shops.Play(Shops.Train(problem, [values[..400]]).Policy, [values])[0].Decisions[200];
    }
}
