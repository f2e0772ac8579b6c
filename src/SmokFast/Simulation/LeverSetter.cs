using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Simulation;

/// <summary>Runs a look-ahead's correction on one period's inputs. One thread at a time.</summary>
internal sealed class LeverSetter(PlanCorrection correction) : IDisposable
{
    private readonly Rollout rollout = Rollout.Serving(
        PlanCorrection.ProblemOf(correction.InputCount, correction.Levers.Length),
        correction.Rule,
        LinearSolver.Default,
        TapeUse.Deciding,
        Simd.Width
    );

    public void Set(ReadOnlySpan<double> inputs, Span<double> settings)
    {
        Simulator simulator = rollout.Simulator;
        for (int input = 0; input < inputs.Length; input++)
        {
            simulator.Tape.Lanes(input).Fill(inputs[input]);
        }

        correction.Rule.Level?.Fill(simulator.Tape, simulator.Signals);
        rollout.Decide(0, 0);
        for (int lever = 0; lever < correction.Levers.Length; lever++)
        {
            settings[lever] = simulator.Decisions[lever * Simd.Width];
        }
    }

    public void Dispose()
    {
        rollout.Dispose();
        rollout.Simulator.Dispose();
    }
}
