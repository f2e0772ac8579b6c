namespace SmokFast.Native.Boundary;

/// <summary>smokfast_type.</summary>
internal enum CType
{
    Number,
    Integer,
    Boolean,
    Time,
    Text,
    Category,
}

/// <summary>smokfast_column.</summary>
[StructLayout(LayoutKind.Sequential)]
internal unsafe struct CColumn
{
    public byte* Name;
    public CType Type;
    public void* Values;
    public nuint Length;
    public nint* Texts;
    public nuint TextCount;
    public byte* Zone;

    /// <summary>Copies the caller's column.</summary>
    public readonly MemoryColumn Copy()
    {
        string name = Pointers.Text(Name, "a column's name");
        string what = $"the column {Quote.Of(name)}";
        string? zone = Pointers.OptionalText(Zone, $"the zone of {what}");
        if (zone is not null && Type != CType.Time)
        {
            throw new BadCallException($"{what} has a zone, but no times.");
        }

        if (Type == CType.Number)
        {
            return new(name, Pointers.Span((double*)Values, Length, what).ToArray());
        }

        ColumnType type = Type switch
        {
            CType.Integer => ColumnType.Integer,
            CType.Boolean => ColumnType.Boolean,
            CType.Time => zone is null ? ColumnType.LocalTime : ColumnType.UtcTime,
            CType.Text or CType.Category => ColumnType.Text,
            _ => throw new BadCallException($"{what} has the type {(int)Type}, which is no smokfast_type."),
        };
        long[] codes = Pointers.Span((long*)Values, Length, what).ToArray();
        string[] texts = type == ColumnType.Text ? CopyTexts($"the texts of {what}") : [];
        return new(name, type, codes, texts, zone) { HoldsCategories = Type == CType.Category };
    }

    private readonly string[] CopyTexts(string what)
    {
        string one = $"one of {what}";
        return Array.ConvertAll(Pointers.Span(Texts, TextCount, what).ToArray(), text =>
            Pointers.Text((byte*)text, one)
        );
    }
}

/// <summary>A column for C to read, whose pointers hold for as long as this object lives.</summary>
internal sealed unsafe class PinnedColumn(MemoryColumn column)
{
    private readonly PinnedText name = new(column.Name);
    private readonly PinnedText? zone = column.Type == ColumnType.UtcTime ? new(column.Zone ?? "UTC") : null;
    private readonly PinnedText[] texts = Array.ConvertAll(column.Texts, text => new PinnedText(text));
    private readonly double[] numbers = Pinned(column.Numbers);
    private readonly long[] codes = Pinned(column.Codes);
    private nint[]? textStarts;

    public CColumn View()
    {
        textStarts ??= Pinned(Array.ConvertAll(texts, text => (nint)text.Start));
        return new()
        {
            Name = name.Start,
            Type = column.Type switch
            {
                ColumnType.Number => CType.Number,
                ColumnType.Integer => CType.Integer,
                ColumnType.Boolean => CType.Boolean,
                ColumnType.Text => column.HoldsCategories ? CType.Category : CType.Text,
                _ => CType.Time,
            },
            Values = column.Type == ColumnType.Number ? Pointers.AddressOf(numbers) : Pointers.AddressOf(codes),
            Length = (nuint)column.Length,
            Texts = Pointers.AddressOf(textStarts),
            TextCount = (nuint)texts.Length,
            Zone = zone is null ? null : zone.Start,
        };
    }

    private static T[] Pinned<T>(T[] values)
        where T : unmanaged
    {
        T[] copy = GC.AllocateUninitializedArray<T>(values.Length, pinned: true);
        values.CopyTo(copy, 0);
        return copy;
    }
}
