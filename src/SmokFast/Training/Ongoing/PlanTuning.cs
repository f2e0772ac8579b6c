using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Training.Planning;

namespace SmokFast.Training.Ongoing;

/// <summary>Tunes a plan's few numbers on the true cost, with every trial on the same periods.</summary>
internal sealed class PlanTuning(Workbench bench, Course course, Supervisor supervisor)
{
    /// <summary>The share of the loss that a refinement must save to move by its step. Less is luck, and may cost much in other states.</summary>
    private const double LeastStiffness = 3e-4;

    /// <summary>In a short history, luck saves about this many periods' loss.</summary>
    private const double LuckyPeriods = 3;

    /// <summary>In steps. A fixed decision that goes on gaining this far out has no best value.</summary>
    private const double Endless = 1 << (PatternSearch.MostDoublings - 2);

    private const double Drift = 1.05;

    /// <summary>To a sixteenth of a step, which for a safety stock is a thirtieth of a deviation.</summary>
    private const int FineHalvings = 4;

    /// <summary>The rule that follows the best of some plans, and has nothing to add to it yet.</summary>
    /// <param name="drafts">The plans, from the fixed one on. The last is likely to win, so the others are tuned only roughly until they do.</param>
    /// <param name="blank">A rule with no inputs.</param>
    /// <exception cref="InputException">The objective improves without end.</exception>
    public KernelRule Best(PlanDraft[] drafts, KernelRule blank)
    {
        // On sales with no noise a constant is perfect. But it never reads the stock, so it must also bear being a little off.
        double Standing(PlanDraft draft, double loss)
        {
            Plan off = draft.Plan with { Numbers = Array.ConvertAll(draft.Plan.Numbers, number => Drift * number) };
            bool isFixed = drafts.Length > 1 && draft.Plan.Name == drafts[0].Plan.Name;
            return isFixed ? Math.Max(loss, course.Score(bench, blank with { Plan = off }, rounds: false).Loss) : loss;
        }

        (PlanDraft Draft, double Loss)[] tuned = Array.ConvertAll(drafts, draft =>
            Tune(draft, blank, draft == drafts[^1] ? FineHalvings : 0)
        );
        PlanDraft best = tuned.MinBy(entry => Standing(entry.Draft, entry.Loss)).Draft;
        return blank with { Plan = (best == tuned[^1].Draft ? best : Tune(best, blank, FineHalvings).Draft).Plan };
    }

    /// <summary>One plan with only its main numbers tuned, which is enough to tell what it would reach.</summary>
    public KernelRule Rough(PlanDraft draft, KernelRule blank)
    {
        Knob[] main = Array.ConvertAll(draft.Knobs, knob =>
            knob.IsRefinement || knob.IsSubstitute
                ? knob with
                {
                    Low = knob.Start,
                    High = knob.Start,
                    Alternatives = [],
                }
                : knob
        );
        return blank with { Plan = Tune(draft with { Knobs = main }, blank, FineHalvings - 1).Draft.Plan };
    }

    private (PlanDraft Draft, double Loss) Tune(PlanDraft draft, KernelRule blank, int halvings)
    {
        Knob[] knobs = draft.Knobs;
        double stiffness = Math.Max(LeastStiffness, LuckyPeriods / bench.Table.RowCount);
        KernelRule RuleAt(double[] numbers) => blank with { Plan = draft.Plan with { Numbers = numbers } };
        double LossAt(double[] numbers)
        {
            double loss = course.Score(bench, RuleAt(numbers), rounds: true).Loss;
            double strain = knobs.Zip(numbers, (knob, number) => knob.StrainAt(number, bench.Model.HasMembers)).Sum();
            return loss + stiffness * strain * Math.Abs(loss);
        }

        int mostTrials = Effort.PlanTrials(bench, RuleAt(draft.Plan.Numbers), course.Periods);
        var search = new PatternSearch(LossAt, Array.ConvertAll(knobs, knob => (knob.Low, knob.High)), trials =>
            trials >= mostTrials || supervisor.ShouldStop()
        );

        // Each valley is judged with the main numbers roughly in place.
        double[] mainSteps = Array.ConvertAll(knobs, knob =>
            knob is { IsRefinement: false, Alternatives: [] } ? knob.Step : 0
        );
        double[] best = search.Minimize(draft.Plan.Numbers, mainSteps, halvings: 1);
        foreach ((int at, Knob knob) in knobs.Index())
        {
            double[] from = best;
            foreach (double alternative in knob.Alternatives)
            {
                double[] other = search.Minimize(
                    [.. from[..at], alternative, .. from[(at + 1)..]],
                    mainSteps,
                    halvings: 0
                );
                best = search.LossAt(other) < search.LossAt(best) ? other : best;
            }
        }

        best = search.Minimize(best, Array.ConvertAll(knobs, knob => knob.Step), halvings);
        foreach ((Knob knob, double number) in knobs.Zip(best))
        {
            if (knob.Decision is { } decision && Math.Abs(number) > Endless * knob.Step)
            {
                throw Unbounded(bench.Model, decision, grows: number > 0);
            }
        }

        return (draft with { Plan = RuleAt(best).Plan! }, search.LossAt(best));
    }

    private static InputException Unbounded(Model model, Variable decision, bool grows) =>
        new(
            model.Spec.Decisions.First(spec => spec.Name == decision.Quantity).Place,
            $"the problem is unbounded: the objective improves without end as {Quote.Of(decision.Name)} {(grows ? "grows" : "falls")}. Give it a {(grows ? "max" : "min")}, or a constraint."
        );
}
