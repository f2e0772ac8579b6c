using Apache.Arrow.Types;

namespace SmokFast.Native.Boundary;

/// <summary>A column for C to read, whose pointers hold for as long as this object lives.</summary>
internal sealed unsafe class PinnedColumn
{
    private readonly PinnedText name;
    private readonly CType type;
    private readonly PinnedText? zone;
    private readonly PinnedText[] texts = [];
    private readonly nint[] textStarts = Pinned<nint>([]);

    /// <summary>A number is here as the bits of its double.</summary>
    private readonly long[] cells;

    public PinnedColumn(long[] wholeNumbers)
    {
        name = new("");
        type = CType.Integer;
        cells = Pinned(wholeNumbers);
    }

    public PinnedColumn(ArrowTable table, int column)
    {
        ArrowValue value = table.Values[column];
        name = new(table.Fields[column].Name);
        zone = value.Zone is null ? null : new(value.Zone);
        type = value.Type switch
        {
            FloatingPointType => CType.Number,
            IntegerType and not UInt64Type => CType.Integer,
            BooleanType => CType.Boolean,
            DateType or TimestampType => CType.Time,
            _ => table.HoldsCategories(column) ? CType.Category : CType.Text,
        };
        var book = new CodeBook();
        int[] codes = new int[table.EstimatedRows];
        foreach (Batch batch in table.Batches(null))
        {
            batch.Encode(column, book, codes.AsSpan(batch.LineOf(0) - RowPlaces.FirstLine, batch.Count));
        }

        List<string> met = [];
        long[] distinct = [.. Enumerable.Range(0, book.Count).Select(code => CellOf(value, book[code], met))];
        cells = Pinned(Array.ConvertAll(codes, code => distinct[code]));
        texts = [.. met.Select(text => new PinnedText(text))];
        textStarts = Pinned(Array.ConvertAll(texts, text => (nint)text.Start));
    }

    public CColumn View() =>
        new()
        {
            Name = name.Start,
            Type = type,
            Values = Pointers.AddressOf(cells),
            Length = (nuint)cells.Length,
            Texts = Pointers.AddressOf(textStarts),
            TextCount = (nuint)texts.Length,
            Zone = zone is null ? null : zone.Start,
        };

    private static T[] Pinned<T>(T[] values)
        where T : unmanaged
    {
        T[] copy = GC.AllocateUninitializedArray<T>(values.Length, pinned: true);
        values.CopyTo(copy, 0);
        return copy;
    }

    private long CellOf(ArrowValue value, ReadOnlySpan<byte> bytes, List<string> met)
    {
        if (type is CType.Text or CType.Category && !bytes.IsEmpty)
        {
            met.Add(value.Text(bytes));
            return met.Count - 1;
        }

        return type switch
        {
            CType.Number => BitConverter.DoubleToInt64Bits(value.Number(bytes)),
            _ when bytes.IsEmpty => CColumn.Missing,
            CType.Time => (long)(value.Ticks(ArrowValue.Whole(bytes, isSigned: true)) / TimeSpan.TicksPerMicrosecond),
            _ => ArrowValue.Whole(bytes, value.IsSigned),
        };
    }
}
