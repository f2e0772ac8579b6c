using System.Text.Json;
using SmokFast.Numerics;

namespace SmokFast.Benchmarks;

/// <summary>A benchmark's time as a multiple of the yardstick's, and the bytes that it allocates.</summary>
internal sealed record Standing(double Ratio, long Bytes);

internal sealed record Baseline(string Cpu, string InstructionSet, SortedDictionary<string, Standing> Benchmarks);

/// <summary>
/// Fails if a benchmark has become slower or allocates more than its baseline says, or is missing. Noise only ever adds
/// time, so each benchmark counts by its fastest iteration, and one that looks slow gets further rounds to clear itself.
/// </summary>
internal static class RegressionGate
{
    private const string YardstickName = "Yardstick/Arithmetic";
    private const int LeastRounds = 2,
        MostRounds = 8,
        RenewalRounds = 5;

    /// <summary>Another CPU's ratios differ by themselves, so against its baseline only a collapse counts.</summary>
    private const double Allowed = 1.35,
        AllowedOnAnotherCpu = 3;

    private static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web)
    {
        WriteIndented = true,
        NewLine = "\n",
    };

    private static readonly string[] Watched =
    [
        "KernelMatrix/Engine/1024/4",
        "KernelMatrix/Distant/1024/4",
        "KernelMatrix/Engine/1024/100",
        "CholeskyUpdate/Engine/16",
        "CholeskyUpdate/Engine/256",
        "SmokStep/Engine/T3-M15",
        "SmokStep/FromFile/T10-M15",
        "SmokStep/Engine/T10-M60",
        "Decisions/Engine/1",
        "Decisions/Engine/1000",
    ];

    public static int Renew(string folder)
    {
        List<Measurement> seen = [.. Enumerable.Range(0, RenewalRounds).SelectMany(_ => Round(Watched))];
        string widest =
            Eight.IsFast ? "avx512"
            : System.Runtime.Intrinsics.X86.Avx2.IsSupported ? "avx2"
            : "narrow";
        string path = Path.Combine(folder, Processor.Slug, $"baseline-{widest}.json");
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        File.WriteAllText(
            path,
            JsonSerializer.Serialize(new Baseline(Processor.Name, GaussianKernel.InstructionSet, Standings(seen)), Json)
                + "\n"
        );
        Console.WriteLine($"Wrote {path}");
        return 0;
    }

    public static int Check(string folder)
    {
        Baseline? baseline = Directory
            .GetFiles(folder, "baseline-*.json", SearchOption.AllDirectories)
            .Order(StringComparer.Ordinal)
            .Select(path => JsonSerializer.Deserialize<Baseline>(File.ReadAllText(path), Json)!)
            .MaxBy(one => (one.InstructionSet == GaussianKernel.InstructionSet, one.Cpu == Processor.Name));
        if (baseline is null)
        {
            Console.WriteLine("There is no baseline at all; make one with bench/gate --renew.");
            return 1;
        }

        double allowed =
            baseline.InstructionSet != GaussianKernel.InstructionSet ? double.PositiveInfinity
            : baseline.Cpu == Processor.Name ? Allowed
            : AllowedOnAnotherCpu;
        if (allowed > Allowed)
        {
            string times = double.IsFinite(allowed) ? $"past {allowed}×" : "not at all";
            Console.WriteLine(
                $"{Processor.Name} has no baseline for these instructions; bench/gate --renew makes one."
            );
            Console.WriteLine($"Using that of {baseline.Cpu}: allocations count in full, and times {times}.");
        }

        string[] names = [.. Watched.Union(baseline.Benchmarks.Keys)],
            suspects = names;
        List<Measurement> seen = [];
        string? Fault(string name) =>
            (Standings(seen).GetValueOrDefault(name), baseline.Benchmarks.GetValueOrDefault(name)) switch
            {
                (null, _) => "MISSING from this run",
                (_, null) => "MISSING from the baseline",
                var (now, then) => now.Bytes > then.Bytes ? $"ALLOCATES {now.Bytes} bytes"
                : now.Ratio > allowed * then.Ratio ? "SLOWER"
                : null,
            };
        for (int round = 1; round <= MostRounds && (round <= LeastRounds || suspects.Length > 0); round++)
        {
            seen.AddRange(Round(round <= LeastRounds ? names : suspects));
            suspects = Array.FindAll(names, name => Fault(name) is not null);
        }

        foreach (string name in names)
        {
            Console.WriteLine(
                $"{name, -32} {Standings(seen).GetValueOrDefault(name)?.Ratio / baseline.Benchmarks.GetValueOrDefault(name)?.Ratio, 5:F2} × baseline  {Fault(name) ?? "ok"}"
            );
        }

        return suspects.Length == 0 ? 0 : 1;
    }

    private static Measurement[] Round(string[] names) =>
        Runner.Run(name => name == YardstickName || names.Contains(name), 12, 20);

    private static SortedDictionary<string, Standing> Standings(List<Measurement> seen)
    {
        double yardstick = seen.Where(result => result.Name == YardstickName).Min(result => result.Fastest);
        return new(
            seen.Where(result => result.Name != YardstickName)
                .GroupBy(result => result.Name)
                .ToDictionary(
                    runs => runs.Key,
                    runs => new Standing(
                        Math.Round(runs.Min(result => result.Fastest) / yardstick, 4),
                        runs.Min(result => result.Bytes)
                    )
                ),
            StringComparer.Ordinal
        );
    }
}
