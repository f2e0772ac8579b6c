namespace SmokFast.Benchmarks;

/// <summary>The default policy for inventory with three stages, projection included.</summary>
public class Decisions
{
    private Policy? policy;
    private PathSet? paths;
    private double[] decisions = [];
    private DecisionStatus[] statuses = [];

    [Params(1, 1_000, Workloads.BatchPaths, 1_000_000)]
    public int Paths { get; set; }

    public static long WorkingSet(int paths) => 72L * paths + 24_000;

    [GlobalSetup]
    public void Setup() =>
        (policy, paths, decisions, statuses) = (
            Workloads.InventoryPolicy,
            new InventorySample(3).Paths(Paths, 2),
            new double[3 * Paths],
            new DecisionStatus[Paths]
        );

    [Benchmark]
    public void Engine()
    {
        if (Paths == 1)
        {
            statuses[0] = policy!.Decide(paths![0], decisions);
            return;
        }

        policy!.DecideBatch(paths!.Values, decisions, statuses);
    }

    [Benchmark]
    public void TwoThreads() => policy!.DecideBatch(paths!.Values, decisions, statuses, threads: 2);
}
