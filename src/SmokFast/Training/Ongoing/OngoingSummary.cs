using System.Globalization;
using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Rules;
using SmokFast.Training.Forecasting;

namespace SmokFast.Training.Ongoing;

/// <summary>What the user is told of an ongoing policy that has just been trained.</summary>
internal static class OngoingSummary
{
    public static KeyValuePair<string, string>[] Settings(Rule rule, SeriesStudy study)
    {
        static string Text(FormattableString text) => text.ToString(CultureInfo.InvariantCulture);
        PeriodTable table = study.Table;
        List<KeyValuePair<string, string>> settings =
        [
            new("rule", rule.Summary),
            new(
                "season",
                table.View.Seasons.Length == 0
                    ? "none"
                    : string.Join(
                        " and ",
                        table.View.Seasons.Select(season => Text($"{season.CountOpenSlots()} periods"))
                    )
            ),
            new(
                "validation",
                table.HoldsOut
                    ? Text($"the latest {table.Latest.Max(stretch => stretch.Count)} periods")
                    : "none, as the history is too short"
            ),
        ];
        if (rule is KernelRule && study.WhyNotConvex is { } whyNotConvex)
        {
            settings.Add(new("not convex", whyNotConvex));
        }

        return [.. settings];
    }

    public static IEnumerable<string> Warnings(Policy policy, SeriesSample sample, PeriodTable table, StopReason reason)
    {
        if (reason != StopReason.Finished)
        {
            yield return "training stopped early, so the rule is the best so far, and has not learned from the latest periods.";
        }

        if (table.Wild is [var (row, column, value), ..])
        {
            yield return FormattableString.Invariant(
                $"{table.Place(row)}: {Quote.Of(policy.Problem.Columns[column])} is {value:G6}, far beyond the series' other values. {table.Wild.Count} such cell(s) count as unknown."
            );
        }

        if (!table.HoldsOut)
        {
            yield return "the history is too short to hold any periods out, so the objective shown is that of the periods trained on.";
        }

        if (policy.Problem.Model.Unrolled.Constraints.All(constraint => constraint.Bound?.Limit.Op == Op.Constant))
        {
            yield break;
        }

        foreach (
            ConstraintUse use in SeriesEvaluator
                .Run(policy, sample.AsSet(), new())
                .Constraints.Where(use => use.IsPenalized || use.BrokenShare > 0)
        )
        {
            string share = FormattableString.Invariant($"{100 * use.BrokenShare:0.#}% of training periods");
            yield return use.IsPenalized
                ? $"{Quote.Of(use.Name)} depends on what is not yet seen, so it is penalized, not guaranteed; {share} break it."
                : $"{share} have no feasible choice, and break {Quote.Of(use.Name)}.";
        }
    }
}
