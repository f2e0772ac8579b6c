using ScottPlot;
using SkiaSharp;

namespace SmokFast.Experiments;

internal static class Figures
{
    private const int PanelWidth = 400,
        PanelHeight = 290,
        Columns = 3;

    private static readonly ScottPlot.Palettes.Category10 Palette = new();

    public static void Save(string path, Sweep sweep)
    {
        (string, (double, double)[]) Line(string name, Func<SweepPoint, double> value) =>
            (name, [.. sweep.Points.Select(point => ((double)point.Value, value(point)))]);
        (string, (double, double)[])[] Both(Func<PaperRun, double> value) =>
            [Line("SMOK", point => value(point.Smok)), Line("MOK", point => value(point.Mok))];
        (string, (double, double)[])[] Curves(Func<SweepPoint, PaperRun> run) =>
            [
                .. sweep.Points.Select(point =>
                    (
                        $"{sweep.Symbol} = {point.Value}",
                        Array.ConvertAll(run(point).Curve, mark => (mark.Steps, mark.Loss))
                    )
                ),
            ];
        Save(
            path,
            [
                Panel(
                    sweep.Symbol,
                    "% above the optimum",
                    true,
                    [
                        Line("SMOK", point => point.Gap(point.Smok.Loss)),
                        Line("MOK", point => point.Gap(point.Mok.Loss)),
                        Line("affine", point => point.Gap(point.Affine)),
                        Line("ADR", point => point.Gap(point.Adr)),
                        Line("auto", point => point.Gap(point.Auto)),
                    ]
                ),
                Panel("steps", "SMOK: test loss", false, Curves(point => point.Smok)),
                Panel("steps", "MOK: test loss", false, Curves(point => point.Mok)),
                Panel(sweep.Symbol, "atoms", true, Both(run => run.Atoms)),
                Panel(sweep.Symbol, "microseconds a step", true, Both(run => run.StepMicroseconds)),
                Panel(sweep.Symbol, "ms for 1,000 paths", true, Both(run => run.EvaluationMilliseconds)),
            ]
        );
    }

    public static void Save(string path, ShipmentStudy study) =>
        Save(
            path,
            [
                Panel(
                    "N",
                    "profit above saa",
                    false,
                    [
                        .. ShipmentStudy.Methods.Select(
                            (method, m) =>
                                (
                                    method,
                                    study
                                        .Profits.Select(pair =>
                                            (
                                                (double)pair.Key,
                                                pair.Value.Average(set =>
                                                    set[m] - set[Array.IndexOf(ShipmentStudy.Methods, "saa")]
                                                )
                                            )
                                        )
                                        .ToArray()
                                )
                        ),
                    ]
                ),
                Panel(
                    "N",
                    "seconds",
                    true,
                    [
                        .. ShipmentStudy.Methods.Select(
                            (method, m) =>
                                (method, study.Seconds.Select(pair => ((double)pair.Key, pair.Value[m])).ToArray())
                        ),
                    ]
                ),
            ]
        );

    private static Plot Panel(
        string xLabel,
        string yLabel,
        bool logarithmic,
        (string Name, (double X, double Y)[] Points)[] lines
    )
    {
        var plot = new Plot();
        foreach ((int index, (string name, (double X, double Y)[] all)) in lines.Index())
        {
            (double X, double Y)[] points = Array.FindAll(all, point =>
                logarithmic ? point.Y > 0 : double.IsFinite(point.Y)
            );
            ScottPlot.Plottables.Scatter line = plot.Add.Scatter(
                Array.ConvertAll(points, point => point.X),
                Array.ConvertAll(points, point => logarithmic ? Math.Log10(point.Y) : point.Y),
                Palette.GetColor(index)
            );
            (line.LegendText, line.MarkerSize, line.LineWidth) = (name, points.Length > 6 ? 0 : 5, 1.5f);
        }

        if (logarithmic)
        {
            plot.Axes.Left.TickGenerator = new ScottPlot.TickGenerators.NumericManual([
                .. Enumerable
                    .Range(-3, 9)
                    .SelectMany(power => new[] { Math.Pow(10, power), 3 * Math.Pow(10, power) })
                    .Select(at => new Tick(Math.Log10(at), $"{at:0.###}")),
            ]);
        }

        if (lines.SelectMany(line => line.Points).Max(point => point.X) <= 10)
        {
            plot.Axes.Bottom.TickGenerator = new ScottPlot.TickGenerators.NumericFixedInterval(1);
        }

        plot.Font.Set(Fonts.Sans);
        plot.XLabel(xLabel, 13);
        plot.YLabel(yLabel, 13);
        plot.Legend.FontSize = 11;
        plot.ShowLegend(Edge.Right);
        return plot;
    }

    private static void Save(string path, Plot[] panels)
    {
        using var stream = new SKFileWStream(path);
        using SKCanvas canvas = SKSvgCanvas.Create(
            SKRect.Create(
                PanelWidth * Math.Min(panels.Length, Columns),
                PanelHeight * ((panels.Length + Columns - 1) / Columns)
            ),
            stream
        );
        foreach ((int index, Plot panel) in panels.Index())
        {
            (int left, int top) = (index % Columns * PanelWidth, index / Columns * PanelHeight);
            panel.RenderManager.ClearCanvasBeforeEachRender = false;
            panel.Render(canvas, new PixelRect(left, left + PanelWidth, top + PanelHeight, top));
            panel.Dispose();
        }
    }
}
