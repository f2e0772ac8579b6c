using SmokFast.Language;

namespace SmokFast.Data.Starters;

/// <summary>Guesses which columns tell a file's series apart.</summary>
internal static class KeyGuess
{
    /// <summary>So few repeated periods are slips or a change of the clocks, and no sign of a missing key.</summary>
    private const double MostRepeats = 0.02;
    private const double MostEmpty = 0.05;

    /// <summary>A measurement or a customer tells rows apart too, but leaves each "series" with few of the periods.</summary>
    private const double LeastCoverOfNumbers = 0.6;
    private const double LeastCoverOfText = 0.1;

    /// <summary>Every pair of candidates takes a pass over the sample.</summary>
    private const int MostCandidates = 6;

    /// <summary>The columns that name a series, where a row is one period or one sale.</summary>
    public static SampledColumn[] Find(
        TableSample sample,
        SampledColumn[] times,
        SampledColumn[] others,
        bool isTill = false
    )
    {
        SampledColumn[] names = [.. others.Where(column => CouldBeName(sample, column))];
        SampledColumn[] sure = WithoutRedundant(sample, [.. names.Where(IsNamedAsKey)]);

        // In a file with one row for each date, a description is a note.
        bool mayBeReceipts = sample.Distinct(times) < sample.Rows || times.Any(TimeGuess.HasTimesOfDay);
        sure =
            sure.Length > 0 || !mayBeReceipts
                ? sure
                :
                [
                    .. names
                        .Where(column => column.Has(HeadingWords.Description) && column.Empty == 0 && !column.IsNumeric)
                        .Take(1),
                ];
        // A till's items may stand under any heading, but then in its only column of words.
        SampledColumn[] words =
        [
            .. names.Where(column => !column.IsNumeric && column.Empty == 0 && !column.Has(HeadingWords.Status)),
        ];
        bool NamesEachRow(SampledColumn[] keys) =>
            sample.Distinct([.. times, .. keys]) >= (1 - MostRepeats) * sample.Rows;
        if (sure.Length == 0 && words.Length == 1 && isTill)
        {
            return words;
        }

        if (NamesEachRow(sure))
        {
            return sure;
        }

        SampledColumn[] open =
        [
            .. names.Except(sure).OrderBy(column => (column.IsNumeric, column.Distinct)).Take(MostCandidates),
        ];
        IEnumerable<SampledColumn[]> singles = open.Select(column => new[] { column });
        IEnumerable<SampledColumn[]> pairs = open.SelectMany(
            (first, at) => open[(at + 1)..].Select(second => new[] { first, second })
        );
        int periods = sample.Distinct(times);
        bool Fits(SampledColumn[] added)
        {
            double least = added.Any(column => column.IsNumeric && !column.Has(HeadingWords.Identifier))
                ? LeastCoverOfNumbers
                : LeastCoverOfText;
            return NamesEachRow([.. sure, .. added])
                && sample.Rows >= least * periods * sample.Distinct([.. sure, .. added]);
        }

        SampledColumn[] more = singles.Concat(pairs).FirstOrDefault(Fits) ?? [];
        return WithoutRedundant(sample, [.. sure.Concat(more).OrderBy(column => column.Position)]);
    }

    /// <summary>The columns that name a row, where each is a series with dates as headings.</summary>
    public static SampledColumn[] FindAmongFacts(TableSample sample, SampledColumn[] facts)
    {
        SampledColumn[] names = [.. facts.Where(column => column.Empty == 0 && (column.IsWhole || !column.IsNumeric))];
        SampledColumn[] sure =
        [
            .. names.Where(column => column.Has(HeadingWords.Series) || column.Has(HeadingWords.Identifier)),
        ];
        SampledColumn[] text = [.. names.Where(column => sure.Contains(column) || !column.IsNumeric)];
        SampledColumn[] enough = Array.Find([sure, text], keys =>
            keys.Length > 0 && sample.Distinct(keys) == sample.Rows
        ) ?? names;

        // A key with one value is kept if it is the only one, as the rows may be joined by others later.
        return WithoutRedundant(sample, enough) is { Length: > 0 } needed ? needed : [.. enough.Take(1)];
    }

    /// <summary>Whether a column could tell series apart, going by its cells.</summary>
    public static bool CouldBeName(TableSample sample, SampledColumn column) =>
        column.Varies
        && column.Empty <= MostEmpty * sample.Rows
        && (column.IsWhole || !column.IsNumeric)
        && !column.Has(HeadingWords.Receipt)
        && !column.Has(HeadingWords.Planned)
        && !TimeGuess.IsTimeLike(column)
        && (IsNamedAsKey(column) || 2 * column.Distinct <= sample.Rows);

    /// <summary>Whether a heading is one that the long layout's paths and stages usually have.</summary>
    public static bool IsPathName(SampledColumn column) =>
        column.Heading.ToUpperInvariant() is "PATH" or "SCENARIO"
        || NameComparer.Instance.Equals(column.Heading, SpecChecks.StageName);

    /// <summary>"store" and "Item No." are, but "item_price" and "store_size" are not.</summary>
    private static bool IsNamedAsKey(SampledColumn column)
    {
        string[] allowed = [.. HeadingWords.Series, .. HeadingWords.Identifier, "name"];
        bool isOnlyKey = HeadingWords.Of(column.Heading).All(word => HeadingWords.RankIn(allowed, word) is not null);
        return (column.Has(HeadingWords.Series) && (isOnlyKey || !column.IsNumeric))
            || (column.VariesLater && !column.IsNumeric);
    }

    /// <summary>A product's name, or a shop's region, adds nothing to its number. Later columns go first.</summary>
    private static SampledColumn[] WithoutRedundant(TableSample sample, SampledColumn[] keys)
    {
        foreach (SampledColumn column in keys.OrderBy(key => (key.Has(HeadingWords.Series), -key.Position)))
        {
            SampledColumn[] rest = [.. keys.Where(key => key != column)];
            keys = sample.IsFixedBy(rest, column) ? rest : keys;
        }

        return keys;
    }
}
