using System.Diagnostics;
using SmokFast.Periods;

namespace SmokFast.Signals;

/// <summary>
/// Turns a series' past into the rule's signals, one period at a time. Training and serving both go through here, so
/// they see the same figures. A series' memory is an array that the caller keeps; threads share the reader.
/// </summary>
internal sealed class SeriesReader
{
    /// <summary>A unit of zero would divide by zero; one this small stands for "none".</summary>
    private const double LeastUnit = 1e-9;

    private readonly ColumnMemory[] columns;
    private readonly EventMemory[] events;
    private readonly int[] starts;
    private readonly int covariateCount;

    /// <summary>For each value, how many periods after this one are known when it decides; −1 if not even this one is.</summary>
    private readonly int[] knownAhead;

    public SeriesReader(SeriesView view, Model model)
    {
        View = view;
        covariateCount = model.Spec.Covariates.Length;
        knownAhead = Array.ConvertAll(model.Columns[covariateCount..], column =>
            column.Node.Phase == 0 ? column.Ahead : -1
        );
        columns = [.. Enumerable.Range(0, view.Columns.Length).Select(column => new ColumnMemory(view, column))];
        starts = new int[columns.Length];
        for (int column = 0; column < columns.Length; column++)
        {
            starts[column] = MemoryLength;
            MemoryLength += columns[column].Length;
        }

        (int Column, int Flag)[] pairs =
        [
            .. view
                .Signals.Where(signal => signal.Kind == SignalKind.Lift)
                .Select(signal => (signal.Column, signal.Flag))
                .Distinct(),
        ];
        events =
        [
            .. pairs.Select(
                (pair, index) => new EventMemory(pair.Column, pair.Flag, MemoryLength + index * EventMemory.Length)
            ),
        ];
        MemoryLength += events.Length * EventMemory.Length;

        IEnumerable<string> kept = columns.Select(
            (column, index) => $"{model.Columns[covariateCount + index].Name}: {column.Layout}"
        );
        Layout = string.Join(
            "; ",
            [
                .. model.Carries.Select(carry => carry.Name),
                .. kept,
                .. pairs.Select(pair => $"lift of {pair.Column} by {pair.Flag}"),
            ]
        );
    }

    public SeriesView View { get; }

    public int MemoryLength { get; }

    /// <summary>Says what a series' carries and memory mean. Policies that agree on it can take over each other's series.</summary>
    public string Layout { get; }

    /// <summary>The uncertain values in a period.</summary>
    public int Width => columns.Length;

    public bool IsSeenBefore(int column) => knownAhead[column] >= 0;

    public ReadOnlySpan<double> StateOf(ReadOnlySpan<double> memory, int column) => memory[starts[column]..];

    public double Level(ReadOnlySpan<double> memory, int column) => ColumnMemory.Level(memory[starts[column]..]);

    public double Forecast(ReadOnlySpan<double> memory, int column, PeriodDate date, int periodsAhead = 0) =>
        columns[column].Forecast(memory[starts[column]..], date, periodsAhead);

    /// <summary>Whether a stored memory can be gone on from.</summary>
    public bool IsSound(double[] memory) =>
        columns.Index().All(column => column.Item.IsSound(memory.AsSpan(starts[column.Index])));

    public void Clear(Span<double> memory)
    {
        memory[..MemoryLength].Clear();
        for (int column = 0; column < columns.Length; column++)
        {
            columns[column].Clear(memory[starts[column]..]);
        }
    }

