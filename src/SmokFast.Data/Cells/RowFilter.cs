using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Cells;

/// <summary>One --where: the values that a column must have, or must not.</summary>
internal sealed class RowFilter
{
    /// <summary>Enough to find a misspelt value among.</summary>
    private const int MostRemembered = 1_000;

    private readonly bool excludes;
    private readonly string[] values;
    private readonly HashSet<string> met = new(NameComparer.Instance);

    private RowFilter(string text, Table table, string? across)
    {
        int mark = text.IndexOf('=', StringComparison.Ordinal);
        excludes = text[..Math.Max(mark, 0)].EndsWith('!');
        Name = text[..Math.Max(mark, 0)].TrimEnd('!').Trim();
        values = text[(mark + 1)..].Split(',', StringSplitOptions.TrimEntries);
        if (Name.Length == 0)
        {
            throw new InputException(
                $"--where takes a column and its values, as in status=paid,shipped or status!=cancelled, and not {Quote.Of(text)}."
            );
        }

        Column = NameComparer.Instance.Equals(Name, across)
            ? -1
            : table.Require(Name, hint: " --where needs it; --where '' reads all rows.");
    }

    public string Name { get; }

    /// <summary>Its column; −1 if it picks among the headings of --across.</summary>
    public int Column { get; }

    public static RowFilter[] Of(Table table, DataOptions options, bool ofHeadings = false) =>
        [
            .. options
                .Where.Where(text => text.Length > 0)
                .Select(text => new RowFilter(text, table, options.Across))
                .Where(filter => filter.Column < 0 == ofHeadings),
        ];

    public bool Keeps(string cell)
    {
        _ = met.Count < MostRemembered && met.Add(cell);
        return Choices.Find(values, cell) >= 0 != excludes;
    }

    /// <summary>Refuses a value that no row has if one that it has is much like it, as a misspelt one picks the wrong rows.</summary>
    public void RequireSpelling(string file)
    {
        string[] others = [.. met.Where(cell => Choices.Find(values, cell) < 0)];
        IEnumerable<string> found = met.SelectMany(cell => cell.Split(',', StringSplitOptions.TrimEntries));
        foreach (string value in met.Count < MostRemembered ? values.Except(found, NameComparer.Instance) : [])
        {
            if (Quote.Suggestion(value, others) is { Length: > 0 } hint)
            {
                throw new InputException(
                    file,
                    $"--where names {Quote.Of(value)}, which no row has as its {Quote.Of(Name)}.{hint}"
                );
            }
        }
    }
}
