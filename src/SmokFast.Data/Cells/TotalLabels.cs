using SmokFast.Language;

namespace SmokFast.Data.Cells;

internal enum TotalKind
{
    None,

    /// <summary>A phrase such as Grand Total, which names nothing else.</summary>
    Certain,
    Sum,
    Mean,
}

/// <summary>The words that spreadsheets put at the start of a row of totals.</summary>
internal static class TotalLabels
{
    private const string Certain =
        "totals,grand total,subtotal,sub-total,sub total,gesamtergebnis,gesamtsumme,zwischensumme,"
        + "total général,sous-total,total general,total geral,totale complessivo,eindtotaal";
    private const string Sums = "total,sum,summe,gesamt,ergebnis,totaal,totale,somme,suma";
    private const string Means = "average,mittelwert,moyenne";

    /// <summary>The letters that they start with, which spare most rows the look-up.</summary>
    private const string Initials = "tsgzeamTSGZEAM";

    private static readonly Dictionary<string, TotalKind>.AlternateLookup<ReadOnlySpan<char>> Kinds = Entries(
            Certain,
            TotalKind.Certain
        )
        .Concat(Entries(Sums, TotalKind.Sum))
        .Concat(Entries(Means, TotalKind.Mean))
        .ToDictionary(NameComparer.Instance)
        .GetAlternateLookup<ReadOnlySpan<char>>();

    /// <summary>What a cell says, as a whole or, as in "North Total", by its first or last word.</summary>
    public static TotalKind KindOf(ReadOnlySpan<char> cell)
    {
        cell = cell is [.., ':'] ? cell[..^1].TrimEnd() : cell;
        TotalKind kind = KindOfWord(cell);
        if (kind != TotalKind.None || cell.IndexOf(' ') is not (> 0 and int space))
        {
            return kind;
        }

        kind = KindOfWord(cell[(cell.LastIndexOf(' ') + 1)..]);
        return kind != TotalKind.None ? kind : KindOfWord(cell[..space]);
    }

    /// <summary>Whether a cell is such a label and nothing more.</summary>
    public static bool IsLabel(ReadOnlySpan<char> cell) => KindOfWord(cell.TrimEnd(':')) != TotalKind.None;

    private static TotalKind KindOfWord(ReadOnlySpan<char> word) =>
        word is [char first, _, .., >= 'A']
        && Initials.Contains(first, StringComparison.Ordinal)
        && Kinds.TryGetValue(word, out TotalKind kind)
            ? kind
            : TotalKind.None;

    private static IEnumerable<KeyValuePair<string, TotalKind>> Entries(string labels, TotalKind kind) =>
        labels.Split(',').Select(label => KeyValuePair.Create(label, kind));
}
