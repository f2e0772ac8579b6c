using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;

namespace SmokFast.Numerics;

internal static class Workers
{
    /// <summary>Runs jobs 0 to count − 1 on up to some threads. If any fail, it throws what the first of them threw, unwrapped.</summary>
    public static void Run(int count, int threads, Action<int> job)
    {
        var faults = new ExceptionDispatchInfo?[count];
        int next = -1;
        void Work()
        {
            for (int index; (index = Interlocked.Increment(ref next)) < count; )
            {
                try
                {
                    job(index);
                }
                catch (Exception exception)
                {
                    faults[index] = ExceptionDispatchInfo.Capture(exception);
                    Interlocked.Exchange(ref next, count);
                }
            }
        }

        // Threads of our own: jobs are long, and a busy thread pool would start helpers late.
        Thread[] helpers =
        [
            .. Enumerable
                .Range(0, Math.Max(Math.Min(threads, count) - 1, 0))
                .Select(_ => new Thread(Work) { IsBackground = true }),
        ];
        Array.ForEach(helpers, helper => helper.Start());
        Work();
        Array.ForEach(helpers, helper => helper.Join());
        Array.Find(faults, fault => fault is not null)?.Throw();
    }

    /// <summary>
    /// Runs a few long jobs a slice at a time, each until it returns false. Taking turns makes them end together, even where the threads
    /// do not divide the jobs or one core is slower. A job never runs on two threads at once.
    /// </summary>
    public static void TakeTurns(int count, int threads, Func<int, bool> slice)
    {
        var waiting = new ConcurrentQueue<int>(Enumerable.Range(0, count));
        Run(Math.Min(count, threads), threads, _ =>
        {
            while (waiting.TryDequeue(out int index))
            {
                if (slice(index))
                {
                    waiting.Enqueue(index);
                }
            }
        });
    }

    public static T[] Map<T>(int count, int threads, Func<int, T> job)
    {
        var results = new T[count];
        Run(count, threads, index => results[index] = job(index));
        return results;
    }
}
