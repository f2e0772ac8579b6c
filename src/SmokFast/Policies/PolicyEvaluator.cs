using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Periods;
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
        policy.Problem.RequireCost();
        policy.Problem.RequireSameColumns(paths.Problem, "the paths");
        Model model = policy.Problem.Model;
        Constraint[][] groups =
        [
            .. model.Unrolled.Constraints.GroupBy(constraint => constraint.Label).Select(group => group.ToArray()),
        ];
        double[] totals = new double[paths.Count];
        int chunks = (paths.Count + Chunk - 1) / Chunk,
            deadEnds = 0,
            workers = Math.Min(threads, chunks);
        var tallies = new Tally[chunks, groups.Length];
        Workers.Run(workers, workers, worker =>
        {
            using var runner = new PathRunner(policy, TapeUse.Reporting);
            double[] costs = new double[runner.Width];
            int[][] slots = Array.ConvertAll(groups, group =>
                Array.ConvertAll(group, constraint => runner.Simulator.Tape.Tape.SlotOf(constraint.Gap))
            );
            for (
                int row = (int)((long)chunks * worker / workers) * Chunk,
                    end = Math.Min((int)((long)chunks * (worker + 1) / workers) * Chunk, paths.Count);
                row < end;
                row += runner.Width
            )
            {
                int count = Math.Min(runner.Width, end - row);
                Price(runner, paths, row, count, costs);
                for (int lane = 0; lane < count; lane++)
                {
                    totals[row + lane] = model.Sign * costs[lane] + 0.0;
                }

                Interlocked.Add(
                    ref deadEnds,
                    runner.Simulator.DeadEnds.Any
                        ? runner.Simulator.DeadEnds.Broken.Count(broken => broken is not null)
                        : 0
                );
                for (int g = 0; g < groups.Length; g++)
                {
                    tallies[row / Chunk, g].Add(groups[g], slots[g], runner.Simulator.Tape, policy.Rule.Scales);
                }

                observe?.Invoke(runner.Simulator, row);
            }
        });

        HashSet<string> penalized = [.. policy.Problem.PenalizedConstraints];
        return new(
            policy.Problem,
            totals,
            deadEnds,
            [
                .. groups.Select(
                    (group, g) =>
                    {
                        Tally[] parts = [.. Enumerable.Range(0, chunks).Select(chunk => tallies[chunk, g])];
                        double broken = parts.Sum(part => part.Broken);
                        return new ConstraintUse
                        {
                            Name = group[0].Label,
                            IsPenalized = penalized.Contains(group[0].Label),
                            TightShare = parts.Sum(part => part.Tight) / ((double)paths.Count * group.Length),
                            BrokenShare = broken / paths.Count,
                            MeanViolation = broken == 0 ? 0 : parts.Sum(part => part.Violation) / broken,
                            MaxViolation = parts.Max(part => part.Largest),
                        };
                    }
                ),
            ]
        );
    }

    private static void Price(PathRunner runner, PathSet paths, int row, int count, Span<double> costs)
    {
        runner.Load(paths.Table.AsSpan(row * paths.Width), count, paths.Width);
        try
        {
            runner.Run(costs);
        }
        catch (LaneFault fault)
        {
            throw new InputException(paths.Place(row + Math.Min(fault.Lane, count - 1)), $"{fault.Message}.");
        }
    }

    private struct Tally
    {
        public double Tight,
            Broken,
            Violation,
            Largest;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Add(Constraint[] group, int[] slots, LaneTape tape, double[] scales)
        {
            double scale = System.Numerics.Tensors.TensorPrimitives.Max<double>(scales),
                allowance = ExactProjection.Allowance(scale, 100 * scale);
            Span<double> worst = stackalloc double[tape.Count];
            for (int k = 0; k < slots.Length; k++)
            {
                ReadOnlySpan<double> gaps = tape.Values.Slice(slots[k] * tape.Width, tape.Count);
                for (int lane = 0; lane < gaps.Length; lane++)
                {
                    double gap = group[k].IsEquality ? Math.Abs(gaps[lane]) : gaps[lane];
                    Tight += gap >= -allowance ? 1 : 0;
                    worst[lane] = gap > worst[lane] ? gap : worst[lane];
                }
            }

            foreach (double violation in worst)
            {
                if (violation > allowance)
                {
                    (Broken, Violation, Largest) = (Broken + 1, Violation + violation, Math.Max(Largest, violation));
                }
            }
        }
    }
}
