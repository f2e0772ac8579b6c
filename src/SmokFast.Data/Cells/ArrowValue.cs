using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using Apache.Arrow.Types;

namespace SmokFast.Data.Cells;

/// <summary>What the bytes of one value mean in a type of Arrow's, as a number and as the text that a CSV would have.</summary>
internal sealed class ArrowValue
{
    private const int GuidBytes = 16;

    private readonly Clock? clock;
    private readonly Func<long, DateTime>? periodStart;

    /// <summary>For times, the nanoseconds in one unit.</summary>
    private readonly long unit;

    /// <summary>For decimals, the digits after the point.</summary>
    private readonly int? scale;

    /// <param name="type">The type of a column, or of its dictionary.</param>
    /// <param name="periodStart">For pandas' periods, which are stored as whole numbers, when each starts.</param>
    public ArrowValue(IArrowType type, Func<long, DateTime>? periodStart = null)
    {
        type = type is DictionaryType dictionary ? dictionary.ValueType : type;
        this.periodStart = periodStart;
        Stored = type;
        IsSigned = type is not IntegerType { IsSigned: false };
        clock = type is TimestampType { IsTimeZoneAware: true } zoned ? Clock.Of(zoned.Timezone) : null;
        scale = (type as Decimal128Type)?.Scale
            ?? (type as Decimal256Type)?.Scale
            ?? (type as Decimal64Type)?.Scale
            ?? (type as Decimal32Type)?.Scale;
        unit = type switch
        {
            Date32Type => TimeSpan.TicksPerDay * TimeSpan.NanosecondsPerTick,
            TimeBasedType { Unit: TimeUnit.Second } => 1_000_000_000,
            TimeBasedType { Unit: TimeUnit.Millisecond } or Date64Type => 1_000_000,
            TimeBasedType { Unit: TimeUnit.Microsecond } => 1_000,
            _ => 1,
        };
    }

    public IArrowType Stored { get; }

    /// <summary>The type in which its texts are written back.</summary>
    public IArrowType Type =>
        periodStart is not null ? ColumnTypes.LocalTime
        : IsNumber || Stored is BooleanType or DateType or TimeBasedType ? Stored
        : StringType.Default;

    public bool IsText =>
        Stored is StringType or LargeStringType or StringViewType or BinaryType or LargeBinaryType or BinaryViewType;

    public bool IsNumber => periodStart is null && (Stored is IntegerType or FloatingPointType || scale is not null);

    public bool IsSigned { get; }

    /// <summary>The zone that the type gives its times, if any.</summary>
    public string? Zone => clock?.Zone;

    /// <summary>The value of a type of whole numbers or times.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long Whole(ReadOnlySpan<byte> bytes, bool isSigned) =>
        bytes.Length switch
        {
            8 => MemoryMarshal.Read<long>(bytes),
            4 => isSigned ? MemoryMarshal.Read<int>(bytes) : MemoryMarshal.Read<uint>(bytes),
            2 => isSigned ? MemoryMarshal.Read<short>(bytes) : MemoryMarshal.Read<ushort>(bytes),
            _ => isSigned ? (sbyte)bytes[0] : bytes[0],
        };

    /// <summary>The ticks in a duration or a time of day, or since 1970.</summary>
    public Int128 Ticks(long units) => (Int128)units * unit / TimeSpan.NanosecondsPerTick;

    /// <summary>NaN unless the type holds numbers. A 0.1 in single precision is the 0.1 that it stands for, and not 0.10000000149.</summary>
    public double Number(ReadOnlySpan<byte> bytes) =>
        Stored is DoubleType && !bytes.IsEmpty ? MemoryMarshal.Read<double>(bytes)
        : !IsNumber || Text(bytes) is not { Length: > 0 } text ? double.NaN
        : double.Parse(text, CultureInfo.InvariantCulture);

