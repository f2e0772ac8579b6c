using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Data.Deciding;

/// <summary>Finds a decision that was taken outside its limits. It is a fact all the same, but more often a slip of the pen.</summary>
internal sealed class TakenLimits(Model model) : IDisposable
{
    /// <summary>People round what they write down, so a limit of 33.333 is not broken by 33.34.</summary>
    private const double Slack = 1e-3;

    private readonly LaneTape tape = new(
        model.TapeFor(TapeUse.Reporting, exactLastStage: false),
        Simd.Width,
        differentiable: false
    );

    /// <summary>For each stage, the constraints that it could have kept.</summary>
    private readonly ILookup<int, Constraint> byStage = model
        .Unrolled.Constraints.Except(model.Feasible.Penalized)
        .ToLookup(constraint => constraint.Gap.DecisionStage);

    /// <summary>The name of the first limit that a taken decision breaks, or null.</summary>
    /// <param name="path">The path's values, as far as they are known.</param>
    /// <param name="decisions">Its decisions, taken or made.</param>
    /// <param name="taken">Those that were taken, and NaN for the others.</param>
    /// <param name="lastStage">The last stage whose data is known.</param>
    public string? Broken(
        ReadOnlySpan<double> path,
        ReadOnlySpan<double> decisions,
        ReadOnlySpan<double> taken,
        int lastStage
    )
    {
        tape.Load(path, [0], path.Length);
        for (int j = 0; j < decisions.Length; j++)
        {
            tape.Lanes(path.Length + j).Fill(decisions[j]);
        }

        tape.ForwardAll();
        for (int stage = 0; stage <= lastStage; stage++)
        {
            ReadOnlySpan<double> own = taken[model.FirstDecision[stage]..model.FirstDecision[stage + 1]];
            if (own.IsEmpty || own.Contains(double.NaN))
            {
                continue;
            }

            double allowed = Slack * System.Numerics.Tensors.TensorPrimitives.SumOfMagnitudes(own) + 1e-9;
            foreach (Constraint constraint in byStage[stage])
            {
                double gap = tape.At(tape.Tape.SlotOf(constraint.Gap), 0);
                if ((constraint.IsEquality ? Math.Abs(gap) : gap) > allowed)
                {
                    return constraint.Name;
                }
            }
        }

        return null;
    }

    public void Dispose() => tape.Dispose();
}
