namespace SmokFast.Cli.Reports;

internal static class ComparisonPage
{
    public static void Write(string path, string title, IReadOnlyList<MethodResult> results, PathSet test)
    {
        Problem problem = test.Problem;
        string noun = Summaries.Noun(problem);
        MethodResult[] finished = [.. results.Where(result => result.Evaluation is not null)];
        var page = new Page(title);
        page.Section("Result", Summaries.Sense(problem, test.Count));
        page.Table(Summaries.Comparison(problem, results), hasHeader: true);
        if (finished.Length > 0)
        {
            page.Section(
                "Means and differences",
                "Bars are 95% intervals. Differences are taken path by path, which cancels the luck of the paths."
            );
            page.Charts([
                Charts.Intervals(
                    $"Mean {noun}",
                    noun,
                    [.. finished.Select(result => (result.Method, result.Evaluation!.Mean, result.Evaluation.Margin))]
                ),
                .. finished[0].Difference is null
                    ? []
                    : new[]
                    {
                        Charts.Intervals(
                            "Difference from the best policy",
                            noun,
                            [
                                .. finished.Select(result =>
                                    (result.Method, result.Difference!.Value, result.DifferenceMargin!.Value)
                                ),
                            ]
                        ),
                    },
            ]);
            Axis common = Axis.Over(
                finished.SelectMany(result => new[] { result.Evaluation!.Quantile(0), result.Evaluation.Quantile(1) })
            );
            page.Section(
                $"Distribution of the {noun}",
                "The share of paths at each total. The dashed line is the mean."
            );
            page.Charts(
                finished.Select(result =>
                    Charts.Histogram(
                        result.IsBound ? $"{result.Method} (bound)" : result.Method,
                        noun,
                        result.Evaluation!,
                        common
                    )
                )
            );
        }

        if (
            finished
                .Where(result => result.Policy is not null)
                .MinBy(result => problem.Model.Sign * result.Evaluation!.RiskAdjusted) is
            { } best
        )
        {
            EvaluationPage.AddBehaviour(page, $" ({best.Method})", best.Evaluation!, new([(best.Policy!, test)]));
        }

        page.Save(path);
    }
}
