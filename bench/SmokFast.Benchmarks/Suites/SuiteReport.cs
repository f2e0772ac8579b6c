using SmokFast.Gate;
using SmokFast.Numerics;

namespace SmokFast.Benchmarks;

/// <summary>Runs every benchmark beside the naive reference, and writes that part of this CPU's report.</summary>
internal static class SuiteReport
{
    private const int Iterations = 7;
    private const int Milliseconds = 60;

    /// <summary>The first would take minutes, and the second has nothing to share out.</summary>
    private static readonly string[] LeftOut = ["CholeskyUpdate/Reference/1536", "Decisions/TwoThreads/1"];

    public static int Write(string folder)
    {
        Measurement[] all = Runner.Run(name => !LeftOut.Contains(name), Iterations, Milliseconds);
        Dictionary<string, Measurement> byName = all.ToDictionary(result =>
            result.Name.Replace("SmokStepReference/Reference", "SmokStep/Reference/T3-M15", StringComparison.Ordinal)
        );
        IEnumerable<string> rows = all.Where(result => !result.Name.Contains("Reference", StringComparison.Ordinal))
            .OrderBy(result => Array.IndexOf(Runner.Suites, result.Case.Descriptor.Type))
            .Select(result => Row(result, byName.GetValueOrDefault(ReferenceName(result))));
        string path = Path.Combine(folder, Processor.Slug, "benchmarks.md");
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        File.WriteAllText(
            path,
            $"""
            # BenchmarkDotNet on {Processor.Name}

            Command: `bench/report`. .NET {Environment.Version}, {GaussianKernel.InstructionSet}. Times are medians of {Iterations} iterations.
            The reference is the naive one that the tests use. The last column is the smallest cache of the i7-8557U (32 KB, 256 KB, 8 MB)
            that holds the working set; no time here was measured on that CPU.

            Names are suite/method/parameters. The first three suites time what the default method runs:

            | Suite | One operation |
            |---|---|
            | `Product` | On one thread: training 24 series of 364 days, or 2,000 paths of 3 stages; deciding 100 paths whose last stage is a linear program; reading 36,400 rows of series, or 1,000 paths of 30 stages |
            | `ControllerPeriod` | One period of a shop, by its kind of demand |
            | `Decisions` | A batch of so many paths |
            | `SmokStep` | One step of the paper's method, by stages and atoms |
            | `KernelMatrix` | The public primitive, by points and columns, against 256 atoms |
            | `CholeskyUpdate` | The public primitive: an update and a downdate, by the matrix's size |

            | Benchmark | Time | Reference | Bytes allocated | Working set | Fits on the i7 |
            |---|--:|--:|--:|--:|---|
            {string.Join('\n', rows)}

            """
        );
        Console.Write(File.ReadAllText(path));
        return 0;
    }

    private static string ReferenceName(Measurement result) =>
        result.Name.Replace($"/{result.Case.Descriptor.WorkloadMethod.Name}/", "/Reference/", StringComparison.Ordinal);

    private static string Row(Measurement result, Measurement? reference)
    {
        string beside = reference is null ? "" : $"{Time(reference)} ({reference.Median / result.Median:N0}×)";
        string memory = WorkingSet(result) is long bytes ? $"{bytes / 1024.0:N0} KB | {CacheFor(bytes)}" : "|";
        return $"| {result.Name} | {Time(result)} | {beside} | {result.Bytes:N0} | {memory} |";
    }

    private static string Time(Measurement result) => Durations.Text(result.Median * 1e-9);

    private static string CacheFor(long bytes) =>
        bytes switch
        {
            <= 32 << 10 => "L1",
            <= 256 << 10 => "L2",
            <= 8 << 20 => "L3",
            _ => "memory",
        };

    /// <summary>Null for work that has many loops.</summary>
    private static long? WorkingSet(Measurement result)
    {
        object[] parameters = [.. result.Case.Parameters.Items.Select(parameter => parameter.Value)];
        return (result.Case.Descriptor.Type.Name, parameters) switch
        {
            (nameof(KernelMatrix), [int points, int columns]) => KernelMatrix.WorkingSet(points, columns),
            (nameof(CholeskyUpdate), [int size]) => CholeskyUpdate.WorkingSet(size),
            (nameof(SmokStep), [string name]) => SmokStep.WorkingSet(name),
            (nameof(ControllerPeriod), [string demand]) => ControllerPeriod.WorkingSet(demand),
            (nameof(Decisions), [int paths]) => Decisions.WorkingSet(paths),
            _ => null,
        };
    }
}
