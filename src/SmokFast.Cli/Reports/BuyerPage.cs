using SmokFast.Policies;
using static SmokFast.Cli.Output.Figures;

namespace SmokFast.Cli.Reports;

/// <summary>How the report of an ongoing problem opens: what is saved, how much demand is met, and with how much stock.</summary>
internal static class BuyerPage
{
    private static readonly Dictionary<string, string> Meanings = new()
    {
        ["auto"] = "the trained rule",
        ["affine"] = "the rule without kernels",
        ["plan"] = "the rule's plan alone",
        [SeriesMatch.Textbook] = "a planner's order-up-to rule",
        ["rolling-lp"] = "a linear program on forecasts",
        [RecordedPractice.Name] = "what was really decided",
        [PathMatch.Hindsight] = "knowing the future",
    };

    /// <summary>Savings are on today's practice if the data has it, and else on what a planner would do.</summary>
    private static readonly string[] Rivals = [RecordedPractice.Name, SeriesMatch.Textbook, "rolling-lp"];

    public static void AddVerdict(Page page, Problem problem, Evaluation evaluation)
    {
        if (problem.IsOngoing)
        {
            page.Lead($"The rule {Outcome(problem, evaluation)}.");
            AddSeries(page, problem, "", evaluation, null);
        }
    }

    public static void AddVerdict(Page page, Problem problem, MethodResult[] finished)
    {
        if (
            finished.OrderBy(result => result.Method != "auto").FirstOrDefault(result => !result.IsBound)
            is not { } first
        )
        {
            return;
        }

        MethodResult? rival = Rivals
            .SelectMany(name => finished.Where(result => result.Method == name && result != first))
            .FirstOrDefault();
        Evaluation own = first.Evaluation!;
        page.Lead($"{Capital(Meanings[first.Method])} {Outcome(problem, own)}.");
        if (rival is not null)
        {
            page.Lead($"{Capital(Meanings[rival.Method])} {Outcome(problem, rival.Evaluation!)}.");
            page.Lead(Verdict(problem, first, rival));
        }

        bool serves = own.Service.Demand > 0;
        string[] Row(MethodResult result)
        {
            Evaluation evaluation = result.Evaluation!;
            string Saving() =>
                result == rival
                    ? "-"
                    : Saved(Paired.Saving(evaluation, rival!.Evaluation!, problem).Mean, rival.Evaluation!.Mean);
            return
            [
                result.Method,
                Meanings[result.Method],
                Rough(evaluation.Mean),
                .. rival is null ? [] : (string[])[Saving()],
                .. serves ? Served(own, evaluation.Service) : [],
            ];
        }

        string[] header =
        [
            "method",
            "which is",
            $"{Summaries.Noun(problem)} {EachPeriod(own)}",
            .. rival is null ? [] : (string[])[$"saving on {rival.Method}"],
            .. serves ? Headings(own) : [],
        ];
        page.Table([header, .. finished.Select(Row)], hasHeader: true);
        AddSeries(page, problem, $" ({first.Method})", own, rival);
    }

    private static string Outcome(Problem problem, Evaluation evaluation)
    {
        string each = problem.Model.HasMembers ? "for all of a group's members" : "for one series";
        string money =
            $"{(problem.Maximizes ? "earns" : "costs")} {Rough(evaluation.Mean)} {EachPeriod(evaluation)}{(evaluation.Series.Length > 1 ? $" {each}" : "")}";
        return evaluation.Service is { FillRate: { } rate } service
            ? $"{money}, and meets {RoughPercent(rate)} of demand from stock, with {Summaries.Cover(evaluation, service)} {Summaries.CoverName(evaluation)} left on the shelf"
            : money;
    }

    private static string Verdict(Problem problem, MethodResult own, MethodResult rival)
    {
        (double mean, double margin) = Paired.Saving(own.Evaluation!, rival.Evaluation!, problem);
        string total = Rough(Math.Abs(mean) * own.Evaluation!.Totals.Length);
        string certainty =
            !double.IsFinite(margin) ? "The test is too short to tell that from luck."
            : Math.Abs(mean) <= margin
                ? $"That may be luck: the 95% interval of the saving is {Rough(mean - margin)} to {Rough(mean + margin)}."
            : $"That is more than luck: the 95% interval is {Rough(Math.Abs(mean) - margin)} to {Rough(Math.Abs(mean) + margin)}.";
        return $"So {Meanings[own.Method]} {(mean < 0 ? "loses" : "saves")} {Saved(Math.Abs(mean), rival.Evaluation!.Mean)} {EachPeriod(own.Evaluation)}, and {total} over the whole test. {certainty}";
    }

    private static void AddSeries(Page page, Problem problem, string whose, Evaluation evaluation, MethodResult? rival)
    {
        if (evaluation.Series.Length < 2)
        {
            return;
        }

        ILookup<(string, string), SeriesResult> rivals = (rival?.Evaluation!.Series ?? []).ToLookup(one =>
            (one.Group, one.Name)
        );
        ILookup<string, Service> groups = evaluation.Series.ToLookup(one => one.Group, one => one.Service);
        bool serves = evaluation.Service.Demand > 0;
        string[] Row(SeriesResult one)
        {
            bool isWhole = problem.Model.HasMembers && one.Name.Length == 0;
            double? other = rivals[(one.Group, one.Name)].FirstOrDefault()?.Mean;
            string saving = (one.Mean, other) is ({ } mean, { } rivalMean)
                ? Saved(problem.Model.Sign * (rivalMean - mean), rivalMean)
                : "-";
            return
            [
                string.Join(
                    ", ",
                    ((string[])[one.Group, isWhole ? "all members" : one.Name]).Where(part => part.Length > 0)
                ),
                Rough(one.Mean),
                .. rival is null ? [] : (string[])[saving],
                .. serves ? Served(evaluation, isWhole ? Service.Sum(groups[one.Group]) : one.Service) : [],
            ];
        }

        string order = problem.Maximizes ? "The least profitable" : "The costliest";
        page.Section(
            $"Every series{whose}",
            problem.Model.HasMembers
                ? $"{order} groups come first, and then the members that miss most demand."
                : $"{order} come first."
        );
        IEnumerable<SeriesResult> ranked = evaluation.Series.OrderByDescending(one =>
            (problem.Model.Sign * one.Mean, one.Service.Unmet)
        );
        string[] header =
        [
            "series",
            $"{Summaries.Noun(problem)} {EachPeriod(evaluation)}",
            .. rival is null ? [] : (string[])[$"saving on {rival.Method}"],
            .. serves ? Headings(evaluation) : [],
        ];
        page.Table([header, .. ranked.Select(Row)], hasHeader: true);
    }

    private static string EachPeriod(Evaluation evaluation) =>
        evaluation.StepDays switch
        {
            1 => "a day",
            7 => "a week",
            >= 30 and <= 31 => "a month",
            _ => "a period",
        };

    private static string[] Headings(Evaluation evaluation) => ["fill rate", Summaries.CoverName(evaluation)];

    private static string[] Served(Evaluation evaluation, Service service) =>
        [RoughPercent(service.FillRate), Summaries.Cover(evaluation, service)];

    private static string Saved(double saving, double rivalMean) =>
        rivalMean == 0 ? Rough(saving) : $"{Rough(saving)} ({RoughPercent(saving / Math.Abs(rivalMean))})";

    private static string Capital(string text) => char.ToUpperInvariant(text[0]) + text[1..];
}
