using Apache.Arrow;
using Apache.Arrow.Types;
using ArrowField = Apache.Arrow.Field;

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
    /// <summary>SMOKFAST_MISSING.</summary>
    public const long Missing = long.MinValue;

    /// <summary>The years 1 to 9999, in microseconds since 1970.</summary>
    public const long EarliestTime = -62_135_596_800_000_000;

    public const long LatestTime = 253_402_300_799_999_999;

    public byte* Name;
    public CType Type;
    public void* Values;
    public nuint Length;
    public nint* Texts;
    public nuint TextCount;
    public byte* Zone;

    /// <summary>Copies the caller's column.</summary>
    public readonly (ArrowField Field, IArrowArray Array) Copy()
    {
        string name = Pointers.Text(Name, "a column's name");
        string what = $"the column {Quote.Of(name)}";
        string? zone = Pointers.OptionalText(Zone, $"the zone of {what}");
        if (zone is not null && Type != CType.Time)
        {
            throw new BadCallException($"{what} has a zone, but no times.");
        }

        if (!Enum.IsDefined(Type))
        {
            throw new BadCallException($"{what} has the type {(int)Type}, which is no smokfast_type.");
        }

        ReadOnlySpan<long> cells = Pointers.Span((long*)Values, Length, what);
        string[] texts = Type is CType.Text or CType.Category ? CopyTexts($"the texts of {what}") : [];
        (ArrowBuffer filled, int nulls) =
            Type == CType.Number ? (ArrowBuffer.Empty, 0) : FindFilled(name, cells, texts.Length);
        byte[] bytes = GC.AllocateUninitializedArray<byte>(checked(cells.Length * sizeof(long)));
        MemoryMarshal.AsBytes(cells).CopyTo(bytes);
        var whole = new Int64Array(new(bytes), filled, cells.Length, nulls, 0);
        IArrowArray array = Type switch
        {
            CType.Number => new DoubleArray(new(bytes), filled, cells.Length, nulls, 0),
            CType.Integer => whole,
            CType.Boolean => new BooleanArray(
                new ArrowBuffer.BitmapBuilder().AppendRange(whole.Select(cell => cell == 1)).Build(),
                filled,
                cells.Length,
                nulls,
                0
            ),
            CType.Time => new TimestampArray(
                new TimestampType(TimeUnit.Microsecond, zone),
                new(bytes),
                filled,
                cells.Length,
                nulls,
                0
            ),
            _ => new DictionaryArray(
                new(Int64Type.Default, StringType.Default, ordered: false),
                whole,
                new StringArray.Builder().AppendRange(texts).Build()
            ),
        };
        return (
            new(name, array.Data.DataType, nullable: true, Type == CType.Text ? [new(ArrowTable.PlainText, "")] : null),
            array
        );
    }

    /// <summary>Checks that each cell stands for something, and marks those that are not empty.</summary>
    private readonly (ArrowBuffer Filled, int Nulls) FindFilled(string name, ReadOnlySpan<long> cells, int textCount)
    {
        (long least, long most, string meaning) = Type switch
        {
            CType.Integer => (Missing + 1, long.MaxValue, "a whole number"),
            CType.Boolean => (0, 1, "0 or 1"),
            CType.Time => (EarliestTime, LatestTime, "a time in microseconds since 1970"),
            _ => (0, textCount - 1, $"the position of one of its {textCount} text(s)"),
        };
        if (least <= most && !cells.ContainsAnyExceptInRange(least, most))
        {
            return (ArrowBuffer.Empty, 0);
        }

        var filled = new ArrowBuffer.BitmapBuilder(cells.Length);
        foreach (long cell in cells)
        {
            bool fits = cell == Missing || (cell >= least && cell <= most);
            filled.Append(
                fits
                    ? cell != Missing
                    : throw new InputException(
                        $"column {Quote.Of(name)}, row {filled.Length}: {cell} is not {meaning}."
                    )
            );
        }

        return (filled.Build(), filled.UnsetBitCount);
    }

    private readonly string[] CopyTexts(string what)
    {
        string one = $"one of {what}";
        return System.Array.ConvertAll(Pointers.Span(Texts, TextCount, what).ToArray(), text =>
            Pointers.Text((byte*)text, one)
        );
    }
}
