namespace SmokFast.Experiments;

internal static class Markdown
{
    public static string Table(string[] header, IEnumerable<string[]> rows, bool numeric = true) =>
        string.Join(
            '\n',
            rows.Prepend([.. header.Select((_, column) => numeric && column > 0 ? "--:" : "---")])
                .Prepend(header)
                .Select(row => $"| {string.Join(" | ", row)} |")
        );
}
