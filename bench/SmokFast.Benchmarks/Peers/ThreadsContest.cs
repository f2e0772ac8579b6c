namespace SmokFast.Benchmarks;

/// <summary>Default training of a fixed horizon, on one thread and on two.</summary>
internal sealed class ThreadsContest(string folder) : PeerContest(folder)
{
    private const double SecondsEach = 2;

    public override void Time()
    {
        PathSet history = new InventorySample(3).Paths(2000, 1);
        void Train(int threads) => Trainer.Train(history, new() { Threads = threads });

        // The first run is for the JIT.
        Train(threads: 2);
        Print("training", Fastest(() => Train(threads: 1), seconds: SecondsEach));
        Print("training", Fastest(() => Train(threads: 2), seconds: SecondsEach), $"{Engine}-2");
    }
}
