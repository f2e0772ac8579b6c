using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Problems;
using SmokFast.Signals;
using SmokFast.Simulation;

namespace SmokFast.Policies;

/// <summary>Runs a policy over complete paths, and tallies the objective and the constraints.</summary>
internal static class PolicyEvaluator
{
    /// <summary>Tallies are kept for each chunk and added in order, so that they do not depend on the number of threads.</summary>
    private const int Chunk = 256;

    /// <param name="policy">The policy.</param>
    /// <param name="paths">Complete paths.</param>
    /// <param name="threads">The most threads to use.</param>
    /// <param name="observe">Sees each finished block and its first row; called from several threads.</param>
    public static Evaluation Run(Policy policy, PathSet paths, int threads, Action<Simulator, int>? observe = null)
    {
        ArgumentNullException.ThrowIfNull(paths);
        policy.Problem.RequireFixedHorizon("price it with EvaluateSeries");
        policy.Problem.RequireCost();
        policy.Problem.RequireSameColumns(paths.Problem, "the paths");
        (PathSet uncensored, double share, _) = PathUncensoring.Apply(paths);
        if (share == 0)
        {
            return Play(policy, paths, threads, observe, null);
        }

        var censored = new CensoredPart(share, Play(policy, paths, threads, null, null).Mean);
        return Play(policy, uncensored, threads, observe, censored);
    }

    private static Evaluation Play(
        Policy policy,
        PathSet paths,
        int threads,
        Action<Simulator, int>? observe,
        CensoredPart? censored
    )
    {
        double[] totals = new double[paths.Count];
        var total = new PolicyTally(policy);
        var tallies = new PolicyTally[(paths.Count + Chunk - 1) / Chunk];
        int workers = Math.Min(threads, tallies.Length);
        Team.Run(workers, workers, worker =>
        {
            using var runner = new PathRunner(policy, TapeUse.Reporting);
            for (int chunk = worker; chunk < tallies.Length; chunk += workers)
            {
                tallies[chunk] = total.Fresh();
                int end = Math.Min((chunk + 1) * Chunk, paths.Count);
                for (int row = chunk * Chunk; row < end; row += runner.Width)
                {
                    int count = Math.Min(runner.Width, end - row);
                    Price(runner, paths, row, totals.AsSpan(row, count));
                    tallies[chunk]
                        .Add(runner.Simulator, paths.RowWeights is { } weights ? weights.AsSpan(row, count) : []);
                    observe?.Invoke(runner.Simulator, row);
                }
            }
        });
        Array.ForEach(tallies, total.Add);
        return new(policy.Problem, totals, total.DeadEnds, total.Constraints, paths.RowWeights)
        {
            IsExact = TreeShape.IsWhole(paths),
            Figures = total.Figures,
            Targets = total.Targets,
            Censored = censored,
        };
    }

    private static void Price(PathRunner runner, PathSet paths, int row, Span<double> totals)
    {
        Span<double> costs = stackalloc double[runner.Width];
        runner.Load(paths.Table.AsSpan(row * paths.Width), totals.Length, paths.Width);
        try
        {
            runner.Run(costs);
        }
        catch (LaneFault fault)
        {
            throw new InputException(paths.Place(row + Math.Min(fault.Lane, totals.Length - 1)), $"{fault.Message}.");
        }

        for (int lane = 0; lane < totals.Length; lane++)
        {
            // Adding zero turns −0 into 0.
            totals[lane] = runner.Simulator.Model.Sign * costs[lane] + 0.0;
        }
    }
}
