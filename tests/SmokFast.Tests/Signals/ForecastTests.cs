using SmokFast.Reference;
using SmokFast.Signals;

namespace SmokFast.Tests;

[Trait("Category", "Numeric")]
public class ForecastTests
{
    private const int Slots = 4;
    private const int Ahead = 2;

    private static readonly Problem Promoted = Shops.Losing(uncertain: $"deal = {{ ahead = {Ahead} }}\ndemand = {{}}");

    [SeededProperty(MaxTest = 30)]
    public void The_forecast_and_its_variance_match_sums_over_the_whole_past(Seed seed)
    {
        var random = seed.Random();
        double[] profile = [0.6, random.Between(0.8, 1.2), 1.5, 0.9];
        double lift = random.Between(1.2, 3);
        double halfLife = random.Between(4, 60);
        double change = random.Pick(0.3, 3);
        double[] Row(int period)
        {
            int deal = random.Next(5) == 0 ? 1 : 0;
            double mean = 100 * profile[period % Slots] * Math.Pow(lift, deal) * (period < 40 ? 1 : change);
            return [deal, Shops.Normal(random, mean, Math.Sqrt(mean)) * (period == 20 ? 4 : 1)];
        }

        double[][] rows = [.. Enumerable.Range(0, 70).Select(Row)];
        var naive = new NaiveForecast(typicalLevel: 80, halfLife, profile, lift);
        var reader = new SeriesReader(View(halfLife, profile, lift), Promoted.Model);
        var foresight = new Foresight(reader, Ahead + 2);
        double[] memory = new double[reader.MemoryLength];
        reader.Clear(memory);
        foreach ((int period, PeriodDate date) in PeriodDate.Range(reader.View, Timeline.Numbered(0), 0, 60).Index())
        {
            foresight.Look(memory, date, rows[period..].Flat());
            double Expected(int ahead) =>
                naive.Forecast((period + ahead) % Slots, ahead <= Ahead && rows[period + ahead][0] == 1);
            Check.Close([.. Enumerable.Range(0, Ahead + 2).Select(Expected)], foresight.Path(1).ToArray(), 1e-9);
            Check.Close(naive.Variance(Expected(0)), reader.Forecasters[1].Variance(memory, Expected(0)), 1e-9);
            reader.Remember(memory, date, rows[period], [false, false]);
            naive.Remember(period % Slots, rows[period][0] == 1, rows[period][1]);
        }

        Assert.InRange(naive.Restarts, 1, 3);
    }

    private static SeriesView View(double halfLife, double[] profile, double lift)
    {
        ForecastModel forecast = RandomRules.BySlot with
        {
            Form = PatternForm.Multiplicative,
            SeasonDecay = NaiveForecast.SeasonDecay,
            ZeroRuns = null,
            Profiles = [profile],
            ProfileWeight = NaiveForecast.ProfileWeight,
            Drivers = [new(Column: 0, Delay: 0, Center: 0, Scale: 1, Low: 0, High: 1, Effect: Math.Log(lift))],
            Spread = new(NaiveForecast.VariancePerUnit, 0),
            Cap = NaiveForecast.Cap,
            Alarm = NaiveForecast.Alarm,
        };
        return new(
            [
                new(1, 0.2, halfLife, RandomRules.BySlot) { IsFlag = true },
                new(80, 80, halfLife, forecast) { IsSales = true },
            ],
            [new(SeasonKind.Count, [1, 2, 3, 0])],
            [],
            []
        );
    }
}
