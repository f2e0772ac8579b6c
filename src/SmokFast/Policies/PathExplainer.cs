using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Policies;

/// <summary>Explains one stage of one path of a fixed horizon.</summary>
internal static class PathExplainer
{
    /// <summary>Null if a linear program decides the stage, and no rule.</summary>
    /// <param name="policy">The policy.</param>
    /// <param name="path">The values, as far as the stage knows them.</param>
    /// <param name="decisions">The decisions of the stages before.</param>
    /// <param name="stage">The stage, from 0.</param>
    public static Explanation? Of(Policy policy, ReadOnlySpan<double> path, ReadOnlySpan<double> decisions, int stage)
    {
        Model model = policy.Problem.Model;
        using var runner = new PathRunner(policy, TapeUse.Deciding, singlePath: true);
        if (policy.Rule is not KernelRule rule || runner.Simulator.Solved[stage] is not null)
        {
            return null;
        }

        runner.Load(path, 1, model.KnownColumns[stage]);
        for (int earlier = 0; earlier < model.FirstDecision[stage]; earlier++)
        {
            runner.Simulator.Decisions.Slice(earlier * runner.Width, runner.Width).Fill(decisions[earlier]);
        }

        runner.Decide(stage, stage);
        using var explainer = new Explainer(rule, null, runner.Simulator);
        explainer.Measure(stage);
        return explainer.Of(0);
    }
}
