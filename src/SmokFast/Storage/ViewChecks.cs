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
            ((object?[])[.. view.Columns, .. view.Seasons, .. view.Signals, .. view.Units]).All(part =>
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
        Require(view.Seasons.All(IsSound), "a season's slots are out of range");
        Require(view.Signals.All(signal => IsSound(signal, view, model)), "a signal is out of range");
        Require(view.Units.All(unit => IsSound(unit, model)), "a unit is out of range");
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
