using System.Globalization;
using SmokFast.Data;

namespace SmokFast.Tests;

/// <summary>Small files of sales, and the problems that read them.</summary>
internal static class Sales
{
    public const string OngoingToml = """
        stages = "ongoing"
        minimize = "max(stock, 0) + 4 * max(-stock, 0)"
        uncertain.qty = {}
        decisions.order = { min = 0 }
        states.stock = { equals = "lag(stock) + order - qty" }
        """;

    public static Problem Ongoing { get; } = Shop().Build();

    public static ProblemBuilder Shop() =>
        ProblemBuilder
            .Ongoing()
            .Uncertain("qty")
            .Decision("order", min: "0")
            .State("stock", "lag(stock) + lag(order) - qty")
            .Minimize("max(stock, 0) + 4 * max(-stock, 0)");

    public static Problem Windows(int stages) =>
        new ProblemBuilder(stages).Uncertain("qty").Decision("order", min: "0").Minimize("abs(order - qty)").Build();

    public static string Toml(int stages) =>
        $$"""
            stages = {{stages}}
            minimize = "max(order - qty, 0) + 3 * max(qty - order, 0)"
            uncertain.qty = {}
            decisions.order = { min = 0 }
            """;

    public static string Text(this DateTime time, string format = "yyyy-MM-dd") =>
        time.ToString(format, CultureInfo.InvariantCulture);

    public static IEnumerable<DateTime> Times(DateTime first, TimeSpan step, int count) =>
        Enumerable.Range(0, count).Select(at => first + at * step);

    public static string Csv(string header, IEnumerable<string> rows) => $"{header}\n{string.Join('\n', rows)}\n";

    /// <summary>Reads a column of labels, whose quantities are 1, 2, 3 and so on.</summary>
    public static SeriesHistory ReadLabels(
        this Folder folder,
        IEnumerable<string> labels,
        DataOptions? options = null
    ) => folder.ReadSeries(Csv("time;qty", labels.Select((label, at) => $"{label};{at + 1}")), options);

    public static SeriesHistory ReadSeries(
        this Folder folder,
        string text,
        DataOptions? options = null,
        Problem? problem = null
    )
    {
        options ??= new();
        return SeriesHistory.Read(
            folder.Write("d.csv", text),
            problem ?? Ongoing,
            options with
            {
                SeriesColumn = options.SeriesColumn ?? "time",
            },
            Purpose.Training
        );
    }

    public static double[] Numbers(this Series series) => series.Values.ToArray();
}
