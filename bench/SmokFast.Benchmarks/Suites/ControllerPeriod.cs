using SmokFast.Gate.Workloads;

namespace SmokFast.Benchmarks;

/// <summary>One period of a shop that loses sales: a decision, and then the day's demand.</summary>
public class ControllerPeriod
{
    private static readonly Dictionary<string, Policy> Trained = [];

    private Action? period;

    [Params("steady", "seasonal")]
    public string Demand { get; set; } = "";

    /// <summary>The rule's numbers and the series' memory.</summary>
    public static long WorkingSet(string demand) =>
        sizeof(double) * (Trained[demand].Rule.ParameterCount + Trained[demand].Reader.MemoryLength);

    [GlobalSetup]
    public void Setup()
    {
        bool isSeasonal = Demand == "seasonal";
        if (!Trained.TryGetValue(Demand, out Policy? policy))
        {
            policy = Trained[Demand] = Shop.Train(isSeasonal).Policy;
        }

        period = Shop.Period(policy, isSeasonal);
    }

    [Benchmark]
    public void Engine() => period!();
}
