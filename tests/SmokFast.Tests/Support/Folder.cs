using System.Text;
using SmokFast.Cli.Commands;

namespace SmokFast.Tests;

internal sealed record ToolRun(int Status, string Out, string Error)
{
    public string[][] Rows => [.. Out.TrimEnd('\n').Split('\n').Select(line => line.Split(','))];

    public System.Text.Json.JsonElement Json => System.Text.Json.JsonDocument.Parse(Out).RootElement;
}

/// <summary>A scratch folder, and the tool run in process on its files. An argument that starts with @ names one of them.</summary>
internal sealed class Folder : IDisposable
{
    private readonly string root = Directory.CreateTempSubdirectory("smokfast-test-").FullName;

    /// <summary>Whether the tool takes its output for a terminal.</summary>
    public bool IsScreen { get; set; }

    public string this[string name] => Path.Combine(root, name);

    public string Write(string name, string text, Encoding? encoding = null)
    {
        File.WriteAllText(this[name], text, encoding ?? new UTF8Encoding(false));
        return this[name];
    }

    public ToolRun Try(string line, CancellationToken cancellation = default) =>
        Try([.. line.Split(' ').Select(word => word.StartsWith('@') ? this[word[1..]] : word)], cancellation);

    public ToolRun Try(string[] arguments, CancellationToken cancellation = default)
    {
        using StringWriter output = new() { NewLine = "\n" },
            error = new() { NewLine = "\n" };
        using var bytes = new MemoryStream();
        int status = Tool.Run(arguments, new(output, error, false, () => bytes, _ => IsScreen), cancellation);
        return new(status, output + Encoding.UTF8.GetString(bytes.ToArray()), error.ToString());
    }

    public ToolRun Run(string line)
    {
        ToolRun run = Try(line);
        Assert.True(run.Status == 0, run.Error);
        return run;
    }

    public void Refuses(string line, params string[] parts)
    {
        ToolRun run = Try(line);
        Assert.Equal(2, run.Status);
        Check.Mentions(
            Assert.Single(run.Error.Split('\n'), message => message.StartsWith("error:", StringComparison.Ordinal)),
            parts
        );
    }

    public void Dispose() => Directory.Delete(root, recursive: true);
}
