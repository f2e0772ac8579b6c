using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>Fits the best plan that is the same on every path, and so finds out whether the problem is unbounded.</summary>
internal static class FixedPlan
{
    private const int Steps = 120;
    private const double StepSize = 0.3;

    /// <summary>The steps of a round add up to a third of this product. A decision that went most of that way has not arrived.</summary>
    private const double StillMoving = 0.6 * StepSize * Steps / 3;

    /// <summary>Such a decision's stride grows by this factor in each round, so the rounds cover ten orders of magnitude.</summary>
    private const double Widening = 8;
    private const int MostRounds = 12;

    /// <summary>A decision that is still running with a stride of so many scales will never stop.</summary>
    private const double UnboundedStride = 1e6;

    /// <summary>Later rounds are rare, and must tell a slight gain from noise, so their batches are larger.</summary>
    private const int FirstBatch = 128;
    private const int LaterBatch = 512;

    /// <summary>Returns the plan, as the centers of the decisions.</summary>
    public static double[] Fit(TrainingRun run, CutPool? cuts, Penalties penalties)
    {
        double[] scales = run.Units.Scales;
        double[] centers = run.Units.Centers;
        double[] strides = scales;
        for (int round = 0; ; round++)
        {
            Units units = run.Units.InScales(strides) with { Centers = centers };
            double[] moves = Descend(run with { Units = units }, cuts, penalties, round == 0 ? FirstBatch : LaterBatch);
            centers = [.. centers.Select((center, j) => center + moves[j] * strides[j])];
            int[] moving = [.. Enumerable.Range(0, moves.Length).Where(j => Math.Abs(moves[j]) > StillMoving)];
            if (run.ShouldStop() || (moving.Length == 0 && strides.SequenceEqual(scales)))
            {
                return centers;
            }

            if (round >= MostRounds && moving.Length > 0)
            {
                int fastest = moving.MaxBy(j => strides[j] / scales[j]);
                return strides[fastest] > UnboundedStride * scales[fastest]
                    ? throw Unbounded(run.Model, fastest, grows: moves[fastest] > 0)
                    : centers;
            }

            // Longer strides while a decision keeps running, and then shorter ones again to settle.
            strides =
                moving.Length > 0
                    ? [.. strides.Select((stride, j) => moving.Contains(j) ? stride * Widening : stride)]
                    : [.. strides.Select((stride, j) => Math.Max(stride / Widening, scales[j]))];
        }
    }

    /// <summary>
    /// A rule with no inputs, moved onto its own projection. The decisions stay the same, but one that a row held at its bound is then
    /// only a short step from leaving it.
    /// </summary>
    public static KernelRule Projected(KernelRule plan, PathLoss loss, int row)
    {
        Simulator simulator = loss.Simulator;
        using var rollout = new Rollout(simulator, plan, keepsFeatures: false);
        simulator.Lots.Rounds = false;
        loss.Play(rollout, [row]);
        KernelRule moved = plan.Copy();
        foreach ((StageEvaluator stage, StageRule target) in rollout.Stages.Zip(moved.Stages))
        {
            for (int output = 0, j = stage.FirstDecision; output < stage.DecisionCount; output++, j++)
            {
                target.Weights[output] = (simulator.Decisions[j * simulator.Width] - plan.Centers[j]) / plan.Scales[j];
            }
        }

        return moved;
    }

    public static InputException Unbounded(Model model, int decision, bool grows)
    {
        Variable culprit = model.Decisions[decision];
        string cause = grows ? "grows. Give it a max" : "falls. Give it a min";
        return new(
            model.Spec.Decisions.First(spec => spec.Name == culprit.Quantity).Place,
            $"the problem is unbounded: the objective improves without end as {Quote.Of(culprit.Name)} {cause}, or a constraint."
        );
    }

    /// <summary>Returns how many scales each decision moved.</summary>
    private static double[] Descend(TrainingRun run, CutPool? cuts, Penalties penalties, int batch)
    {
        KernelRule rule = run.ConstantRule();
        using var loss = new PathLoss(run, Budget.Width(run), cuts, penalties);
        var schedule = new Schedule(StepSize) { Steps = Steps, Batch = batch };
        Random random = run.RandomFor(RandomUse.FixedPlan);
        using var descent = new Descent(loss, rule, run.Paths, schedule, random, run.Options.ThreadCount);
        descent.Advance(Steps);

        // The decisions of a solved stage come last, and stay where they are.
        double[] moves = [.. rule.Stages.SelectMany(stage => stage.Weights)];
        Array.Resize(ref moves, run.Model.Decisions.Length);
        return moves;
    }
}
