using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>What can be learned about a problem from its trained rule.</summary>
internal static class Explanation
{
    /// <summary>Each input's share in how far the decisions move, weighted by what their moving costs, when it changes by one standard deviation.</summary>
    public static KeyValuePair<string, double>[] InputShares(TrainingRun run, PathLoss loss, Rule rule)
    {
        int[] rows = run.Outliers.TameRows(run.Paths, 256);
        Dictionary<string, double> effects = [];
        using var gradient = new RuleGradient(loss, rule, run.Units);
        gradient.Accumulate(rows, [.. Enumerable.Repeat(1.0, rows.Length)], 0, 0, (stage, first) =>
        {
            int lanes = Math.Min(gradient.Width, rows.Length - first);
            foreach ((int c, RuleInput input) in rule.Stages[stage].Inputs.Index())
            {
                double spread = Statistics
                    .MeanAndDeviation(gradient.Features(stage).Slice((1 + c) * gradient.Width, lanes))
                    .Deviation;
                string name = input.Pool(run.Model)[input.Sources[0]].Quantity;
                effects[name] =
                    effects.GetValueOrDefault(name)
                    + spread
                        * System.Numerics.Tensors.TensorPrimitives.SumOfMagnitudes(
                            gradient.Stages[stage].InputAdjoints(gradient.Scratch, c)[..lanes]
                        );
            }
        });

        double total = effects.Values.Sum();
        return total > 0 && double.IsFinite(total)
            ?
            [
                .. effects
                    .OrderByDescending(pair => pair.Value)
                    .Select(pair => KeyValuePair.Create(pair.Key, pair.Value / total)),
            ]
            : [];
    }

    /// <summary>Throws if exaggerating the rule improves the objective in proportion, which no fixed plan would show where the gain needs the inputs.</summary>
    public static void RequireBounded(TrainingRun run, PathLoss loss, Rule rule)
    {
        Sample sample = run.Paths.Spread(loss.Cuts is null ? 4096 : 128);
        double Exaggerated(double factor)
        {
            Rule larger = rule.Copy();
            Array.ForEach(larger.Stages, stage =>
                System.Numerics.Tensors.TensorPrimitives.Multiply(stage.Weights, factor, stage.Weights)
            );
            return loss.Evaluate(larger, sample).Loss;
        }

        double own = Exaggerated(1),
            gain = own - Exaggerated(1e3);
        if (gain > run.Units.LargestSlope && own - Exaggerated(1e6) > 500 * gain)
        {
            double[] moves =
            [
                .. Enumerable
                    .Range(0, rule.Scales.Length)
                    .Select(j =>
                        (
                            loss.Simulator.Decisions.Slice(j * loss.Simulator.Width, loss.Simulator.Width)
                                .ToArray()
                                .MaxBy(Math.Abs) - rule.Centers[j]
                        ) / rule.Scales[j]
                    ),
            ];
            throw OpenLoop.Unbounded(
                run.Model,
                Enumerable.Range(0, moves.Length).MaxBy(j => Math.Abs(moves[j])),
                moves
            );
        }
    }
}
