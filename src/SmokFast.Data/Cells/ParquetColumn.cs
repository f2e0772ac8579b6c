using System.Globalization;
using System.Numerics;
using Parquet;
using Parquet.Data;
using Parquet.Schema;

namespace SmokFast.Data.Cells;

/// <summary>One column of one row group, which gives its values in turn as cells. A null or a NaN is an empty cell.</summary>
internal abstract class ParquetColumn : IDisposable
{
    /// <summary>Room for any number or time.</summary>
    public const int LongestValue = 48;

    private delegate ReadOnlySpan<char> Spelling<T>(T value, Span<char> buffer, out double number);

    public static ColumnType TypeOf(DataField field) =>
        field switch
        {
            TimeDataField => ColumnType.Text,
            DateTimeDataField { DateTimeFormat: DateTimeFormat.Date } => ColumnType.Date,
            DateTimeDataField { DateTimeFormat: not DateTimeFormat.Impala, IsAdjustedToUTC: true } =>
                ColumnType.UtcTime,
            _ => Type.GetTypeCode(field.ClrType) switch
            {
                TypeCode.DateTime => ColumnType.LocalTime,
                TypeCode.Boolean => ColumnType.Boolean,
                >= TypeCode.SByte and <= TypeCode.Int64 => ColumnType.Integer,
                TypeCode.Single or TypeCode.Double => ColumnType.Number,
                _ => ColumnType.Text,
            },
        };

    public static ParquetColumn Read(ParquetRowGroupReader group, DataField field)
    {
        RawColumnData? data = TryDecode(group, field);
        Values<T> Of<T>(RawColumnData<T> values, Spelling<T> spell)
            where T : struct => new(values, field.MaxDefinitionLevel, group.RowCount, spell);
        return data switch
        {
            RawColumnData<ReadOnlyMemory<char>> texts => Of(texts, SpellText),
            RawColumnData<int> times when field is TimeDataField clock => Of(times, TimeOfDay<int>(clock)),
            RawColumnData<long> times when field is TimeDataField clock => Of(times, TimeOfDay<long>(clock)),
            RawColumnData<sbyte> numbers => Of(numbers, SpellExact),
            RawColumnData<byte> numbers => Of(numbers, SpellExact),
            RawColumnData<short> numbers => Of(numbers, SpellExact),
            RawColumnData<ushort> numbers => Of(numbers, SpellExact),
            RawColumnData<int> numbers => Of(numbers, SpellExact),
            RawColumnData<uint> numbers => Of(numbers, SpellExact),
            RawColumnData<long> numbers => Of(numbers, SpellExact),
            RawColumnData<ulong> numbers => Of(numbers, SpellExact),
            RawColumnData<decimal> numbers => Of(numbers, SpellExact),
            RawColumnData<float> numbers => Of(numbers, SpellSingle),
            RawColumnData<double> numbers => Of(numbers, SpellDouble),
            RawColumnData<DateTime> times => Of(times, Moment(TypeOf(field))),
            RawColumnData<bool> truths => Of(truths, SpellOther),
            RawColumnData<Guid> identifiers => Of(identifiers, SpellOther),
            _ => new Unreadable(data),
        };
    }

    /// <summary>The next cell's text, perhaps in the buffer, and its number or NaN.</summary>
    public abstract ReadOnlySpan<char> Next(Span<char> buffer, out double number);

    public abstract void Dispose();

    /// <summary>Null for a type or an encoding that the library lacks, which must not bar the file's other columns.</summary>
    private static RawColumnData? TryDecode(ParquetRowGroupReader group, DataField field)
    {
        // The library decodes run-length booleans, which version 2 pages use, with a bit width of 0.
        if (
            field.ClrType == typeof(bool)
            && group.GetMetadata(field)?.MetaData?.Encodings.Contains(Parquet.Meta.Encoding.PLAIN) == false
        )
        {
            return null;
        }

        try
        {
            return Blocking.Wait(group.ReadRawColumnDataBaseAsync(field));
        }
        catch (Exception fault) when (fault is NotSupportedException or NotImplementedException)
        {
            return null;
        }
    }

