using SmokFast.Gate.Workloads;

namespace SmokFast.Benchmarks;

/// <summary>What training, serving and reading really run, through the public API. The gate watches the same workloads.</summary>
public class Product
{
    private DirectoryInfo? scratch;
    private Action? call;

    [Params("train-ongoing", "train-horizon", "small-lp", "read-series", "read-paths")]
    public string Work { get; set; } = "";

    [GlobalSetup]
    public void Setup()
    {
        scratch = Directory.CreateTempSubdirectory("smokfast-bench-");
        call = Catalog.Named(Work).Prepare(scratch.FullName);
    }

    [GlobalCleanup]
    public void Cleanup() => scratch!.Delete(recursive: true);

    [Benchmark]
    public void Engine() => call!();
}
