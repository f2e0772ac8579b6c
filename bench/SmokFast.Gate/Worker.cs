using System.Diagnostics;
using System.Globalization;
using SmokFast.Gate.Workloads;

namespace SmokFast.Gate;

/// <summary>A workload threw, or ended its process.</summary>
internal sealed class WorkloadException(string message) : Exception(message);

/// <summary>
/// A process that runs workloads on one build of the libraries. It reads lines of "NAME CALLS", and answers each with
/// "SECONDS BYTES" for one call, or with "! MESSAGE".
/// </summary>
internal sealed class Worker(string folder, string scratch) : IDisposable
{
    private const char FaultMark = '!';

    private Process? process;

    /// <summary>The other end, in the worker's own process.</summary>
    public static void Serve(string scratch)
    {
        Dictionary<string, Action> prepared = [];
        while (Console.ReadLine()?.Split(' ') is [string name, string calls])
        {
            try
            {
                if (!prepared.TryGetValue(name, out Action? call))
                {
                    call = prepared[name] = Catalog.Named(name).Prepare(scratch);
                }

                Timing sample = Time(call, int.Parse(calls, CultureInfo.InvariantCulture));
                Console.WriteLine($"{sample.Seconds:R} {sample.Bytes:R}");
            }
            catch (Exception fault)
            {
                Console.WriteLine($"{FaultMark} {fault.Message.ReplaceLineEndings(" ")}");
            }
        }
    }

    /// <exception cref="WorkloadException">This build cannot run the workload.</exception>
    public Timing Measure(string name, int calls)
    {
        process ??= Start();
        process.StandardInput.WriteLine($"{name} {calls}");
        string? answer = process.StandardOutput.ReadLine();
        if (answer is null)
        {
            // The next workload gets a new process.
            Dispose();
            throw new WorkloadException("its process ended.");
        }

        if (answer.StartsWith(FaultMark))
        {
            throw new WorkloadException(answer[1..].Trim());
        }

        double[] figures = Array.ConvertAll(answer.Split(' '), double.Parse);
        return new(figures[0], figures[1]);
    }

    public void Dispose()
    {
        process?.StandardInput.Close();
        process?.WaitForExit();
        process?.Dispose();
        process = null;
    }

    private static Timing Time(Action call, int calls)
    {
        long allocated = GC.GetTotalAllocatedBytes(precise: true);
        long start = Stopwatch.GetTimestamp();
        for (int done = 0; done < calls; done++)
        {
            call();
        }

        double seconds = (double)(Stopwatch.GetTimestamp() - start) / Stopwatch.Frequency;
        double bytes = GC.GetTotalAllocatedBytes(precise: true) - allocated;
        return new(seconds / calls, bytes / calls);
    }

    private Process Start()
    {
        string program = Path.Combine(folder, Path.GetFileName(typeof(Worker).Assembly.Location));
        var start = new ProcessStartInfo("dotnet", [program, "serve", scratch])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
        };
        return Process.Start(start)!;
    }
}
