using System.Diagnostics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Simulation;

/// <summary>
/// Learns what the gradient cannot see, from paired rollouts. Lanes 2i and 2i + 1, or else groups of lanes, must hold the same path. At one stage
/// they take the two sides of one choice (off or on, round down or up, less or more), and then follow the rule. The
/// difference in their losses is the slope of the loss in that choice's probability.
/// </summary>
internal sealed class PairedChoices : IPerturbation
{
    /// <summary>With this logit for each span, a lot's chance of rounding up grows like the raw decision near the midpoint.</summary>
    private const double LogitPerSpan = 4;

    private readonly (int Stage, int Output)[] outputs;
    private readonly bool[] isCovered;
    private readonly Pair[] pairs;
    private readonly bool hasJumps;
    private readonly bool hasMembers;

    public PairedChoices(Model model, StageEvaluator[] stages, int width)
    {
        hasMembers = model.HasMembers;

        // An amount moves later switches, and any jump that the data settles, without its gradient showing it.
        hasJumps = model.Switches.HasOtherJumps || stages.Any(stage => stage.SwitchCount > 0);
        isCovered = [.. model.Feasible.Lots.Select(lot => lot?.Step is not null || model.Switches.HasOtherJumps)];
        bool IsPaired(StageEvaluator stage, int output) =>
            output >= stage.DecisionCount || isCovered[stage.FirstDecision + output];
        outputs =
        [
            .. stages
                .Index()
                .SelectMany(stage =>
                    Enumerable
                        .Range(0, stage.Item.Rule.OutputCount)
                        .Where(output => IsPaired(stage.Item, output))
                        .Select(output => (stage.Index, output))
                ),
        ];
        Debug.Assert(outputs.Length > 0, "A problem with nothing to pair is trained by its gradient alone.");
        pairs = new Pair[width / 2];
    }

    /// <summary>
    /// In scales: how far apart the two amounts of a pair are, where the loss has jumps and lots are finer than this. Far
    /// apart they show the trend above the noise; close together they find the exact place.
    /// </summary>
    public double Spacing { get; set; } = 0.5;

    /// <summary>Whether the pairs cover every output, so that no gradient need flow back through the stages.</summary>
    public bool CoversAll => Array.TrueForAll(isCovered, covered => covered);

    /// <summary>The outputs that a pair may draw.</summary>
    public int ChoiceCount => outputs.Length;

    /// <summary>The stage at which a lane makes its planned choice.</summary>
    public int StageOf(int lane) => pairs[lane / 2].Stage;

    /// <summary>Plans no choices, for a rollout that only gives the gradient of the outputs that pairs do not cover.</summary>
    public void Rest() => pairs.AsSpan().Fill(new() { Stage = -1 });

    public bool Covers(int decision) => isCovered[decision];

