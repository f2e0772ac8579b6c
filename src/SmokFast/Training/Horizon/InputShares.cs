using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>Which inputs matter to a trained rule.</summary>
internal static class InputShares
{
    private const int Paths = 256;

    /// <summary>The level multiplies the decisions as well as being an input, so it has a name of its own.</summary>
    private const string LevelName = "(size of the path)";

    /// <summary>Each input's share in how far the decisions move, weighted by what their moving costs, when it changes by one deviation.</summary>
    public static KeyValuePair<string, double>[] Of(PathLoss loss, KernelRule rule)
    {
        Model model = loss.Run.Model;
        Dictionary<string, double> effects = [];
        using var gradient = new RuleGradient(loss, rule);
        void Add(int stage, int firstRow, int lanes)
        {
            foreach ((int index, RuleInput input) in rule.Stages[stage].Inputs.Index())
            {
                Span<double> values = gradient.Features(stage).Slice((1 + index) * gradient.Width, lanes);
                double slopes = Reductions.SumOfMagnitudes(gradient.InputAdjoints(stage, index)[..lanes]);
                string name =
                    input.Kind == InputKind.Signal ? LevelName : input.Pool(model)[input.Sources[^1]].Quantity;
                effects[name] =
                    effects.GetValueOrDefault(name) + slopes * Statistics.MeanAndDeviation(values).Deviation;
            }
        }

        gradient.Observe(loss.Run.Outliers.TameRows(loss.Run.Paths, Paths), proximal: 0, Add);
        return Outcome.SharesOf(effects);
    }
}
