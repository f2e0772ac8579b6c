using SmokFast.Rules;
using SmokFast.Signals;

namespace SmokFast.Training.Ongoing;

/// <summary>
/// Shifts the signals of each window by random amounts, the same in all its periods. A rule then cannot lean on fine
/// differences between signals that move together, which another season would not repeat, or learn single dates by heart.
/// </summary>
internal sealed class Jitter
{
    /// <summary>In deviations, for the time of the month and of the year. A history has few of each, so they are always blurred.</summary>
    private const double OfDates = 0.5;

    /// <summary>A uniform draw from −½ to ½ has a deviation of 1 / √12.</summary>
    private static readonly double Widening = Math.Sqrt(12);

    private readonly double[] widths;

    /// <param name="view">The signals.</param>
    /// <param name="rule">Reads them first among its inputs, in order.</param>
    /// <param name="ofPast">In deviations, for what is estimated from a series' past. What is known for certain is left alone.</param>
    public Jitter(SeriesView view, StageRule rule, double ofPast)
    {
        double SizeOf(Signal signal) =>
            signal.Kind switch
            {
                SignalKind.Harmonic => signal.From == PeriodDate.DayCycle ? 0 : OfDates,
                SignalKind.Known
                or SignalKind.CalendarIs
                or SignalKind.Cover
                or SignalKind.Level
                or SignalKind.Smallness => 0,
                _ => ofPast,
            };
        widths = [.. view.Signals.Select((signal, index) => Widening * SizeOf(signal) * rule.Inputs[index].Scale)];
        Shifts = new double[(Array.FindLastIndex(widths, width => width > 0) + 1) * Window.Width];
    }

    /// <summary>As [signal][lane], up to the last signal that is shifted.</summary>
    public double[] Shifts { get; }

    /// <summary>Draws anew, the same for each run of <paramref name="sharing"/> lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Draw(Random random, int sharing)
    {
        for (int signal = 0; signal < Shifts.Length / Window.Width; signal++)
        {
            Span<double> lanes = Shifts.AsSpan(signal * Window.Width, Window.Width);
            for (int lane = 0; widths[signal] > 0 && lane < lanes.Length; lane += sharing)
            {
                lanes[lane] = lanes[lane + sharing - 1] = widths[signal] * (random.NextDouble() - 0.5);
            }
        }
    }
}
