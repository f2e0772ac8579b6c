using SmokFast.Faults;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;
using static SmokFast.Storage.RuleChecks;

namespace SmokFast.Storage;

/// <summary>Makes sure that a stored view of a series fits its problem and its rule.</summary>
internal static class ViewChecks
{
    /// <summary>The minutes of a week.</summary>
    private const int MostSlots = 7 * 24 * 60;

    public static void Run(SeriesView? view, Rule rule, Model model)
    {
        Require(
            view is not null == model.Spec.Ongoing,
            "only an ongoing problem has a view of its series, and it must"
        );
        if (view is null)
        {
            return;
        }

        Require(
            ((object?[])[.. view.Columns, .. view.Seasons, .. view.Signals, .. view.Units, .. view.Outlook]).All(part =>
                part is not null
            ),
            "a list holds null"
        );
        Require(
            view.Columns.Length == model.Columns.Length - model.Spec.Covariates.Length,
            "its view has other columns than its problem"
        );
        Require(
            view.SignalCount == rule.SignalCount && (view.StepDays is not { } step || IsScale(step)),
            "its view does not fit its rule"
        );
        Require(view.Columns.All(IsSound), "a column's level or spread is out of range");
        Require(view.Columns.All(column => IsSound(column.Forecast, view)), "a forecast is out of range");
        Require(
            view.Outlook.All(prospect => IsSound(prospect, view))
                && view.Outlook.Length == ((rule as KernelRule)?.Plan?.OutlookCount ?? 0),
            "its outlook does not fit its plan"
        );
        Require(view.Opening is null || IsSound(view.Opening), "a season's slots are out of range");
        Require(view.Seasons.All(IsSound), "a season's slots are out of range");
        Require(view.Signals.All(signal => IsSound(signal, view, model)), "a signal is out of range");
        Require(view.Units.All(unit => IsSound(unit, model)), "a unit is out of range");
        Require(
            rule is not LookaheadRule { Correction: { } correction }
                || correction.InputCount == new PlanOutlook(new(view, model), 1).InputCount,
            "its view does not fit its rule"
        );
    }

    private static bool IsSound(ColumnView column) =>
        IsScale(column.TypicalLevel)
        && IsScale(column.HalfLife)
        && Math.Abs(column.TypicalMean) <= Limits.Magnitude
        && (column.CommonBand is not { } band || IsScale(band))
        && (
            column.Residuals is not { } residuals
            || (Lanes.AllFinite(residuals.Quantiles) && double.IsFinite(residuals.TailMean))
        );

    private static bool IsSound(ForecastModel forecast, SeriesView view)
    {
        static bool IsShare(double value) => value is >= 0 and <= 1;
        static bool IsSize(double value) => value is >= 0 and <= Limits.Magnitude;
        bool Fits(double[]? effects, int slots) =>
            effects?.Length == slots
            && effects.All(effect =>
                forecast.Form == PatternForm.Multiplicative ? IsScale(effect) : IsSize(Math.Abs(effect))
            );
        bool FitsDates(double[]? effects, int slots) =>
            effects is null || (view.StepDays is not null && Fits(effects, slots));
        bool hasProfiles =
            forecast.Profiles.Length == view.Seasons.Length
            && forecast.Profiles.Zip(view.Seasons).All(pair => Fits(pair.First, pair.Second.Next.Length))
            && IsScale(forecast.ProfileWeight);
        return Enum.IsDefined(forecast.Form)
            && (forecast.Form == PatternForm.BySlot || hasProfiles)
            && FitsDates(forecast.DaysOfMonth, PeriodDate.DaysInMonth)
            && FitsDates(forecast.WeeksOfYear, PeriodDate.WeeksInYear)
            && forecast.Drivers.Length <= Driver.Most
            && forecast.Drivers.All(driver => IsSound(driver, view))
            && (forecast.Holiday is not int holiday || (uint)holiday < (uint)forecast.Drivers.Length)
            && forecast.Eves.All(flag => (uint)flag < (uint)view.Columns.Length)
            && IsShare(forecast.SeasonDecay)
            && IsShare(forecast.LeastShareOfLifelong)
            && IsSize(forecast.OwnResponse)
            && (
                forecast.Persistence is not { } errors
                || (IsShare(errors.Smoothing) && IsShare(errors.Fade) && IsSize(Math.Abs(errors.Gain)))
            )
            && forecast.Spread is { Linear: >= 0, Quadratic: >= 0, CommonBand: null or > 0 }
            && forecast is { Cap: null or > 0, Alarm: null or >= ChangeDetector.LeastAlarm };
    }

    private static bool IsSound(Driver? driver, SeriesView view) =>
        driver is { Delay: 0 or 1 }
        && (uint)driver.Column < (uint)view.Columns.Length
        && IsScale(driver.Scale)
        && driver.Low <= driver.High;

    private static bool IsSound(Prospect prospect, SeriesView view)
    {
        int count = prospect.Kind switch
        {
            ProspectKind.Forecast or ProspectKind.Variance => view.Columns.Length,
            ProspectKind.Calendar => CalendarNames.All.Length,
            ProspectKind.Unit => view.Units.Length,
            _ => 0,
        };
        return (uint)prospect.Index < (uint)count
            && prospect.From >= 0
            && prospect.From <= prospect.To
            && prospect.To <= MostSlots;
    }

    private static bool IsSound(Season season) =>
        Enum.IsDefined(season.Kind)
        && season.Next.Length is > 0 and <= MostSlots
        && season.Next.All(slot => (uint)slot < (uint)season.Next.Length);

    private static bool IsSound(Unit unit, Model model) =>
        unit.Columns.Length == unit.Weights.Length
        && unit.Weights.All(IsScale)
        && unit.Columns.All(column => (uint)column < (uint)model.Columns.Length);

    private static bool IsSound(Signal signal, SeriesView view, Model model)
    {
        bool hasColumn = (uint)signal.Column < (uint)view.Columns.Length;
        bool isSpan = hasColumn && signal.From >= 0 && signal.From <= signal.To && signal.To <= MostSlots;
        return signal.Low <= signal.High
            && signal.Kind switch
            {
                SignalKind.Slot => (uint)signal.Season < (uint)view.Seasons.Length,
                SignalKind.CalendarIs or SignalKind.Calendar => (uint)signal.From < (uint)CalendarNames.All.Length,
                SignalKind.Harmonic => (uint)signal.From < PeriodDate.Cycles
                    && signal.To is not 0 and >= -PeriodDate.Harmonics and <= PeriodDate.Harmonics,
                SignalKind.Cover => hasColumn && (uint)signal.From < (uint)model.Spec.Covariates.Length,
                SignalKind.Level or SignalKind.Smallness or SignalKind.ZeroRun => hasColumn,
                SignalKind.Recent or SignalKind.Past => hasColumn && (uint)signal.From < ColumnMemory.RecentCount,
                >= SignalKind.Mean and <= SignalKind.ZeroShare => hasColumn
                    && (uint)signal.From < (uint)ColumnMemory.HalfLives.Length,
                SignalKind.SeasonMean or SignalKind.SeasonMedian => isSpan
                    && (uint)signal.Season < (uint)view.Seasons.Length
                    && !view.Columns[signal.Column].IsFlag,
                SignalKind.Known or SignalKind.YearAgo => isSpan,
                SignalKind.Lift => isSpan && (uint)signal.Flag < (uint)view.Columns.Length,
                _ => false,
            };
    }
}
