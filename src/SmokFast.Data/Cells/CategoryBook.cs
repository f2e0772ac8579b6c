using System.Globalization;
using SmokFast.Language;

namespace SmokFast.Data.Cells;

/// <summary>Numbers a column's categories in the order met, whatever their letter case and the encoding of their accents.</summary>
internal sealed class CategoryBook
{
    /// <summary>The category of an empty cell. Policies store it, so it is part of their format.</summary>
    public const string Blank = "(blank)";

    /// <summary>Past this many, new texts all share one code, which keeps memory bounded on a column of identifiers.</summary>
    private const int Most = 100_000;

    private readonly Dictionary<string, int>.AlternateLookup<ReadOnlySpan<char>> codes = new Dictionary<string, int>(
        NameComparer.Instance
    ).GetAlternateLookup<ReadOnlySpan<char>>();

    private readonly List<double> numbers = [];

    public List<string> Names { get; } = [];

    /// <summary>Whether an empty cell is the category <see cref="Blank"/>, as on a day with no event, and not a missing value.</summary>
    public bool BlankIsCategory { get; init; }

    /// <summary>A category as a plain number, 123 for a sheet's 00123, which is how a policy may have met it; or else its name.</summary>
    public string PlainName(int code) =>
        double.IsNaN(numbers[code]) ? Names[code] : numbers[code].ToString(CultureInfo.InvariantCulture);

    /// <param name="number">The number that the file stores for it, if any.</param>
    public int CodeOf(ReadOnlySpan<char> text, double number = double.NaN)
    {
        if (!codes.TryGetValue(text, out int code))
        {
            code = Math.Min(Names.Count, Most);
            if (Names.Count <= Most)
            {
                Names.Add(Names.Count < Most ? text.ToString() : "(too many others)");
                numbers.Add(number);
                codes.Dictionary[Names[^1]] = code;
            }
        }

        return code;
    }
}
