using System.Globalization;
using System.Text.RegularExpressions;
using SmokFast.Faults;

namespace SmokFast.Data;

/// <summary>Reads a whole column of dates under one order of day and month: the one given, or the only one that the column allows.</summary>
internal static partial class DateColumn
{
    private static readonly DateOrder[] Orders = [DateOrder.Dmy, DateOrder.Mdy, DateOrder.Ymd];

    /// <summary>Each distinct text's date; null for one that is no date.</summary>
    public static Dictionary<string, DateTimeOffset?> Read(
        IEnumerable<(string Text, string Place)> distinctCells,
        DataOptions options
    )
    {
        DateOrder? given = options.DateOrder;
        (string Text, string Place)[] cells = [.. distinctCells];
        (string Text, string Place)[] ordered =
        [
            .. cells.Where(cell =>
                Digits().Match(cell.Text) is { Success: true } match
                && match.Groups[1].Length <= 2
                && Orders.Any(order => Parse(cell.Text, order) is not null)
            ),
        ];
        DateOrder[] possible = given is { } chosen ? [chosen] : Orders;
        foreach ((string text, string place) in given is null ? ordered : [])
        {
            possible = possible.Where(order => Parse(text, order) is not null).ToArray() is { Length: > 0 } left
                ? left
                : throw new InputException(
                    place,
                    $"{Quote.Of(text)} has its day and month in another order than the dates before it."
                );
        }

        // Where the file leaves it open, the order that the policy was told holds. A two-digit year comes first only where nothing else fits.
        possible = options.TrainedDateOrder is { } trained && possible.Contains(trained) ? [trained] : possible;
        possible =
            possible.Length > 1
                ?
                [
                    .. possible.Where(order =>
                        order != DateOrder.Ymd || ordered.All(cell => cell.Text.Contains('-', StringComparison.Ordinal))
                    ),
                ]
                : possible;
        bool dotted =
            possible.Contains(DateOrder.Dmy) && ordered.All(cell => Digits().Match(cell.Text).Groups[2].Value == ".");
        foreach ((string text, string place) in ordered)
        {
            if (possible.DistinctBy(order => Parse(text, order)).ToArray() is { Length: > 1 } readings)
            {
                if (dotted)
                {
                    options.Warn?.Invoke(
                        $"{place}: {Quote.Of(text)} is read with the day first, as is usual with dots; say --dates dmy or --dates mdy to be sure."
                    );
                    break;
                }

                throw new InputException(
                    place,
                    $"{Quote.Of(text)} is ambiguous: it could be {string.Join(" or ", readings.Select(order => Parse(text, order)!.Value.ToString("d MMMM yyyy", CultureInfo.InvariantCulture)))}; "
                        + $"say which with {string.Join(" or ", readings.Select(order => $"--dates {order.ToString().ToLowerInvariant()}"))}."
                );
            }
        }

        return cells.ToDictionary(cell => cell.Text, cell => Parse(cell.Text, possible[0]));
    }

    public static DateTimeOffset? Parse(string text, DateOrder order)
    {
        if (Digits().Match(text) is { Success: true } digits)
        {
            (string first, string second, string third) = (
                digits.Groups[1].Value,
                digits.Groups[3].Value,
                digits.Groups[4].Value
            );
            (string year, string month, string day) =
                first.Length == 4 || order == DateOrder.Ymd ? (first, second, third)
                : order == DateOrder.Dmy ? (third, second, first)
                : (third, first, second);
            return year.Length is not (2 or 4) || day.Length > 2
                ? null
                : Assemble(
                    year.Length == 4
                        ? year
                        : $"{CultureInfo.InvariantCulture.Calendar.ToFourDigitYear(int.Parse(year, CultureInfo.InvariantCulture))}",
                    month,
                    day,
                    digits.Groups[5].Value
                );
        }

        if (Compact().Match(text) is { Success: true } compact)
        {
            return Assemble(
                compact.Groups[1].Value,
                compact.Groups[2].Value,
                compact.Groups[3].Success ? compact.Groups[3].Value : "1",
                ""
            );
        }

        if (Week().Match(text) is { Success: true } week)
        {
            (int year, int number) = (
                int.Parse(week.Groups[1].Value, CultureInfo.InvariantCulture),
                int.Parse(week.Groups[2].Value, CultureInfo.InvariantCulture)
            );
            return number >= 1 && number <= ISOWeek.GetWeeksInYear(year)
                ? new(ISOWeek.ToDateTime(year, number, DayOfWeek.Monday), TimeSpan.Zero)
                : null;
        }

        // Left to itself the library takes a missing year as this one, so the text must show a year.
        text = Ordinal().Replace(text, "");
        return
            DateTimeOffset.TryParseExact(
                text,
                ["d-MMM-yy", "d MMM yy", "MMM-yy"],
                CultureInfo.InvariantCulture,
                DateTimeStyles.AssumeUniversal,
                out DateTimeOffset spelt
            )
            || (
                MonthNameAndYear().IsMatch(text)
                && DateTimeOffset.TryParse(
                    text,
                    CultureInfo.InvariantCulture,
                    DateTimeStyles.AssumeUniversal,
                    out spelt
                )
            )
            ? spelt
            : null;
    }

    private static DateTimeOffset? Assemble(string year, string month, string day, string time) =>
        DateTimeOffset.TryParse(
            $"{year}-{month.PadLeft(2, '0')}-{day.PadLeft(2, '0')} {time}",
            CultureInfo.InvariantCulture,
            DateTimeStyles.AssumeUniversal | DateTimeStyles.AllowWhiteSpaces,
            out DateTimeOffset date
        )
            ? date
            : null;

    [GeneratedRegex(@"^([0-9]{4}|[0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{1,4})(?:[T ,]+(.+))?$")]
    private static partial Regex Digits();

    [GeneratedRegex(@"^((?:19|20)[0-9]{2})(?:[-/]([0-9]{1,2})|(?<2>[0-9]{2})([0-9]{2}))$")]
    private static partial Regex Compact();

    [GeneratedRegex(@"^((?:19|20)[0-9]{2})-?[Ww]([0-9]{1,2})$")]
    private static partial Regex Week();

    [GeneratedRegex(@"(?<=[0-9])(st|nd|rd|th)\b")]
    private static partial Regex Ordinal();

    [GeneratedRegex(@"^(?=.*[A-Za-z]{3}).*\b[0-9]{4}\b")]
    private static partial Regex MonthNameAndYear();
}
