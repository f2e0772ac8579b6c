using System.Runtime.CompilerServices;

namespace SmokFast.Data.Columns;

/// <summary>A list of numbers, NaN where unknown. Most are counts, flags or codes, so it takes two bytes a number until it meets one that needs eight.</summary>
/// <param name="capacity">How many there are likely to be.</param>
internal sealed class NumberColumn(int capacity = 0)
{
    private const short Unknown = short.MinValue;

    private short[] narrow = GC.AllocateUninitializedArray<short>(capacity);
    private double[]? wide;
    private int count;

    public double this[int row]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get =>
            row >= count ? double.NaN
            : wide is not null ? wide[row]
            : Widen(narrow[row]);
        set => Set(row, new(in value));
    }

    /// <summary>Its numbers that are known.</summary>
    public IEnumerable<double> Known =>
        Enumerable.Range(0, count).Select(row => this[row]).Where(value => !double.IsNaN(value));

    public void Set(int start, ReadOnlySpan<double> values)
    {
        Extend(start, start + values.Length);
        int done = 0;
        for (; wide is null && done < values.Length; done++)
        {
            double value = values[done];
            short small = double.IsNaN(value) ? Unknown : double.ConvertToIntegerNative<short>(value);
            if (!double.IsNaN(value) && (small != value || small == Unknown))
            {
                MakeWide();
                break;
            }

            narrow[start + done] = small;
        }

        values[done..].CopyTo(wide is null ? [] : wide.AsSpan(start + done));
    }

    /// <summary>Copies some rows to every so many places of a span.</summary>
    public void CopyTo(int start, int length, Span<double> target, int stride)
    {
        ReadOnlySpan<short> small = wide is null ? narrow.AsSpan(start, length) : [];
        for (int at = 0; at < length; at++)
        {
            target[at * stride] = small.IsEmpty ? wide![start + at] : Widen(small[at]);
        }
    }

    /// <summary>Puts each number in its new place.</summary>
    public void Move(ReadOnlySpan<int> places)
    {
        Extend(places.Length, places.Length);
        if (wide is null)
        {
            Scatter(narrow, places, narrow = GC.AllocateUninitializedArray<short>(count));
        }
        else
        {
            Scatter(wide, places, wide = GC.AllocateUninitializedArray<double>(count));
        }
    }

    public static void Scatter<T>(ReadOnlySpan<T> values, ReadOnlySpan<int> places, Span<T> moved)
    {
        for (int row = 0; row < places.Length; row++)
        {
            moved[places[row]] = values[row];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Widen(short value) => value == Unknown ? double.NaN : value;

    private static T[] Extended<T>(T[] values, int count, int start, int end, T unknown)
    {
        if (end > values.Length)
        {
            Array.Resize(ref values, Math.Max(end, values.Length + values.Length / 2));
        }

        values.AsSpan(count, Math.Max(start - count, 0)).Fill(unknown);
        return values;
    }

    private void Extend(int start, int end)
    {
        if (wide is null)
        {
            narrow = Extended(narrow, count, start, end, Unknown);
        }
        else
        {
            wide = Extended(wide, count, start, end, double.NaN);
        }

        count = Math.Max(count, end);
    }

    private void MakeWide()
    {
        wide = GC.AllocateUninitializedArray<double>(narrow.Length);
        for (int row = 0; row < count; row++)
        {
            wide[row] = Widen(narrow[row]);
        }

        narrow = [];
    }
}
