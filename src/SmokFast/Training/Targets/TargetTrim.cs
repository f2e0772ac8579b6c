using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Targets;

/// <summary>
/// Moves a few numbers of a trained rule as little as meets its targets, by Gauss and Newton's method. The rule is near its best at the
/// targets' prices, so a short move in any direction costs only what those prices say.
/// </summary>
internal sealed class TargetTrim(TrainingResult trained, Func<Policy, TargetUse[]> measure, int[] binding)
{
    /// <summary>In steps of the numbers: a gap that a move this short would close is none.</summary>
    private const double Tolerance = 0.02;

    /// <summary>Further out, training at another price does better.</summary>
    private const double LongestMove = 1;

    private const double ProbeMove = 0.3;
    private const int MostTrials = 6;

    private readonly KernelRule rule = (KernelRule)trained.Policy.Rule;

    /// <summary>The plan's numbers; or with none to move, a shift of each kind of decision.</summary>
    private double[][] Directions =>
        field ??= !MovesPlan
            ? [.. Decisions.GroupBy(decision => decision.Quantity).Select(kind => Shift(kind.Key))]
            : [.. trained.PlanSteps.Index().Where(step => step.Item > 0).Select(step => Along(step.Index))];

    private bool MovesPlan => trained.PlanSteps.Any(step => step > 0);

    private Variable[] Decisions => trained.Policy.Problem.Model.Decisions;

    /// <summary>The policy that is nearest to its targets without missing them; null if no short move leads to one.</summary>
    public (Policy Policy, TargetUse[] Uses)? Run(TargetUse[] start)
    {
        double[] move = new double[Directions.Length];
        double[][] probed =
        [
            .. move.Select(
                (_, probe) => GapsOf(measure(Moved([.. move.Select((_, at) => at == probe ? ProbeMove : 0)])))
            ),
        ];
        double[][] slopes =
        [
            .. GapsOf(start)
                .Select((gap, target) => Array.ConvertAll(probed, gaps => (gaps[target] - gap) / ProbeMove)),
        ];
        double[] norms = Array.ConvertAll(slopes, row => Reductions.Norm(row));
        if (norms.Contains(0))
        {
            return null;
        }

        (Policy Policy, TargetUse[] Uses) trial = (trained.Policy, start);
        (Policy, TargetUse[])? best = null;
        double least = double.PositiveInfinity;
        for (int round = 0; round < MostTrials && least > Tolerance; round++)
        {
            trial = round == 0 ? trial : (Moved(move), measure(Moved(move)));
            double[] misses = [.. GapsOf(trial.Uses).Zip(norms, (gap, norm) => gap / norm)];
            double distance = misses.Max(Math.Abs);
            if (misses.Max() <= Tolerance && distance < least)
            {
                (best, least) = (trial, distance);
            }

            // Whole orders make the gap jump. A step that has gone to and fro is aimed further inside.
            double inside = round >= MostTrials / 2 && best is null ? Math.Max(misses.Max(), 0) : 0;
            move =
            [
                .. move.Zip(Step(slopes, norms, Array.ConvertAll(misses, miss => miss + inside)), (at, step) =>
                    at + step
                ),
            ];
            if (move.Max(Math.Abs) > LongestMove)
            {
                break;
            }
        }

        return least <= LongestMove / 2 ? best : null;
    }

    /// <summary>The shortest move that would close the misses, were the slopes true.</summary>
    private static double[] Step(double[][] slopes, double[] norms, double[] misses)
    {
        const double Ridge = 1e-3;
        using var factor = new CholeskyFactor(slopes.Length);
        for (int row = 0; row < slopes.Length; row++)
        {
            double Cosine(int other) => Reductions.Dot(slopes[row], slopes[other]) / (norms[row] * norms[other]);
            factor.TryAppend([.. Enumerable.Range(0, row).Select(Cosine)], 1 + Ridge);
        }

        factor.Solve(misses);
        return
        [
            .. slopes[0]
                .Select((_, number) => -misses.Select((miss, row) => miss * slopes[row][number] / norms[row]).Sum()),
        ];
    }

    private double[] GapsOf(TargetUse[] uses) => Array.ConvertAll(binding, index => uses[index].Gap);

    private double[] Along(int number) => [.. trained.PlanSteps.Select((step, at) => at == number ? step : 0)];

    private double[] Shift(string quantity) =>
        [.. Decisions.Zip(rule.Scales, (decision, scale) => decision.Quantity == quantity ? scale / 2 : 0)];

    private Policy Moved(double[] move)
    {
        double[] Shifted(double[] numbers) =>
            [
                .. numbers.Select(
                    (number, at) => number + move.Zip(Directions, (length, direction) => length * direction[at]).Sum()
                ),
            ];
        return trained.Policy.WithRule(
            MovesPlan && rule.Plan is { } plan
                ? rule with
                {
                    Plan = plan with { Numbers = Shifted(plan.Numbers) },
                }
                : rule with
                {
                    Centers = Shifted(rule.Centers),
                }
        );
    }
}
