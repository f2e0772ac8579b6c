using Parquet;
using Parquet.Schema;

namespace SmokFast.Data.Cells;

/// <summary>
/// The rows of a Parquet file, holding one row group at a time. They are numbered from 2, as in a CSV with its header.
/// Columns of lists and other nested values are left out.
/// </summary>
internal sealed class ParquetRows : RowReader
{
    private readonly string name;
    private readonly ParquetReader file;
    private readonly DataField[] fields;
    private readonly List<ParquetColumn> columns = [];
    private readonly char[] buffer = new char[ParquetColumn.LongestValue];
    private int nextGroup;
    private long rowsLeft;

    private ParquetRows(Source source)
    {
        name = source.Name;
        file = Guard(() =>
            Blocking.Wait(ParquetReader.CreateAsync(source.OpenBytes(), new() { TreatByteArrayAsString = true }))
        );
        fields = Guard(() => file.Schema.Fields.OfType<DataField>().Where(field => !field.IsArray).ToArray());
        Line = 1;
    }

    /// <summary>Null if the file has no columns.</summary>
    public static HeaderRow? HeaderOf(Source source)
    {
        using var rows = new ParquetRows(source);
        string[] headings = Array.ConvertAll(rows.fields, field => Trim(field.Name).ToString());
        ColumnType[] types = Array.ConvertAll(rows.fields, ParquetColumn.TypeOf);
        return headings.Length == 0
            ? null
            : new(headings, rows.Line, () => new ParquetRows(source)) { FindTypes = () => types };
    }

    public override bool Next()
    {
        while (rowsLeft <= 0)
        {
            if (nextGroup == file.RowGroupCount)
            {
                return false;
            }

            rowsLeft = Guard(ReadGroup);
        }

        rowsLeft--;
        Line++;
        BeginRow();
        foreach (ParquetColumn column in columns)
        {
            Add(column.Next(buffer, out double number), number);
        }

        return true;
    }

    public override void Dispose()
    {
        ReleaseGroup();
        Blocking.Wait(file.DisposeAsync());
    }

    private long ReadGroup()
    {
        ReleaseGroup();
        using ParquetRowGroupReader group = file.OpenRowGroupReader(nextGroup++);
        foreach (DataField field in group.RowCount > 0 ? fields : [])
        {
            columns.Add(ParquetColumn.Read(group, field));
        }

        return group.RowCount;
    }

    private void ReleaseGroup()
    {
        columns.ForEach(column => column.Dispose());
        columns.Clear();
    }

    /// <summary>The library reports a damaged file through many kinds of exception.</summary>
    private T Guard<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception fault) when (fault is not OutOfMemoryException)
        {
            throw new InputException(
                name,
                $"this is not a Parquet file that can be read ({Faults.Quote.OneLine(fault.Message).TrimEnd('.')}).",
                fault
            );
        }
    }
}
