using SmokFast.Benchmarks;

switch (args)
{
    case ["report", var folder]:
        return SuiteReport.Write(folder);
    case ["gate", var folder]:
        return RegressionGate.Check(folder);
    case ["gate", var folder, "--renew"]:
        return RegressionGate.Renew(folder);
    case ["prepare", var folder]:
        PeerInputs.Write(folder);
        return 0;
    case ["time", var folder, .. var prefixes]:
        PeerTimings.Run(folder, prefixes);
        return 0;
    case ["cpu"]:
        Console.WriteLine($"{Processor.Slug}\n{Processor.Name}");
        return 0;
    default:
        Console.Error.WriteLine("Use bench/report, bench/gate or bench/peers/run.");
        return 2;
}
