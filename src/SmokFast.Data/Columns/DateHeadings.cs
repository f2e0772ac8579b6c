namespace SmokFast.Data.Columns;

/// <summary>Recognizes a table that has a column for each period.</summary>
internal static class DateHeadings
{
    /// <summary>The columns that are headed by dates. Totals among them, such as "2024" or "Jan 2024" among weeks, are left out.</summary>
    public static int[] Find(Table table)
    {
        Label[] labels = Array.ConvertAll(table.Header, heading => DateText.Read(heading));
        return Commonest(
            labels.Select(
                (label, column) =>
                    label.Form switch
                    {
                        LabelForm.Unreadable => null,
                        LabelForm.Number => LabelColumn.MeaningOf(label.Number) == NumberMeaning.Periods ? null : "day",
                        LabelForm.Date or LabelForm.UnorderedDate => $"day{table.Header[column][..label.Words]}",
                        _ => label.Form.ToString(),
                    }
            )
        );
    }

    /// <summary>The columns that are headed by periods' numbers, with the same word before each or none: d_1, d_2 and so on.</summary>
    public static int[] FindNumbered(Table table) =>
        Commonest(
            table.Header.Select(heading =>
                DateText.Read(heading) is { Form: LabelForm.Number } label && double.IsInteger(label.Number)
                    ? Prefix(heading)
                    : null
            )
        );

    /// <summary>What comes before a period's number.</summary>
    public static string Prefix(ReadOnlySpan<char> label) =>
        label.Length > 0 && char.IsLetter(label[0]) ? label.TrimEnd("0123456789").ToString() : "";

    private static int[] Commonest(IEnumerable<string?> kinds) =>
        kinds
            .Index()
            .Where(column => column.Item is not null)
            .GroupBy(column => column.Item, column => column.Index)
            .MaxBy(group => group.Count())
            ?.ToArray()
        ?? [];
}
