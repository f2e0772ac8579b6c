using SmokFast.Experiments;

switch (args)
{
    case ["parts", var problem, var training, var test]:
        Ablation.Print(problem, training, test);
        return 0;
    case ["full" or "quick", var folder]:
        return Page.Write(folder, quick: args[0] == "quick");
    default:
        Console.Error.WriteLine("Use bench/experiments.");
        return 2;
}
