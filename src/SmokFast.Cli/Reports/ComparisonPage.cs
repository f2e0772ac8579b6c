using System.Xml.Linq;

namespace SmokFast.Cli.Reports;

internal static class ComparisonPage
{
    /// <param name="path">The file.</param>
    /// <param name="title">Its heading.</param>
    /// <param name="problem">The problem.</param>
    /// <param name="results">The methods' results.</param>
    /// <param name="addBehaviour">Shows what the best policy does, given the words that name it.</param>
    public static void Write(
        string path,
        string title,
        Problem problem,
        IReadOnlyList<MethodResult> results,
        Action<Page, string, Policy> addBehaviour
    )
    {
        MethodResult[] finished = [.. results.Where(result => result.Evaluation is not null)];
        var page = new Page(title);
        page.Section("Result", $"{Summaries.Sense(problem, results)} {Summaries.ForPathsOnly(results)}");
        page.Table(Summaries.Comparison(problem, results), hasHeader: true);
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
            addBehaviour(page, whose, best.Policy!);
            EvaluationPage.AddConstraints(page, whose, problem, best.Evaluation!);
        }

        page.Save(path);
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
                [.. finished.Select(result => (result.Method, result.Evaluation!.Mean, result.Evaluation.Margin))]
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
                            (result.Method, result.Difference!.Value, result.DifferenceMargin ?? 0)
                        ),
                    ]
                )
            );
        }

        page.Charts(charts);
    }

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
