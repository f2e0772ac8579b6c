using SmokFast.Language;

namespace SmokFast.Data.Starters;

/// <summary>One column of a table's first rows.</summary>
internal sealed class SampledColumn(int position, string heading)
{
    /// <summary>A few bad cells do not change what a column is.</summary>
    private const double Most = 0.9;

    private readonly Dictionary<string, int> codes = new(NameComparer.Instance);
    private readonly List<Value> values = [];
    private readonly List<int> counts = [];

    public int Position => position;

    public string Heading => heading;

    /// <summary>For each row, the number of its cell's text.</summary>
    public List<int> Codes { get; } = [];

    public IReadOnlyList<Value> Values => values;

    public int Distinct => values.Count;

    /// <summary>Whether it has one value in the sample, and others further down.</summary>
    public bool VariesLater { get; private set; }

    public bool Varies => Distinct > 1 || VariesLater;

    public int Missing => Count(value => value.IsMissing);

    public int Empty => Count(value => value.Text.Length == 0);

    public bool IsNumeric => Mostly(value => !double.IsNaN(value.Number));

    public bool IsWhole => IsNumeric && Numbers.All(double.IsInteger);

    public bool IsFlag => IsNumeric && Numbers.All(number => number is 0 or 1);

    /// <summary>Its distinct numbers.</summary>
    public IEnumerable<double> Numbers => values.Select(value => value.Number).Where(number => !double.IsNaN(number));

    /// <summary>Whether it just numbers the rows.</summary>
    public bool IsCounter =>
        Distinct == Codes.Count
        && Distinct > 2
        && IsWhole
        && Numbers.Zip(Numbers.Skip(1)).All(pair => pair.Second == pair.First + 1);

    public bool Has(string[] words) => HeadingWords.RankIn(words, heading) is not null;

    /// <summary>Whether nearly all cells that are not missing pass a test.</summary>
    public bool Mostly(Func<Value, bool> test) =>
        Count(value => !value.IsMissing && test(value)) is > 0 and int passed
        && passed >= Most * (Codes.Count - Missing);

    public int Count(Func<Value, bool> test) => values.Select((value, code) => test(value) ? counts[code] : 0).Sum();

    public void Add(Row row)
    {
        ReadOnlySpan<char> text = row[position];
        if (!codes.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(text, out int code))
        {
            code = values.Count;
            double typed = row.TypedNumber(position);
            double number = double.IsNaN(typed)
                ? NumberText.Parse(text, NumberText.MarkShownBy(text) ?? DecimalMark.Point)
                : typed;
            values.Add(new(text.ToString(), number, ColumnKinds.IsMissing(text)));
            counts.Add(0);
            codes.Add(values[^1].Text, code);
        }

        Codes.Add(code);
        counts[code]++;
    }

    /// <summary>For a row past the sample, in a column that has shown one value.</summary>
    public void Watch(Row row) => VariesLater |= !NameComparer.Instance.Equals(row[position], values[0].Text);

    /// <summary>A distinct cell. Its number is NaN if it is none.</summary>
    public readonly record struct Value(string Text, double Number, bool IsMissing);
}
