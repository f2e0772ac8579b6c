using SmokFast.Gate.Workloads;

namespace SmokFast.Benchmarks;

/// <summary>A policy with 60 Gaussians for inventory with three stages, projection included.</summary>
public class Decisions
{
    private Action? onOneThread;
    private Action? onTwoThreads;

    [Params(1, 1_000, Workloads.BatchPaths, 1_000_000)]
    public int Paths { get; set; }

    public static long WorkingSet(int paths) => 72L * paths + 24_000;

    [GlobalSetup]
    public void Setup()
    {
        onOneThread = Paths == 1 ? Inventory.OneDecision() : Inventory.Batch(Paths);
        onTwoThreads = Inventory.Batch(Paths, threads: 2);
    }

    [Benchmark]
    public void Engine() => onOneThread!();

    [Benchmark]
    public void TwoThreads() => onTwoThreads!();
}
