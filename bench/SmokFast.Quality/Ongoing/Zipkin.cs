using System.Globalization;
using SmokFast.Numerics;

namespace SmokFast.Quality.Ongoing;

/// <summary>Zipkin's sixteen lost-sales instances, as a Markdown table. The script bench/lost-sales describes the arguments.</summary>
internal static class Zipkin
{
    private const double MeanDemand = 5;
    private const int SeriesCount = 100;

    /// <summary>A million periods in all, which tell a gap to a few hundredths of a percent.</summary>
    private const int TestPeriods = 10_000;

    private static readonly int[] Leads = [1, 2, 3, 4];
    private static readonly int[] Penalties = [4, 9, 19, 39];

    /// <summary>The published optima for a lead time of 4, by penalty. They are given to two decimals.</summary>
    private static readonly Dictionary<int, double> Published = new()
    {
        [4] = 4.73,
        [9] = 6.84,
        [19] = 8.89,
        [39] = 10.79,
    };

    /// <summary>Returns the exit status: 1 if the dynamic program misses a published optimum.</summary>
    public static int Run(string[] words)
    {
        Dictionary<string, int> given = Read(words);
        int history = given.GetValueOrDefault("--history", 100_000);
        Console.WriteLine("| Lead | Penalty | Optimum | Published | Best base-stock | SmokFast | Atoms | CPU s |");
        Console.WriteLine("|--:|--:|--:|--:|--:|--:|--:|--:|");
        bool agrees = true;
        foreach (int lead in given.TryGetValue("--lead", out int oneLead) ? [oneLead] : Leads)
        {
            foreach (int penalty in given.TryGetValue("--penalty", out int onePenalty) ? [onePenalty] : Penalties)
            {
                var shop = new LostSales(MeanDemand, lead, penalty);
                double? published = lead == 4 && Published.TryGetValue(penalty, out double known) ? known : null;
                agrees &= published is null || Math.Abs(shop.Cost - published.Value) <= 0.005;
                string measured =
                    history == 0 ? "- | - | - | -" : Measure(shop, history, given.GetValueOrDefault("--seed", 1));
                Console.WriteLine($"| {lead} | {penalty} | {shop.Cost:F4} | {published:F2} | {measured} |");
            }
        }

        Console.WriteLine(
            history == 0
                ? ""
                : $"\nSmokFast learns from {history:N0} demands. Gaps are to the optimal rule on the same {SeriesCount * TestPeriods:N0} further demands, with 95% intervals."
        );
        if (!agrees)
        {
            Console.Error.WriteLine("lost-sales: the dynamic program does not give a published optimum.");
        }

        return agrees ? 0 : 1;
    }

    private static Dictionary<string, int> Read(string[] words)
    {
        const string Usage = "the options are --lead 1 to 4, --penalty N, --seed N, and --history 0 or from 1000.";
        Dictionary<string, int> given = [];
        foreach (string[] pair in words.Chunk(2))
        {
            int value =
                pair.Length == 2 && int.TryParse(pair[1], CultureInfo.InvariantCulture, out int number) ? number : -1;
            bool isValid =
                (pair[0], value)
                is
                    ("--lead", >= 1 and <= 4)
                    or
                    ("--penalty", >= 1)
                    or
                    ("--seed", >= 0)
                    or
                    ("--history", 0 or >= 1000);
            given[pair[0]] = isValid ? value : throw new FormatException(Usage);
        }

        return given;
    }

    private static string Measure(LostSales shop, int history, int seed)
    {
        Source[] sources = [.. Enumerable.Repeat(OngoingCases.SourceOf(shop), SeriesCount)];
        var instance = new OngoingCase("lost-sales", () => shop.Text, new(sources))
        {
            TrainingPeriods = history / SeriesCount,
            TestPeriods = TestPeriods,
        };
        double[][] demands = instance.Draw(seed);
        TimeSpan before = Environment.CpuUsage.TotalTime;
        Policy policy = instance.Train(demands, new() { Seed = seed, Threads = 1 });
        TimeSpan spent = Environment.CpuUsage.TotalTime - before;

        double[] optimal = Array.ConvertAll(demands, own => instance.OnTest(shop.OptimalCosts(own)));
        string Gap(double[] costs)
        {
            (double excess, double margin) = Statistics.MeanAndMargin([
                .. costs.Zip(optimal, (cost, best) => cost - best),
            ]);
            return $"{100 * excess / optimal.Average():+0.00;-0.00;0.00}% ± {100 * margin / optimal.Average():F2}";
        }

        // The base-stock rule gets the benefit of choosing its level on the test itself.
        int level = shop.BestBaseStock([.. demands.SelectMany(own => own)]);
        double[] baseStock = Array.ConvertAll(demands, own => instance.OnTest(shop.BaseStockCosts(own, level)));
        return $"{Gap(baseStock)} (level {level}) | {Gap(instance.TestCosts(policy, demands))} | {policy.AtomCount} | {spent.TotalSeconds:F1}";
    }
}
