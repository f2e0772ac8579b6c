using System.Globalization;
using System.Xml.Linq;

namespace SmokFast.Cli.Reports;

/// <summary>A range of values, and the labelled positions along it.</summary>
internal sealed record Axis(double Low, double High, (double At, string Label)[] Ticks)
{
    /// <summary>Covers the values, with ticks at round numbers.</summary>
    public static Axis Over(IEnumerable<double> values)
    {
        double[] all = [.. values];
        (double low, double high) = (all.Min(), all.Max());
        double pad =
            high - low > 1e-9 * Math.Abs(high) ? 0.04 * (high - low)
            : low == 0 ? 1
            : 0.1 * Math.Abs(low);
        (low, high) = (low - pad, high + pad);
        double power = Math.Pow(10, Math.Floor(Math.Log10((high - low) / 5))),
            step = power * ((double[])[1, 2, 5, 10]).First(multiple => (high - low) / (power * multiple) <= 5.001);
        return new(
            low,
            high,
            [
                .. Enumerable
                    .Range(0, 7)
                    .Select(i => (Math.Ceiling(low / step) + i) * step)
                    .Where(at => at <= high)
                    .Select(at => (at, Figures.Number(at))),
            ]
        );
    }

    /// <summary>One position for each label, from 0; where they would crowd, only some are shown.</summary>
    public static Axis Of(IReadOnlyList<string> labels, int most) =>
        new(
            -0.5,
            labels.Count - 0.5,
            [
                .. labels
                    .Select((label, at) => ((double)at, label.Length > 11 ? $"{label[..10]}…" : label))
                    .Where((_, at) => at % ((labels.Count + most - 1) / most) == 0),
            ]
        );

    public double Share(double value) => (value - Low) / (High - Low);
}

/// <summary>One small SVG chart.</summary>
internal sealed class Plot
{
    private const double Left = 62,
        Right = 326,
        Top = 8,
        Bottom = 186;

    private readonly XElement svg = Shape("svg", null, ("viewBox", "0 0 340 224"), ("role", "img"));
    private readonly Axis x,
        y;

    public Plot(Axis x, Axis y, string xLabel)
    {
        (this.x, this.y) = (x, y);
        foreach ((double at, string label) in y.Ticks)
        {
            Line(x.Low, at, x.High, at, "grid");
            Label(label, Left - 6, Y(at) + 4, "end");
        }

        Array.ForEach(x.Ticks, tick => Label(tick.Label, X(tick.At), Bottom + 15, "middle"));
        Label(xLabel.Length > 50 ? $"{xLabel[..49]}…" : xLabel, (Left + Right) / 2, Bottom + 32, "middle");
    }

    public void Line(double x1, double y1, double x2, double y2, string style) =>
        svg.Add(Shape("line", style, ("x1", X(x1)), ("y1", Y(y1)), ("x2", X(x2)), ("y2", Y(y2))));

    public void Box(double x1, double y1, double x2, double y2, string style) =>
        svg.Add(
            Shape(
                "rect",
                style,
                ("x", X(x1)),
                ("y", Y(y2)),
                ("width", Math.Max(X(x2) - X(x1), 0.5)),
                ("height", Y(y1) - Y(y2))
            )
        );

    public void Dot(double atX, double atY, string style, double radius = 2) =>
        svg.Add(Shape("circle", style, ("cx", X(atX)), ("cy", Y(atY)), ("r", radius)));

    public void Path(string tag, IEnumerable<(double X, double Y)> points, string style) =>
        svg.Add(
            Shape(
                tag,
                style,
                ("points", string.Join(' ', points.Select(point => $"{Pixels(X(point.X))},{Pixels(Y(point.Y))}")))
            )
        );

    public XElement Figure(string caption)
    {
        svg.AddFirst(Page.Text("title", caption));
        return new("figure", Page.Text("figcaption", caption), svg);
    }

    private static string Pixels(double value) => value.ToString("0.#", CultureInfo.InvariantCulture);

    private static XElement Shape(string tag, string? style, params (string Name, object Value)[] attributes) =>
        new(
            tag,
            style is null ? null : new XAttribute("class", style),
            attributes.Select(attribute => new XAttribute(
                attribute.Name,
                attribute.Value is double number ? Pixels(number) : attribute.Value
            ))
        );

    private double X(double value) => Left + (Right - Left) * x.Share(value);

    private double Y(double value) => Bottom - (Bottom - Top) * y.Share(value);

    private void Label(string text, double atX, double atY, string anchor)
    {
        XElement label = Page.Text("text", text);
        label.Add(
            new XAttribute("x", Pixels(atX)),
            new XAttribute("y", Pixels(atY)),
            new XAttribute("text-anchor", anchor)
        );
        svg.Add(label);
    }
}
