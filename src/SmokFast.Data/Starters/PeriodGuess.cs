using SmokFast.Faults;

namespace SmokFast.Data.Starters;

/// <summary>Chooses the options that turn a file's times into periods, and says what that assumes.</summary>
internal sealed class PeriodGuess(TableSample sample, SampledColumn? quantity, bool isPrice, List<string> notes)
{
    /// <summary>Holidays and outages leave fewer gaps than this for each period with a row; days without a sale leave more.</summary>
    private const double HabitualGaps = 0.05;

    /// <summary>Meter readings have a row for nearly every period, and receipts that happen to fit a short step do not.</summary>
    private const double MostGapsInReadings = 0.2;

    /// <summary>A week of days and a day of hours are natural windows. For other steps there is none, and a short one loses few rows.</summary>
    private const int OtherStages = 4;
    private const int MostStages = 96;
    private const int DaysInWeek = 7;

    public SampledColumn[] Times { get; private set; } = [];

    public Step Step { get; private set; }

    public int Series { get; private set; }

    /// <summary>Whether a row is a single sale, whose other cells say nothing about its period as a whole.</summary>
    public bool AreReceipts { get; private set; }

    /// <summary>The periods in a window, for a problem with a fixed horizon.</summary>
    public int Stages { get; private set; } = DaysInWeek;

    /// <summary>Whether a gap is likelier a period with no sale than one with no record.</summary>
    public static bool LeavesOutZeros(IEnumerable<double> quantities, bool isHabit) =>
        !quantities.Contains(0) && (isHabit || quantities.Contains(1));

    public static string DescribeAbsent(FormattableString what, bool asZero) =>
        $"assumed that {FormattableString.Invariant(what)} "
        + (
            asZero
                ? "had no sales, as none is written as 0; if you were closed, write --absent closed, and if records are missing, --absent unknown."
                : "are unknown; if they had no sales, write --absent zero, and if you were closed, --absent closed."
        );

    public DataOptions Settle(SampledColumn[] times, SampledColumn[] keys, DataOptions options)
    {
        Times = times;
        SeriesSurvey survey = Survey(keys, options);
        AreReceipts =
            survey.Step is null
            || (quantity is null && survey.Step is { IsWithinDay: true })
            || (!isPrice && IsSparseWithinDay(survey));
        if (AreReceipts)
        {
            // The day alone says all that is needed of a sale's time.
            Times = !isPrice && times is [var day, var hour] && TimeParts.IsHour(hour.Heading) ? [day] : times;
            options = options with { Every = isPrice ? "1h" : "1d" };
            survey = Survey(keys, options);
            notes.Add(
                $"assumed a period of {survey.Step}, as the times keep no step of their own; --every sets another."
            );
        }
        else if (survey.IsMixed)
        {
            options = options with { Every = survey.Step!.Value.Option };
            notes.Add($"the step changes within the file, so all of it is read in periods of {survey.Step}.");
        }

        Step = survey.Step!.Value;
        Series = survey.Series;
        Stages = StagesOf(survey);
        AreReceipts |= !survey.IsMixed && survey.Repeats > HabitualGaps * survey.Gaps.Present;
        if (quantity is not null && (survey.Repeats > 0 || options.Every is not null))
        {
            options = options with { Combine = isPrice ? "mean" : "sum" };
            string merged = isPrice ? "averaged" : "added up";
            notes.Add(
                FormattableString.Invariant(
                    $"assumed that the {survey.Repeats:N0} row(s) that share a period with another are to be {merged} in {Quote.Of(quantity.Heading)}; if they belong to different series, name those with --by."
                )
            );
        }

        return SettleGaps(
            survey,
            options with
            {
                SeriesColumn = string.Join(',', Times.Select(column => column.Heading)),
            }
        );
    }

    private static bool IsSparseWithinDay(SeriesSurvey survey) =>
        survey.Step is { IsWithinDay: true }
        && !survey.IsMixed
        && survey.Gaps.Irregular + survey.Repeats > MostGapsInReadings * survey.Gaps.Present;

    private static int StagesOf(SeriesSurvey survey)
    {
        Step step = survey.Step!.Value;
        if (step.IsWithinDay)
        {
            long inDay =
                survey.Opening.OpenSeconds.Length > 0
                    ? survey.Opening.OpenSeconds.Length
                    : TimeSpan.TicksPerDay / step.Size;
            return inDay is > 1 and <= MostStages ? (int)inDay : OtherStages;
        }

        return step == Step.Day || step.Unit == StepUnit.Periods
            ? DaysInWeek - survey.Opening.ClosedDays.Length
            : OtherStages;
    }

    private SeriesSurvey Survey(SampledColumn[] keys, DataOptions options) =>
        new(sample.PlanOf(keys, Times), options with { Warn = null });

    private DataOptions SettleGaps(SeriesSurvey survey, DataOptions options)
    {
        // A market's hours come in long runs, and a log of changes has a gap after most rows.
        if (isPrice && survey.Gaps.Absent > survey.Gaps.Present && 3 * survey.Gaps.Count > survey.Gaps.Present)
        {
            notes.Add("assumed that the price is only logged when it changes, and holds until then.");
            return options with { Absent = AbsentPeriods.Zero, Combine = "mean" };
        }

        if (survey.Opening.OpenSeconds.Length > 0)
        {
            notes.Add(
                "assumed that you are closed in the hours with no row; if they had no sales, write --absent zero."
            );
            return options with { Absent = AbsentPeriods.Closed };
        }

        if (survey.Opening.ClosedDays is { Length: > 0 } closed)
        {
            options = options with { SkipClosedDays = true };
            notes.Add(
                $"assumed that you are closed every {string.Join(" and ", closed.OrderBy(day => day == DayOfWeek.Sunday))}, as no row falls on one."
            );
        }

        if (survey.Gaps.Irregular == 0)
        {
            return options;
        }

        bool isHabit = survey.Gaps.Irregular > HabitualGaps * survey.Gaps.Present;
        bool asZero = !isPrice && (AreReceipts || quantity is null || LeavesOutZeros(quantity.Numbers, isHabit));
        notes.Add(
            isPrice
                ? "assumed that the prices in the gaps are unknown."
                : DescribeAbsent($"the periods in {survey.Gaps.Irregular:N0} gap(s)", asZero)
        );
        return options with { Absent = asZero ? AbsentPeriods.Zero : AbsentPeriods.Unknown };
    }
}
