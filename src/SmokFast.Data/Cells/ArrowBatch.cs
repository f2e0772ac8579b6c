using System.Buffers;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.Types;

namespace SmokFast.Data.Cells;

/// <summary>Rows of Parquet or of a data frame, which are read from their own buffers.</summary>
/// <param name="arrays">The columns; null for one that was not asked for.</param>
/// <param name="owner">What holds the buffers, if they end with the batch.</param>
internal sealed class ArrowBatch(
    IArrowArray?[] arrays,
    ArrowValue[] types,
    int count,
    int firstLine,
    IDisposable? owner
) : Batch
{
    public override int Count => count;

    public override int LineOf(int row) => firstLine + row;

    public override int WidthOf(int row) => arrays.Length;

    public override ReadOnlySpan<char> Text(int row, int column) =>
        column < arrays.Length ? types[column].Text(Bytes(row, column)) : [];

    public override double TypedNumber(int row, int column) => types[column].Number(Bytes(row, column));

    public override void MarkUneven(int width, Span<bool> marks) { }

    public override void ReadNumbers(int column, DecimalMark? mark, Span<double> numbers)
    {
        ArrowValue type = types[column];
        if (!type.IsNumber || arrays[column]!.Data.DataType is not (DoubleType or IntegerType and not UInt64Type))
        {
            ReadDistinctNumbers(column, mark, numbers);
            return;
        }

        var cells = new ArrowCells(arrays[column]!);
        if (type.Stored is Int64Type && cells.As<long>() is { IsEmpty: false } wholes)
        {
            TensorPrimitives.ConvertTruncating(wholes, numbers);
            return;
        }

        bool isDouble = type.Stored is DoubleType;
        bool isSigned = type.IsSigned;
        for (int row = 0; row < numbers.Length; row++)
        {
            ReadOnlySpan<byte> bytes = cells[row];
            numbers[row] =
                bytes.IsEmpty ? double.NaN
                : isDouble ? MemoryMarshal.Read<double>(bytes)
                : ArrowValue.Whole(bytes, isSigned);
        }
    }

    public override void Encode(int column, CodeBook book, Span<int> codes)
    {
        if (arrays[column] is DictionaryArray dictionary)
        {
            Encode(dictionary, book, codes);
            return;
        }

        var cells = new ArrowCells(arrays[column]!);
        if (TryEncode(cells.As<long>(), book, codes) || TryEncode(cells.As<int>(), book, codes))
        {
            return;
        }

        for (int row = 0; row < codes.Length; row++)
        {
            codes[row] = book.CodeOf(cells[row]);
        }
    }

    public override void EncodeRounded(int column, TimeGrain grain, CodeBook book, Span<int> codes, Span<double> rests)
    {
        if (arrays[column] is not TimestampArray times)
        {
            base.EncodeRounded(column, grain, book, codes, rests);
            return;
        }

        var cells = new ArrowCells(times);
        long inSecond = (long)(1_000 * TimeSpan.TicksPerSecond / types[column].Ticks(1_000));
        for (int row = 0; row < codes.Length; row++)
        {
            long units = cells[row].IsEmpty ? long.MinValue / 2 : MemoryMarshal.Read<long>(cells[row]);
            long second = Ticks.Floor(units, inSecond);
            int secondOfHour = (int)Ticks.Phase(second, TimeSpan.SecondsPerHour);
            bool roundsUp = secondOfHour % 60 == 59 && 2 * (units - second * inSecond) >= inSecond;
            int rest = roundsUp ? 0 : grain.Rest(secondOfHour);
            codes[row] = book.CodeOf(roundsUp ? ~second : second - rest);
            rests[row] += rest;
        }
    }

    public override void Dispose() => owner?.Dispose();

    /// <summary>With a width that the compiler knows, comparing two values is one instruction.</summary>
    private static bool TryEncode<T>(ReadOnlySpan<T> values, CodeBook book, Span<int> codes)
        where T : unmanaged
    {
        for (int row = 0; row < values.Length; row++)
        {
            codes[row] = book.CodeOf(MemoryMarshal.AsBytes(values.Slice(row, 1)));
        }

        return !values.IsEmpty;
    }

    private static void Encode(DictionaryArray dictionary, CodeBook book, Span<int> codes)
    {
        const int Unmet = -1;
        var indices = new ArrowCells(dictionary.Indices);
        var values = new ArrowCells(dictionary.Dictionary);
        bool isSigned = HasSignedIndices(dictionary);
        int[] known = ArrayPool<int>.Shared.Rent(dictionary.Dictionary.Length);
        known.AsSpan().Fill(Unmet);
        ReadOnlySpan<int> plain = indices.As<int>();
        for (int row = 0; row < codes.Length; row++)
        {
            if (plain.IsEmpty && indices[row].IsEmpty)
            {
                codes[row] = book.CodeOf(indices[row]);
                continue;
            }

            int index = plain.IsEmpty ? (int)ArrowValue.Whole(indices[row], isSigned) : plain[row];
            codes[row] = known[index] == Unmet ? known[index] = book.CodeOf(values[index]) : known[index];
        }

        ArrayPool<int>.Shared.Return(known);
    }

    private static bool HasSignedIndices(DictionaryArray dictionary) =>
        dictionary.Indices.Data.DataType is IntegerType { IsSigned: true };

    /// <summary>Decimals, single precision, truths and texts go through their text, once for each distinct value.</summary>
    private void ReadDistinctNumbers(int column, DecimalMark? mark, Span<double> numbers)
    {
        var book = new CodeBook();
        int[] codes = ArrayPool<int>.Shared.Rent(count);
        Encode(column, book, codes.AsSpan(0, count));
        DecimalMark? own = types[column].IsText ? mark : DecimalMark.Point;
        double[] distinct =
        [
            .. Enumerable
                .Range(0, book.Count)
                .Select(code => NumberText.ParseOrDoubt(types[column].Text(book[code]), own)),
        ];
        for (int row = 0; row < count; row++)
        {
            numbers[row] = distinct[codes[row]];
        }

        ArrayPool<int>.Shared.Return(codes);
    }

    private ReadOnlySpan<byte> Bytes(int row, int column)
    {
        if (arrays[column] is not DictionaryArray dictionary)
        {
            return arrays[column] is { } array ? new ArrowCells(array)[row] : default;
        }

        ReadOnlySpan<byte> index = new ArrowCells(dictionary.Indices)[row];
        return index.IsEmpty
            ? index
            : new ArrowCells(dictionary.Dictionary)[(int)ArrowValue.Whole(index, HasSignedIndices(dictionary))];
    }
}
