using System.Collections.Concurrent;

namespace SmokFast.Numerics;

/// <summary>
/// The threads that all teams draw on. A call never waits for one, as it would in the runtime's pool: if none is idle, one is
/// started. Between calls they spin briefly and then sleep.
/// </summary>
internal static class HelperThreads
{
    /// <summary>
    /// About 100 µs, which is more than it takes to wake from sleep, and about the length of a short job. The waits' own spinning
    /// would yield the core, which on a busy machine costs a whole time slice in every round.
    /// </summary>
    public const int Spins = 3000;

    private static readonly TimeSpan LongestSleep = TimeSpan.FromSeconds(20);

    private static readonly ConcurrentQueue<(Team Team, int Member)> Calls = new();
    private static readonly SemaphoreSlim Waiting = new(0);

    /// <summary>The threads that have no work, less the calls that wait for one of them. Never below zero.</summary>
    private static int idle;

    /// <summary>Has a thread work as a member of a team, which must <see cref="Release"/> it.</summary>
    public static void Call(Team team, int member)
    {
        if (!TryClaim())
        {
            new Thread(Serve) { IsBackground = true }.UnsafeStart();
        }

        Calls.Enqueue((team, member));
        Waiting.Release();
    }

    public static void Release() => Interlocked.Increment(ref idle);

    private static bool TryClaim()
    {
        for (int seen; (seen = Volatile.Read(ref idle)) > 0; )
        {
            if (Interlocked.CompareExchange(ref idle, seen - 1, seen) == seen)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>A thread that has slept long enough ends, unless a call counts on it.</summary>
    private static void Serve()
    {
        while (TryAnswer() || !TryClaim()) { }
    }

    /// <summary>Not inlined, so that a sleeping thread holds on to no team.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static bool TryAnswer()
    {
        for (int spin = 0; spin < Spins && Waiting.CurrentCount == 0; spin++)
        {
            Thread.SpinWait(1);
        }

        if (!Waiting.Wait(LongestSleep) || !Calls.TryDequeue(out (Team Team, int Member) call))
        {
            return false;
        }

        call.Team.Work(call.Member);
        return true;
    }
}
