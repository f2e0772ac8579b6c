using System.Diagnostics;
using SmokFast.Numerics;
using SmokFast.Paper;
using SmokFast.Reference;

namespace SmokFast.Benchmarks;

/// <summary>
/// The engine's side of the contest with the peers, timed as they time themselves: the fastest of many repeats. It prints
/// "workload contestant value" lines, in seconds unless the name says otherwise, and leaves its outputs for comparison.
/// </summary>
internal static class PeerTimings
{
    private const double SecondsEach = 0.15;

    public static void Run(string folder, string[] groups)
    {
        (string Name, Action<string> Run)[] all =
        [
            ("kernel", Kernels),
            ("cholesky", Factors),
            ("step", Steps),
            ("batch", Batches),
            ("tuning", _ => Tuning()),
        ];
        foreach ((_, Action<string> run) in all.Where(group => groups.Length == 0 || groups.Contains(group.Name)))
        {
            run(folder);
        }
    }

    private static void Print(string workload, string contestant, double value) =>
        Console.WriteLine($"{workload} {contestant} {value:R}");

    private static double Fastest(Action timed, Action? before = null, double seconds = SecondsEach)
    {
        double best = double.PositiveInfinity;
        for (long start = Stopwatch.GetTimestamp(); Stopwatch.GetElapsedTime(start).TotalSeconds < seconds; )
        {
            before?.Invoke();
            long from = Stopwatch.GetTimestamp();
            timed();
            best = Math.Min(best, (double)(Stopwatch.GetTimestamp() - from) / Stopwatch.Frequency);
        }

        return best;
    }

    private static void Kernels(string folder)
    {
        double[] result = new double[Workloads.Points * Workloads.Atoms];
        foreach (int columns in PeerInputs.KernelColumns)
        {
            foreach (bool distant in (bool[])[true, false])
            {
                (double[] points, double[] atoms, double bandwidth) = Workloads.Kernel(
                    Workloads.Points,
                    columns,
                    distant
                );
                Print(
                    $"{(distant ? "distant" : "kernel")}-{columns}",
                    "smokfast",
                    Fastest(() => GaussianKernel.Matrix(points, atoms, columns, bandwidth, result))
                );
            }

            PeerInputs.Save(folder, $"kernel-{columns}.smokfast", result);
        }
    }

    private static void Factors(string folder)
    {
        foreach (int size in PeerInputs.CholeskySizes)
        {
            (double[][] matrix, double[][] vectors) = (Workloads.PositiveDefinite(size), Workloads.Updates(size));
            CholeskyFactor[] factors =
            [
                .. Enumerable.Range(0, Math.Max(256 / size, 1)).Select(_ => Workloads.Factor(matrix)),
            ];
            CholeskyFactor factor = factors[0];
            void Update() => Array.ForEach(vectors, vector => factor.Update(vector));
            void Record(string operation, int count, Action timed, Action before)
            {
                Print($"{operation}-{size}", "smokfast", Fastest(timed, before) / count);
                PeerInputs.Save(
                    folder,
                    $"{operation}-{size}.smokfast",
                    [.. Dense.Matrix(factor.Count, factor.Count, (i, j) => factor[i, j]).SelectMany(row => row)]
                );
            }

            Record("update", vectors.Length, Update, () => Workloads.Factor(matrix, factor));
            Record(
                "downdate",
                vectors.Length,
                () => Array.ForEach(vectors, vector => factor.TryDowndate(vector)),
                () =>
                {
                    Workloads.Factor(matrix, factor);
                    Update();
                }
            );
            Record(
                "remove",
                factors.Length,
                () => Array.ForEach(factors, one => one.RemoveAt(size / 4)),
                () => Array.ForEach(factors, one => Workloads.Factor(matrix, one))
            );
        }
    }

    private static void Steps(string folder)
    {
        foreach (StepWorkload step in StepWorkload.All)
        {
            foreach ((string contestant, bool handWritten) in new[] { ("smokfast", true), ("smokfast-file", false) })
            {
                using StreamingLearner learner = step.Warm(handWritten);
                KernelExpansion rule = learner.Learner.Expansion;
                double[] atOrigin = new double[rule.OutputCount];
                rule.Predict(new double[rule.InputCount], atOrigin);
                PeerInputs.Save(folder, $"step-{step.Name}.{contestant}", [rule.Count, .. atOrigin]);

                // The fastest of passes 2 to 6, as for the peers; the time before them lets the JIT finish.
                using (StreamingLearner spare = step.Warm(handWritten))
                {
                    Fastest(() => step.Pass(spare), seconds: 0.25);
                }

                Print(
                    $"step-{step.Name}",
                    contestant,
                    Enumerable.Range(0, 5).Min(_ => Fastest(() => step.Pass(learner), seconds: 1e-5))
                        / StepWorkload.PathCount
                );
                Print($"atoms-{step.Name}", contestant, learner.AtomCount);
            }
        }
    }

    private static void Batches(string folder)
    {
        Policy policy = Policy.Load(Path.Combine(folder, "policy.json"));
        PathSet paths = new InventorySample(3).Paths(Workloads.BatchPaths, 2);
        (double[] decisions, DecisionStatus[] statuses, double[] latencies) = (
            new double[3 * paths.Count],
            new DecisionStatus[paths.Count],
            new double[paths.Count]
        );
        Print("batch", "smokfast", Fastest(() => policy.DecideBatch(paths.Values, decisions, statuses), seconds: 0.6));
        Print(
            "batch",
            "smokfast-2",
            Fastest(() => policy.DecideBatch(paths.Values, decisions, statuses, threads: 2), seconds: 0.6)
        );
        PeerInputs.Save(folder, "batch.smokfast", decisions);
        void Singles()
        {
            for (int row = 0; row < paths.Count; row++)
            {
                long from = Stopwatch.GetTimestamp();
                policy.Decide(paths[row], decisions.AsSpan(0, 3));
                latencies[row] = (double)(Stopwatch.GetTimestamp() - from) / Stopwatch.Frequency;
            }
        }

        Fastest(Singles, seconds: 0.5);
        Array.Sort(latencies);
        Print("latency-median", "smokfast", latencies[paths.Count / 2]);
        Print("latency-99", "smokfast", latencies[paths.Count / 100 * 99]);

        StepWorkload step = StepWorkload.All[0];
        using StreamingLearner learner = step.Warm(handWritten: false);
        Fastest(() => step.Pass(learner));
        long before = GC.GetTotalAllocatedBytes(precise: true);
        step.Pass(learner);
        Singles();
        policy.DecideBatch(paths.Values, decisions, statuses);
        policy.DecideBatch(paths.Values, decisions, statuses, threads: 2);
        Print("bytes", "smokfast", GC.GetTotalAllocatedBytes(precise: true) - before);
    }

    private static void Tuning()
    {
        PathSet history = new InventorySample(3).Paths(2000, 1);
        Trainer.Train(history);
        foreach ((string contestant, int threads) in new[] { ("smokfast", 1), ("smokfast-2", 2) })
        {
            Print("tuning", contestant, Fastest(() => Trainer.Train(history, new() { Threads = threads }), seconds: 3));
        }
    }
}
