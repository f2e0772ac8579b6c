using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace SmokFast.Numerics;

/// <summary>
/// Shares rounds of jobs between the caller and <see cref="HelperThreads"/>, one round at a time. A round allocates nothing
/// once warm, and never waits for a thread that has not taken a job, so a busy machine slows it little.
/// </summary>
/// <param name="size">The most threads to use, the caller's included.</param>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "The event never makes a handle.")]
internal sealed class Team(int size)
{
    private readonly ManualResetEventSlim finished = new(false, spinCount: 0);
    private readonly Lock gate = new();

    /// <summary>For each member but the caller, whether a helper has been called for it and has not left yet.</summary>
    private readonly bool[] isCalled = new bool[size];

    private Action<int, int>? job;
    private (int Job, ExceptionDispatchInfo Thrown)? fault;
    private int count;
    private int next;
    private int running;

    public int Size => size;

    /// <summary>Runs jobs 0 to <paramref name="jobs"/> − 1 on up to some threads.</summary>
    public static void Run(int jobs, int threads, Action<int> work) =>
        new Team(Math.Min(threads, jobs)).Run(jobs, (job, _) => work(job));

    public static T[] Map<T>(int jobs, int threads, Func<int, T> work)
    {
        var results = new T[jobs];
        Run(jobs, threads, job => results[job] = work(job));
        return results;
    }

    /// <summary>
    /// Runs a few long jobs a slice at a time, each until it returns false. Taking turns makes them end together, even where the threads
    /// do not divide the jobs or one core is slower. A job never runs on two threads at once.
    /// </summary>
    public static void TakeTurns(int jobs, int threads, Func<int, bool> slice)
    {
        var waiting = new ConcurrentQueue<int>(Enumerable.Range(0, jobs));
        Run(Math.Min(jobs, threads), threads, _ =>
        {
            while (waiting.TryDequeue(out int job))
            {
                if (slice(job))
                {
                    waiting.Enqueue(job);
                }
            }
        });
    }

    /// <summary>
    /// Runs jobs 0 to <paramref name="jobs"/> − 1. Each is told its number, and that of the member that runs it. After a fault no
    /// more are started, and the earliest job's is thrown, so that the message does not depend on the threads.
    /// </summary>
    public void Run(int jobs, Action<int, int> work)
    {
        if (jobs == 0)
        {
            return;
        }

        Begin(jobs, work);
        Work(member: 0);
        for (int spin = 0; spin < HelperThreads.Spins && !finished.IsSet; spin++)
        {
            Thread.SpinWait(1);
        }

        finished.Wait();
        fault?.Thrown.Throw();
    }

    /// <summary>Takes jobs until none is left. A helper that comes late finds none, or joins the next round.</summary>
    public void Work(int member)
    {
        for (int index = -1; (index = Exchange(index, member)) >= 0; )
        {
            try
            {
                job!(index, member);
            }
            catch (Exception exception)
            {
                Abandon(index, exception);
            }
        }
    }

    private void Begin(int jobs, Action<int, int> work)
    {
        lock (gate)
        {
            Debug.Assert(running == 0 && next == count, "The round before is over.");
            finished.Reset();
            job = work;
            count = jobs;
            next = 0;
            fault = null;
            for (int member = 1; member < Math.Min(size, jobs); member++)
            {
                if (!isCalled[member])
                {
                    HelperThreads.Call(this, member);
                    isCalled[member] = true;
                }
            }
        }
    }

    /// <summary>Hands in a job, or −1, for the next one, or −1.</summary>
    private int Exchange(int done, int member)
    {
        lock (gate)
        {
            running -= done >= 0 ? 1 : 0;
            if (next < count)
            {
                running++;
                return next++;
            }

            // A helper counts as idle before the round ends, or the next round would start a thread in its place.
            if (member > 0)
            {
                isCalled[member] = false;
                HelperThreads.Release();
            }

            if (running == 0)
            {
                finished.Set();
            }

            return -1;
        }
    }

    private void Abandon(int index, Exception exception)
    {
        lock (gate)
        {
            next = count;
            if (fault is not { } earlier || index < earlier.Job)
            {
                fault = (index, ExceptionDispatchInfo.Capture(exception));
            }
        }
    }
}
