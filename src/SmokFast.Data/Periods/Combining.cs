using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Periods;

/// <summary>What becomes of a field's values where a period has several rows. Empty cells are passed over.</summary>
internal enum Combination
{
    /// <summary>Nothing was said, so they must agree.</summary>
    Same,
    Sum,
    Mean,
    Last,
    First,

    /// <summary>Each row stands for one, whatever its cells.</summary>
    Count,
}

/// <summary>The meaning of --combine for each field.</summary>
internal sealed class Combining
{
    private static readonly string[] Ways = ["sum", "mean", "last", "count"];

    private readonly Dictionary<string, Combination> named = new(NameComparer.Instance);
    private readonly IReadOnlyList<Field> fields;
    private readonly Combination usual;

    /// <param name="text">sum, or qty=sum,price=mean, or sum,price=mean; null if several rows are refused.</param>
    public Combining(string? text, IReadOnlyList<Field> fields)
    {
        this.fields = fields;
        IsAllowed = text is not null;
        foreach (string item in text?.Split(',', StringSplitOptions.TrimEntries) ?? [])
        {
            int mark = item.LastIndexOf('=');
            string way = item[(mark + 1)..].Trim();
            Combination combination = Ways.Contains(way, StringComparer.OrdinalIgnoreCase)
                ? Enum.Parse<Combination>(way, ignoreCase: true)
                : throw new InputException(
                    $"--combine takes sum, mean, last or count, or one for each column, as in qty=sum,price=mean, and not {Quote.Of(item)}.{Quote.Suggestion(way, Ways)}"
                );
            if (mark < 0)
            {
                usual = combination;
            }
            else
            {
                named[item[..mark].Trim()] = combination;
            }
        }

        ByField = [.. fields.Select(Choose).Select(way => way == Combination.Count ? Combination.Sum : way)];
    }

    public bool IsAllowed { get; }

    public Combination[] ByField { get; }

    /// <summary>The names given that are no field's.</summary>
    public IEnumerable<string> Unknown => named.Keys.Except(fields.Select(one => one.Heading), NameComparer.Instance);

    /// <summary>Whether a field is to be the number of rows.</summary>
    public bool Counts(Field field) =>
        named.TryGetValue(field.Heading, out Combination own)
            ? own == Combination.Count
            : usual == Combination.Count && field.IsOutcome;

    /// <summary>What the user said of a field, by its name or else in a plain word.</summary>
    public Combination AskedFor(Field field, bool onlyByName) =>
        named.GetValueOrDefault(field.Heading, onlyByName ? Combination.Same : usual);

    /// <summary>Whether the user said that rows hold levels, for all columns at once.</summary>
    public bool AreAllLevels => usual is Combination.Mean or Combination.Last;

    /// <summary>Whether the user called a field a level, such as a price, and not an amount.</summary>
    public bool IsNamedLevel(Field field) =>
        named.GetValueOrDefault(field.Heading) is Combination.Mean or Combination.Last;

    /// <summary>
    /// Whether a plain "sum" is not followed for a field. A price or a holiday flag that is repeated on every receipt would add up to a
    /// count of the receipts, which would tell the rule the sales before it decides.
    /// </summary>
    public bool IsAveragedInstead(Field field) =>
        usual is Combination.Sum or Combination.Count
        && field is { Role: Role.Uncertain, IsKnownEarly: true }
        && !named.ContainsKey(field.Heading)
        && fields.Any(other => other.IsOutcome);

    private Combination Choose(Field field)
    {
        if (named.TryGetValue(field.Heading, out Combination own))
        {
            return field.Book is null || own == Combination.Last
                ? own
                : throw new InputException(
                    $"--combine: {Quote.Of(field.Heading)} holds categories, which have no sum or mean."
                );
        }

        return field.Role switch
        {
            Role.Covariate => Combination.First,
            Role.State => Combination.Last,
            _ when field.IsFlag && usual == Combination.Same => Combination.Sum,
            _ => IsAveragedInstead(field) ? Combination.Mean : usual,
        };
    }
}
