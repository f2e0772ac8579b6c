using System.Text;

namespace SmokFast.Language;

/// <summary>
/// Compares headings, keys and categories as people do: whatever their letter case, and whether an é is stored as one
/// character or, as macOS does, as an e and an accent. An é is still not an e.
/// </summary>
internal sealed class NameComparer
    : IEqualityComparer<string>,
        IAlternateEqualityComparer<ReadOnlySpan<char>, string>,
        IComparer<string>
{
    public static readonly NameComparer Instance = new();

    private const int StackCharacters = 256;

    private NameComparer() { }

    /// <summary>Each name's position, for looking names up as this class compares them.</summary>
    public static Dictionary<string, int> Positions(string[] names)
    {
        // A stored policy may list two encodings of one name as two categories, and must go on telling them apart.
        bool distinct = names.Distinct(Instance).Count() == names.Length;
        IEqualityComparer<string> comparer = distinct ? Instance : StringComparer.OrdinalIgnoreCase;
        return names.Index().ToDictionary(pair => pair.Item, pair => pair.Index, comparer);
    }

    public bool Equals(string? x, string? y) => x is null || y is null ? x == y : Equals(x.AsSpan(), y);

    public bool Equals(ReadOnlySpan<char> alternate, string other) =>
        alternate.SequenceEqual(other) || Compare(alternate, other) == 0;

    public int Compare(string? x, string? y) => Compare(x.AsSpan(), y.AsSpan());

    public int GetHashCode(string obj) => GetHashCode(obj.AsSpan());

    public int GetHashCode(ReadOnlySpan<char> alternate) =>
        Ascii.IsValid(alternate)
            ? string.GetHashCode(alternate, StringComparison.OrdinalIgnoreCase)
            : HashWithAccents(alternate);

    public string Create(ReadOnlySpan<char> alternate) => alternate.ToString();

    private static int Compare(ReadOnlySpan<char> x, ReadOnlySpan<char> y)
    {
        if (Ascii.IsValid(x) && Ascii.IsValid(y))
        {
            return x.CompareTo(y, StringComparison.OrdinalIgnoreCase);
        }

        ReadOnlySpan<char> first = Separated(x, stackalloc char[StackCharacters]);
        ReadOnlySpan<char> second = Separated(y, stackalloc char[StackCharacters]);
        return first.CompareTo(second, StringComparison.OrdinalIgnoreCase);
    }

    private static int HashWithAccents(ReadOnlySpan<char> name) =>
        string.GetHashCode(Separated(name, stackalloc char[StackCharacters]), StringComparison.OrdinalIgnoreCase);

    private static Span<char> Separated(ReadOnlySpan<char> name, Span<char> buffer)
    {
        int needed = Accents.MostParts * name.Length;
        return Accents.Separate(name, needed <= buffer.Length ? buffer : new char[needed]);
    }
}
