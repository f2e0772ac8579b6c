using System.Diagnostics;
using System.Runtime.InteropServices;

namespace SmokFast.Benchmarks;

/// <summary>
/// The engine's side of one contest of bench/peers. It writes the inputs as raw doubles, so that all contestants read the
/// same bits, and times itself as the peers do: by the fastest of many repeats.
/// </summary>
internal abstract class PeerContest(string folder)
{
    protected const string Engine = "smokfast";

    /// <summary>Writes the files that the peers read.</summary>
    public virtual void Prepare() { }

    /// <summary>Prints the times, and leaves the results for comparison.</summary>
    public abstract void Time();

    protected static void Print(string workload, double value, string contestant = Engine) =>
        Console.WriteLine(FormattableString.Invariant($"{workload} {contestant} {value:R}"));

    protected static double Seconds(Action timed)
    {
        long from = Stopwatch.GetTimestamp();
        timed();
        return (double)(Stopwatch.GetTimestamp() - from) / Stopwatch.Frequency;
    }

    /// <summary>The least time of one call, among as many as fit in so many seconds. The call before is not timed.</summary>
    protected static double Fastest(Action timed, Action? before = null, double seconds = 0.15)
    {
        double best = double.PositiveInfinity;
        long start = Stopwatch.GetTimestamp();
        do
        {
            before?.Invoke();
            best = Math.Min(best, Seconds(timed));
        } while (Stopwatch.GetElapsedTime(start).TotalSeconds < seconds);

        return best;
    }

    /// <summary>The bytes that one call allocates, on all threads.</summary>
    protected static long Allocated(Action warm)
    {
        long before = GC.GetTotalAllocatedBytes(precise: true);
        warm();
        return GC.GetTotalAllocatedBytes(precise: true) - before;
    }

    protected string PathOf(string name) => Path.Combine(folder, name);

    protected void Save(string name, ReadOnlySpan<double> values) =>
        File.WriteAllBytes(PathOf(name), MemoryMarshal.AsBytes(values));

    protected void Record(string workload, double seconds, ReadOnlySpan<double> output, string contestant = Engine)
    {
        Print(workload, seconds, contestant);
        Save($"{workload}.{contestant}", output);
    }
}
