using System.Xml.Linq;

namespace SmokFast.Cli.Reports;

internal static class ComparisonPage
{
    public static void Write(
        string path,
        string title,
        Problem problem,
        IReadOnlyList<MethodResult> results,
        ComparisonJob job
    )
    {
        MethodResult[] finished = [.. results.Where(result => result.Evaluation is not null)];
        var page = new Page(title);
        if (problem.IsOngoing)
        {
            BuyerPage.AddVerdict(page, problem, finished);
        }

        page.Section("Result", $"{Summaries.Sense(problem, results)} {Summaries.ForPathsOnly(results)}");

        // Beside the figures, the notes would push the table off the page.
        string[][] rows = Summaries.Comparison(problem, results);
        page.Table(Array.ConvertAll(rows, row => row[..^1]), hasHeader: true);
        page.Table(
            [.. rows.Where(row => row[^1].Length > 0).Select(row => (string[])[row[0], row[^1]])],
            hasHeader: true
        );
        if (finished.Length > 0)
        {
            AddMeans(page, problem, finished);
            AddDistributions(page, problem, finished);
        }

        MethodResult? best = finished
            .Where(result => result.Policy is not null)
            .MinBy(result => problem.Model.Sign * result.Evaluation!.RiskAdjusted);
        if (best is not null)
        {
            string whose = $" ({best.Method})";
            EvaluationPage.AddMeans(page, whose, problem, best.Evaluation!);
            AddBehaviour(page, whose, best.Policy!, job);
            EvaluationPage.AddConstraints(page, whose, problem, best.Evaluation!);
        }

        page.Save(path);
    }

    private static void AddBehaviour(Page page, string whose, Policy policy, ComparisonJob job)
    {
        if (job.Series is var (match, from))
        {
            List<PlayedSeries> played = [];
            SeriesPage.Play(policy, match.OpenedBy(policy, new() { From = from }), from, played);
            PlanPage.Add(page, whose, [(policy, match.Test)]);
            SeriesPage.AddBehaviour(page, whose, played);
        }
        else
        {
            EvaluationPage.AddBehaviour(page, whose, new([(policy, job.Paths!.Value.Test)]));
        }
    }

    private static void AddMeans(Page page, Problem problem, MethodResult[] finished)
    {
        string noun = Summaries.Noun(problem);
        string unit = Summaries.Unit(problem);
        page.Section(
            "Means and differences",
            $"Bars are 95% intervals. Differences are taken {unit} by {unit}, which cancels the luck of the {unit}s."
        );
        List<XElement> charts =
        [
            Charts.Intervals(
                $"Mean {noun}",
                noun,
                [.. finished.Select(result => (result.Method, result.Evaluation!.Mean, result.Evaluation.Interval))]
            ),
        ];
        if (finished[0].Difference is not null)
        {
            charts.Add(
                Charts.Intervals(
                    "Difference from the best policy",
                    noun,
                    [
                        .. finished.Select(result =>
                            (
                                result.Method,
                                result.Difference!.Value,
                                Around(result.Difference.Value, result.DifferenceMargin)
                            )
                        ),
                    ]
                )
            );
        }

        page.Charts(charts);
    }

    private static (double, double)? Around(double center, double? margin) =>
        margin is { } half && double.IsFinite(half) ? (center - half, center + half) : null;

    private static void AddDistributions(Page page, Problem problem, MethodResult[] finished)
    {
        Axis common = Axis.Over(
            finished.SelectMany(result => new[] { result.Evaluation!.Quantile(0), result.Evaluation.Quantile(1) })
        );
        EvaluationPage.IntroduceDistribution(page, problem);
        page.Charts(
            finished.Select(result =>
                Charts.Histogram(Summaries.NameOf(result), Summaries.Measure(problem), result.Evaluation!, common)
            )
        );
    }
}
