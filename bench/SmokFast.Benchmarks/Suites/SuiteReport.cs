using SmokFast.Numerics;

namespace SmokFast.Benchmarks;

/// <summary>Runs every benchmark beside the naive reference, and writes that part of this CPU's report.</summary>
internal static class SuiteReport
{
    public static int Write(string folder)
    {
        Measurement[] all = Runner.Run(
            name =>
                !name.StartsWith(nameof(Yardstick), StringComparison.Ordinal)
                && name is not ("CholeskyUpdate/Reference/1536" or "Decisions/TwoThreads/1"),
            7,
            60
        );
        Dictionary<string, Measurement> byName = all.ToDictionary(result =>
            result.Name.Replace("SmokStepReference/Reference", "SmokStep/Reference/T3-M15", StringComparison.Ordinal)
        );
        IEnumerable<string> rows = all.Where(result => !result.Name.Contains("Reference", StringComparison.Ordinal))
            .OrderBy(result => result.Case.Descriptor.Type.Name, StringComparer.Ordinal)
            .Select(result =>
            {
                Measurement? reference = byName.GetValueOrDefault(
                    result.Name.Replace(
                        $"/{result.Case.Descriptor.WorkloadMethod.Name}/",
                        "/Reference/",
                        StringComparison.Ordinal
                    )
                );
                long bytes = WorkingSet(result);
                string cache =
                    bytes <= 32 << 10 ? "L1"
                    : bytes <= 256 << 10 ? "L2"
                    : bytes <= 8 << 20 ? "L3"
                    : "memory";
                return $"| {result.Name} | {Time(result.Median)} | {(reference is null ? "" : $"{Time(reference.Median)} ({reference.Median / result.Median:N0}×)")} | {result.Bytes} | {bytes / 1024.0:N0} KB | {cache} |";
            });
        string path = Path.Combine(folder, Processor.Slug, "benchmarks.md");
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        File.WriteAllText(
            path,
            $"""
            # BenchmarkDotNet on {Processor.Name}

            Command: `bench/report`. .NET {Environment.Version}, {GaussianKernel.InstructionSet}. Times are medians of 7 iterations.
            The reference is the naive one that the tests use. The last column is the smallest cache of the i7-8557U (32 KB, 256 KB, 8 MB)
            that holds the working set; no time here was measured on that CPU.

            Names are suite/method/parameters: points and columns against 256 atoms; the matrix's size, for an update and a downdate;
            stages and atoms, for one step; paths in a batch; and the kind of demand, for one period of a controller.

            | Benchmark | Time | Reference | Bytes allocated | Working set | Fits on the i7 |
            |---|--:|--:|--:|--:|---|
            {string.Join('\n', rows)}

            """
        );
        Console.Write(File.ReadAllText(path));
        return 0;
    }

    private static string Time(double nanoseconds) =>
        nanoseconds < 1e3 ? $"{nanoseconds:F0} ns"
        : nanoseconds < 1e6 ? $"{nanoseconds / 1e3:G3} µs"
        : $"{nanoseconds / 1e6:G3} ms";

    private static long WorkingSet(Measurement result) =>
        (
            result.Case.Descriptor.Type.Name,
            result.Case.Parameters.Items.Select(parameter => parameter.Value).ToArray()
        ) switch
        {
            (nameof(KernelMatrix), [int points, int columns]) => KernelMatrix.WorkingSet(points, columns),
            (nameof(CholeskyUpdate), [int size]) => CholeskyUpdate.WorkingSet(size),
            (nameof(SmokStep), [string name]) => SmokStep.WorkingSet(name),
            (nameof(ControllerPeriod), [string demand]) => ControllerPeriod.WorkingSet(demand),
            (_, [int paths]) => Decisions.WorkingSet(paths),
            _ => throw new InvalidOperationException($"{result.Name} has no working set."),
        };
}
