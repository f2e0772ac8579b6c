using System.Diagnostics;

namespace SmokFast.Benchmarks;

/// <summary>Decisions from a trained policy: a batch on one thread and on two, and one path at a time.</summary>
internal sealed class BatchContest(string folder) : PeerContest(folder)
{
    private const int Stages = 3;

    private readonly PathSet paths = new InventorySample(Stages).Paths(Workloads.BatchPaths, 2);
    private readonly double[] decisions = new double[Stages * Workloads.BatchPaths];
    private readonly DecisionStatus[] statuses = new DecisionStatus[Workloads.BatchPaths];
    private readonly double[] latencies = new double[Workloads.BatchPaths];

    public override void Prepare() => Save("batch.in", paths.Values.Span);

    public override void Time()
    {
        Policy policy = Policy.Load(PathOf("policy.json"));
        void OnOneThread() => policy.DecideBatch(paths.Values, decisions, statuses);
        void OnTwoThreads() => policy.DecideBatch(paths.Values, decisions, statuses, threads: 2);
        void Singly() => DecideSingly(policy);

        Record("batch", Fastest(OnOneThread, seconds: 0.6), decisions);
        Record("batch", Fastest(OnTwoThreads, seconds: 0.6), decisions, $"{Engine}-2");

        Fastest(Singly, seconds: 0.5);
        Array.Sort(latencies);
        Print("latency-median", latencies[paths.Count / 2]);
        Print("latency-99", latencies[paths.Count / 100 * 99]);
        Print("batch-bytes", Allocated(Singly) + Allocated(OnOneThread) + Allocated(OnTwoThreads));
    }

    private void DecideSingly(Policy policy)
    {
        for (int row = 0; row < paths.Count; row++)
        {
            long from = Stopwatch.GetTimestamp();
            policy.Decide(paths[row], decisions.AsSpan(0, Stages));
            latencies[row] = (double)(Stopwatch.GetTimestamp() - from) / Stopwatch.Frequency;
        }
    }
}
