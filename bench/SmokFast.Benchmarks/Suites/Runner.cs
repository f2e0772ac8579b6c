using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Filters;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Perfolizer.Horology;

namespace SmokFast.Benchmarks;

/// <summary>One benchmark's nanoseconds and bytes for one operation.</summary>
internal sealed record Measurement(string Name, BenchmarkCase Case, double Fastest, double Median, long Bytes);

/// <summary>Runs BenchmarkDotNet in this process, which saves a build for each benchmark.</summary>
internal static class Runner
{
    private static readonly Type[] Suites =
        [typeof(Yardstick), typeof(KernelMatrix), typeof(CholeskyUpdate), typeof(SmokStep), typeof(SmokStepReference), typeof(Decisions)];

    public static string NameOf(BenchmarkCase benchmark) =>
        string.Join('/', [benchmark.Descriptor.Type.Name, benchmark.Descriptor.WorkloadMethod.Name,
            .. benchmark.Parameters.Items.Select(parameter => $"{parameter.Value}")]);

    /// <summary>A benchmark that fails has no measurement.</summary>
    public static Measurement[] Run(Func<string, bool> include, int iterations, int milliseconds)
    {
        DirectoryInfo artifacts = Directory.CreateTempSubdirectory("smokfast-bench-");
        IConfig config = ManualConfig.CreateEmpty()
            .AddJob(Job.Default.WithToolchain(InProcessEmitToolchain.Instance).WithWarmupCount(3).WithIterationCount(iterations)
            .WithIterationTime(TimeInterval.FromMilliseconds(milliseconds)).WithUnrollFactor(1).WithMinInvokeCount(1).WithEvaluateOverhead(false))
            .AddDiagnoser(MemoryDiagnoser.Default).AddLogger(NullLogger.Instance).AddFilter(new SimpleFilter(benchmark => include(NameOf(benchmark))))
            .WithArtifactsPath(artifacts.FullName).WithOptions(ConfigOptions.DisableLogFile | ConfigOptions.JoinSummary);
        Measurement[] results =
            [.. BenchmarkRunner.Run(Suites, config).SelectMany(summary => summary.Reports).Where(report => report.ResultStatistics is not null).Select(report =>
            new Measurement(NameOf(report.BenchmarkCase), report.BenchmarkCase, report.ResultStatistics!.Min,
                report.ResultStatistics.Median, report.GcStats.GetBytesAllocatedPerOperation(report.BenchmarkCase) ?? 0))];
        artifacts.Delete(recursive: true);
        return results;
    }
}
