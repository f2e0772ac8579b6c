using System.Globalization;

namespace SmokFast.Data.Starters;

/// <summary>Guesses which columns hold a file's times.</summary>
internal static class TimeGuess
{
    private const double MostHoles = 0.001;

    /// <summary>The columns for --series; none if the file has no times.</summary>
    public static SampledColumn[] Find(TableSample sample)
    {
        SampledColumn[] dated = [.. InOrderOfName(sample.Named.Where(HoldsDates))];
        if (dated.Length > 0)
        {
            // A date of payment has holes, and a launch date or a month's label changes less often than the period does.
            dated = Array.FindAll(dated, column =>
                column.Missing <= dated.Min(other => other.Missing) + MostHoles * sample.Rows
            );
            int most = dated.Max(column => column.Distinct);
            SampledColumn best = dated.First(column => 2 * column.Distinct > most);
            SampledColumn? hour = Array.Find(sample.Named, column =>
                column != best
                && column.Varies
                && TimeParts.IsHour(column.Heading)
                && column.Mostly(value =>
                    TimeOfDayText.TryRead(value.Text.Replace("HE", "", StringComparison.Ordinal), out _, out _)
                )
            );
            return hour is not null && !HasTimesOfDay(best) ? [best, hour] : [best];
        }

        SampledColumn[] named =
        [
            .. InOrderOfName(
                sample.Named.Where(column =>
                    HeadingWords.NamesTime(column.Heading) && !column.Has(HeadingWords.Calendar)
                )
            ),
        ];
        foreach (SampledColumn column in named)
        {
            int[] parts = TimeParts.Find(sample.Table, column.Heading, [])!;
            if (
                parts.Length > 1
                || column.Mostly(value => DateText.Read(value.Text).Form != LabelForm.Unreadable)
                || sample.Rows == 0
            )
            {
                return Array.ConvertAll(parts, part => sample.All[part]);
            }
        }

        return [];
    }

    /// <summary>Whether a column is a date, a part of one, or a period's or a row's number.</summary>
    public static bool IsTimeLike(SampledColumn column) =>
        HoldsDates(column)
        || HeadingWords.NamesTime(column.Heading)
        || column.Has(HeadingWords.Calendar)
        || column.IsCounter;

    /// <summary>Whether a column only repeats a piece of the dates, as the month's number does under whatever heading.</summary>
    public static bool IsPieceOf(SampledColumn dates, SampledColumn column)
    {
        DateTime?[] times =
        [
            .. dates
                .Values.Select(value => new LabelReading().Read(DateText.Read(value.Text)))
                .Select(stamp =>
                    stamp.Unit is LabelUnit.Day or LabelUnit.Time ? new DateTime(stamp.Local) : default(DateTime?)
                ),
        ];
        Func<DateTime, int>[] pieces =
        [
            time => time.Year,
            time => time.Month,
            time => time.Day,
            time => time.Hour,
            time => ((int)time.DayOfWeek + 6) % 7 + 1,
            ISOWeek.GetWeekOfYear,
        ];
        return column.Distinct > 1
            && pieces.Any(piece =>
                dates
                    .Codes.Zip(column.Codes)
                    .All(row => times[row.First] is { } time && piece(time) == column.Values[row.Second].Number)
            );
    }

    public static int CountDays(SampledColumn times) =>
        times
            .Values.Select(value => DateText.Read(value.Text))
            .DistinctBy(label => (label.First, label.Second, label.Third))
            .Count();

    public static bool HasTimesOfDay(SampledColumn column) =>
        column.Count(value => DateText.Read(value.Text).Seconds > 0) > 0;

    private static IEnumerable<SampledColumn> InOrderOfName(IEnumerable<SampledColumn> columns) =>
        columns.OrderBy(column => HeadingWords.RankIn(HeadingWords.Time, column.Heading) ?? int.MaxValue);

    private static bool HoldsDates(SampledColumn column)
    {
        if (column.Mostly(value => TimeParts.IsPlainlyDate(DateText.Read(value.Text))))
        {
            return true;
        }

        // 202405 could be an article's number, unless all of a column's are weeks or days.
        bool IsDate(SampledColumn.Value value) =>
            DateText.Read(value.Text)
                is { Form: LabelForm.Date or LabelForm.YearAndPart, Second: >= 1 and <= WeekCount.MostWeeks };
        bool isOtherwiseNamed =
            column.Has(HeadingWords.Series) || column.Has(HeadingWords.Quantity) || column.Has(HeadingWords.Price);
        return column.Distinct > 1 && !isOtherwiseNamed && column.Mostly(IsDate);
    }
}
