namespace SmokFast.Data;

/// <summary>Numbers a column's categories in the order met, whatever their letter case.</summary>
internal sealed class CategoryBook
{
    /// <summary>Past this many, new texts all share one code, which keeps memory bounded on a column of identifiers.</summary>
    private const int Most = 100_000;

    private readonly Dictionary<string, int> codes = new(StringComparer.OrdinalIgnoreCase);

    public List<string> Names { get; } = [];

    public int CodeOf(ReadOnlySpan<char> text)
    {
        if (!codes.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(text, out int code))
        {
            code = Math.Min(Names.Count, Most);
            if (Names.Count <= Most)
            {
                Names.Add(Names.Count < Most ? text.ToString() : "(too many others)");
                codes[Names[^1]] = code;
            }
        }

        return code;
    }
}
