using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>Finds the size of decisions that the problem gave no hint of, such as a price, and with it those that have no end.</summary>
internal static class Reach
{
    /// <summary>In scales: a constant that a short fit moves this far ran all the way, and has further to go.</summary>
    private const double Escaped = 5;

    private const double Widening = 8;

    /// <summary>After this many widenings a decision is a hundred million times its first guess.</summary>
    private const int MostRounds = 9;

    /// <summary>Fits a rule, again with longer strides for as long as one of its decisions keeps running.</summary>
    /// <exception cref="InputException">A decision never stops.</exception>
    public static KernelRule FindRange(Workbench bench, KernelRule start, Action<KernelRule> fit)
    {
        KernelRule origin = start;
        for (int round = 0; ; round++)
        {
            KernelRule rule = origin.Copy();
            fit(rule);
            double[] moves = [.. rule.Stages[0].Weights.Chunk(rule.Stages[0].FeatureCount).Select(row => row[0])];
            int furthest = Enumerable.Range(0, moves.Length).MaxBy(decision => Math.Abs(moves[decision]));
            if (Math.Abs(moves[furthest]) < Escaped)
            {
                return rule;
            }

            if (round == MostRounds)
            {
                throw Unbounded(bench.Model, furthest, moves[furthest] > 0);
            }

            origin = origin with
            {
                Centers =
                [
                    .. origin.Centers.Select((center, decision) => center + moves[decision] * origin.Scales[decision]),
                ],
                Scales =
                [
                    .. origin.Scales.Select(
                        (scale, decision) => Math.Abs(moves[decision]) < Escaped ? scale : Widening * scale
                    ),
                ],
            };
        }
    }

    private static InputException Unbounded(Model model, int decision, bool grows) =>
        new(
            model.Spec.Decisions.First(spec => spec.Name == model.Decisions[decision].Quantity).Place,
            $"the problem is unbounded: the objective improves without end as {Quote.Of(model.Decisions[decision].Name)} {(grows ? "grows" : "falls")}. Give it a {(grows ? "max" : "min")}, or a constraint."
        );
}
