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

/// <summary>One SVG chart.</summary>
internal sealed class Plot
{
    private const double UsualLeft = 62;

    /// <summary>Of a character in a wide font, at the charts' size.</summary>
    private const double LetterWidth = 7;

    private const double Top = 8;
    private const double RightMargin = 14;

    private readonly XElement svg;
    private readonly Axis x;
    private readonly Axis y;
    private readonly double left;
    private readonly double right;
    private readonly double bottom;
    private readonly bool isWide;

    public Plot(Axis x, Axis y, string xLabel)
        : this(x, y, isWide: false) =>
        Label(xLabel.Length > 50 ? $"{xLabel[..49]}…" : xLabel, (left + right) / 2, bottom + 32, "middle");

    private Plot(Axis x, Axis y, bool isWide)
    {
        this.x = x;
        this.y = y;
        this.isWide = isWide;
        left = y.Ticks.Select(tick => LetterWidth * (tick.Label.Length + 1)).Append(UsualLeft).Max();
        right = isWide ? 1026 : 326;
        bottom = isWide ? 128 : 186;
        svg = Shape("svg", null, ("viewBox", isWide ? "0 0 1040 150" : "0 0 340 224"), ("role", "img"));
        foreach ((double at, string label) in y.Ticks)
        {
            Line(x.Low, at, x.High, at, "grid");
            Label(label, left - 6, Y(at) + 4, "end");
        }

        foreach ((double at, string label) in x.Ticks)
        {
            Label(label, Math.Min(X(at), right + RightMargin - LetterWidth * label.Length / 2), bottom + 15, "middle");
        }
    }

    /// <summary>A chart as wide as the page, for values over time.</summary>
    public static Plot Wide(Axis x, Axis y) => new(x, y, isWide: true);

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

    /// <param name="caption">The caption.</param>
    /// <param name="legend">The names of its curves, in the order of their colours.</param>
    public XElement Figure(string caption, params string[] legend)
    {
        svg.AddFirst(Page.Text("title", caption));
        XElement heading = Page.Text("figcaption", caption);
        foreach ((int index, string name) in legend.Index())
        {
            XElement key = Page.Text("span", $"━ {name}");
            key.Add(new XAttribute("class", $"c{index}"));
            heading.Add(key);
        }

        return new("figure", isWide ? new XAttribute("class", "wide") : null, heading, svg);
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

    private double X(double value) => left + (right - left) * x.Share(value);

    private double Y(double value) => bottom - (bottom - Top) * y.Share(value);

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
