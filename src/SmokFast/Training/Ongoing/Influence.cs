using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Ongoing;

/// <summary>Measures for how long a decision is felt, which is how long a window's tail must be.</summary>
internal static class Influence
{
    /// <summary>The share of a decision's whole effect on later costs that a tail must see.</summary>
    private const double SeenShare = 0.9;

    /// <summary>Four days of hours. Longer windows would leave too few steps in the time that training has.</summary>
    private const int LongestTail = 96;

    /// <summary>Long enough for most disturbances of a stock to die out.</summary>
    private const int UsualTail = 8;

    /// <summary>The cycles of ordering that a tail spans under fees: one to see the next order move, and two to fade over.</summary>
    private const double Cycles = 3;

    private const int Blocks = 8;

    /// <summary>The periods that pass before any decision can change a cost or meet a limit that moves, such as a fixed lead time.</summary>
    public static int Delay(Model model)
    {
        Dictionary<Node, Node> sources = model.Carries.ToDictionary(carry => carry.Node, carry => carry.Next);
        IEnumerable<Constraint> moving = model.Unrolled.Constraints.Where(limit =>
            limit.Bound?.Limit.Op != Op.Constant
        );
        Node[] felt = [model.Cost, .. moving.Select(limit => limit.Gap)];
        int delay = 0;
        for (; delay < model.Carries.Length && !felt.Any(node => node.HasDecisions); delay++)
        {
            felt = [.. Node.Closure(felt, _ => true).Where(sources.ContainsKey).Select(carry => sources[carry])];
        }

        return delay;
    }

    /// <summary>A tail sees at least the longest lag, and a period or two in which its effect plays out.</summary>
    public static int ShortestTail(Workbench bench) => bench.Table.LongestLag == 0 ? 0 : bench.Table.LongestLag + 2;

    /// <summary>
    /// Under a rule that has not yet learned to correct itself, a disturbance never dies out. Until it has, a tail goes by
    /// the problem alone: twice its longest lag, and a whole season for a store that is filled and emptied in step with one.
    /// </summary>
    public static int FirstTail(Workbench bench)
    {
        int season = bench.Table.View.Seasons.Select(cycle => cycle.CountOpenSlots()).FirstOrDefault();
        return ShortestTail(bench) == 0
            ? 0
            : Math.Clamp(
                Math.Max(2 * ShortestTail(bench), season),
                UsualTail,
                Math.Max(LongestTail, ShortestTail(bench))
            );
    }

    /// <summary>Under fees a disturbance shifts the cycle of orders for good, but its worth is settled within a few cycles.</summary>
    public static int TailOfCycles(Workbench bench, KernelRule rule, Stretch[] stretches, Random random)
    {
        FloatRule played = bench.InFloats(rule);
        int switches = played.Stage.SwitchCount;
        double[] timesOn = new double[switches];
        var shape = new WindowShape(1, LongestTail);
        using var window = new Window(bench, played, shape, rounds: true, Kept.FirstPeriod);
        window.Observer = (_, frame) =>
        {
            for (int choice = 0; choice < switches; choice++)
            {
                double[] logits = [.. frame.Loss.Simulator.Logits.Slice(choice * window.Width, frame.Tape.Count)];
                timesOn[choice] += logits.Average(logit => logit > 0 ? 1 : 0);
            }
        };
        window.Play(bench.StartsIn(stretches), new(random.Next()));
        double periods = shape.Length;
        double cycle = timesOn
            .Select(on => periods / Math.Max(Math.Min(on, periods - on), 1.0 / window.Width))
            .Where(length => length < LongestTail)
            .DefaultIfEmpty(1)
            .Max();
        return ShortestTail(bench) == 0
            ? 0
            : Math.Clamp(
                ShortestTail(bench) + (int)(Cycles * cycle),
                FirstTail(bench),
                Math.Max(LongestTail, FirstTail(bench))
            );
    }

    /// <summary>Plays pairs of windows that differ in their first decision, and sees when their costs stop differing.</summary>
    public static int Tail(Workbench bench, KernelRule rule, Stretch[] stretches, Random random)
    {
        int shortest = ShortestTail(bench);
        int longest = bench.Table.IsExchangeable
            ? LongestTail
            : Math.Min(LongestTail, stretches.Max(stretch => stretch.Count) / 3);

        if (shortest == 0 || longest <= shortest)
        {
            return shortest;
        }

        var shape = new WindowShape(1, longest);
        WindowStarts starts = bench.StartsIn(stretches);
        double[] effects = new double[shape.Length];
        using var window = new Window(
            bench,
            bench.InFloats(rule),
            shape,
            rounds: false,
            Kept.FirstPeriod,
            isPaired: true
        );
        window.Observer = (period, frame) =>
        {
            foreach ((int lane, int partner) in Pairs(frame.Tape))
            {
                double effect =
                    Math.Abs(frame.Loss.Losses[lane] - frame.Loss.Losses[partner])
                    * frame.Loss.Weights[lane]
                    / shape.WeightOf(period);
                effects[period] += double.IsFinite(effect) ? effect * Math.Pow(bench.Discount, period) : 0;
            }
        };
        for (int block = 0; block < Blocks; block++)
        {
            window.Play(starts, new SplitMix(random.Next()), new Nudge(random));
        }

        // The decision's own period is always seen, so it does not count.
        double wanted = SeenShare * effects.Skip(1).Sum();
        double seen = 0;
        int tail = 1 + Array.FindIndex(effects[1..], effect => (seen += effect) >= wanted);
        return Math.Clamp(tail + tail / 3, shortest, longest);
    }

    /// <summary>The first lanes of the two sides of each pair of windows.</summary>
    private static IEnumerable<(int Lane, int Partner)> Pairs(LaneTape tape)
    {
        for (int lane = 0; lane < tape.Count; lane += 2 * tape.PlayedWith(lane).Length)
        {
            yield return (lane, lane + tape.PlayedWith(lane).Length);
        }
    }

    /// <summary>On one side of each pair, moves one decision by a scale.</summary>
    private sealed class Nudge(Random random) : IPerturbation
    {
        public void Apply(Rollout rollout, int stage)
        {
            foreach ((int lane, int partner) in Pairs(rollout.Simulator.Tape))
            {
                int decision = random.Next(rollout.Stages[stage].DecisionCount);
                int member = partner - lane > 1 ? 1 + random.Next(partner - lane - 1) : 0;
                rollout.Shift(stage, decision, partner + member, random.Next(2) == 0 ? -1 : 1);
            }
        }
    }
}
