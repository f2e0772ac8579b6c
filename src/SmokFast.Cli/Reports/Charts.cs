using System.Globalization;
using System.Xml.Linq;
using SmokFast.Numerics;

namespace SmokFast.Cli.Reports;

/// <summary>A value in each of some periods; NaN where it is unknown.</summary>
internal sealed record Curve(string Name, double[] Values);

internal static class Charts
{
    private const int Bins = 30,
        MostDots = 400;

    /// <summary>As many as the style sheet has colours.</summary>
    private const int MostCurves = 6;

    private const int DateTicks = 6;

    /// <summary>Curves that hold their value through each period, and break off where it is unknown.</summary>
    public static XElement OverTime(string caption, string[] periods, Curve[] curves)
    {
        Curve[] shown = [.. curves.Take(MostCurves)];

        int gap = (periods.Length + DateTicks - 1) / DateTicks;
        var time = new Axis(
            -0.5,
            periods.Length - 0.5,
            [.. periods.Select((label, at) => ((double)at, label)).Where((_, at) => at % gap == gap / 2)]
        );
        IEnumerable<double> known = shown.SelectMany(curve => curve.Values).Where(double.IsFinite);
        var plot = Plot.Wide(time, Axis.Over(known.Append(0)));
        foreach ((int index, Curve curve) in shown.Index())
        {
            List<(double, double)> run = [];
            foreach ((int at, double value) in curve.Values.Append(double.NaN).Index())
            {
                if (!double.IsNaN(value))
                {
                    run.AddRange((at - 0.5, value), (at + 0.5, value));
                }
                else if (run.Count > 0)
                {
                    plot.Path("polyline", run, $"curve c{index}");
                    run.Clear();
                }
            }
        }

        string more = curves.Length > shown.Length ? $" (the first {shown.Length} of {curves.Length})" : "";
        return plot.Figure(caption + more, Array.ConvertAll(shown, curve => curve.Name));
    }

    /// <summary>The share of paths in each bin, with a dashed line at the mean.</summary>
    public static XElement Histogram(string caption, string measure, Evaluation evaluation, Axis? common = null)
    {
        Axis x = common ?? Axis.Over([evaluation.Quantile(0), evaluation.Quantile(1)]);
        double[] shares = new double[Bins];
        foreach ((int path, double total) in evaluation.Totals.ToArray().Index())
        {
            shares[Math.Clamp((int)(x.Share(total) * Bins), 0, Bins - 1)] +=
                100 * (evaluation.Weights?[path] ?? 1) / evaluation.Totals.Length;
        }

        Axis y = Axis.Over([0, shares.Max()]);
        var plot = new Plot(
            x,
            y with
            {
                Ticks = Array.ConvertAll(y.Ticks, tick => (tick.At, $"{tick.Label}%")),
            },
            measure
        );
        double width = (x.High - x.Low) / Bins;
        for (int bin = 0; bin < Bins; bin++)
        {
            plot.Box(x.Low + (bin + 0.05) * width, 0, x.Low + (bin + 0.95) * width, shares[bin], "solid");
        }

        plot.Line(evaluation.Mean, 0, evaluation.Mean, y.High, "flag");
        return plot.Figure(caption);
    }

    /// <summary>The median, the middle half and the middle 90% of a value at each of its stages.</summary>
    public static XElement Fan(string caption, (int Stage, double[] Values)[] stages)
    {
        double[][] levels = Array.ConvertAll(stages, stage =>
            stage.Values.Order().ToArray() is var sorted
                ? Array.ConvertAll(EvaluationJson.Quantiles, share => Statistics.Quantile(sorted, share))
                : []
        );
        var plot = new Plot(
            Axis.Of([.. stages.Select(stage => (stage.Stage + 1).ToString(CultureInfo.InvariantCulture))], 12),
            Axis.Over(levels.SelectMany(level => level)),
            "stage"
        );
        IEnumerable<(double, double)> Edge(int level) =>
            levels.Length == 1
                ? [(-0.2, levels[0][level]), (0.2, levels[0][level])]
                : levels.Select((own, at) => ((double)at, own[level]));
        plot.Path("polygon", Edge(0).Concat(Edge(4).Reverse()), "outer");
        plot.Path("polygon", Edge(1).Concat(Edge(3).Reverse()), "inner");
        plot.Path("polyline", Edge(2), "middle");
        return plot.Figure(caption);
    }

    public static XElement Scatter(
        string caption,
        string input,
        string[]? categories,
        double[] inputs,
        double[] decisions
    )
    {
        var plot = new Plot(
            categories is null
                ? Axis.Over(inputs)
                : Axis.Of(categories, Math.Clamp(36 / (categories.Max(name => name.Length) + 1), 3, 12)),
            Axis.Over(decisions),
            input
        );
        for (int path = 0; path < inputs.Length; path += (inputs.Length + MostDots - 1) / MostDots)
        {
            // Dots of one category are fanned out, or they would hide each other.
            plot.Dot(
                categories is null ? inputs[path] : Math.Max(inputs[path], 0) + 0.5 * (path * 0.618 % 1 - 0.5),
                decisions[path],
                "dot"
            );
        }

        return plot.Figure(caption);
    }

    public static XElement Intervals(
        string caption,
        string xLabel,
        (string Name, double Center, (double Low, double High)? Interval)[] rows
    )
    {
        rows = [.. rows.Reverse()];
        (double Low, double High)[] bars = Array.ConvertAll(rows, row => row.Interval ?? (row.Center, row.Center));
        var plot = new Plot(
            Axis.Over(bars.SelectMany(bar => new[] { bar.Low, bar.High })),
            Axis.Of([.. rows.Select(row => row.Name)], 16),
            xLabel
        );
        foreach ((int at, (double low, double high)) in bars.Index())
        {
            plot.Line(low, at, high, at, "middle");
            plot.Dot(rows[at].Center, at, "solid", 3.5);
        }

        return plot.Figure(caption);
    }
}
