using System.Globalization;
using System.Text;
using System.Text.Json;
using SmokFast.Storage;
using Spectre.Console;

namespace SmokFast.Cli.Output;

/// <summary>Results go to standard output, and everything else to standard error. All text passes through <see cref="Plain"/>.</summary>
/// <param name="results">Standard output.</param>
/// <param name="messages">Standard error.</param>
/// <param name="isInteractive">Whether standard error is a screen, which can show a progress bar.</param>
/// <param name="openResults">Opens standard output for bytes.</param>
/// <param name="isScreen">Whether an output's path leads to a screen.</param>
internal sealed class Terminal(
    TextWriter results,
    TextWriter messages,
    bool isInteractive,
    Func<Stream> openResults,
    Func<string?, bool> isScreen
)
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
            try
            {
                (aboveBar ?? messages.WriteLine)(Plain(line));
            }
            catch (Exception fault)
                when (fault is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
            {
                // A full or closed log must not cost the night's orders, and there is nowhere left to say so.
            }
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

    /// <summary>Writes a command's product to a file, or for - or null to standard output. Onto a screen it is made plain.</summary>
    public void Save(string? path, Action<Stream> write)
    {
        Action<Stream> shown = isScreen(path) ? stream => WritePlain(stream, write) : write;
        if (OutputPaths.IsStandardOutput(path))
        {
            using Stream target = openResults();
            AtomicFile.Naming("standard output", () => shown(target));
        }
        else
        {
            AtomicFile.Write(path!, shown);
        }
    }

    /// <summary>The terminal for the summary of a product saved to this path, which must not be mixed into it.</summary>
    public Terminal Beside(string? path) =>
        OutputPaths.IsStandardOutput(path) ? new(messages, messages, isInteractive, openResults, isScreen) : this;

    /// <summary>Runs work that reports a fraction and what it just did: as a bar on a terminal, and as plain lines elsewhere.</summary>
    public T WithProgress<T>(string title, Func<Action<double, string>, T> work) =>
        isInteractive
            ? WithBar(title, work)
            : work(
                (fraction, activity) =>
                    Note(string.Create(CultureInfo.InvariantCulture, $"{100 * fraction, 3:0}%  {activity}"))
            );

    private static void WritePlain(Stream screen, Action<Stream> write)
    {
        using FileStream whole = Source.TemporaryFile();
        write(whole);
        whole.Position = 0;
        using var lines = new StreamReader(whole);
        using var plain = new StreamWriter(screen, leaveOpen: true);
        while (lines.ReadLine() is { } line)
        {
            plain.WriteLine(string.Join('\t', line.Split('\t').Select(Plain)));
        }
    }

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
