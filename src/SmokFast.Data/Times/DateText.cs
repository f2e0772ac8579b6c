using System.Buffers;
using System.Globalization;

namespace SmokFast.Data.Times;

/// <summary>Takes apart one label of a period, as people write them. Any text gives a label, if only an unreadable one.</summary>
internal static class DateText
{
    private const int Longest = 100;
    private const int MostParts = 4;
    private const string Marks = "-/., '’_–()\u00A0";

    private static readonly SearchValues<char> AnyMark = SearchValues.Create(Marks);
    private static readonly string[] IntervalMarks = [" - ", " – ", " to ", " bis ", "/", "–", "-"];
    private static readonly Label Unreadable = new(LabelForm.Unreadable);

    /// <summary>An interval stands for its start.</summary>
    public static Label Read(ReadOnlySpan<char> text)
    {
        if (text.IsEmpty || text.Length > Longest)
        {
            return Unreadable;
        }

        if (!text.ContainsAnyExceptInRange('0', '9'))
        {
            return ReadDigits(text);
        }

        Label label = ReadMoment(text);
        if (label.Form is not (LabelForm.Unreadable or LabelForm.YearAndPart))
        {
            return label;
        }

        double number = NumberText.Parse(text, DecimalMark.Point);
        number = double.IsNaN(number) ? NumberText.Parse(text, DecimalMark.Comma) : number;
        if (label.Form == LabelForm.YearAndPart)
        {
            return label with { Number = number };
        }

        if (!double.IsNaN(number))
        {
            return new(LabelForm.Number) { Number = number };
        }

        label = ReadInterval(text);
        return label.Form == LabelForm.Unreadable ? ReadAfterWords(text) : label;
    }

    /// <summary>The year that two digits stand for: 1950 to 2049.</summary>
    public static int FullYear(int year) =>
        year < 100 ? CultureInfo.InvariantCulture.Calendar.ToFourDigitYear(year) : year;

    /// <summary>202405, 20240501, 2024050113, 202405011330 or 20240501133000; otherwise just a number.</summary>
    private static Label ReadDigits(ReadOnlySpan<char> text)
    {
        var number = new Label(LabelForm.Number) { Number = double.Parse(text, CultureInfo.InvariantCulture) };
        bool startsWithYear = text.StartsWith("20") || (text.StartsWith("19") && text.Length <= 8);
        if (!startsWithYear || text.Length is not (6 or 8 or 10 or 12 or 14))
        {
            return number;
        }

        Label label = number with { First = Short(text[..4]), Second = Short(text[4..6]) };
        if (text.Length == 6)
        {
            return label with { Form = LabelForm.YearAndPart };
        }

        label = label with { Form = LabelForm.Date, Third = Short(text[6..8]) };
        if (label.Second is < 1 or > 12 || label.Third is < 1 or > 31)
        {
            return number;
        }

        int seconds = 0;
        for (int at = 8, unit = 3600; at < text.Length; at += 2, unit /= 60)
        {
            seconds += unit * Short(text.Slice(at, 2));
        }

        return seconds > TimeOfDayText.SecondsPerDay
            ? number
            : label with
            {
                Seconds = text.Length > 8 ? seconds : null,
            };
    }

    private static Label ReadMoment(ReadOnlySpan<char> text)
    {
        int colon = text.IndexOf(':');
        if (colon >= 0)
        {
            return ReadWithTime(text, text[..colon].LastIndexOfAnyExceptInRange('0', '9') + 1);
        }

        Label date = ReadDate(text);
        if (date.Form != LabelForm.Unreadable)
        {
            return date;
        }

        // 20240501T133000Z
        if (text is [_, _, _, _, _, _, _, _, 'T', _, _, _, _, ..])
        {
            string digits = string.Concat(text[..8], text[9..].TrimEnd('Z'));
            Label compact = digits.All(char.IsAsciiDigit) ? ReadDigits(digits) : Unreadable;
            return compact.Seconds is null ? Unreadable : compact with { Offset = text[^1] == 'Z' ? (short)0 : null };
        }

        // An hour with no minutes: 2024-05-01 13, or 1 May 2024 1 pm.
        int lastDigit = text.LastIndexOfAnyInRange('0', '9');
        return lastDigit < 0 ? date : ReadWithTime(text, text[..lastDigit].LastIndexOfAnyExceptInRange('0', '9') + 1);
    }

    private static Label ReadWithTime(ReadOnlySpan<char> text, int timeStart)
    {
        ReadOnlySpan<char> before = text[..timeStart];

        // Power markets number a day's hours by their ends, HE1 to HE24.
        bool hourEnding = before.TrimEnd().EndsWith("HE");
        before = hourEnding ? before.TrimEnd()[..^2] : before;
        if (before is not [.., ' ' or 'T' or '_' or ',' or '\u00A0'])
        {
            return Unreadable;
        }

        Label date = ReadDate(before[..^1]);
        if (
            date.Form is not (LabelForm.Date or LabelForm.UnorderedDate)
            || !TimeOfDayText.TryRead(text[timeStart..], out int seconds, out short? offset)
        )
        {
            return Unreadable;
        }

        return date with
        {
            Seconds = seconds - (hourEnding ? 3600 : 0),
            Offset = offset,
        };
    }

    /// <summary>Week ending 7 Jan 2024, w/c 01/01/2024, or qty_2024-01-01.</summary>
    private static Label ReadAfterWords(ReadOnlySpan<char> text)
    {
        int words = text.IndexOfAnyInRange('0', '9');
        Label date = words > 0 && char.IsLetter(text[0]) ? ReadMoment(text[words..]) : Unreadable;
        return date.Form is LabelForm.Date or LabelForm.UnorderedDate ? date with { Words = (byte)words } : Unreadable;
    }

