using System.Xml.Linq;
using SmokFast.Periods;
using SmokFast.Policies;

namespace SmokFast.Cli.Reports;

/// <summary>One series as a policy played it.</summary>
internal sealed record PlayedSeries(SeriesSet Set, SeriesTrace Trace)
{
    public Series Series => Set.Series[Trace.Series];

    /// <summary>NaN if no period was priced.</summary>
    public double Mean { get; } =
        Trace.Objective.Where(objective => !double.IsNaN(objective)).DefaultIfEmpty(double.NaN).Average();
}

/// <summary>The part of a report that follows a few series of an ongoing problem through time.</summary>
internal static class SeriesPage
{
    /// <summary>A week of hours, or 24 weeks of days. More would blur into one another.</summary>
    private const int MostPeriods = 168;

    private const int MostRanked = 10;

    /// <summary>Plays a policy, and keeps each series' course.</summary>
    public static Evaluation Play(Policy policy, SeriesSet set, int from, List<PlayedSeries> played)
    {
        var traces = new SeriesTrace[set.Series.Count];
        Evaluation evaluation = SeriesEvaluator.Run(policy, set, new() { From = from }, trace =>
            traces[trace.Series] = trace
        );
        played.AddRange(traces.Select(trace => new PlayedSeries(set, trace)).Where(one => !double.IsNaN(one.Mean)));
        return evaluation;
    }

    public static void AddBehaviour(Page page, string whose, IEnumerable<PlayedSeries> played)
    {
        PlayedSeries[] ranked = [.. played.OrderByDescending(one => one.Set.Problem.Model.Sign * one.Mean)];
        Problem problem = ranked[0].Set.Problem;
        string worst = problem.Maximizes ? "least profitable" : "costliest";
        string best = problem.Maximizes ? "most profitable" : "cheapest";
        if (ranked.Length == 1)
        {
            AddCourse(page, $"Over time{whose}", ranked[0]);
            return;
        }

        page.Section($"The {worst} series{whose}", $"Of {Figures.Count(ranked.Length)}.");
        page.Table(
            [
                ["series", $"mean {Summaries.Noun(problem)} a period"],
                .. ranked.Take(MostRanked).Select(one => (string[])[one.Series.Name, Figures.Number(one.Mean)]),
            ],
            hasHeader: true
        );
        (string Rank, PlayedSeries One)[] shown =
        [
            (worst, ranked[0]),
            ("median", ranked[(ranked.Length - 1) / 2]),
            (best, ranked[^1]),
        ];
        foreach ((string rank, PlayedSeries one) in shown.DistinctBy(pair => pair.One))
        {
            AddCourse(page, $"Over time: {one.Series.Name}, the {rank} series{whose}", one);
        }
    }

    private static void AddCourse(Page page, string heading, PlayedSeries one)
    {
        (SeriesSet set, SeriesTrace trace) = one;
        Model model = set.Problem.Model;
        int count = Math.Min(trace.Count, MostPeriods);
        int[] periods = [.. Enumerable.Range(trace.First + trace.Count - count, count)];
        string[] labels = Array.ConvertAll(periods, period => set.Timeline.TimeOf(period).ToString());
        page.Section(
            heading,
            $"Its mean {Summaries.Noun(set.Problem)} is {Figures.Number(one.Mean)} a period. "
                + (
                    count < trace.Count
                        ? $"These are the last {count} of its {Figures.Count(trace.Count)} periods."
                        : ""
                )
        );

        Curve CurveOf(string name, ReadOnlyMemory<double> table, int first, int width, int column) =>
            new(name, Array.ConvertAll(periods, period => table.Span[(period - first) * width + column]));
        Curve[] Played(Variable[] variables, double[] table) =>
            [
                .. variables.Select(
                    (variable, index) => CurveOf(variable.Name, table, trace.First, variables.Length, index)
                ),
            ];
        Curve[] values = Array.ConvertAll(model.UsedColumns(), column =>
            CurveOf(
                model.Columns[column].Name,
                one.Series.Values,
                one.Series.First,
                set.Width,
                column - model.Spec.Covariates.Length
            )
        );
        (string Caption, Curve[] Curves)[] panels =
        [
            ("Data", values),
            ("States", Played(model.States, trace.States)),
            ("Decisions", Played(model.Decisions, trace.Decisions)),
        ];
        IEnumerable<XElement> charts = panels
            .Where(panel => panel.Curves.Length > 0)
            .Select(panel => Charts.OverTime(panel.Caption, labels, panel.Curves));
        page.Charts(charts);
    }
}
