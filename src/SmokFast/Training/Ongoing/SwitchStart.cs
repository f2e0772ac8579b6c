using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>The first weights of a switch.</summary>
internal static class SwitchStart
{
    /// <summary>Adds an output for each of an ongoing problem's switches. Each starts as its own test on the rule's amounts.</summary>
    public static KernelRule AddTo(KernelRule rule, Model model)
    {
        StageRule stage = rule.Stages[0];
        double[] weights = [.. stage.Weights, .. model.Switches.ByStage[0].SelectMany(choice => Weights(choice, rule))];
        return rule with { Stages = [stage with { Weights = weights }] };
    }

    /// <summary>The switch's form in the decisions' outputs, in scales; or, where data enters it, an even chance.</summary>
    private static double[] Weights(Switch choice, KernelRule rule)
    {
        StageRule stage = rule.Stages[0];
        double[] weights = new double[stage.FeatureCount];
        if (!choice.Form.Nodes.All(node => node.Op == Op.Constant))
        {
            return weights;
        }

        double scale = choice.Form.Terms.Sum(term =>
            Math.Abs(term.Coefficient.Constant) * rule.Scales[term.Unknown.Index]
        );
        weights[0] = choice.Form.Rest.Constant / scale;
        foreach (LinearTerm term in choice.Form.Terms)
        {
            int decision = term.Unknown.Index;
            double factor = term.Coefficient.Constant / scale;
            System.Numerics.Tensors.TensorPrimitives.MultiplyAdd(
                stage.Weights.AsSpan(decision * weights.Length, weights.Length),
                factor * rule.Scales[decision],
                weights,
                weights
            );
            weights[0] += factor * rule.Centers[decision];
        }

        // A switch that starts far from its edge would hardly ever be tried the other way.
        weights[0] = Math.Clamp(weights[0], -1, 1);
        return weights;
    }
}