    private static ReadOnlySpan<char> SpellText(ReadOnlyMemory<char> value, Span<char> buffer, out double number)
    {
        number = double.NaN;
        return value.Span;
    }

    private static ReadOnlySpan<char> SpellOther<T>(T value, Span<char> buffer, out double number)
        where T : struct
    {
        number = double.NaN;
        return value.ToString();
    }

    private static ReadOnlySpan<char> SpellExact<T>(T value, Span<char> buffer, out double number)
        where T : INumberBase<T>
    {
        number = double.CreateTruncating(value);
        value.TryFormat(buffer, out int length, default, CultureInfo.InvariantCulture);
        return buffer[..length];
    }

    private static ReadOnlySpan<char> SpellDouble(double value, Span<char> buffer, out double number)
    {
        number = value;
        return double.IsNaN(value) ? [] : NumberText.Write(value, buffer);
    }

    /// <summary>A 0.1 in single precision is read as the 0.1 that it stands for, and not as 0.10000000149.</summary>
    private static ReadOnlySpan<char> SpellSingle(float value, Span<char> buffer, out double number)
    {
        if (!float.IsFinite(value) || float.IsInteger(value))
        {
            return SpellDouble(value, buffer, out number);
        }

        ReadOnlySpan<char> text = SpellExact(value, buffer, out _);
        number = NumberText.Parse(text, DecimalMark.Point);
        return text;
    }

    private static Spelling<DateTime> Moment(ColumnType type) =>
        (DateTime value, Span<char> buffer, out double number) =>
        {
            number = double.NaN;
            return TimeText.Write(value, type, buffer);
        };

    private static Spelling<T> TimeOfDay<T>(TimeDataField field)
        where T : INumberBase<T>
    {
        double ticksInUnit = field.Precision switch
        {
            TimeUnitPrecision.Millis => TimeSpan.TicksPerMillisecond,
            TimeUnitPrecision.Micros => TimeSpan.TicksPerMicrosecond,
            _ => 1.0 / TimeSpan.NanosecondsPerTick,
        };
        return (T value, Span<char> buffer, out double number) =>
        {
            number = double.NaN;
            new TimeSpan((long)Math.Round(double.CreateTruncating(value) * ticksInUnit)).TryFormat(
                buffer,
                out int length,
                "c",
                CultureInfo.InvariantCulture
            );
            return buffer[..length];
        };
    }

    /// <summary>Parquet stores only the values that are not null, and for each row a level that says whether it has one.</summary>
    private sealed class Values<T> : ParquetColumn
        where T : struct
    {
        private readonly RawColumnData<T> data;
        private readonly int levelOfValue;
        private readonly Spelling<T> spell;
        private int row;
        private int next;

        public Values(RawColumnData<T> data, int levelOfValue, long rows, Spelling<T> spell)
        {
            this.data = data;
            this.levelOfValue = levelOfValue;
            this.spell = spell;
            if (data.Values.Length < rows || (levelOfValue > 0 && data.DefinitionLevels.Length < rows))
            {
                throw new InvalidDataException("a column is shorter than the others");
            }
        }

        public override ReadOnlySpan<char> Next(Span<char> buffer, out double number)
        {
            number = double.NaN;
            bool isNull = levelOfValue > 0 && data.DefinitionLevels[row++] != levelOfValue;
            return isNull ? [] : spell(data.Values[next++], buffer, out number);
        }

        public override void Dispose() => data.Dispose();
    }

    /// <summary>A type such as an interval, which is a fault only where the column is used.</summary>
    private sealed class Unreadable(RawColumnData? data) : ParquetColumn
    {
        public override ReadOnlySpan<char> Next(Span<char> buffer, out double number)
        {
            number = double.NaN;
            return SheetErrors.Undecodable;
        }

        public override void Dispose() => data?.Dispose();
    }
}