    private static Label ReadInterval(ReadOnlySpan<char> text)
    {
        foreach (string mark in IntervalMarks)
        {
            for (int at = 1; at < text.Length; at++)
            {
                if (!text[at..].StartsWith(mark))
                {
                    continue;
                }

                Label start = ReadMoment(text[..at]);
                ReadOnlySpan<char> end = text[(at + mark.Length)..];
                bool endsInTime = start.Seconds is not null && TimeOfDayText.TryRead(end, out _, out _);
                if (start.Form > LabelForm.Number && (endsInTime || ReadMoment(end).Form == start.Form))
                {
                    return start;
                }
            }
        }

        return Unreadable;
    }

    private static Label ReadDate(ReadOnlySpan<char> text)
    {
        if (text.Length == 8 && !text.ContainsAnyExceptInRange('0', '9'))
        {
            return ReadDigits(text);
        }

        Span<char> shape = stackalloc char[MostParts];
        Span<int> values = stackalloc int[MostParts];
        int count = Split(text, shape, values);
        int markAt = text.IndexOfAny(AnyMark);
        char mark = markAt < 0 ? '\0' : text[markAt];
        (short a, short b, short c) = ((short)values[0], (short)values[1], (short)values[2]);
        short Year(int digits) => (short)FullYear(digits);
        return shape[..count] switch
        {
            "Ynn" or "YMn" => new(LabelForm.Date, a, b, c),
            "nnY" or "nnn" when IsThreeNumbers(text, mark) => new(LabelForm.UnorderedDate, a, b, c) { Mark = mark },
            "nMY" or "nMn" => new(LabelForm.Date, Year(c), b, a),
            "MnY" or "Mnn" => new(LabelForm.Date, Year(c), a, b),
            "MY" or "Mn" => new(LabelForm.Month, Year(b), a),
            "YM" => new(LabelForm.Month, a, b),
            "Ymn" => new(LabelForm.Month, a, c),
            "mnY" => new(LabelForm.Month, c, b),
            "YWn" or "nWn" => new(LabelForm.Week, Year(a), c),
            "WnY" or "Wnn" => new(LabelForm.Week, Year(c), b),
            "WYn" => new(LabelForm.Week, b, c),
            "YQn" => new(LabelForm.Quarter, a, c),
            "QnY" or "Qnn" => new(LabelForm.Quarter, Year(c), b),
            "nQY" => new(LabelForm.Quarter, c, a),
            "nQn" => a <= 4 ? new(LabelForm.Quarter, Year(c), a) : new(LabelForm.Quarter, Year(a), c),
            "YPn" or "nPn" => new(LabelForm.YearAndPart, Year(a), c) { Mark = 'P' },
            "PnY" => new(LabelForm.YearAndPart, c, b) { Mark = 'P' },
            "Yn" when b > 0 => new(LabelForm.YearAndPart, a, b) { Mark = mark, IsShort = !char.IsAsciiDigit(text[^2]) },
            "nY" when a > 0 => new(LabelForm.YearAndPart, b, a) { Mark = mark },
            "?n" or "?N" or "?Y" or "Wn" or "WN" or "mn" or "Pn" or "PN" or "PY" => new(LabelForm.Number)
            {
                Number = values[1],
            },
            _ => Unreadable,
        };
    }

    /// <summary>One mark throughout, so that 1,234.50 is no date.</summary>
    private static bool IsThreeNumbers(ReadOnlySpan<char> text, char mark) =>
        text.Count('.') >= 2 || text.Count('/') == 2 || text.Count('-') == 2 || (mark == ' ' && text.Count(' ') == 2);

    /// <summary>
    /// Gives each part a letter: n for one or two digits, Y for a year, N for other digits, M for a month's name; W, Q, m and P for
    /// the words that mark a week, a quarter, a month and a fiscal period; ? for any other word. Returns 0 if the text has no such shape.
    /// </summary>
    private static int Split(ReadOnlySpan<char> text, Span<char> shape, Span<int> values)
    {
        const int MostDigits = 9;
        int count = 0;
        for (text = text.TrimStart(Marks); !text.IsEmpty; text = text.TrimStart(Marks))
        {
            bool digits = char.IsAsciiDigit(text[0]);
            int length = 0;
            while (length < text.Length && (digits ? char.IsAsciiDigit(text[length]) : char.IsLetter(text[length])))
            {
                length++;
            }

            ReadOnlySpan<char> part = text[..length];
            text = text[length..];
            if (!digits && DateWords.IsFiller(part))
            {
                continue;
            }

            if (length == 0 || count == MostParts || (digits && length > MostDigits))
            {
                return 0;
            }

            values[count] = digits ? int.Parse(part, CultureInfo.InvariantCulture) : DateWords.Month(part);
            shape[count] = digits ? ShapeOfDigits(length, values[count]) : ShapeOfWord(part, values[count]);
            count++;
        }

        return count;
    }

    private static char ShapeOfDigits(int length, int value) =>
        length switch
        {
            <= 2 => 'n',
            4 when value >= 1000 => 'Y',
            _ => 'N',
        };

    private static char ShapeOfWord(ReadOnlySpan<char> word, int month) =>
        word switch
        {
            _ when month > 0 => 'M',
            _ when DateWords.IsWeek(word) => 'W',
            _ when DateWords.IsQuarter(word) => 'Q',
            _ when DateWords.IsMonthMark(word) => 'm',
            _ when DateWords.IsPeriodMark(word) => 'P',
            _ => '?',
        };

    private static short Short(ReadOnlySpan<char> digits) => short.Parse(digits, CultureInfo.InvariantCulture);
}
