using System.Diagnostics;
using SmokFast.Periods;

namespace SmokFast.Signals;

/// <summary>
/// One series as it stands when a period decides: the coming values as they are known or forecast, and from those and its memory the
/// rule's signals and the plan's outlook. One thread at a time.
/// </summary>
internal sealed class Foresight
{
    /// <summary>A unit of zero would divide by zero; one this small stands for "none".</summary>
    public const double LeastUnit = 1e-9;

    private readonly SeriesReader reader;
    private readonly SeriesView view;
    private readonly int covariateCount;

    /// <summary>For each value, this period's and those of as many later ones as anything reads.</summary>
    private readonly double[][] paths;

    /// <summary>The same for the parts of the date, one period after another.</summary>
    private readonly double[] calendar;
    private PeriodTime? calendarFrom;

    /// <param name="reader">The reader.</param>
    /// <param name="periods">The periods that the caller wants of <see cref="Path"/>.</param>
    /// <param name="dates">Those that it wants of <see cref="Calendar"/>.</param>
    public Foresight(SeriesReader reader, int periods = 1, int dates = 1)
    {
        this.reader = reader;
        view = reader.View;
        covariateCount = reader.Model.Spec.Covariates.Length;
        paths =
        [
            .. Enumerable.Range(0, reader.Width).Select(column => new double[Math.Max(PeriodsRead(column), periods)]),
        ];
        IEnumerable<int> dated = view
            .Outlook.Where(prospect => prospect.Kind == ProspectKind.Calendar)
            .Select(prospect => prospect.To + 1);
        calendar = new double[dated.Append(dates).Max() * CalendarNames.All.Length];
    }

    /// <summary>A value of this period and of the next ones.</summary>
    public ReadOnlySpan<double> Path(int column) => paths[column];

    /// <summary>The parts of the date of the period so many from now.</summary>
    public ReadOnlySpan<double> Calendar(int ahead) =>
        calendar.AsSpan(ahead * CalendarNames.All.Length, CalendarNames.All.Length);

    /// <summary>Looks ahead from a period. The other members then speak of it.</summary>
    /// <param name="memory">What the series remembers.</param>
    /// <param name="date">The period.</param>
    /// <param name="upcoming">The values of this period and of later ones, as far as there are any.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Look(ReadOnlySpan<double> memory, PeriodDate date, ReadOnlySpan<double> upcoming)
    {
        for (int column = 0; column < paths.Length; column++)
        {
            reader.Forecasters[column].Foresee(memory, date, upcoming, paths[column]);
        }

        if (calendarFrom == date.Time)
        {
            return;
        }

        PeriodTime time = date.Time;
        calendarFrom = time;
        date.Calendar.CopyTo(calendar, 0);
        for (int at = CalendarNames.All.Length; at < calendar.Length; at += CalendarNames.All.Length)
        {
            time = view.After(time);
            time.WriteCalendar(calendar.AsSpan(at, CalendarNames.All.Length));
        }
    }

