using System.Globalization;
using System.Text;
using System.Text.Json;
using Spectre.Console;

namespace SmokFast.Cli.Output;

/// <summary>Results go to standard output, and everything else to standard error. All text passes through <see cref="Plain"/>.</summary>
internal sealed class Terminal(TextWriter results, TextWriter messages, bool isInteractive, Func<Stream> openResults)
{
    private readonly Lock gate = new();
    private Action<string>? aboveBar;

    public TextWriter Out => results;

    public TextWriter Error => messages;

    /// <summary>Users' text must not move the cursor, change colours or reverse the line, so control characters are spelt out.</summary>
    public static string Plain(string text) =>
        string.Concat(
            text.Select(c =>
                char.IsControl(c) || c is (>= '\u202A' and <= '\u202E') or (>= '\u2066' and <= '\u2069')
                    ? string.Create(CultureInfo.InvariantCulture, $"\\u{(int)c:X4}")
                    : c.ToString()
            )
        );

    public void Result(string line) => results.WriteLine(Plain(line));

    public void Note(string line)
    {
        lock (gate)
        {
            (aboveBar ?? messages.WriteLine)(Plain(line));
        }
    }

    public void Warn(string line) => Note($"warning: {line}");

    public int Fail(string line, int status)
    {
        Note($"error: {line}");
        return status;
    }

    /// <summary>Aligned columns with no borders, which read the same in a log and split well in a script.</summary>
    public void Table(IReadOnlyList<string[]> rows)
    {
        string[][] plain = [.. rows.Select(row => Array.ConvertAll(row, Plain))];
        int[] widths = [.. Enumerable.Range(0, plain[0].Length).Select(column => plain.Max(row => row[column].Length))];
        Array.ForEach(plain, row =>
            results.WriteLine(string.Join("  ", row.Select((cell, column) => cell.PadRight(widths[column]))).TrimEnd())
        );
    }

    public void Json(Action<Utf8JsonWriter> write)
    {
        using var buffer = new MemoryStream();
        using (var writer = new Utf8JsonWriter(buffer, new() { Indented = true, NewLine = "\n" }))
        {
            write(writer);
        }

        results.WriteLine(Encoding.UTF8.GetString(buffer.ToArray()));
    }

    /// <summary>Copies a CSV to standard output: as it is into a file or a pipe, and made plain onto a screen.</summary>
    public void WriteBytes(Stream csv)
    {
        if (isInteractive && !Console.IsOutputRedirected)
        {
            using var lines = new StreamReader(csv, leaveOpen: true);
            while (lines.ReadLine() is { } line)
            {
                Result(line);
            }

            return;
        }

        using Stream target = openResults();
        csv.CopyTo(target);
    }

    /// <summary>Runs work that reports a fraction and what it just did: as a bar on a terminal, and as plain lines elsewhere.</summary>
    public T WithProgress<T>(string title, Func<Action<double, string>, T> work) =>
        isInteractive
            ? WithBar(title, work)
            : work(
                (fraction, activity) =>
                    Note(string.Create(CultureInfo.InvariantCulture, $"{100 * fraction, 3:0}%  {activity}"))
            );

    private T WithBar<T>(string title, Func<Action<double, string>, T> work)
    {
        IAnsiConsole console = AnsiConsole.Create(
            new() { Out = new AnsiConsoleOutput(messages), Interactive = InteractionSupport.Yes }
        );
        aboveBar = line => console.Write(new Text(line + "\n"));
        try
        {
            return console
                .Progress()
                .AutoClear(true)
                .Columns(
                    new ProgressBarColumn { Width = 24 },
                    new PercentageColumn(),
                    new TaskDescriptionColumn { Alignment = Justify.Left }
                )
                .Start(context =>
                {
                    ProgressTask task = context.AddTask(title, maxValue: 1);
                    return work(
                        (fraction, activity) =>
                            (task.Value, task.Description) = (fraction, Markup.Escape(Plain(activity)))
                    );
                });
        }
        finally
        {
            aboveBar = null;
        }
    }
}

/// <summary>Passes progress straight on; <see cref="Progress{T}"/> would queue it to the thread pool, out of order.</summary>
internal sealed class Relay<T>(Action<T> report) : IProgress<T>
{
    public void Report(T value) => report(value);
}
