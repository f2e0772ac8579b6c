using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Ongoing;

/// <summary>
/// Now and then knocks a decision well off course, so that windows also start from states that the rule would not reach by
/// itself. A real stock count often is one.
/// </summary>
internal sealed class WrongOrders(Random random) : IPerturbation
{
    /// <summary>Of the decisions. Rare enough that most windows still start from the rule's own states.</summary>
    private const double Share = 0.03;

    /// <summary>In scales: the furthest that one is off.</summary>
    private const double Furthest = 3;

    private int untilNext;

    public void Apply(Rollout rollout, int stage)
    {
        StageEvaluator rule = rollout.Stages[stage];
        int count = rollout.Simulator.Tape.Count;
        for (; untilNext < count * rule.DecisionCount; untilNext += 1 + random.Next((int)(2 / Share)))
        {
            (int decision, int lane) = Math.DivRem(untilNext, count);
            if (rollout.Simulator.LanesOf(decision, lane).First == lane)
            {
                rollout.Shift(stage, decision, lane, Furthest * (2 * random.NextDouble() - 1));
            }
        }

        untilNext -= count * rule.DecisionCount;
    }
}
