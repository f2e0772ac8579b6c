using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Rules;
using static SmokFast.Storage.RuleChecks;

namespace SmokFast.Storage;

/// <summary>Makes sure that a stored plan's formulas are whole, and read nothing that they cannot know.</summary>
internal static class PlanChecks
{
    public static void Run(Plan plan, StageRule stage, Model model)
    {
        Require(
            model.Spec.Ongoing
                && plan.OutlookCount is >= 0 and <= Limits.RuleInputs
                && plan.Steps.Index().All(step => IsSound(step.Item, step.Index, plan, model))
                && plan.Outputs.Length == stage.OutputCount
                && (plan.Gives.Length == 0 || plan.Gives.Length == model.Decisions.Length)
                && plan.Outputs.Concat(plan.Gives)
                    .Concat(plan.Figures)
                    .All(step => (uint)step < (uint)plan.Steps.Length),
            "its plan does not fit the problem"
        );
        Require(
            plan.In(model).Readable.Concat(plan.In(model).Gives).All(output => output.Phase == 0),
            "its plan reads a value that it cannot know"
        );
    }

    private static bool IsSound(PlanStep? step, int position, Plan plan, Model model)
    {
        if (step?.Reads is { } source)
        {
            int count = source switch
            {
                PlanSource.Column => model.Columns.Length,
                PlanSource.Carry => model.Carries.Length,
                PlanSource.State => model.States.Length,
                PlanSource.Outlook => plan.OutlookCount,
                PlanSource.Number => plan.Numbers.Length,
                _ => 0,
            };
            return step.Index >= 0 && step.Index < count;
        }

        int[] arguments = step?.Arguments ?? [];
        int needed = step?.Op switch
        {
            Op.Constant or Op.Linear => step.Coefficients?.Length ?? 0,
            Op.Product or Op.Max or Op.Min => 2,
            Op.Reciprocal or Op.Abs or Op.Square or Op.Step or Op.Total or Op.Root or Op.Logarithm => 1,
            _ => -1,
        };
        return arguments.Length == needed && arguments.All(argument => (uint)argument < (uint)position);
    }
}
