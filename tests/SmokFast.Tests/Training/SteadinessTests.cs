using SmokFast.Training.Ongoing;
using static SmokFast.Tests.Shops;

namespace SmokFast.Tests;

/// <summary>What must not change a trained rule's decisions, or not by much.</summary>
public class SteadinessTests
{
    private static readonly double[][] Weekly = Draw(4, 140, (random, series, day) =>
        Normal(random, 20 * (series + 1) * (day % 7 == 5 ? 1.6 : 1), 3 * (series + 1))
    );

    private static readonly Lazy<Policy> Clean = new(() => Train(Shop(money: 1, goods: 1), Weekly).Policy);

    [SeededProperty(MaxTest = 5)]
    public void A_change_of_currency_and_of_unit_changes_no_order(Seed seed)
    {
        var random = seed.Random();
        double money = Math.Pow(10, random.Between(-6, 6));
        double goods = Math.Pow(10, random.Between(-6, 6));
        double[][] scaled = Array.ConvertAll(Weekly, own => Array.ConvertAll(own, value => goods * value));
        double[] orders = Orders(Train(Shop(money, goods), scaled).Policy, scaled);
        Check.Close(Orders(Clean.Value, Weekly), Array.ConvertAll(orders, order => order / goods), 0.001, 0.01);
    }

    [Fact]
    public void A_house_is_heated_alike_in_Celsius_and_in_kelvin()
    {
        (double[] Planned, double Cost) Heating(int zero)
        {
            Problem house = Ongoing(
                $$"""
                minimize = "power + 20 * max({{zero + 20}} - inside, 0)"
                uncertain.outside = {}
                decisions.power = { min = 0, max = 9 }
                states.inside = { equals = "0.9 * lag(inside) + 0.1 * outside + 0.5 * power", initial = {{zero + 20}} }
                """
            );
            double[][] weather = Draw(2, 300, (random, _, day) =>
                zero + Normal(random, 3 + 5 * Math.Sin(day / 9.0), 1)
            );
            Policy plan = OngoingTrainer
                .Train(Set(house, weather), new(), new(new(), null, default), RuleParts.Plan)
                .Policy;
            return (Orders(plan, weather), MeanCost(Train(house, weather).Policy, weather, ..));
        }

        // Descent magnifies the last bits as a new seed would, so only the plan can agree decision by decision.
        var (celsius, kelvin) = (Heating(0), Heating(273));
        Check.Close(celsius.Planned, kelvin.Planned, 1e-6, 1e-6);
        Check.Close(celsius.Cost, kelvin.Cost, 0.01);
    }

    [SeededProperty(MaxTest = 5)]
    public void One_wild_cell_in_the_history_moves_no_order_by_much(Seed seed)
    {
        TrainingResult result = Train(Shop(money: 1, goods: 1), WithWildCell(seed.Random(), leastPower: 4));
        Check.Close(Orders(Clean.Value, Weekly), Orders(result.Policy, Weekly), 0.1, 4);
        Check.Mentions(Assert.Single(result.Warnings), "'s1'", "far beyond");
    }

    [SeededProperty(MaxTest = 50)]
    public void One_odd_cell_in_a_series_past_moves_no_order_by_much(Seed seed)
    {
        double[] past = WithWildCell(seed.Random(), leastPower: 2)[1];
        Check.Close(OrderAfter(Clean.Value, Weekly[1]), OrderAfter(Clean.Value, past), 0.1);
    }

    private static double[][] WithWildCell(Random random, int leastPower)
    {
        double[][] values = Array.ConvertAll(Weekly, own => (double[])[.. own]);
        values[1][random.Next(values[1].Length)] = Math.Pow(10, leastPower + 10 * Math.Pow(random.NextDouble(), 3));
        return values;
    }

    private static Problem Shop(double money, double goods) =>
        Ongoing(
            FormattableString.Invariant(
                $$"""
                minimize = "{{money / goods}} * (left + 9 * max(demand - shelf, 0))"
                uncertain.demand = {}
                decisions.order = { min = 0 }
                states.shelf = { equals = "lag(left) + lag(order, 2)" }
                states.left = { equals = "max(shelf - demand, 0)" }
                """
            )
        );

    private static double[] Orders(Policy policy, double[][] values) =>
        Play(policy, values).Select(trace => trace.Decisions).Flat();
}
