using System.Xml.Linq;
using SmokFast.Periods;

namespace SmokFast.Cli.Reports;

internal static class EvaluationPage
{
    private const int MostFans = 24,
        MostDecisionsPlotted = 3,
        InputsForEach = 3,
        MostInputsTried = 200;

    public static void Write(
        string path,
        string title,
        Problem problem,
        Evaluation evaluation,
        Action<Page> addBehaviour
    )
    {
        var page = new Page(title);
        BuyerPage.AddVerdict(page, problem, evaluation);
        page.Section("Result", Summaries.Sense(problem, evaluation.Totals.Length));
        page.Table(Summaries.Evaluation(problem, evaluation), hasHeader: false);
        AddMeans(page, "", problem, evaluation);
        IntroduceDistribution(page, problem);
        page.Charts([Charts.Histogram($"All {Summaries.Unit(problem)}s", Summaries.Measure(problem), evaluation)]);
        addBehaviour(page);
        AddConstraints(page, "", problem, evaluation);
        page.Save(path);
    }

    public static void IntroduceDistribution(Page page, Problem problem) =>
        page.Section(
            $"Distribution of the {Summaries.Noun(problem)}",
            $"The share of {Summaries.Unit(problem)}s at each {Summaries.Noun(problem)}. The dashed line is the mean."
        );

    public static void AddMeans(Page page, string whose, Problem problem, Evaluation evaluation)
    {
        page.Section($"Means{whose}", $"The terms add up to the mean {Summaries.Noun(problem)}.");
        page.Table(Summaries.Means(problem, evaluation), hasHeader: true);
    }

    public static void AddConstraints(Page page, string whose, Problem problem, Evaluation evaluation)
    {
        if (evaluation.Constraints.Count > 0)
        {
            page.Section(
                $"Constraint use{whose}",
                "Tight is the share of cases with no slack. A penalized constraint depends on what is not yet seen, so it cannot be guaranteed."
            );
            page.Table(Summaries.Constraints(problem, evaluation), hasHeader: true);
        }
    }

    /// <summary>What a policy with a fixed horizon does: by stage, and against its inputs.</summary>
    public static void AddBehaviour(Page page, string whose, Trace trace)
    {
        foreach (
            (string heading, Variable[] variables) in new[]
            {
                ("Decisions", trace.Model.Decisions),
                ("States", trace.Model.States),
            }.Where(pair => pair.Item2.Length > 0)
        )
        {
            IGrouping<int, Variable>[] series = [.. variables.GroupBy(variable => variable.Series)];
            page.Section(
                $"{heading} by stage{whose}",
                "The line is the median; the bands hold the middle 50% and 90% of paths."
                    + (series.Length > MostFans ? $" The first {MostFans} of {series.Length} are shown." : "")
            );
            page.Charts(
                series
                    .Take(MostFans)
                    .Select(one =>
                        Charts.Fan(
                            one.First().SeriesName,
                            [.. one.Select(variable => (variable.Stage, trace[variable]))]
                        )
                    )
            );
        }

        XElement[] scatters = [.. Scatters(trace)];
        page.Section(
            $"Decisions against the inputs that matter{whose}",
            scatters.Length > 0
                ? "Each dot is a path. Shown are the known values that go with most of a decision's variation."
                : "No known value goes with these decisions' variation."
        );
        page.Charts(scatters);
    }

    private static IEnumerable<XElement> Scatters(Trace trace)
    {
        Model model = trace.Model;
        IEnumerable<Variable> plotted = model
            .Decisions.DistinctBy(decision => decision.Series)
            .Take(MostDecisionsPlotted - 1)
            .Append(model.Decisions[^1])
            .Distinct();
        return plotted.SelectMany(decision =>
            model
                .Columns.Concat(model.States)
                .Where(input =>
                    input.Node.Phase <= decision.Stage && (input.Stage < 0 || input.Stage >= decision.Stage - 1)
                )
                .Take(MostInputsTried)
                .Select(input => (Input: input, Share: trace.Explained(decision, input)))
                .Where(pair => pair.Share > 0.02)
                .OrderByDescending(pair => pair.Share)
                .Take(InputsForEach)
                .Select(pair =>
                    Charts.Scatter(
                        decision.Name,
                        pair.Input.Name,
                        pair.Input.Categories,
                        trace[pair.Input],
                        trace[decision]
                    )
                )
        );
    }
}
