using SmokFast.Periods;

namespace SmokFast.Signals;

/// <summary>Says what a signal is, in a planner's words.</summary>
internal static class SignalNames
{
    private static readonly string[] Cycles = ["time of day", "day of the month", "time of year"];

    /// <summary>Signals that tell the same kind of thing share a name, so that their effects can be added up.</summary>
    public static string Of(Signal signal, Model model)
    {
        string Value() => model.Columns[model.Spec.Covariates.Length + signal.Column].Name;
        return signal.Kind switch
        {
            SignalKind.Slot => "season",
            SignalKind.CalendarIs or SignalKind.Calendar => CalendarNames.All[signal.From],
            SignalKind.Harmonic => Cycles[signal.From],

            SignalKind.Cover => $"{Value()} within the lead time",
            SignalKind.Level or SignalKind.Smallness => $"level of {Value()}",
            SignalKind.Past or SignalKind.Recent or SignalKind.Mean or SignalKind.Surprise => $"recent {Value()}",
            SignalKind.Deviation => $"recent swings in {Value()}",
            SignalKind.ZeroShare or SignalKind.ZeroRun => $"zeros in {Value()}",
            SignalKind.Known => signal.To == 0 ? Value() : $"coming {Value()}",
            SignalKind.Lift => $"coming {model.Columns[model.Spec.Covariates.Length + signal.Flag].Name}",
            SignalKind.YearAgo => $"{Value()} a year ago",
            _ => $"season of {Value()}",
        };
    }
}
