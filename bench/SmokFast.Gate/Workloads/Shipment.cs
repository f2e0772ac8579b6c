using SmokFast.Data;

namespace SmokFast.Gate.Workloads;

/// <summary>The shipment example, whose last stage is a small linear program.</summary>
internal static class Shipment
{
    private const int PathCount = 100;
    private const int Cities = 3;

    /// <summary>100 paths, one at a time.</summary>
    public static Action Decisions(string folder)
    {
        using var file = new StreamReader(Inputs.Resource("shipment.toml"));
        Problem problem = ProblemFile.Parse(file.ReadToEnd());
        var random = new Random(1);
        IEnumerable<double> Path(int row)
        {
            double campaign = random.NextDouble();
            return Enumerable.Range(0, Cities).Select(_ => 20 + 10 * campaign + 5 * random.Noise()).Prepend(campaign);
        }

        var paths = new PathSet(problem, [.. Enumerable.Range(0, PathCount).SelectMany(Path)]);
        Policy policy = Inputs.Kept(folder, "shipment", () => Trainer.Train(paths));
        double[] decisions = new double[problem.Decisions.Count];
        return () =>
        {
            for (int row = 0; row < PathCount; row++)
            {
                policy.Decide(paths[row], decisions);
            }
        };
    }
}
