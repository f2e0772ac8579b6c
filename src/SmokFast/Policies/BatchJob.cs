using System.Runtime.ExceptionServices;
using SmokFast.Numerics;
using SmokFast.Simulation;

namespace SmokFast.Policies;

/// <summary>Shares one batch between the caller and pool threads. It is reused, because Parallel.For would allocate on every call.</summary>
internal sealed class BatchJob(Policy policy) : IThreadPoolWorkItem
{
    /// <summary>Enough chunks that a thread which starts late, or is slowed, holds up the batch by little.</summary>
    private const int ChunksPerThread = 16;

    /// <summary>A chunk this long takes far longer than the lock that hands it out.</summary>
    private const int LongestChunk = 2048;

    /// <summary>The last chunks end within microseconds, and a sleep would cost a millisecond.</summary>
    private const int SpinsBeforeSleep = 2000;

    private readonly Lock gate = new();
    private ReadOnlyMemory<double> paths;
    private Memory<double> decisions;
    private Memory<DecisionStatus> statuses;
    private int next;
    private int chunk;
    private int running;
    private int faultRow;
    private ExceptionDispatchInfo? fault;

    public void Run(
        ReadOnlyMemory<double> allPaths,
        Memory<double> allDecisions,
        Memory<DecisionStatus> allStatuses,
        int threads
    )
    {
        // Chunks are whole blocks of lanes, so that none but the last runs part empty.
        int share = Simd.RoundUp(allStatuses.Length / (ChunksPerThread * threads), Simulator.MostLanes);
        int rows = Math.Clamp(share, Simulator.MostLanes, LongestChunk);
        lock (gate)
        {
            paths = allPaths;
            decisions = allDecisions;
            statuses = allStatuses;
            next = 0;
            chunk = rows;
            fault = null;
        }

        for (int helper = 1; helper < threads && helper * rows < allStatuses.Length; helper++)
        {
            ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
        }

        Execute();
        for (SpinWait wait = default; Volatile.Read(ref running) > 0; )
        {
            wait.SpinOnce(SpinsBeforeSleep);
        }

        // An idle job must not keep the caller's arrays alive, nor give a late helper work.
        lock (gate)
        {
            paths = default;
            decisions = default;
            statuses = default;
        }

        fault?.Throw();
    }

    /// <summary>Takes chunks until none is left. A helper that starts late finds none, or joins the next batch.</summary>
    public void Execute()
    {
        int columns = policy.Problem.Columns.Count;
        int outputs = policy.Problem.Decisions.Count;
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
                NoteFault(exception, first);
            }

            Interlocked.Decrement(ref running);
        }
    }

    /// <summary>Keeps the fault of the earliest chunk, so that the message does not depend on the threads.</summary>
    private void NoteFault(Exception exception, int row)
    {
        lock (gate)
        {
            if (fault is null || row < faultRow)
            {
                fault = ExceptionDispatchInfo.Capture(exception);
                faultRow = row;
            }
        }
    }

    private bool TryTake(out int first, out int count)
    {
        lock (gate)
        {
            first = next;
            count = fault is null ? Math.Clamp(statuses.Length - next, 0, chunk) : 0;
            next += count;
            if (count > 0)
            {
                Interlocked.Increment(ref running);
            }

            return count > 0;
        }
    }
}
