using SmokFast.Gate;

switch (args)
{
    case ["compare", string baseFolder]:
        return RegressionGate.Run(baseFolder, AppContext.BaseDirectory);
    case ["serve", string scratch]:
        Worker.Serve(scratch);
        return 0;
    default:
        Console.Error.WriteLine("Use bench/gate.");
        return 2;
}
