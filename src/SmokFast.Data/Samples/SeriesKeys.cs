namespace SmokFast.Data.Samples;

/// <summary>Guesses which columns tell a file's series apart.</summary>
internal static class SeriesKeys
{
    private const int MostRows = 50_000,
        MostCandidates = 12;

    /// <summary>The one or two columns that, with the date, name each row. Empty if the date does that alone, and null if none are found.</summary>
    public static string[]? Find(Table table, string date, IEnumerable<string> others)
    {
        int[] columns = [table.Find(date), .. others.Select(name => table.Find(name))];
        List<string[]> rows = [];
        using RowReader reader = table.OpenRows();
        while (rows.Count < MostRows && reader.Next())
        {
            if (!reader.IsBlank)
            {
                rows.Add(Array.ConvertAll(columns, column => reader[column].ToString()));
            }
        }

        // A measurement would tell rows apart too, but unlike a name it seldom recurs.
        int Distinct(params int[] keys) =>
            rows.DistinctBy(row => string.Join('\0', keys.Select(key => row[key])), StringComparer.OrdinalIgnoreCase)
                .Count();
        int[] names =
        [
            .. Enumerable
                .Range(1, columns.Length - 1)
                .Where(c => Distinct(c) <= rows.Count / 10)
                .OrderBy(c => Distinct(c))
                .Take(MostCandidates),
        ];
        int[][] choices =
        [
            [],
            .. names.Select(c => new[] { c }),
            .. names.SelectMany((first, i) => names[(i + 1)..].Select(second => new[] { first, second })),
        ];
        return Array
            .Find(choices, keys => Distinct([0, .. keys]) == rows.Count)
            ?.Select(key => table.Header[columns[key]])
            .ToArray();
    }
}
