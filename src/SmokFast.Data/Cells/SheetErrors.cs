namespace SmokFast.Data.Cells;

/// <summary>What a spreadsheet shows for a formula that failed. A CSV that it saves holds the same texts.</summary>
internal static class SheetErrors
{
    /// <summary>Stands for a formula that a program wrote and no spreadsheet has yet worked out.</summary>
    public const string Uncalculated = "#UNCALCULATED!";

    /// <summary>Stands for a value of a type that is no number, text or time, such as a list.</summary>
    public const string Undecodable = "#UNDECODABLE!";

    /// <summary>Excel translates them, but all save its "not available" end in ! or ?. A name such as #12 is no error.</summary>
    public static bool Is(ReadOnlySpan<char> text) =>
        text is ['#', ..]
        && text is "#N/A" or "#NV" or "#N/D" or "#N/B" or "#GETTING_DATA" or [.., '!' or '?'] or ['#', '#', '#', ..];
}
