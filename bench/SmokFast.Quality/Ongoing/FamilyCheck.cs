using SmokFast.Numerics;

namespace SmokFast.Quality.Ongoing;

/// <summary>Holds the default training to its promise on draws from every family: about as good as the reference, and never far behind.</summary>
internal static class FamilyCheck
{
    private const double MostMedianGap = 0.01;
    private const double MostGap = 0.05;

    public static bool Run(Arguments arguments, string folder)
    {
        bool allHold = true;
        foreach (Family family in arguments.ChosenCases().OfType<Family>())
        {
            double[] gaps =
            [
                .. arguments.SeedsOf(family).AsParallel().Select(seed => Gap(family, seed, folder)).Order(),
            ];
            double median = Statistics.Quantile(gaps, 0.5);
            bool holds = median <= MostMedianGap && gaps[^1] <= MostGap;
            Console.WriteLine(
                $"{family.Name, -12} median {median, 8:+0.00%;-0.00%}, worst {gaps[^1], 8:+0.00%;-0.00%} against the {family.ReferenceName}{(holds ? "" : "  FAILS")}"
            );
            allHold &= holds;
        }

        return allHold;
    }

    /// <summary>A history that is refused counts as infinitely far behind.</summary>
    private static double Gap(Family family, int seed, string folder)
    {
        Trial trial = family.Prepare(seed, Directory.CreateDirectory(Path.Combine(folder, $"{seed}")).FullName);
        try
        {
            return trial.TestCost(trial.Train(new(new() { Seed = seed, Threads = 1 }, []))) / trial.Reference()!.Value
                - 1;
        }
        catch (InputException fault)
        {
            Console.WriteLine($"{family.Name}, seed {seed}: {fault.Message}");
            return double.PositiveInfinity;
        }
    }
}
