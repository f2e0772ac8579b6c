using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

internal enum TapeUse
{
    /// <summary>States, and what projection needs.</summary>
    Deciding,

    /// <summary>Also the cost and the penalized constraints.</summary>
    Training,

    /// <summary>Also the cost and every constraint.</summary>
    Reporting,
}

/// <summary>A compiled problem. It does not change once built, and threads share it.</summary>
internal sealed class Model
{
    private readonly Lazy<LinearModel?> lastStageProgram;
    private readonly Dictionary<(TapeUse, bool), Tape> tapes = [];

    public Model(ProblemSpec spec)
    {
        Spec = spec;
        Unrolled = Unroller.Run(spec);
        if (!spec.CustomCost && !Cost.HasDecisions)
        {
            throw new InputException(
                spec.Objective[0].Expression.Place,
                "the objective does not depend on any decision."
            );
        }

        new Convexity(Cost, _ => Shape.AnySign).Require(spec.Maximize);
        Feasible = new(Unrolled, spec.Stages);
        (FirstDecision, KnownColumns) = (CountBefore(Decisions), CountBefore(Columns));
        LastStage = Decisions[^1].Stage;
        foreach (Variable decision in Decisions)
        {
            if (
                Feasible.BoundsOf(decision.Node.Index).ToArray()
                    is [{ Bound.Limit: { Op: Op.Constant } low } lower, { Bound.Limit: { Op: Op.Constant } high } upper]
                && low.Constant > high.Constant
            )
            {
                throw new InputException(
                    lower.Source.Formula.Place,
                    $"the problem is infeasible: no decisions can keep {Quote.Of(lower.Name)} and {Quote.Of(upper.Name)}."
                );
            }
        }

        lastStageProgram = new(BuildLastStageProgram);
    }

    public ProblemSpec Spec { get; }

    public Unrolled Unrolled { get; }

    public FeasibleSet Feasible { get; }

    public int Stages => Spec.Stages;

    public Variable[] Columns => Unrolled.Columns;

    public Variable[] Decisions => Unrolled.Decisions;

    public Variable[] States => Unrolled.States;

    /// <summary>The total to minimize: the objective, or its negative.</summary>
    public Node Cost => Unrolled.Cost;

    /// <summary>Turns a cost into the objective, and back.</summary>
    public double Sign => Spec.Maximize ? -1 : 1;

    /// <summary>Where each stage's decisions start, and then their count.</summary>
    public int[] FirstDecision { get; }

    /// <summary>How many columns are known when each stage decides, and then their count.</summary>
    public int[] KnownColumns { get; }

    /// <summary>The last stage that has decisions.</summary>
    public int LastStage { get; }

    /// <summary>That stage as a linear program, if nothing that matters to it is still uncertain.</summary>
    public LinearModel? LastStageProgram => lastStageProgram.Value;

    public int DecisionsAt(int stage) => FirstDecision[stage + 1] - FirstDecision[stage];

    public Tape TapeOf(IEnumerable<Node> roots) => new(Stages, Columns.Length, Decisions.Length, roots);

    public Tape TapeFor(TapeUse use, bool exactLastStage)
    {
        LinearModel? program = exactLastStage ? LastStageProgram : null;
        lock (tapes)
        {
            if (!tapes.TryGetValue((use, exactLastStage), out Tape? tape))
            {
                IEnumerable<Node> shared = Enumerable
                    .Range(0, Stages)
                    .SelectMany(Feasible.NodesOf)
                    .Concat(States.Select(state => state.Node))
                    .Concat(program?.Nodes ?? []);
                tapes[(use, exactLastStage)] = tape = TapeOf(
                    shared.Concat(
                        use switch
                        {
                            TapeUse.Training => Feasible
                                .Penalized.Select(constraint => constraint.Gap)
                                .Append(program?.Cost.Rest ?? Cost),
                            TapeUse.Reporting => Unrolled.Constraints.Select(constraint => constraint.Gap).Append(Cost),
                            _ => [],
                        }
                    )
                );
            }

            return tape;
        }
    }

    private int[] CountBefore(Variable[] variables)
    {
        int[] counts = new int[Stages + 1];
        Array.ForEach(variables, variable => counts[variable.Node.Phase]++);
        for (int stage = 1; stage <= Stages; stage++)
        {
            counts[stage] += counts[stage - 1];
        }

        return counts;
    }

    private LinearModel? BuildLastStageProgram()
    {
        if (Feasible.Penalized.Exists(constraint => constraint.Gap.DecisionStage >= LastStage))
        {
            return null;
        }

        LinearModel? program = LinearModel.Build(
            this,
            LastStage,
            Feasible.Blocks[LastStage].SelectMany(block => block.Rows).Select(row => row.Constraint)
        );
        return program is { Cost.Terms.Length: > 0 } && program.Nodes.All(node => node.Phase <= LastStage)
            ? program
            : null;
    }
}