    /// <summary>Draws the choice that each pair of the next rollout compares.</summary>
    public void Plan(Random random)
    {
        foreach (ref Pair pair in pairs.AsSpan())
        {
            (pair.Stage, pair.Output) = outputs[random.Next(outputs.Length)];
            pair.Pick = hasMembers ? random.NextDouble() : 0;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(Rollout rollout, int stage)
    {
        StageEvaluator rule = rollout.Stages[stage];
        LaneGroups? groups = rollout.Simulator.Tape.Groups;
        for (int index = 0; index < pairs.Length; index++)
        {
            ref Pair pair = ref pairs[index];
            pair.Stage = groups is null || 2 * index + 1 < groups.Count ? pair.Stage : -1;
            if (pair.Stage != stage)
            {
                continue;
            }

            (pair.First, pair.Length) = groups?[2 * index].GetOffsetAndLength(rollout.Width) ?? (2 * index, 1);
            pair.Choosers =
                groups is null || rollout.Simulator.Model.WholeOutputs.Contains(pair.Output) ? 1 : pair.Length - 1;
            pair.Lane = pair.First + pair.Length - 1 - (int)(pair.Pick * pair.Choosers);
            if (pair.Output >= rule.DecisionCount)
            {
                SplitSwitch(ref pair, rollout, rule.DecisionCount);
            }
            else
            {
                SplitAmount(ref pair, rollout);
            }
        }
    }

    /// <summary>Turns the lanes' weighted losses into each pair's slope, while the rollout still holds its choices.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Compare(Rollout rollout, ReadOnlySpan<double> weightedLosses)
    {
        Simulator simulator = rollout.Simulator;
        for (int index = 0; index < pairs.Length; index++)
        {
            ref Pair pair = ref pairs[index];
            if (pair.Stage < 0)
            {
                continue;
            }

            if (pair.Lot >= 0)
            {
                // The narrower the spacing, the more only the raw decisions near the midpoint count, as when serving.
                double sharpness = LogitPerSpan / Math.Min(Spacing, 1);
                double span = simulator.Lots.Spans[pair.Lot];
                double margin = (simulator.Raw[pair.Lot] - simulator.Lots.Midpoints[pair.Lot]) / span;
                pair.Sensitivity *= span > 0 ? Density(sharpness * margin) * sharpness / span : 0;
            }

            // A pair stands for both its lanes, and for all the outputs that it might have drawn.
            double difference = 0;
            for (int lane = pair.First; lane < pair.First + pair.Length; lane++)
            {
                difference += weightedLosses[lane + pair.Length] - weightedLosses[lane];
            }

            bool holdsPath = pair.First + pair.Length < simulator.Tape.Count;
            pair.Slope =
                holdsPath && double.IsFinite(difference)
                    ? 2 * outputs.Length * pair.Choosers * difference * pair.Sensitivity
                    : 0;
        }
    }

    /// <summary>Adds a stage's slopes to the adjoints of its outputs, which are [output][lane].</summary>
    public void AddSlopes(int stage, Span<double> outputAdjoints)
    {
        for (int index = 0; index < pairs.Length; index++)
        {
            if (pairs[index].Stage == stage)
            {
                outputAdjoints[2 * pairs[index].Output * pairs.Length + pairs[index].Lane] += pairs[index].Slope;
            }
        }
    }

    /// <summary>
    /// The slope of the chance ½ + x / (2·√(4 + x²)). It is like the logistic curve near zero, but its long tails let a
    /// choice that is confidently wrong still recover.
    /// </summary>
    private static double Density(double logit)
    {
        double spread = 4 + logit * logit;
        return 2 / (spread * Math.Sqrt(spread));
    }

    private static void SplitSwitch(ref Pair pair, Rollout rollout, int decisions)
    {
        Span<double> logits = rollout.Simulator.Logits.Slice((pair.Output - decisions) * rollout.Width, rollout.Width);
        (int first, int length) = rollout.Simulator.LanesOf(pair.Output, pair.Lane);
        pair.Lot = -1;
        pair.Sensitivity = Density(logits[pair.Lane]);
        logits.Slice(first, length).Fill(-1);
        logits.Slice(first + pair.Length, length).Fill(1);
    }

    private void SplitAmount(ref Pair pair, Rollout rollout)
    {
        Simulator simulator = rollout.Simulator;
        int lane = pair.Lane;
        int decision = rollout.Stages[pair.Stage].FirstDecision + pair.Output;
        double scale = rollout.ScaleOf(pair.Stage, pair.Output, lane);
        double step = simulator.Model.Feasible.Lots[decision]?.Step is { } size
            ? simulator.Tape.At(simulator.Tape.Tape.SlotOf(size), lane)
            : 0;
        if (step > 0 && (!hasJumps || step >= Spacing * scale))
        {
            (int first, int length) = simulator.LanesOf(decision, lane);
            Span<sbyte> leans = simulator.Lots.Leans.AsSpan(decision * rollout.Width + first);
            pair.Lot = decision * rollout.Width + lane;
            pair.Sensitivity = scale;
            leans[..length].Fill(-1);
            leans.Slice(pair.Length, length).Fill(1);
            return;
        }

        pair.Lot = -1;
        pair.Sensitivity = 1 / Spacing;
        rollout.Shift(pair.Stage, pair.Output, lane, -Spacing / 2);
        rollout.Shift(pair.Stage, pair.Output, lane + pair.Length, Spacing / 2);
    }

    private struct Pair
    {
        public int Stage;
        public int Output;

        /// <summary>The lanes of its lower side. Those of the upper follow them.</summary>
        public int First;
        public int Length;

        /// <summary>The one of those that chooses, drawn by the pick from so many.</summary>
        public int Lane;
        public double Pick;
        public int Choosers;

        /// <summary>Where its lot lies among the decisions' lanes, if the choice is a rounding; otherwise −1.</summary>
        public int Lot;

        /// <summary>How fast the chance of the upper side grows with the output.</summary>
        public double Sensitivity;
        public double Slope;
    }
}
