namespace SmokFast.Data.Columns;

/// <summary>Numbers a column's distinct texts in the order met. A till has a new time on every row, so it keeps no string for each.</summary>
internal sealed class TextBook : IEqualityComparer<int>, IAlternateEqualityComparer<ReadOnlySpan<char>, int>
{
    /// <summary>No time is written longer, so a longer text is kept only far enough to be shown as faulty.</summary>
    private const int Longest = 127;
    private const int Page = 1 << 15;

    private readonly List<char[]> pages = [];
    private readonly IntColumn starts = new();
    private HashSet<int>? codes;
    private int used = Page;
    private int latest;

    public int Count => starts.Count;

    /// <summary>A text is stored as its length and then its characters, within one page.</summary>
    public ReadOnlySpan<char> this[int code]
    {
        get
        {
            (int page, int at) = Math.DivRem(starts[code], Page);
            return pages[page].AsSpan(at + 1, pages[page][at]);
        }
    }

    public int CodeOf(ReadOnlySpan<char> text)
    {
        text = text[..Math.Min(text.Length, Longest)];

        // Most rows have the time of the row before, or the time that first came after that one.
        for (int guess = latest; guess <= latest + 1 && guess < Count; guess++)
        {
            if (text.SequenceEqual(this[guess]))
            {
                return latest = guess;
            }
        }

        HashSet<int>.AlternateLookup<ReadOnlySpan<char>> lookup = (codes ??= new(this)).GetAlternateLookup<
            ReadOnlySpan<char>
        >();
        if (lookup.TryGetValue(text, out int code))
        {
            return latest = code;
        }

        lookup.Add(text);
        return latest = Count - 1;
    }

    /// <summary>Frees the index, once no more texts will come.</summary>
    public void Close() => codes = null;

    bool IEqualityComparer<int>.Equals(int x, int y) => x == y;

    int IEqualityComparer<int>.GetHashCode(int code) => string.GetHashCode(this[code]);

    bool IAlternateEqualityComparer<ReadOnlySpan<char>, int>.Equals(ReadOnlySpan<char> text, int code) =>
        text.SequenceEqual(this[code]);

    int IAlternateEqualityComparer<ReadOnlySpan<char>, int>.GetHashCode(ReadOnlySpan<char> text) =>
        string.GetHashCode(text);

    int IAlternateEqualityComparer<ReadOnlySpan<char>, int>.Create(ReadOnlySpan<char> text)
    {
        if (used + text.Length + 1 > Page)
        {
            pages.Add(new char[Page]);
            used = 0;
        }

        starts.Add(checked((pages.Count - 1) * Page + used));
        pages[^1][used] = (char)text.Length;
        text.CopyTo(pages[^1].AsSpan(used + 1));
        used += text.Length + 1;
        return Count - 1;
    }
}
