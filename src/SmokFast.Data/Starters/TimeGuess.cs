namespace SmokFast.Data.Starters;

/// <summary>Guesses which columns hold a file's times.</summary>
internal static class TimeGuess
{
    /// <summary>The columns for --series; none if the file has no times.</summary>
    public static SampledColumn[] Find(TableSample sample)
    {
        SampledColumn[] dated = [.. InOrderOfName(sample.Named.Where(HoldsDates))];
        if (dated.Length > 0)
        {
            // A launch date or a month's label changes less often than the period does.
            int most = dated.Max(column => column.Distinct);
            SampledColumn best = dated.First(column => 2 * column.Distinct > most);
            SampledColumn? hour = Array.Find(sample.Named, column =>
                column != best && column.Varies && TimeParts.IsHour(column.Heading) && !HoldsDates(column)
            );
            return hour is not null && !HasTimesOfDay(best) ? [best, hour] : [best];
        }

        SampledColumn[] named =
        [
            .. InOrderOfName(
                sample.Named.Where(column => IsNamedForTime(column) && !column.Has(HeadingWords.Calendar))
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
        HoldsDates(column) || IsNamedForTime(column) || column.Has(HeadingWords.Calendar) || column.IsCounter;

    public static bool HasTimesOfDay(SampledColumn column) =>
        column.Count(value => DateText.Read(value.Text).Seconds > 0) > 0;

    private static IEnumerable<SampledColumn> InOrderOfName(IEnumerable<SampledColumn> columns) =>
        columns.OrderBy(column => HeadingWords.RankIn(HeadingWords.Time, column.Heading) ?? int.MaxValue);

    /// <summary>"week" and "week_no" are, but "lead_time" and "sales_last_week" are not.</summary>
    private static bool IsNamedForTime(SampledColumn column)
    {
        string[] allowed =
        [
            .. HeadingWords.Time,
            .. HeadingWords.Identifier,
            "of",
            "fiscal",
            "iso",
            "calendar",
            "index",
            "idx",
            "block",
            "wm",
        ];
        return column.Has(HeadingWords.Time)
            && HeadingWords.Of(column.Heading).All(word => HeadingWords.RankIn(allowed, word) is not null);
    }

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
