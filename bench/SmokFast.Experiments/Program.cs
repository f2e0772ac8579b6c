using SmokFast.Experiments;

switch (args)
{
    case ["full" or "quick", var folder]:
        return Page.Write(folder, quick: args[0] == "quick");
    case ["solvers"]:
        return SolverTimings.Print();
    case ["plans"]:
        return PlanTimings.Print();
    default:
        Console.Error.WriteLine("Use bench/experiments.");
        return 2;
}
