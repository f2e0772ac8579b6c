using System.Runtime.ExceptionServices;

namespace SmokFast.Numerics;

/// <summary>
/// Threads that stay ready for many short rounds of jobs, such as the blocks of one gradient step. Between rounds they spin
/// briefly and then sleep. A round never waits for a thread that has not taken a job, so a busy machine slows it little.
/// </summary>
internal sealed class Team : IDisposable
{
    /// <summary>
    /// About 100 µs, which is more than it takes to wake from sleep, and about the length of a job. The waits' own spinning
    /// would yield the core, which on a busy machine costs a whole time slice in every round.
    /// </summary>
    private const int Spins = 3000;

    private readonly SemaphoreSlim calls = new(0);
    private readonly ManualResetEventSlim finished = new(false, spinCount: 0);
    private readonly Thread[] helpers;
    private readonly Lock gate = new();
    private Action<int, int>? job;
    private ExceptionDispatchInfo? fault;
    private int count;
    private int next;
    private int unfinished;
    private volatile bool isDisposed;

    public Team(int threads)
    {
        helpers =
        [
            .. Enumerable
                .Range(1, threads - 1)
                .Select(member => new Thread(() => Serve(member)) { IsBackground = true }),
        ];
        Array.ForEach(helpers, helper => helper.Start());
    }

    /// <summary>The number of threads, the caller's included.</summary>
    public int Size => helpers.Length + 1;

    /// <summary>Runs jobs 0 to <paramref name="jobs"/> − 1. Each is told its number, and that of the member that runs it.</summary>
    public void Run(int jobs, Action<int, int> work)
    {
        if (jobs == 0)
        {
            return;
        }

        finished.Reset();
        lock (gate)
        {
            job = work;
            count = unfinished = jobs;
            next = 0;
            fault = null;
        }

        int wanted = Math.Min(helpers.Length, jobs - 1) - calls.CurrentCount;
        if (wanted > 0)
        {
            calls.Release(wanted);
        }

        Work(0);
        for (int spin = 0; spin < Spins && !finished.IsSet; spin++)
        {
            Thread.SpinWait(1);
        }

        finished.Wait();
        fault?.Throw();
    }

    public void Dispose()
    {
        isDisposed = true;
        calls.Release(Size);
        Array.ForEach(helpers, helper => helper.Join());
        calls.Dispose();
        finished.Dispose();
    }

    private void Serve(int member)
    {
        while (!isDisposed)
        {
            for (int spin = 0; spin < Spins && calls.CurrentCount == 0; spin++)
            {
                Thread.SpinWait(1);
            }

            calls.Wait();
            Work(member);
        }
    }

    private void Work(int member)
    {
        while (Take() is int index)
        {
            try
            {
                job!(index, member);
            }
            catch (Exception exception)
            {
                Interlocked.CompareExchange(ref fault, ExceptionDispatchInfo.Capture(exception), null);
            }

            if (Interlocked.Decrement(ref unfinished) == 0)
            {
                finished.Set();
            }
        }
    }

    private int? Take()
    {
        lock (gate)
        {
            return next < count ? next++ : null;
        }
    }
}
