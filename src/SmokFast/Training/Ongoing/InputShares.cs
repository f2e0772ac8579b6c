using SmokFast.Fitting;
using SmokFast.Policies;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>Measures which inputs move an ongoing rule's decisions.</summary>
internal static class InputShares
{
    /// <summary>Each input's share in how far the decisions move, in their scales, when it is put at its usual value. Largest first.</summary>
    public static KeyValuePair<string, double>[] Of(Workbench bench, KernelRule rule)
    {
        const int Rows = 256;
        int width = bench.Table.Layout.WidthFor(1);
        FloatRule played = bench.InFloats(rule);
        using var frame = new PeriodFrame(bench, played, width, rounds: true);
        using var explainer = new Explainer(played.Whole, bench.Table.View, frame.Loss.Simulator);
        double[] carries = new double[bench.Model.Carries.Length * width];
        Dictionary<string, double> effects = [];
        foreach (int[] rows in bench.Table.Blocks(Rows).Take(4))
        {
            bench.Table.LoadStates(rows, width, carries);
            frame.Play(rows, carries);

            // The explainer asks the rule as it is served, which reads the signals in double.
            bench.Table.LoadSignals(frame.Loss.Simulator, rows);
            explainer.Measure(0);
            foreach (
                (int decision, (string Name, double Value)[] moves) in Enumerable
                    .Range(0, rows.Length)
                    .Where(lane => bench.Table.Presence[rows[lane]] > 0)
                    .SelectMany(lane => explainer.Effects(lane).Index())
            )
            {
                Array.ForEach(moves, move =>
                    effects[move.Name] =
                        effects.GetValueOrDefault(move.Name) + Math.Abs(move.Value) / rule.Scales[decision]
                );
            }
        }

        return Outcome.SharesOf(effects);
    }
}
