using System.Numerics.Tensors;
using SmokFast.Fitting;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Horizon;

/// <summary>Finds a problem that is unbounded only for a rule that reads its inputs, which no fixed plan would show.</summary>
internal static class Boundedness
{
    /// <summary>The rule is exaggerated by this factor, and then by it again.</summary>
    private const double Exaggeration = 1e3;

    private const int Paths = 4096;
    private const int PathsWithExactStage = 128;

    /// <summary>Throws if exaggerating the rule improves the objective about in proportion.</summary>
    public static void Require(PathLoss loss, KernelRule rule)
    {
        TrainingRun run = loss.Run;
        Sample sample = run.Paths.Spread(loss.Cuts is null ? Paths : PathsWithExactStage);
        double LossAt(double factor)
        {
            KernelRule larger = rule.Copy();
            Array.ForEach(larger.Stages, stage => TensorPrimitives.Multiply(stage.Weights, factor, stage.Weights));
            return loss.Evaluate(larger, sample).Loss;
        }

        double own = LossAt(1);
        double gain = own - LossAt(Exaggeration);
        if (gain > run.Units.LargestSlope && own - LossAt(Exaggeration * Exaggeration) > 0.5 * Exaggeration * gain)
        {
            throw NameRunaway(loss.Simulator, rule);
        }
    }

    /// <summary>The simulator still holds the last block of the exaggerated rule.</summary>
    private static InputException NameRunaway(Simulator simulator, KernelRule rule)
    {
        double MoveOf(int decision)
        {
            double furthest = TensorPrimitives.MaxMagnitude(
                simulator.Decisions.Slice(decision * simulator.Width, simulator.Width)
            );
            return (furthest - rule.Centers[decision]) / rule.Scales[decision];
        }

        int runaway = Enumerable.Range(0, rule.Scales.Length).MaxBy(decision => Math.Abs(MoveOf(decision)));
        return FixedPlan.Unbounded(simulator.Model, runaway, grows: MoveOf(runaway) > 0);
    }
}
