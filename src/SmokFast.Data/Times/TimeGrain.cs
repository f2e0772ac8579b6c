using System.Runtime.CompilerServices;

namespace SmokFast.Data.Times;

/// <summary>
/// Gives the times within an hour, or a quarter of one, a few labels in place of thousands. A till has a new time on every row,
/// and only distinct labels are taken apart and placed. It changes just the minutes and seconds, and so suits every spelling.
/// </summary>
/// <param name="length">The seconds in the stretches in which no period starts.</param>
internal sealed class TimeGrain(int length)
{
    /// <summary>No time is written longer.</summary>
    public const int Longest = 127;

    /// <summary>How early a logger's stamp may be and still open a period. Stamps so close to an edge stay on their side of it.</summary>
    public const int EdgeSeconds = 5;

    /// <summary>Meters read at whole multiples of this, and their step must still show.</summary>
    private const int KeptSeconds = 300;

    private const int Hour = 3600;

    private readonly int[] rests = [.. Enumerable.Range(0, Hour).Select(second => RestWithin(second % length, length))];

    /// <summary>Null unless the options fix the periods and combine their rows.</summary>
    public static TimeGrain? For(DataOptions options)
    {
        if (
            options.Combine is null
            || options.Stamps == PeriodEdge.End
            || (options.GivenStep ?? options.Trained?.Step) is not { Unit: not StepUnit.Periods } step
        )
        {
            return null;
        }

        // A zone's hours may start at any quarter of those that the file shows.
        int[] grains = options.TimeZone is null ? [Hour, Hour / 4] : [Hour / 4];
        bool Divides(int grain) => step.Unit == StepUnit.Months || step.Size % (grain * TimeSpan.TicksPerSecond) == 0;
        return Array.Find(grains, Divides) is > 0 and int seconds ? new(seconds) : null;
    }

    /// <summary>By how many seconds a time lies after its label.</summary>
    public int Rest(int secondOfHour) => rests[secondOfHour];

    /// <summary>See <see cref="Batch.EncodeRounded"/>. A time mostly has the label of the one before, which then need not be spelt.</summary>
    public void Encode(Batch batch, int column, CodeBook book, Span<int> codes, Span<double> rowRests)
    {
        Span<char> buffer = stackalloc char[Longest];
        ReadOnlySpan<char> upToMinutes = [];
        ReadOnlySpan<char> afterSeconds = [];
        int labelSecond = -1;
        for (int row = 0; row < codes.Length; row++)
        {
            ReadOnlySpan<char> text = batch.Text(row, column);
            bool isSameHour = !upToMinutes.IsEmpty && text.StartsWith(upToMinutes);
            int start = isSameHour ? upToMinutes.Length : MinutesIn(text);
            int second = SecondOfHour(text, start, out int end);
            int rest = second < 0 ? 0 : rests[second];
            bool isSame =
                isSameHour && second >= 0 && second - rest == labelSecond && text[end..].SequenceEqual(afterSeconds);
            codes[row] = isSame ? codes[row - 1] : book.CodeOf(Round(text, buffer, out _));
            rowRests[row] += rest;
            upToMinutes = text[..start];
            afterSeconds = text[end..];
            labelSecond = second - rest;
        }
    }

    /// <summary>A time's label, perhaps in the buffer.</summary>
    public ReadOnlySpan<char> Round(ReadOnlySpan<char> text, Span<char> buffer, out int rest)
    {
        int start = MinutesIn(text);
        int second = SecondOfHour(text, start, out int end);
        rest = second < 0 ? 0 : Rest(second);
        return second < 0 ? text : Respell(text, start..end, second - rest, buffer);
    }

    /// <summary>The time that was rounded to a label, to the second.</summary>
    public static string Restore(string label, int rest)
    {
        int start = MinutesIn(label);
        int second = SecondOfHour(label, start, out int end);
        return rest == 0 ? label : Respell(label, start..end, second + rest, stackalloc char[Longest]).ToString();
    }

    private static int RestWithin(int second, int length) =>
        second switch
        {
            _ when second % KeptSeconds == 0 => 0,
            <= EdgeSeconds => second - 1,
            _ when second >= length - EdgeSeconds => second - (length - EdgeSeconds),
            _ => second - KeptSeconds,
        };

    private static int MinutesIn(ReadOnlySpan<char> text) => text.IndexOf(':') + 1;

    /// <summary>Reads the 30, 30:15 or 30:15.250 after the hour. Returns −1 if there is none, or it rounds up to the next minute.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int SecondOfHour(ReadOnlySpan<char> text, int start, out int end)
    {
        end = start;
        if (start == 0 || text.Length > Longest || text[start..] is not [>= '0' and <= '5', >= '0' and <= '9', ..])
        {
            return -1;
        }

        end = start + 2;
        int seconds = 0;
        if (text[end..] is [':', >= '0' and <= '5', >= '0' and <= '9', .. var after])
        {
            seconds = TwoDigits(text[(end + 1)..]);
            if (seconds == 59 && after is ['.' or ',', >= '5' and <= '9', ..])
            {
                return -1;
            }

            bool hasFraction = after is ['.' or ',', >= '0' and <= '9', ..];
            end = text.Length - (hasFraction ? after[1..].TrimStart("0123456789") : after).Length;
        }

        return 60 * TwoDigits(text[start..]) + seconds;
    }

    private static int TwoDigits(ReadOnlySpan<char> text) => 10 * (text[0] - '0') + (text[1] - '0');

    private static ReadOnlySpan<char> Respell(ReadOnlySpan<char> text, Range written, int second, Span<char> buffer)
    {
        (int minutes, int seconds) = Math.DivRem(second, 60);
        ReadOnlySpan<char> digits =
        [
            Digit(minutes / 10),
            Digit(minutes % 10),
            ':',
            Digit(seconds / 10),
            Digit(seconds % 10),
        ];
        int end = written.Start.Value + Math.Min(digits.Length, text[written].Length);
        text.CopyTo(buffer);
        digits[..(end - written.Start.Value)].CopyTo(buffer[written.Start..]);
        text[written.End..].CopyTo(buffer[end..]);
        return buffer[..(end + text[written.End..].Length)];
    }

    private static char Digit(int value) => (char)('0' + value);
}
