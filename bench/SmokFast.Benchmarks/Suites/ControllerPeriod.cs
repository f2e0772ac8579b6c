namespace SmokFast.Benchmarks;

/// <summary>One period of a shop that loses sales: a decision, and then the day's demand.</summary>
public class ControllerPeriod
{
    private const int Items = 24;
    private const int Days = 364;

    private static readonly DateTime FirstDay = new(2025, 1, 6);
    private static readonly double[] Week = [0.8, 0.8, 0.9, 1.0, 1.3, 1.6, 0.6];
    private static readonly Dictionary<string, Policy> Trained = [];

    private readonly double[] order = new double[1];
    private Policy? policy;
    private Controller? controller;
    private double[] demands = [];
    private int day;

    /// <summary>Steady demand leaves the rule only its states to read. Seasonal demand follows the week and drifts.</summary>
    [Params("steady", "seasonal")]
    public string Demand { get; set; } = "";

    /// <summary>The rule's numbers and the series' memory.</summary>
    public static long WorkingSet(string demand) =>
        sizeof(double) * (Trained[demand].Rule.ParameterCount + Trained[demand].Reader.MemoryLength);

    [GlobalSetup]
    public void Setup()
    {
        var random = new Random(1);
        demands = Draw(random);
        if (!Trained.TryGetValue(Demand, out policy))
        {
            policy = Train(random);
            Trained[Demand] = policy;
        }

        Restart();
    }

    [Benchmark]
    public void Engine()
    {
        const int DaysInCalendar = 2_000_000;
        if (day == DaysInCalendar)
        {
            Restart();
        }

        controller!.Decide(FirstDay.AddDays(day), [], order);
        controller.Observe(demands.AsSpan(day % Days, 1));
        day++;
    }

    private void Restart()
    {
        controller = policy!.Start();
        day = 0;
    }

    private Policy Train(Random random)
    {
        Problem problem = ProblemBuilder
            .Ongoing()
            .Uncertain("demand")
            .Decision("order", min: "0")
            .State("shelf", "lag(stock) + lag(order, 2)")
            .State("stock", "max(shelf - demand, 0)")
            .Minimize("stock + 9 * max(demand - shelf, 0)")
            .Build();
        IEnumerable<Series> items = Enumerable.Range(0, Items).Select(item => new Series($"{item}", Draw(random)));
        var history = new SeriesSet(problem, Timeline.Every(FirstDay, TimeSpan.FromDays(1)), items);
        return Trainer.TrainOnSeries(history).Policy;
    }

    private double[] Draw(Random random)
    {
        bool isSeasonal = Demand == "seasonal";
        double size = isSeasonal ? 5 * Math.Pow(12, random.NextDouble()) : 20;
        double drift = 0;
        double[] values = new double[Days];
        for (int at = 0; at < Days; at++)
        {
            drift = 0.98 * drift + 0.04 * random.NextNormal();
            double expected = isSeasonal ? size * Math.Exp(drift) * Week[at % Week.Length] : size;
            values[at] = Math.Max(expected + Math.Sqrt(expected) * random.NextNormal(), 0);
        }

        return values;
    }
}
