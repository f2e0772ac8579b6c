using SmokFast.Language;

namespace SmokFast.Data.Columns;

/// <summary>One of the names that together tell a series or a path from the others.</summary>
/// <param name="Columns">Its column; those by which it is looked up; or none, if the headings of --across give it.</param>
/// <param name="Lookup">The table that has it, if this one does not.</param>
internal sealed record KeyPart(string Name, int[] Columns, KeyLookup? Lookup = null)
{
    /// <summary>The table's own column for it, if it has one.</summary>
    public int? Column => Lookup is null && Columns is [int only] ? only : null;

    public static KeyPart Of(Table table, int column) => new(table.Header[column], [column]);

    public string Read(Row row, string heading) =>
        Lookup?.Find(row.Texts(Columns)) ?? (Column is int column ? Unescaped(row[column]) : heading);

    /// <summary>An output puts a quote mark before what a spreadsheet would run, and may come back as an input.</summary>
    private static string Unescaped(ReadOnlySpan<char> cell) =>
        (cell is ['\'', '=' or '+' or '-' or '@', ..] ? cell[1..] : cell).ToString();
}

/// <summary>A column of --by that only a file of --with has, such as each item's successor.</summary>
internal sealed class KeyLookup
{
    private readonly KeyBook members = new();
    private readonly List<string> names = [];

    /// <param name="links">The headings that it shares with the main file.</param>
    public KeyLookup(Table table, int column, string[] links)
    {
        (Links, File) = (links, table.Name);
        int[] columns = Array.ConvertAll(links, table.Find);
        foreach (Row row in table.Rows().Where(row => !row[column].IsEmpty))
        {
            int member = members.CodeOf(row.Texts(columns));
            if (member == names.Count)
            {
                names.Add(row.Text(column));
            }
            else if (!NameComparer.Instance.Equals(row[column], names[member]))
            {
                throw new InputException(
                    $"{table.Place(row.Line, column)} differs from an earlier row with the same {string.Join(" and ", links)}."
                );
            }
        }
    }

    public string[] Links { get; }

    /// <summary>The name of its file.</summary>
    public string File { get; }

    /// <summary>Whether it gives each member's group, such as its supplier. A member that it does not list then has none.</summary>
    public bool NamesGroups { get; init; }

    /// <summary>An item that is not listed keeps its own name, and a successor may have been replaced in its turn.</summary>
    public string Find(string[] cells)
    {
        if (NamesGroups)
        {
            return members.Find(cells) is >= 0 and int listed ? names[listed] : "";
        }

        List<string> chain = [];
        for (
            int member = members.Find(cells);
            member >= 0 && !chain.Contains(names[member]);
            member = members.Find([names[member]])
        )
        {
            chain.Add(names[member]);
        }

        return chain.LastOrDefault(string.Join(", ", cells));
    }
}
