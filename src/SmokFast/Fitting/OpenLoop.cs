using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;
using SmokFast.Training.Horizon;

namespace SmokFast.Fitting;

/// <summary>Fits the best plan that is the same on every path, and so finds out whether the problem is unbounded.</summary>
internal static class OpenLoop
{
    private const int Steps = 120,
        MostRounds = 12;
    private const double Rate = 0.3,
        Escaped = 0.6 * Rate * Steps / 3,
        Widening = 8;

    /// <summary>Returns units centered on that plan, and widened where it lay far from the hindsight solutions.</summary>
    public static Units Fit(TrainingRun run, CutPool? cuts, Penalties penalties)
    {
        Units units = run.Units;
        double[] reach = [.. units.Scales];
        for (int round = 0; ; round++)
        {
            Units stretched = new(
                units.Centers,
                [.. reach],
                [.. units.Slopes.Select((slope, j) => slope * reach[j] / units.Scales[j])],
                units.ScaleOf
            );
            Rule rule = run.ConstantRule() with { Centers = stretched.Centers, Scales = stretched.Scales };
            using var loss = new PathLoss(run, stretched, Effort.Width(run, rule), cuts, penalties);
            using (
                var descent = new Descent(
                    loss,
                    stretched,
                    rule,
                    run.Paths,
                    new(Rate) { Steps = Steps, Batch = round == 0 ? 128 : 512 },
                    run.RandomFor(4)
                )
            )
            {
                descent.Advance(Steps, run.ShouldStop);
            }

            double[] moves =
            [
                .. rule.Stages.SelectMany(stage => stage.Weights),
                .. new double[run.Solver is null ? 0 : run.Model.DecisionsAt(run.Model.LastStage)],
            ];
            units = units with { Centers = [.. units.Centers.Select((center, j) => center + moves[j] * reach[j])] };
            int[] escaped = [.. Enumerable.Range(0, moves.Length).Where(j => Math.Abs(moves[j]) > Escaped)];
            if (run.ShouldStop() || (escaped.Length == 0 && reach.SequenceEqual(units.Scales)))
            {
                return units;
            }

            if (round >= MostRounds && escaped.Length > 0)
            {
                return escaped.Any(j => reach[j] > 1e6 * units.Scales[j])
                    ? throw Unbounded(run.Model, escaped.MaxBy(j => reach[j] / units.Scales[j]), moves)
                    : units;
            }

            // Longer strides while a decision keeps running, and then shorter ones again to settle.
            reach =
            [
                .. reach.Select(
                    (stride, j) =>
                        escaped.Contains(j) ? stride * Widening
                        : escaped.Length > 0 ? stride
                        : Math.Max(stride / Widening, units.Scales[j])
                ),
            ];
        }
    }

    /// <summary>
    /// A rule with no inputs, moved onto its own projection. The decisions stay the same, but one that a row held at its bound is then
    /// only a short step from leaving it.
    /// </summary>
    public static Rule Projected(Rule plan, Fold fold)
    {
        Simulator simulator = fold.Loss.Simulator;
        using var rollout = new Rollout(fold.Loss.Simulator, plan, keepsFeatures: false);
        fold.Loss.Play(rollout, fold.Training.Rows.AsSpan(0, 1), 0);
        double Weight(int j) => (simulator.Decisions[j * simulator.Width] - plan.Centers[j]) / plan.Scales[j];
        return plan with
        {
            Stages =
            [
                .. plan.Stages.Select(
                    (stage, t) =>
                        stage with
                        {
                            Weights = [.. stage.Weights.Select((_, i) => Weight(simulator.Model.FirstDecision[t] + i))],
                        }
                ),
            ],
        };
    }

    public static InputException Unbounded(Model model, int decision, double[] moves) =>
        new(
            model.Spec.Decisions.First(spec => spec.Name == model.Decisions[decision].Quantity).Place,
            $"the problem is unbounded: the objective improves without end as {Quote.Of(model.Decisions[decision].Name)} {(moves[decision] > 0 ? "grows" : "falls")}. Give it a {(moves[decision] > 0 ? "max" : "min")}, or a constraint."
        );
}
