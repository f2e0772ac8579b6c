using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

internal static class CutSeeds
{
    /// <summary>A fixed number, so that which solves share a warm solver does not depend on the threads.</summary>
    private const int Jobs = 4;

    private static readonly double[] Offsets = [0, -3, 3];

    /// <summary>
    /// Solves every path's last stage below, at and above the centers, so that its cuts slope up on both sides. Null without an exact last
    /// stage.
    /// </summary>
    public static CutPool? Plant(TrainingRun run, Penalties penalties)
    {
        if (run.Solver is null)
        {
            return null;
        }

        CutPool[] pools = Team.Map(Jobs, run.Options.ThreadCount, job =>
        {
            using var loss = new PathLoss(run, Simulator.MostLanes, new(run.History.Count), penalties);
            Sample part = run.Paths.Pick([.. Enumerable.Range(0, run.Paths.Count).Where(i => i % Jobs == job)]);
            foreach (double offset in Offsets.Where(_ => part.Count > 0 && !run.ShouldStop()))
            {
                KernelRule rule = run.ConstantRule();
                Array.ForEach(rule.Stages, stage => Array.Fill(stage.Weights, offset));
                loss.Evaluate(rule, part);
            }

            return loss.Cuts!;
        });
        CutPool.Share(pools);
        return pools[0];
    }
}
