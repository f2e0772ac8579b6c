namespace SmokFast.Examples;

/// <summary>
/// The battery loses nothing and refills each night, so only the peaks matter. A month's lowest peak is that which a battery can
/// hold by charging whenever the load is below it.
/// </summary>
internal sealed class PeakCharge() : OngoingExample("peak-charge", 1, 4, TimeSpan.FromHours(1), 0.005)
{
    private const double Capacity = 20,
        Power = 10;

    /// <summary>January to March.</summary>
    protected override double[] Draw(Random random, int index) =>
        [
            .. Enumerable
                .Range(0, 24 * 90)
                .Select(hour => Math.Round(4 + (hour % 24 is >= 8 and < 17 ? 16 : 2) * random.NextDouble(), 2)),
        ];

    protected override double Optimum(double[][] test) =>
        test.Average(loads =>
            0.2 * loads.Average()
            + 15
                * loads.Index().GroupBy(hour => Start.AddHours(hour.Index).Month, hour => hour.Item).Sum(LowestPeak)
                / loads.Length
        );

    private static double LowestPeak(IEnumerable<double> loads)
    {
        (double low, double high) = (loads.Max() - Power, loads.Max());
        while (high - low > 1e-9)
        {
            double middle = (low + high) / 2;
            (low, high) = CanHold(loads, middle) ? (low, middle) : (middle, high);
        }

        return high;
    }

    private static bool CanHold(IEnumerable<double> loads, double peak)
    {
        double level = Capacity;
        return loads.All(load => (level = Math.Min(level + Math.Min(peak - load, Power), Capacity)) >= 0);
    }
}
