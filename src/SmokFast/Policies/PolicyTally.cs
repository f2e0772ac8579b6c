using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Simulation;

namespace SmokFast.Policies;

internal enum FigureKind
{
    State,
    Decision,
    CostTerm,
}

/// <summary>The mean of a state or a decision in a stage or a period, added up over any members; or that of a cost term's part in the objective.</summary>
internal sealed record Figure(FigureKind Kind, string Name, double Mean);

/// <summary>Adds up what an evaluation reports beside the objective: the constraints' use, and the planners' figures.</summary>
internal sealed class PolicyTally
{
    private readonly (Constraint[] Members, int[] Slots, bool IsPenalized)[] constraints;
    private readonly (FigureKind Kind, string Name, int[] Slots, bool IsOwn)[] figures;
    private readonly double allowance;
    private readonly Use[] uses;
    private readonly double[] sums;
    private readonly Model model;
    private readonly int? runIn;
    private readonly List<TargetTally> targets;

    /// <param name="policy">The policy.</param>
    /// <param name="runIn">See <see cref="PlayOptions.TargetRunIn"/>.</param>
    public PolicyTally(Policy policy, int? runIn = null)
    {
        this.runIn = runIn;
        model = policy.Problem.Model;
        targets = [];
        Tape tape = policy.Rule.TapeIn(model, TapeUse.Reporting);
        HashSet<string> penalized = [.. policy.Problem.PenalizedConstraints];
        constraints =
        [
            .. model
                .Unrolled.Constraints.GroupBy(constraint => constraint.Label)
                .Select(group =>
                    (
                        group.ToArray(),
                        group.Select(member => tape.SlotOf(member.Gap)).ToArray(),
                        penalized.Contains(group.Key)
                    )
                ),
        ];
        IEnumerable<(FigureKind, string, int[], bool)> Over(FigureKind kind, Variable[] variables) =>
            variables
                .GroupBy(variable => variable.SeriesName)
                .Select(stages =>
                    (
                        kind,
                        stages.Key,
                        stages.Select(variable => tape.SlotOf(variable.Node)).ToArray(),
                        stages.First().Node.IsOwn
                    )
                );
        figures =
        [
            .. Over(FigureKind.State, model.States),
            .. Over(FigureKind.Decision, model.Decisions),
            .. model.Unrolled.CostTerms.Select(term =>
                (FigureKind.CostTerm, term.Text, (int[])[tape.SlotOf(term.Total)], false)
            ),
        ];
        double scale = policy.Rule.Scales.Max();
        allowance = ExactProjection.Allowance(scale, 100 * scale);
        uses = new Use[constraints.Length];
        sums = new double[figures.Length];
    }

    private PolicyTally(PolicyTally like)
    {
        model = like.model;
        targets = model.Unrolled.Targets.Length > 0 ? [new(model, like.runIn)] : [];
        constraints = like.constraints;
        figures = like.figures;
        allowance = like.allowance;
        uses = new Use[constraints.Length];
        sums = new double[figures.Length];
    }

    /// <summary>The weight of the paths or periods counted.</summary>
    public double Count { get; private set; }

    public int DeadEnds { get; private set; }

    public Figure[] Figures =>
        [
            .. figures.Select(
                (figure, index) => new Figure(figure.Kind, figure.Name, sums[index] / (Count * figure.Slots.Length))
            ),
        ];

    public ConstraintUse[] Constraints => [.. constraints.Zip(uses, (group, use) => new ConstraintUse
                {
                    Name = group.Members[0].Label,
                    IsPenalized = group.IsPenalized,
                    TightShare = use.Tight / (Count * group.Members.Length),
                    BrokenShare = use.Broken / Count,
                    MeanViolation = use.Broken == 0 ? 0 : use.Violation / use.Broken,
                    MaxViolation = use.Largest,
                })];

    public TargetUse[] Targets => TargetUse.Pool(model, targets.SelectMany(tally => tally.Uses));

    /// <summary>An empty tally for the same policy.</summary>
    public PolicyTally Fresh() => new(this);

    /// <summary>Counts the lanes of a finished block, each by its weight; with no weights, each once. A head counts for its whole group.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(Simulator simulator, ReadOnlySpan<double> weights)
    {
        LaneTape tape = simulator.Tape;
        for (int head = 0; head < tape.Count; head++)
        {
            double weight = weights.IsEmpty ? 1 : weights[head];
            if (weight == 0)
            {
                continue;
            }

            int end = head + tape.PlayedWith(head).Length;
            Count += weight;
            if (targets is [var own])
            {
                own.Add(tape, head, weight);
            }

            DeadEnds +=
                Array.FindIndex(simulator.DeadEnds.Broken, head, end - head, broken => broken is not null) < 0 ? 0 : 1;
            for (int group = 0; group < constraints.Length; group++)
            {
                AddUse(group, tape, head, constraints[group].Members[0].Gap.IsOwn ? end : head + 1, weight);
            }

            for (int figure = 0; figure < figures.Length; figure++)
            {
                foreach (int slot in figures[figure].Slots)
                {
                    sums[figure] +=
                        weight
                        * (
                            figures[figure].IsOwn
                                ? Reductions.Dot(tape.Lanes(slot)[head..end], tape.Groups!.Weights.AsSpan(head..end))
                                : tape.At(slot, head)
                        );
                }
            }
        }
    }

    public void Add(PolicyTally other)
    {
        Count += other.Count;
        targets.AddRange(other.targets);
        DeadEnds += other.DeadEnds;
        System.Numerics.Tensors.TensorPrimitives.Add(sums, other.sums, sums);
        for (int group = 0; group < uses.Length; group++)
        {
            uses[group].Tight += other.uses[group].Tight;
            uses[group].Broken += other.uses[group].Broken;
            uses[group].Violation += other.uses[group].Violation;
            uses[group].Largest = Math.Max(uses[group].Largest, other.uses[group].Largest);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddUse(int group, LaneTape tape, int head, int end, double weight)
    {
        (Constraint[] members, int[] slots, _) = constraints[group];
        ref Use use = ref uses[group];
        ReadOnlySpan<double> present = end == head + 1 ? [1] : tape.Groups!.Weights.AsSpan(head..end);
        double share = weight / Math.Max(Reductions.Sum(present), 1);
        double worst = 0;
        for (int lane = head; lane < end; lane++)
        {
            for (int k = 0; k < slots.Length && present[lane - head] > 0; k++)
            {
                double gap = members[k].IsEquality ? Math.Abs(tape.At(slots[k], lane)) : tape.At(slots[k], lane);
                use.Tight += gap >= -allowance ? share : 0;
                worst = double.MaxNative(worst, gap);
            }
        }

        if (worst > allowance)
        {
            use.Broken += weight;
            use.Violation += weight * worst;
            use.Largest = Math.Max(use.Largest, worst);
        }
    }

    private struct Use
    {
        public double Tight;
        public double Broken;
        public double Violation;
        public double Largest;
    }
}
