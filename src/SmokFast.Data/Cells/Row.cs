namespace SmokFast.Data.Cells;

/// <summary>One row of a table, which holds for as long as its batch does.</summary>
internal readonly record struct Row(Batch Batch, int Index)
{
    private const string Invisible = "\uFEFF\u200B\u200E\u200F\u001A\0";

    /// <summary>Its line in the file, from 1.</summary>
    public int Line => Batch.LineOf(Index);

    public int Count => Batch.WidthOf(Index);

    public bool IsBlank => FirstFilled == Count;

    /// <summary>The position of its first cell that is not empty.</summary>
    public int FirstFilled
    {
        get
        {
            int column = 0;
            while (column < Count && this[column].IsEmpty)
            {
                column++;
            }

            return column;
        }
    }

    public ReadOnlySpan<char> this[int column] => Batch.Text(Index, column);

    /// <summary>Spaces of any kind, and the invisible marks that editors leave, are not part of a value.</summary>
    public static ReadOnlySpan<char> Trim(ReadOnlySpan<char> cell) => cell.Trim().Trim(Invisible).Trim();

    /// <summary>The rows of some batches, one after another.</summary>
    public static IEnumerable<Row> In(IEnumerable<Batch> batches)
    {
        foreach (Batch next in batches)
        {
            using Batch batch = next;
            batch.Parse();
            for (int index = 0; index < batch.Count; index++)
            {
                yield return new(batch, index);
            }

            if (batch.Fault is { } fault)
            {
                throw fault;
            }
        }
    }

    public double TypedNumber(int column) => Batch.TypedNumber(Index, column);

    public string Text(int column) => this[column].ToString();

    public string[] Texts(int[] columns) => columns.Length == 0 ? [] : Array.ConvertAll(columns, Text);

    public string[] ToArray() => [.. Enumerable.Range(0, Count).Select(Text)];
}
