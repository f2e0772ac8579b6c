using SmokFast.Benchmarks;

switch (args)
{
    case ["report", var folder]:
        return SuiteReport.Write(folder);
    case ["prepare", var contest, var folder]:
        PeerContests.Named(contest, folder).Prepare();
        return 0;
    case ["time", var contest, var folder]:
        PeerContests.Named(contest, folder).Time();
        return 0;
    case ["feature", var action, var folder]:
        FeatureClient.Run(action, folder);
        return 0;
    case ["cpu"]:
        Console.WriteLine($"{Processor.Slug}\n{Processor.Name}");
        return 0;
    default:
        Console.Error.WriteLine("Use bench/report, bench/features or bench/peers/run.");
        return 2;
}
