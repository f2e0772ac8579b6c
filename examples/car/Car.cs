namespace SmokFast.Examples;

/// <summary>The whole night's prices are known when the car comes home, so it is best to charge in the cheapest hours.</summary>
internal sealed class Car() : OngoingExample("car", 1, 4, TimeSpan.FromHours(1), 0.001)
{
    private const double Used = 30,
        Power = 7;

    /// <summary>It ends at noon, so that no night is cut short.</summary>
    protected override double[] Draw(Random random, int index) =>
        [
            .. Enumerable
                .Range(0, 24 * 60 + 12)
                .Select(hour => Math.Round(0.25 - 0.08 * Math.Sin(Math.PI * hour / 12) + 0.04 * Normal(random), 4)),
        ];

    protected override double Optimum(double[][] test) =>
        test.Average(prices =>
            prices[18..]
                .Chunk(24)
                .Sum(day =>
                    day[..13].Order().Select((price, rank) => price * Math.Clamp(Used - rank * Power, 0, Power)).Sum()
                ) / prices.Length
        );
}
