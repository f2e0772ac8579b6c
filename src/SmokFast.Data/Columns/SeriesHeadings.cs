namespace SmokFast.Data.Columns;

/// <summary>Recognizes the columns of a table that has one for each series.</summary>
internal static class SeriesHeadings
{
    /// <summary>The columns of numbers that have no other part, and are neither totals nor pieces of the date.</summary>
    /// <param name="filters">What --where says of the headings.</param>
    public static int[] Find(RowPlan plan, RowFilter[] filters)
    {
        Table table = plan.Table;
        bool HoldsWords(int column)
        {
            string[] cells =
            [
                .. table
                    .Sample.Select(row => row.ElementAtOrDefault(column) ?? "")
                    .Where(cell => !ColumnKinds.IsMissing(cell)),
            ];
            return 2 * cells.Count(cell => !NumberText.IsNumber(cell)) > cells.Length;
        }

        bool IsSeries(int column) =>
            table.Header[column] is { Length: > 0 } heading
            && !HeadingWords.NamesTime(heading)
            && !TotalLabels.IsLabel(heading)
            && !HoldsWords(column)
            && filters.All(filter => filter.Keeps(heading));
        int[] taken = [.. plan.Keys, .. plan.Times, .. plan.Positions, .. plan.Filters.Select(filter => filter.Column)];
        int[] found = [.. Enumerable.Range(0, table.Header.Length).Except(taken).Where(IsSeries)];
        return found.Length > 0
            ? found
            : throw new InputException(
                table.HeaderPlace,
                "--across finds no column of numbers that could be a series."
            );
    }
}
