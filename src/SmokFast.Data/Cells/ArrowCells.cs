using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.Types;

namespace SmokFast.Data.Cells;

/// <summary>The bytes of each value of an array of Arrow's; none for a null. It keeps the buffers at hand, which the array's own methods look up anew.</summary>
internal readonly ref struct ArrowCells
{
    private readonly IArrowArray array;
    private readonly ReadOnlySpan<byte> validity;
    private readonly ReadOnlySpan<byte> offsets;
    private readonly ReadOnlySpan<byte> values;
    private readonly int start;

    /// <summary>The bytes of a value if that is fixed, and otherwise those of an offset.</summary>
    private readonly int width;

    public ArrowCells(IArrowArray array)
    {
        ArrayData data = array.Data;
        this.array = array;
        start = data.Offset;
        validity = data.Buffers is [var bits, ..] && data.GetNullCount() > 0 ? bits.Span : default;
        if (array is BinaryArray or LargeBinaryArray)
        {
            width = array is BinaryArray ? sizeof(int) : sizeof(long);
            offsets = data.Buffers[1].Span;
            values = data.Buffers[2].Span;
        }
        else if (data.DataType is FixedWidthType type)
        {
            width = type.BitWidth / 8;
            values = data.Buffers[1].Span;
        }
    }

    private static ReadOnlySpan<byte> Truths => [0, 1];

    public ReadOnlySpan<byte> this[int row]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            int at = start + row;
            if (!validity.IsEmpty && !BitUtility.GetBit(validity, at))
            {
                return default;
            }

            return width == 0 ? Other(row)
                : offsets.IsEmpty ? values.Slice(at * width, width)
                : values[
                    MemoryMarshal.Read<int>(offsets[(at * width)..])..MemoryMarshal.Read<int>(
                        offsets[((at + 1) * width)..]
                    )
                ];
        }
    }

    /// <summary>Its values, if none is null and each is as wide as the type asked for; otherwise none.</summary>
    public ReadOnlySpan<T> As<T>()
        where T : unmanaged =>
        validity.IsEmpty && offsets.IsEmpty && width == Unsafe.SizeOf<T>()
            ? MemoryMarshal.Cast<byte, T>(values).Slice(start, array.Length)
            : [];

    /// <summary>A list or a structure gets any bytes, as its type is not read.</summary>
    private ReadOnlySpan<byte> Other(int row) =>
        array switch
        {
            BinaryViewArray views => views.GetBytes(row),
            BooleanArray => Truths.Slice(BitUtility.GetBit(values, start + row) ? 1 : 0, 1),
            NullArray => default,
            _ => Truths,
        };
}