    /// <summary>Takes in a finished period. A censored value counts as its expected full size, so sell-outs do not drag the level down.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Remember(
        Span<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> values,
        ReadOnlySpan<bool> isCensored
    )
    {
        for (int column = 0; column < columns.Length; column++)
        {
            double value = values[column];
            if (isCensored[column] && View.Columns[column].Residuals is { } residuals)
            {
                value = residuals.Expected(value, Forecast(memory, column, date));
            }

            foreach (EventMemory effect in events)
            {
                if (effect.Column == column)
                {
                    effect.Remember(memory, value, Forecast(memory, column, date), values[effect.Flag]);
                }
            }

            columns[column].Remember(memory[starts[column]..], date, value);
        }
    }

    /// <summary>A value as it is known when this period decides: its cell if that is seen by then, and otherwise its forecast.</summary>
    /// <param name="memory">The series' memory.</param>
    /// <param name="date">This period.</param>
    /// <param name="upcoming">The values of this period and of later ones, as far as there are any.</param>
    /// <param name="column">The value.</param>
    /// <param name="periodsAhead">Its period, from this one.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Known(
        ReadOnlySpan<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> upcoming,
        int column,
        int periodsAhead = 0
    )
    {
        int at = periodsAhead * columns.Length + column;
        bool isSeen = periodsAhead <= knownAhead[column] && at < upcoming.Length && !double.IsNaN(upcoming[at]);
        return isSeen ? upcoming[at] : Forecast(memory, column, date, periodsAhead);
    }

    /// <summary>Writes the signals and then the units, <paramref name="stride"/> apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Write(
        ReadOnlySpan<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> covariates,
        ReadOnlySpan<double> upcoming,
        Span<double> signals,
        int stride = 1
    )
    {
        int at = 0;
        foreach (Signal signal in View.Signals)
        {
            double value = signal.Kind switch
            {
                SignalKind.CalendarIs => date.Calendar[signal.From] == signal.To ? 1 : 0,
                SignalKind.Calendar => date.Calendar[signal.From],
                SignalKind.Slot => date.Slots[signal.Season],
                SignalKind.Past => ColumnMemory.Recent(StateOf(memory, signal.Column), signal.From),
                SignalKind.Harmonic => date.Harmonic(signal.From, signal.To),
                SignalKind.Known or SignalKind.SeasonMean => Summarize(signal, memory, date, upcoming),
                SignalKind.Cover => Cover(signal.Column, covariates[signal.From], memory, date, upcoming),
                SignalKind.Lift => Lift(signal, memory, date, upcoming),
                _ => FromPast(signal, memory, date),
            };
            Debug.Assert(!double.IsNaN(value), "Levels are above zero, and unknown values are never remembered.");
            signals[at] = double.ClampNative(value, signal.Low, signal.High);
            at += stride;
        }

        foreach (Unit unit in View.Units)
        {
            double size = 0;
            for (int term = 0; term < unit.Columns.Length; term++)
            {
                int column = unit.Columns[term];
                size +=
                    unit.Weights[term]
                    * (column < covariateCount ? Math.Abs(covariates[column]) : Level(memory, column - covariateCount));
            }

            signals[at] = Math.Max(size, LeastUnit);
            at += stride;
        }
    }

    private double Cover(
        int column,
        double lead,
        ReadOnlySpan<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> upcoming
    )
    {
        double total = 0;
        for (int ahead = 0; ahead <= Math.Min(lead, Faults.Limits.LongestLag); ahead++)
        {
            total += Known(memory, date, upcoming, column, ahead);
        }

        return total / Level(memory, column);
    }

    private double Lift(Signal signal, ReadOnlySpan<double> memory, PeriodDate date, ReadOnlySpan<double> upcoming)
    {
        double flagged = Known(memory, date, upcoming, signal.Flag, signal.From);
        double nextFlagged = Known(memory, date, upcoming, signal.Flag, signal.From + 1);
        double lift = 0;
        foreach (EventMemory effect in events)
        {
            lift +=
                (effect.Column, effect.Flag) == (signal.Column, signal.Flag)
                    ? effect.Lift(memory, flagged, nextFlagged)
                    : 0;
        }

        return lift == 0
            ? 0
            : lift * Math.Abs(Forecast(memory, signal.Column, date, signal.From)) / Level(memory, signal.Column);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double FromPast(Signal signal, ReadOnlySpan<double> memory, PeriodDate date)
    {
        ReadOnlySpan<double> state = memory[starts[signal.Column]..];
        double level = ColumnMemory.Level(state);
        return signal.Kind switch
        {
            SignalKind.Level => Math.Log(level),
            SignalKind.Smallness => signal.From == 1
                ? Math.Sqrt(View.Columns[signal.Column].TypicalLevel / level)
                : View.Columns[signal.Column].TypicalLevel / level,

            SignalKind.ZeroRun => ColumnMemory.ZeroRun(state) == 0
                ? 0
                : Math.Log(1 + Math.Min(ColumnMemory.ZeroRun(state), PeriodDate.WeeksInYear)),
            SignalKind.ZeroShare => ColumnMemory.WeightedMean(state, signal.Kind, signal.From),
            SignalKind.Recent => ColumnMemory.Recent(state, signal.From) / level,
            SignalKind.Mean or SignalKind.Surprise or SignalKind.Deviation => ColumnMemory.WeightedMean(
                state,
                signal.Kind,
                signal.From
            ) / level,
            _ => Summarize(signal, memory, date, []),
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Summarize(Signal signal, ReadOnlySpan<double> memory, PeriodDate date, ReadOnlySpan<double> upcoming)
    {
        ColumnMemory column = columns[signal.Column];
        ReadOnlySpan<double> state = memory[starts[signal.Column]..];
        SeasonMemory? season = signal.Kind is SignalKind.SeasonMean or SignalKind.SeasonMedian
            ? column.Seasons[signal.Season]
            : null;
        int slot = season?.Advance(date.Slots[signal.Season], signal.From) ?? 0;
        double present = signal switch
        {
            { IsRelative: false } => 0,
            { Kind: SignalKind.SeasonMean, From: > 0 } => season!.Mean(
                state,
                date.Slots[signal.Season],
                ColumnMemory.Center(state)
            ),
            _ => Known(memory, date, upcoming, signal.Column),
        };
        double summary = 0;
        for (int ahead = signal.From; ahead <= signal.To; ahead++)
        {
            double value = signal.Kind switch
            {
                SignalKind.SeasonMean => season!.Mean(state, slot, ColumnMemory.Center(state)),
                SignalKind.SeasonMedian => season!.Median(state, slot, ColumnMemory.Center(state)),
                SignalKind.YearAgo => column.Year!.Rise(state, date.WeekOfYear, ahead),
                _ => Known(memory, date, upcoming, signal.Column, ahead),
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

        summary /= signal.Summary == Summary.Mean ? signal.To - signal.From + 1 : 1;
        return signal.Kind == SignalKind.YearAgo ? summary : (summary - present) / ColumnMemory.Level(state);
    }
}
