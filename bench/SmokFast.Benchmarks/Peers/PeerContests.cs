namespace SmokFast.Benchmarks;

/// <summary>The contests, by the names that bench/peers asks for.</summary>
internal static class PeerContests
{
    public static PeerContest Named(string name, string folder) =>
        name switch
        {
            "descent" => new DescentContest(folder),
            "gradient" => new GradientContest(folder),
            "threads" => new ThreadsContest(folder),
            "ongoing-step" => new OngoingStepContest(folder),
            "batch" => new BatchContest(folder),
            "step" => new SmokStepContest(folder),
            "kernel" => new KernelContest(folder),
            "cholesky" => new CholeskyContest(folder),
            _ => throw new ArgumentException($"There is no contest '{name}'.", nameof(name)),
        };
}
