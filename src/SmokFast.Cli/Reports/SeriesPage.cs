using System.Xml.Linq;
using SmokFast.Periods;
using SmokFast.Policies;

namespace SmokFast.Cli.Reports;

/// <summary>One series as a policy played it.</summary>
internal sealed record PlayedSeries(SeriesSet Set, SeriesTrace Trace)
{
    public Series Series => Set.Series[Trace.Series];

    public SeriesResult Result => field ??= SeriesResult.Of(Series, Trace);

    /// <summary>The members, if it is a whole.</summary>
    public PlayedSeries[] Members { get; init; } = [];
}

/// <summary>The part of a report that follows a few series of an ongoing problem through time.</summary>
internal static class SeriesPage
{
    /// <summary>A week of hours, or 24 weeks of days. More would blur into one another.</summary>
    private const int MostPeriods = 168;

    /// <summary>Plays a policy, and keeps each series' course.</summary>
    public static Evaluation Play(Policy policy, SeriesSet set, int from, List<PlayedSeries> played)
    {
        var traces = new SeriesTrace[set.Series.Count];
        Evaluation evaluation = SeriesEvaluator.Run(policy, set, new() { From = from }, trace =>
            traces[trace.Series] = trace
        );
        PlayedSeries Of(int[] group) =>
            new(set, traces[group[0]])
            {
                Members = [.. group.Skip(1).Select(member => new PlayedSeries(set, traces[member]))],
            };
        played.AddRange(set.Groups.Select(Of).Where(one => one.Result.Mean is not null));
        return evaluation;
    }

    public static void AddBehaviour(Page page, string whose, IEnumerable<PlayedSeries> played)
    {
        PlayedSeries[] ranked = [.. played.OrderByDescending(one => one.Set.Problem.Model.Sign * one.Result.Mean)];
        Problem problem = ranked[0].Set.Problem;
        string worst = problem.Maximizes ? "least profitable" : "costliest";
        string best = problem.Maximizes ? "most profitable" : "cheapest";
        if (ranked.Length == 1)
        {
            AddCourse(page, $"Over time{whose}", ranked[0]);
            return;
        }

        (string Rank, PlayedSeries One)[] shown =
        [
            (worst, ranked[0]),
            ("median", ranked[(ranked.Length - 1) / 2]),
            (best, ranked[^1]),
        ];
        foreach ((string rank, PlayedSeries one) in shown.DistinctBy(pair => pair.One))
        {
            AddCourse(page, $"Over time: {one.Series.Group}{one.Series.Name}, the {rank} series{whose}", one);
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
            $"Its mean {Summaries.Noun(set.Problem)} is {Figures.Number(one.Result.Mean)} a period. "
                + (one.Members.Length > 0 ? "What members have of their own is added up over them. " : "")
                + (
                    count < trace.Count
                        ? $"These are the last {count} of its {Figures.Count(trace.Count)} periods."
                        : ""
                )
        );

        Curve CurveOf(Variable variable, Func<PlayedSeries, int, double?> valueIn)
        {
            double Total(int period) =>
                (variable.Node.IsOwn ? one.Members : [one])
                    .Select(part => valueIn(part, period))
                    .OfType<double>()
                    .DefaultIfEmpty(double.NaN)
                    .Sum();
            return new(variable.Name, Array.ConvertAll(periods, Total));
        }

        static double? Cell(ReadOnlyMemory<double> table, int row, int width, int column) =>
            row >= 0 && row * width < table.Length ? table.Span[row * width + column] : null;
        Curve[] Played(Variable[] variables, Func<SeriesTrace, double[]> tableOf) =>
            [
                .. variables.Select(
                    (variable, index) =>
                        CurveOf(variable, (part, period) =>
                            Cell(tableOf(part.Trace), period - part.Trace.First, variables.Length, index)
                        )
                ),
            ];
        Curve[] values = Array.ConvertAll(model.UsedColumns(), column =>
            CurveOf(model.Columns[column], (part, period) =>
                Cell(part.Series.Values, period - part.Series.First, set.Width, column - model.Spec.Covariates.Length)
            )
        );
        (string Caption, Curve[] Curves)[] panels =
        [
            ("Data", values),
            ("States", Played(model.States, own => own.States)),
            ("Decisions", Played(model.Decisions, own => own.Decisions)),
        ];
        IEnumerable<XElement> charts = panels
            .Where(panel => panel.Curves.Length > 0)
            .Select(panel => Charts.OverTime(panel.Caption, labels, panel.Curves));
        page.Charts(charts);
    }
}