    /// <summary>Writes the signals and then the units, <paramref name="stride"/> apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteSignals(
        ReadOnlySpan<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> covariates,
        Span<double> signals,
        int stride = 1
    )
    {
        int at = 0;
        foreach (Signal signal in view.Signals)
        {
            double value = signal.Kind switch
            {
                SignalKind.CalendarIs => date.Calendar[signal.From] == signal.To ? 1 : 0,
                SignalKind.Calendar => date.Calendar[signal.From],
                SignalKind.Slot => date.Slots[signal.Season],
                SignalKind.Harmonic => date.Harmonic(signal.From, signal.To),
                SignalKind.Cover => Cover(signal.Column, covariates[signal.From], memory),
                SignalKind.Lift => Lift(signal, memory, date),
                _ => OfColumn(signal, memory, date),
            };
            Debug.Assert(!double.IsNaN(value), "Levels are above zero, and unknown values are never remembered.");
            signals[at] = double.ClampNative(value, signal.Low, signal.High);
            at += stride;
        }

        foreach (Unit unit in view.Units)
        {
            signals[at] = SizeOf(unit, memory, covariates);
            at += stride;
        }
    }

    /// <summary>Writes what the plan reads, <paramref name="stride"/> apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteOutlook(
        ReadOnlySpan<double> memory,
        ReadOnlySpan<double> covariates,
        Span<double> outlook,
        int stride = 1
    )
    {
        int at = 0;
        foreach ((ProspectKind kind, int index, int from, int to) in view.Outlook)
        {
            double sum = 0;
            for (int ahead = from; ahead <= to; ahead++)
            {
                sum += kind switch
                {
                    ProspectKind.Forecast => paths[index][ahead],
                    ProspectKind.Variance => reader.Forecasters[index].Variance(memory, paths[index][ahead]),
                    ProspectKind.Calendar => Calendar(ahead)[index],
                    _ => SizeOf(view.Units[index], memory, covariates),
                };
            }

            outlook[at] = sum / (to - from + 1);
            at += stride;
        }
    }

    private int PeriodsRead(int column)
    {
        int LastRead(Signal signal) =>
            signal.Kind switch
            {
                SignalKind.Known when signal.Column == column => signal.To,
                SignalKind.Cover when signal.Column == column => reader
                    .Model
                    .Spec
                    .Covariates[signal.From]
                    .Leads
                    ?.Longest
                    ?? 0,
                SignalKind.Lift when signal.Flag == column => signal.From + 1,
                _ => 0,
            };
        IEnumerable<int> planned = view
            .Outlook.Where(prospect =>
                prospect.Kind is ProspectKind.Forecast or ProspectKind.Variance && prospect.Index == column
            )
            .Select(prospect => prospect.To);
        return 1 + view.Signals.Select(LastRead).Concat(planned).DefaultIfEmpty().Max();
    }

    private double SizeOf(Unit unit, ReadOnlySpan<double> memory, ReadOnlySpan<double> covariates)
    {
        double size = 0;
        for (int term = 0; term < unit.Columns.Length; term++)
        {
            int column = unit.Columns[term];
            size +=
                unit.Weights[term]
                * (
                    column < covariateCount
                        ? Math.Abs(covariates[column])
                        : reader.Level(memory, column - covariateCount)
                );
        }

        return Math.Max(size, LeastUnit);
    }

    private double Cover(int column, double lead, ReadOnlySpan<double> memory)
    {
        double total = 0;
        for (int ahead = 0; ahead <= Math.Min(lead, paths[column].Length - 1); ahead++)
        {
            total += paths[column][ahead] - view.Columns[column].Origin;
        }

        return total / reader.Level(memory, column);
    }

    private double Lift(Signal signal, ReadOnlySpan<double> memory, PeriodDate date)
    {
        double lift = 0;
        foreach (EventMemory effect in reader.Events)
        {
            if ((effect.Column, effect.Flag) == (signal.Column, signal.Flag))
            {
                lift += effect.Lift(memory, paths[signal.Flag][signal.From], paths[signal.Flag][signal.From + 1]);
            }
        }

        if (lift == 0)
        {
            return 0;
        }

        Forecaster forecaster = reader.Forecasters[signal.Column];
        double usual = forecaster.Sums.Seasons is [SeasonMemory season, ..]
            ? forecaster.InSlot(memory, 0, season.Advance(date.Slots[0], signal.From))
            : forecaster.Sums.Center(memory);
        return lift * Math.Abs(usual) / forecaster.Sums.Level(memory);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double OfColumn(Signal signal, ReadOnlySpan<double> memory, PeriodDate date)
    {
        ColumnView column = view.Columns[signal.Column];
        ColumnMemory sums = reader.Forecasters[signal.Column].Sums;
        double level = sums.Level(memory);
        return signal.Kind switch
        {
            SignalKind.Past => sums.Recent(memory, signal.From),
            SignalKind.Level => Math.Log(level),
            SignalKind.Smallness => signal.From == 1
                ? Math.Sqrt(column.TypicalLevel / level)
                : column.TypicalLevel / level,
            SignalKind.ZeroRun => sums.ZeroRun(memory) == 0
                ? 0
                : Math.Log(1 + Math.Min(sums.ZeroRun(memory), PeriodDate.WeeksInYear)),
            SignalKind.ZeroShare => sums.WeightedMean(memory, signal.Kind, signal.From),
            SignalKind.Recent => (sums.Recent(memory, signal.From) - column.Origin) / level,
            SignalKind.Mean => (sums.WeightedMean(memory, signal.Kind, signal.From) - column.Origin) / level,
            SignalKind.Surprise or SignalKind.Deviation => sums.WeightedMean(memory, signal.Kind, signal.From) / level,
            SignalKind.YearAgo => Summarize(signal, memory, date),
            _ => (Summarize(signal, memory, date) - Baseline(signal, memory, date)) / level,
        };
    }

    /// <summary>What a signal of the coming periods is measured from.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Baseline(Signal signal, ReadOnlySpan<double> memory, PeriodDate date) =>
        signal switch
        {
            { IsRelative: false } => view.Columns[signal.Column].Origin,
            { Kind: SignalKind.SeasonMean, From: > 0 } => reader
                .Forecasters[signal.Column]
                .InSlot(memory, signal.Season, date.Slots[signal.Season]),
            _ => paths[signal.Column][0],
        };

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Summarize(Signal signal, ReadOnlySpan<double> memory, PeriodDate date)
    {
        Forecaster forecaster = reader.Forecasters[signal.Column];
        ColumnMemory sums = forecaster.Sums;
        SeasonMemory? season = signal.Kind is SignalKind.SeasonMean or SignalKind.SeasonMedian
            ? sums.Seasons[signal.Season]
            : null;
        int slot = season?.Advance(date.Slots[signal.Season], signal.From) ?? 0;
        double summary = 0;
        for (int ahead = signal.From; ahead <= signal.To; ahead++)
        {
            double value = signal.Kind switch
            {
                SignalKind.SeasonMean => forecaster.InSlot(memory, signal.Season, slot),
                SignalKind.SeasonMedian => season!.Median(memory, slot, sums.Center(memory)),
                SignalKind.YearAgo => sums.Year!.Rise(memory, date.WeekOfYear, ahead),
                _ => paths[signal.Column][ahead],
            };
            summary = signal.Summary switch
            {
                _ when ahead == signal.From => value,
                Summary.Highest => double.MaxNative(summary, value),
                Summary.Lowest => double.MinNative(summary, value),
                _ => summary + value,
            };
            slot = season?.Advance(slot, 1) ?? 0;
        }

        return signal.Summary == Summary.Mean ? summary / (signal.To - signal.From + 1) : summary;
    }
}
