using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Filters;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Perfolizer.Horology;

namespace SmokFast.Benchmarks;

/// <summary>One benchmark's nanoseconds for one operation, and the engine's bytes for one call.</summary>
internal sealed record Measurement(string Name, BenchmarkCase Case, double Median, long Bytes);

/// <summary>Runs BenchmarkDotNet in this process, which saves a build for each benchmark.</summary>
internal static class Runner
{
    /// <summary>In the report's order: what users wait for comes first.</summary>
    public static Type[] Suites { get; } =
    [
        typeof(Product),
        typeof(ControllerPeriod),
        typeof(Decisions),
        typeof(SmokStep),
        typeof(SmokStepReference),
        typeof(KernelMatrix),
        typeof(CholeskyUpdate),
    ];

    public static string NameOf(BenchmarkCase benchmark) =>
        string.Join(
            '/',
            [
                benchmark.Descriptor.Type.Name,
                benchmark.Descriptor.WorkloadMethod.Name,
                .. benchmark.Parameters.Items.Select(parameter => $"{parameter.Value}"),
            ]
        );

    /// <summary>A benchmark that fails has no measurement.</summary>
    public static Measurement[] Run(Func<string, bool> include, int iterations, int milliseconds)
    {
        DirectoryInfo artifacts = Directory.CreateTempSubdirectory("smokfast-bench-");
        IConfig config = ManualConfig
            .CreateEmpty()
            .AddJob(
                Job.Default.WithToolchain(InProcessEmitToolchain.Instance)
                    .WithWarmupCount(3)
                    .WithIterationCount(iterations)
                    .WithIterationTime(TimeInterval.FromMilliseconds(milliseconds))
                    .WithUnrollFactor(1)
                    .WithMinInvokeCount(1)
                    .WithEvaluateOverhead(false)
            )
            .AddLogger(NullLogger.Instance)
            .AddFilter(new SimpleFilter(benchmark => include(NameOf(benchmark))))
            .WithArtifactsPath(artifacts.FullName)
            .WithOptions(ConfigOptions.DisableLogFile | ConfigOptions.JoinSummary);
        Measurement[] results =
        [
            .. BenchmarkRunner
                .Run(Suites, config)
                .SelectMany(summary => summary.Reports)
                .Where(report => report.ResultStatistics is not null)
                .Select(report => new Measurement(
                    NameOf(report.BenchmarkCase),
                    report.BenchmarkCase,
                    report.ResultStatistics!.Median,
                    BytesAllocatedBy(report.BenchmarkCase)
                )),
        ];
        artifacts.Delete(recursive: true);
        return results;
    }

    /// <summary>
    /// The bytes of one warm call, on all threads. BenchmarkDotNet's own count would include what its host allocates in this process, so
    /// this is taken after it has finished. The fewest of several calls leaves out the runtime's one-off work.
    /// </summary>
    private static long BytesAllocatedBy(BenchmarkCase benchmark)
    {
        Descriptor descriptor = benchmark.Descriptor;
        if (descriptor.WorkloadMethod.Name == "Reference")
        {
            return 0;
        }

        object suite = Activator.CreateInstance(descriptor.Type)!;
        foreach (BenchmarkDotNet.Parameters.ParameterInstance parameter in benchmark.Parameters.Items)
        {
            descriptor.Type.GetProperty(parameter.Name)!.SetValue(suite, parameter.Value);
        }

        descriptor.GlobalSetupMethod?.Invoke(suite, null);
        Action call = descriptor.WorkloadMethod.CreateDelegate<Action>(suite);
        long bytes = Enumerable
            .Range(0, 8)
            .Min(_ =>
            {
                long before = GC.GetTotalAllocatedBytes(precise: true);
                call();
                return GC.GetTotalAllocatedBytes(precise: true) - before;
            });
        descriptor.GlobalCleanupMethod?.Invoke(suite, null);
        return bytes;
    }
}
