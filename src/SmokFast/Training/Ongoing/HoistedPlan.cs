using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>
/// A plan in two parts. Most of its steps, such as a safety stock, follow from a row's outlook and its series' facts alone. Training
/// plays a row hundreds of times, so it works those out once.
/// </summary>
/// <param name="Fixed">A plan whose outputs are those figures.</param>
/// <param name="Rest">The plan with them as its outlook.</param>
internal sealed record HoistedPlan(Plan Fixed, Plan Rest)
{
    public static HoistedPlan Of(Plan plan, Model model)
    {
        List<PlanStep> steps = [];
        List<bool> isFixed = [];
        int Add(PlanStep step)
        {
            steps.Add(step);
            isFixed.Add(
                step.Reads switch
                {
                    null => step.Op != Op.Total && (step.Arguments ?? []).All(argument => isFixed[argument]),
                    PlanSource.Column => step.Index < model.Spec.Covariates.Length,
                    _ => step.Reads is PlanSource.Outlook or PlanSource.Number,
                }
            );
            return steps.Count - 1;
        }

        // The fixed terms of a sum become one, which takes one column of the table.
        PlanStep WithOneFixedTerm(PlanStep sum)
        {
            var terms = sum.Arguments!.Zip(sum.Coefficients!).ToLookup(term => isFixed[term.First]);
            PlanStep Of(IEnumerable<(int Step, double Factor)> own) =>
                sum with
                {
                    Arguments = [.. own.Select(term => term.Step)],
                    Coefficients = [.. own.Select(term => term.Factor)],
                };
            return terms[true].Count() < 2 || !terms[false].Any()
                ? sum
                : Of(terms[false].Append((Add(Of(terms[true]) with { Constant = null }), 1)));
        }

        int[] places = new int[plan.Steps.Length];
        int[] Moved(int[] indices) => Array.ConvertAll(indices, index => places[index]);
        foreach ((int at, PlanStep step) in plan.Steps.Index())
        {
            PlanStep moved = step with { Arguments = Moved(step.Arguments ?? []) };
            places[at] = Add(moved is { Op: Op.Linear, Arguments.Length: > 2 } ? WithOneFixedTerm(moved) : moved);
        }

        int[] figures =
        [
            .. steps
                .Where((_, at) => !isFixed[at])
                .SelectMany(step => step.Arguments!)
                .Concat(Moved([.. plan.Outputs, .. plan.Gives, .. plan.Figures]))
                .Where(at => isFixed[at] && !IsAtHand(steps[at]))
                .Distinct(),
        ];
        PlanStep InRest(PlanStep step, int at) =>
            Array.IndexOf(figures, at) is >= 0 and int figure ? new(PlanSource.Outlook, figure)
            : isFixed[at] && !IsAtHand(step) ? new(Op: Op.Constant)
            : step;
        return new(
            new(plan.Name, [.. steps], figures, plan.Numbers, plan.OutlookCount),
            new(plan.Name, [.. steps.Select(InRest)], Moved(plan.Outputs), plan.Numbers, figures.Length)
            {
                Gives = Moved(plan.Gives),
                Figures = Moved(plan.Figures),
            }
        );
    }

    private static bool IsAtHand(PlanStep step) =>
        step.Reads is PlanSource.Number or PlanSource.Column || step.Op == Op.Constant;
}
