using System.Buffers;
using System.Globalization;
using System.Numerics;
using Parquet;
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
        ParquetColumn Of<T>(Spelling<T> spell)
            where T : struct => Decode(group, field, spell);

        // Each type is named here, as the library's untyped reading needs code that a native program cannot make.
        Type type = field.ClrType;
        return Type.GetTypeCode(type) switch
        {
            TypeCode.Int32 when field is TimeDataField clock => Of(TimeOfDay<int>(clock)),
            TypeCode.Int64 when field is TimeDataField clock => Of(TimeOfDay<long>(clock)),
            TypeCode.SByte => Of<sbyte>(SpellExact),
            TypeCode.Byte => Of<byte>(SpellExact),
            TypeCode.Int16 => Of<short>(SpellExact),
            TypeCode.UInt16 => Of<ushort>(SpellExact),
            TypeCode.Int32 => Of<int>(SpellExact),
            TypeCode.UInt32 => Of<uint>(SpellExact),
            TypeCode.Int64 => Of<long>(SpellExact),
            TypeCode.UInt64 => Of<ulong>(SpellExact),
            TypeCode.Decimal => Of<decimal>(SpellExact),
            TypeCode.Single => Of<float>(SpellSingle),
            TypeCode.Double => Of<double>(SpellDouble),
            TypeCode.DateTime => Of(Moment(TypeOf(field))),
            TypeCode.Boolean => Of<bool>(SpellOther),
            _ when type == typeof(ReadOnlyMemory<char>) => Of<ReadOnlyMemory<char>>(SpellText),
            _ when type == typeof(Guid) => Of<Guid>(SpellOther),
            _ => new Unreadable(),
        };
    }

    /// <summary>The next cell's text, perhaps in the buffer, and its number or NaN.</summary>
    public abstract ReadOnlySpan<char> Next(Span<char> buffer, out double number);

    public abstract void Dispose();

    /// <summary>A type or an encoding that the library lacks must not bar the file's other columns.</summary>
    private static ParquetColumn Decode<T>(ParquetRowGroupReader group, DataField field, Spelling<T> spell)
        where T : struct
    {
        Parquet.Meta.ColumnMetaData? stored = group.GetMetadata(field)?.MetaData;
        if (stored is null || stored.NumValues < group.RowCount)
        {
            throw new InvalidDataException("a column is shorter than the others");
        }

        // The library decodes run-length booleans, which version 2 pages use, with a bit width of 0.
        if (field.ClrType == typeof(bool) && !stored.Encodings.Contains(Parquet.Meta.Encoding.PLAIN))
        {
            return new Unreadable();
        }

        try
        {
            return new Values<T>(group, field, checked((int)stored.NumValues), spell);
        }
        catch (Exception fault) when (fault is NotSupportedException or NotImplementedException)
        {
            return new Unreadable();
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
        private readonly T[] values;
        private readonly int[] levels;
        private readonly int levelOfValue;
        private readonly Spelling<T> spell;
        private int row;
        private int next;

        public Values(ParquetRowGroupReader group, DataField field, int count, Spelling<T> spell)
        {
            this.spell = spell;
            levelOfValue = field.MaxDefinitionLevel;
            values = ArrayPool<T>.Shared.Rent(count);
            levels = ArrayPool<int>.Shared.Rent(levelOfValue > 0 ? count : 0);
            Memory<int>? levelsIfAny = levelOfValue > 0 ? levels.AsMemory(0, count) : default(Memory<int>?);
            Blocking.Wait(group.ReadRawAsync(field, values.AsMemory(0, count), levelsIfAny, null));
        }

        public override ReadOnlySpan<char> Next(Span<char> buffer, out double number)
        {
            number = double.NaN;
            bool isNull = levelOfValue > 0 && levels[row++] != levelOfValue;
            return isNull ? [] : spell(values[next++], buffer, out number);
        }

        public override void Dispose()
        {
            ArrayPool<T>.Shared.Return(values, clearArray: true);
            ArrayPool<int>.Shared.Return(levels);
        }
    }

    /// <summary>A type such as an interval, which is a fault only where the column is used.</summary>
    private sealed class Unreadable : ParquetColumn
    {
        public override ReadOnlySpan<char> Next(Span<char> buffer, out double number)
        {
            number = double.NaN;
            return SheetErrors.Undecodable;
        }

        public override void Dispose() { }
    }
}
