using System.Runtime.ExceptionServices;

namespace SmokFast.Policies;

/// <summary>Shares one batch between the caller and pool threads. It is reused, because Parallel.For would allocate on every call.</summary>
internal sealed class BatchJob(Policy policy) : IThreadPoolWorkItem
{
    private readonly Lock gate = new();
    private ReadOnlyMemory<double> paths;
    private Memory<double> decisions;
    private Memory<DecisionStatus> statuses;
    private int next,
        chunk,
        running,
        faultRow;
    private ExceptionDispatchInfo? fault;

    public void Run(
        ReadOnlyMemory<double> allPaths,
        Memory<double> allDecisions,
        Memory<DecisionStatus> allStatuses,
        int threads
    )
    {
        int rows = Math.Clamp(Numerics.Simd.RoundUp(allStatuses.Length / (16 * threads), 64), 64, 2048);
        lock (gate)
        {
            (paths, decisions, statuses, next, chunk, fault) = (allPaths, allDecisions, allStatuses, 0, rows, null);
        }

        for (int helper = 1; helper < threads && helper * rows < allStatuses.Length; helper++)
        {
            ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
        }

        Execute();
        for (SpinWait wait = default; Volatile.Read(ref running) > 0; )
        {
            wait.SpinOnce(sleep1Threshold: 2000);
        }

        lock (gate)
        {
            (paths, decisions, statuses) = (default, default, default);
        }

        fault?.Throw();
    }

    /// <summary>Takes chunks until none is left. A helper that starts late finds none, or joins the next batch.</summary>
    public void Execute()
    {
        int columns = policy.Problem.Columns.Count,
            outputs = policy.Problem.Decisions.Count;
        while (TryTake(out int first, out int count))
        {
            try
            {
                policy.DecideRows(
                    paths.Span.Slice(first * columns, count * columns),
                    decisions.Span.Slice(first * outputs, count * outputs),
                    statuses.Span.Slice(first, count),
                    first
                );
            }
            catch (Exception exception)
            {
                lock (gate)
                {
                    (fault, faultRow) =
                        fault is null || first < faultRow
                            ? (ExceptionDispatchInfo.Capture(exception), first)
                            : (fault, faultRow);
                }
            }

            Interlocked.Decrement(ref running);
        }
    }

    private bool TryTake(out int first, out int count)
    {
        lock (gate)
        {
            (first, count) = (next, fault is null ? Math.Clamp(statuses.Length - next, 0, chunk) : 0);
            next += count;
            Interlocked.Add(ref running, count > 0 ? 1 : 0);
            return count > 0;
        }
    }
}
