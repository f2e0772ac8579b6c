namespace SmokFast.Data.Cells;

/// <summary>How messages point to a table's rows: by line in a file, and by position from 0 in memory, as arrays count.</summary>
internal sealed record RowPlaces(string Name, bool IsInMemory)
{
    /// <summary>Rows that have no lines are numbered as in a CSV with its header, as the readers take a line of 0 for no row.</summary>
    public const int FirstLine = 2;

    /// <summary>For a folder, whose lines are counted on from file to file: each file, and the rows before it.</summary>
    public (string File, int RowsBefore)[] Parts { get; init; } = [];

    /// <summary>The start of a message: sales.csv:12, or sales, row 10.</summary>
    public string At(int line) =>
        !IsInMemory ? InFile(line)
        : line < FirstLine ? Name
        : $"{Name}, {Mention(line)}";

    /// <summary>Within a message: line 12, or row 10.</summary>
    public string Mention(int line) =>
        IsInMemory ? $"row {line - FirstLine}"
        : Parts.Length > 1 ? InFile(line)
        : $"line {line}";

    /// <summary>The line that a message starts with, if it is one of this table's.</summary>
    public int? LineNamedIn(string message)
    {
        string start = IsInMemory ? $"{Name}, row " : $"{Name}:";
        ReadOnlySpan<char> rest = message.StartsWith(start, StringComparison.Ordinal)
            ? message.AsSpan(start.Length)
            : [];
        ReadOnlySpan<char> digits = rest[..Math.Max(rest.IndexOfAnyExceptInRange('0', '9'), 0)];
        return int.TryParse(digits, out int line) ? line + (IsInMemory ? FirstLine : 0) : null;
    }

    /// <summary>A line's file and its number there; or the table's name and the row's position.</summary>
    public (string File, int? Line) Split(int line)
    {
        (string file, int before) = Parts.LastOrDefault(
            part => line >= FirstLine + part.RowsBefore,
            (File: Name, RowsBefore: 0)
        );
        return (file, line - (IsInMemory ? FirstLine : before));
    }

    private string InFile(int line) => $"{Split(line).File}:{Split(line).Line}";
}
