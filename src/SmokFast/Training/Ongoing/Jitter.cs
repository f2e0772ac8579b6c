using SmokFast.Numerics;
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

    /// <summary>The share of the windows that have another <see cref="Crowding"/>, and its range.</summary>
    private const double CrowdedShare = 0.25;
    private const double LeastCrowding = 0.3;
    private const double MostCrowding = 2;

    /// <summary>A uniform draw from −½ to ½ has a deviation of 1 / √12.</summary>
    private static readonly double Widening = Math.Sqrt(12);

    private readonly AlignedBuffer shifts;

    /// <param name="view">The signals.</param>
    /// <param name="table">Has them first among its inputs, in order.</param>
    /// <param name="ofPast">In deviations, for what is estimated from a series' past. What is known for certain is left alone.</param>
    public Jitter(SeriesView view, PackedTable table, double ofPast)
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
        Widths = Array.ConvertAll(view.Signals, signal => (float)(Widening * SizeOf(signal)));
        shifts = BufferPool.Rent(table.Inputs * FloatRows.Width / 2);
    }

    /// <summary>For each signal, the range of its shifts.</summary>
    public float[] Widths { get; }

    /// <summary>Whether the members share a fixed allowance.</summary>
    public bool VariesCrowding { get; init; }

    /// <summary>
    /// How many members each one stands for. Under an allowance that is always used up, asking for more or for less all round changes
    /// nothing, and the rule would drift that way until members came or went.
    /// </summary>
    public double Crowding { get; private set; } = 1;

    /// <summary>As [input][lane], in deviations.</summary>
    public Span<float> Shifts => shifts.Span.Floats();

    /// <summary>Draws anew, the same for each run of <paramref name="sharing"/> lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Draw(SplitMix random, int sharing)
    {
        if (VariesCrowding)
        {
            double exponent = double.Lerp(Math.Log(LeastCrowding), Math.Log(MostCrowding), random.NextDouble());
            Crowding = random.NextDouble() < CrowdedShare ? Math.Exp(exponent) : 1;
        }

        for (int signal = 0; signal < Widths.Length; signal++)
        {
            if (Widths[signal] == 0)
            {
                continue;
            }

            Span<float> lanes = Shifts.Slice(signal * FloatRows.Width, FloatRows.Width);
            random.FillAroundZero(lanes, Widths[signal]);
            for (int lane = 1; sharing == 2 && lane < lanes.Length; lane += 2)
            {
                lanes[lane] = lanes[lane - 1];
            }
        }
    }
}
