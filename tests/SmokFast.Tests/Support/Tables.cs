using SmokFast.Data;

namespace SmokFast.Tests;

internal static class Tables
{
    /// <summary>A policy of three stages on x and shop. For x = 1.5 in North it first orders <see cref="NorthOrder"/>.</summary>
    public static readonly string ShopsPolicy = Fixture("shops-policy.json");

    public const double NorthOrder = 39.193396754260675;

    public static string Fixture(string name) => Path.Combine(AppContext.BaseDirectory, "Fixtures", name);

    /// <summary>The header and every row, each with | between its cells.</summary>
    public static string[] Lines(string path, DataOptions? options = null, params string[] wanted)
    {
        using var source = Source.Open(path);
        var table = new Table(source, options ?? new(), wanted);
        List<string> lines = [string.Join('|', table.Header)];
        using RowReader rows = table.OpenRows();
        while (rows.Next())
        {
            lines.Add(string.Join('|', rows.ToArray()));
        }

        return [.. lines];
    }

    public static ColumnType[] Types(string path)
    {
        using var source = Source.Open(path);
        var table = new Table(source, new(), []);
        return [.. table.Header.Select((_, column) => table.TypeOf(column))];
    }

    public static double Number(string text) => double.Parse(text, System.Globalization.CultureInfo.InvariantCulture);

    /// <summary>Runs decide with <see cref="ShopsPolicy"/>.</summary>
    public static ToolRun Decide(this Folder folder, string path, params string[] options) =>
        folder.Try(["decide", ShopsPolicy, path, .. options]);

    public static ToolRun Succeeded(this ToolRun run)
    {
        Assert.True(run.Status == 0, run.Error);
        return run;
    }

    public static void Refused(this ToolRun run, params string[] parts)
    {
        Assert.Equal((2, ""), (run.Status, run.Out));
        Check.Mentions(run.Error, parts);
    }
}