    public string Text(ReadOnlySpan<byte> bytes) =>
        Stored switch
        {
            _ when bytes.IsEmpty => "",
            _ when IsText => Row.Trim(Encoding.UTF8.GetString(bytes)).ToString(),
            _ when scale is { } digits => DecimalText(new(bytes), digits),
            _ when periodStart is not null => TimeText.Write(periodStart(Whole(bytes, IsSigned))),
            BooleanType => bytes[0] == 1 ? bool.TrueString : bool.FalseString,
            UInt64Type => Write(MemoryMarshal.Read<ulong>(bytes)),
            IntegerType => Write(Whole(bytes, IsSigned)),
            DoubleType => FloatText(MemoryMarshal.Read<double>(bytes)),
            FloatType => FloatText(MemoryMarshal.Read<float>(bytes)),
            HalfFloatType => FloatText(MemoryMarshal.Read<Half>(bytes)),
            DateType or TimeBasedType => Time(Whole(bytes, IsSigned)),
            FixedSizeBinaryType { ByteWidth: GuidBytes } => new Guid(bytes, bigEndian: true).ToString(),
            _ => SheetErrors.Undecodable,
        };

    /// <summary>The reverse of <see cref="Text"/>, for a type of fixed width. Returns whether the text fits.</summary>
    public bool TryParse(string text, Span<byte> bytes)
    {
        if (Stored is FloatingPointType)
        {
            return double.TryParse(text, CultureInfo.InvariantCulture, out double value)
                && Stored switch
                {
                    DoubleType => BitConverter.TryWriteBytes(bytes, value),
                    FloatType => BitConverter.TryWriteBytes(bytes, (float)value),
                    _ => BitConverter.TryWriteBytes(bytes, (Half)value),
                };
        }

        BigInteger? whole = Stored switch
        {
            _ when scale is { } digits => BigInteger.Parse(
                $"{text}e{digits}",
                NumberStyles.Float,
                CultureInfo.InvariantCulture
            ),
            _ when BigInteger.TryParse(text, CultureInfo.InvariantCulture, out BigInteger units) => units,
            TimeType or DurationType => Units(TimeSpan.Parse(text, CultureInfo.InvariantCulture)),
            _ when TimeText.Read(text, isUtc: clock is not null) is { } time => Units(time - DateTime.UnixEpoch),
            _ => null,
        };
        bytes.Fill(whole < 0 ? byte.MaxValue : (byte)0);
        return whole is { } known
            && (IsSigned || known >= 0)
            && known.TryWriteBytes(bytes, out _, isUnsigned: !IsSigned);
    }

    private static string Write<T>(T value)
        where T : IFormattable => value.ToString(null, CultureInfo.InvariantCulture);

    private static string FloatText<T>(T value)
        where T : IFloatingPoint<T> =>
        T.IsNaN(value) ? ""
        : T.IsInteger(value)
            ? NumberText.Write(double.CreateTruncating(value), stackalloc char[NumberText.LongestWritten]).ToString()
        : Write(value);

    private static string DecimalText(BigInteger units, int scale)
    {
        string digits = Write(BigInteger.Abs(units) * BigInteger.Pow(10, Math.Max(-scale, 0))).PadLeft(scale + 1, '0');
        digits = scale > 0 ? digits.Insert(digits.Length - scale, ".").TrimEnd('0').TrimEnd('.') : digits;
        return units < 0 ? $"-{digits}" : digits;
    }

    private BigInteger Units(TimeSpan span) => (BigInteger)span.Ticks * TimeSpan.NanosecondsPerTick / unit;

    /// <summary>A time outside the calendar stays a number, which is a fault only where it is used.</summary>
    private string Time(long units)
    {
        bool isSpan = Stored is TimeType or DurationType;
        Int128 ticks = Ticks(units) + (isSpan ? 0 : DateTime.UnixEpoch.Ticks);
        long margin = clock is null ? 0 : TimeSpan.TicksPerDay;
        if (Int128.Abs(ticks) > DateTime.MaxValue.Ticks - margin || (!isSpan && ticks < margin))
        {
            return Write(units);
        }

        return isSpan ? new TimeSpan((long)ticks).ToString("c", CultureInfo.InvariantCulture)
            : Stored is DateType ? TimeText.WriteDate(new((long)ticks))
            : TimeText.Write(new((long)ticks), clock);
    }
}
