using SmokFast.Language;

namespace SmokFast.Data.Columns;

/// <summary>Numbers the series or paths that some columns name together, in the order met and under their first spelling.</summary>
internal sealed class KeyBook(int[] columns)
{
    /// <summary>The unit separator, as a cell may hold a line break.</summary>
    public const char Joint = '\u001F';

    private readonly Dictionary<string, int> codes = new(NameComparer.Instance);
    private readonly List<string> keys = [];
    private char[] joined = new char[256];
    private int latest = -1;

    public int[] Columns => columns;

    public int Count => keys.Count;

    public string[] CellsOf(int code) => columns.Length == 0 ? [] : keys[code].Split(Joint, columns.Length);

    /// <summary>The code of some cells; −1 if no row has them.</summary>
    public int Find(IEnumerable<string> cells) => codes.GetValueOrDefault(string.Join(Joint, cells), -1);

    public int CodeOf(RowReader row)
    {
        ReadOnlySpan<char> key = Join(row);

        // Most files keep a series' rows together, or list the series in the same order for each period.
        for (int code = Math.Max(latest, 0); code <= latest + 1 && code < keys.Count; code++)
        {
            if (key.SequenceEqual(keys[code]))
            {
                return latest = code;
            }
        }

        if (!codes.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(key, out latest))
        {
            latest = keys.Count;
            keys.Add(key.ToString());
            codes.Add(keys[^1], latest);
        }

        return latest;
    }

    private ReadOnlySpan<char> Join(RowReader row)
    {
        int length = 0;
        foreach (int column in columns)
        {
            ReadOnlySpan<char> cell = row[column];
            if (length + cell.Length + 1 > joined.Length)
            {
                Array.Resize(ref joined, 2 * (length + cell.Length + 1));
            }

            cell.CopyTo(joined.AsSpan(length));
            length += cell.Length;
            joined[length++] = Joint;
        }

        return joined.AsSpan(0, Math.Max(length - 1, 0));
    }
}
