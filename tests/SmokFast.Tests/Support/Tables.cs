using Apache.Arrow.Types;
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
        using var table = new Table(path, options ?? new(), wanted);
        return [string.Join('|', table.Header), .. table.Rows().Select(row => string.Join('|', row.ToArray()))];
    }

    public static string[] Types(string path)
    {
        using var table = new Table(path, new());
        return [.. table.Header.Select((_, column) => table.Source.TypeOf(column).Name)];
    }

    public static string WriteParquet(string path, (string Name, IArrowType Type)[] columns, params string[][] rows)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        using FileStream stream = File.Create(path);
        using var writer = new ParquetWriter(
            stream,
            [.. columns.Select(column => new OutputColumn(column.Name, () => column.Type))]
        );
        Array.ForEach(rows, row => writer.Row(row, []));
        writer.Finish();
        return path;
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
