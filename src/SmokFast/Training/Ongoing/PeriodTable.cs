using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Signals;
using SmokFast.Simulation;
using SmokFast.Training.Forecasting;

namespace SmokFast.Training.Ongoing;

/// <summary>Consecutive rows of the table that belong to one series.</summary>
internal readonly record struct Stretch(int First, int Count)
{
    public int End => First + Count;
}

/// <summary>
/// A row for every period that training learns from, with all that no decision changes worked out once: its columns, its
/// date, its outlook and its signals. Beside each row it keeps a state that the rule reached there, for windows to start from.
/// </summary>
internal sealed class PeriodTable
{
    /// <summary>The share of the time that is held out. It is the latest, as that is most like the time to come.</summary>
    private const double HeldOutShare = 0.2;

    /// <summary>With fewer held-out periods than this, validation would choose by chance.</summary>
    private const int LeastHeldOut = 10;

    private const int FewSignals = 8;

    private readonly SeriesSample sample;
    private readonly double[] cells;
    private readonly int columns;
    private readonly int outlookAt;
    private readonly int signalsAt;
    private readonly int stride;
    private readonly List<(int Cell, double Bound, double Forecast, Residuals Residuals)> censored = [];

    public PeriodTable(SeriesSample sample, SeriesView view)
    {
        this.sample = sample;
        Model = sample.Model;
        RowCount = sample.PeriodCount;
        LongestLag = Model.LongestLag;
        columns = Model.Columns.Length;
        outlookAt = columns + CalendarNames.All.Length;
        signalsAt = outlookAt + view.Outlook.Length;
        stride = signalsAt + view.SignalCount;
        double cellCount = (double)RowCount * (stride + 2 * Model.Carries.Length);
        Limits.CheckMemory(sizeof(double) * cellCount, $"Training on {RowCount} periods with {stride} values each");
        cells = new double[RowCount * stride];
        Weights = new double[RowCount];
        Sizes = new double[RowCount];
        int next = 0;
        All = Array.ConvertAll(sample.Parts, part => new Stretch((next += part.Length) - part.Length, part.Length));
        var reader = new SeriesReader(view, Model);
        Fill(reader);
        HasUnknown = Weights.Contains(0);
        View = WithRanges(view);
        IsExchangeable =
            Model.Unrolled.CalendarUse is null
            && view.Signals.All(signal => signal is { Kind: SignalKind.Known, To: 0 })
            && sample.UsedColumns.ToArray().All(column => IsSteady(reader, column));

        // Series that differ in nothing are one long one, whose periods are all the more to draw from.
        Series = All;
        All = IsExchangeable && Model.Spec.Covariates.Length == 0 ? [new(0, RowCount)] : All;
        (Earlier, Latest) = Split();
        InitialStates = Initial();
        States = [.. InitialStates];
    }

    public Model Model { get; }

    /// <summary>The view, with each signal of the past held to the range that it has here.</summary>
    public SeriesView View { get; }

    public int RowCount { get; }

    public int LongestLag { get; }

    /// <summary>1 for a row whose cost is known, and 0 for one where a forecast stands in.</summary>
    public double[] Weights { get; }

    /// <summary>How large each row's quantities are, beside a typical series'.</summary>
    public double[] Sizes { get; }

    /// <summary>The carries at the start of each row, one row after another.</summary>
    public double[] States { get; }

    /// <summary>The same, had play started in each row.</summary>
    public double[] InitialStates { get; }

    /// <summary>The rows of each series.</summary>
    public Stretch[] Series { get; }

    /// <summary>All rows, in stretches that can be played without a break.</summary>
    public Stretch[] All { get; }

    /// <summary>The cells that were too far out to be believed, and count as unknown.</summary>
    public List<(int Row, int Column, double Value)> Wild { get; } = [];

    /// <summary>All but the held-out periods.</summary>
    public Stretch[] Earlier { get; }

    /// <summary>The held-out periods; all periods, if there are too few to hold any out.</summary>
    public Stretch[] Latest { get; }

    public bool HoldsOut => Latest != All;

    /// <summary>Whether no period tells anything of another. Windows may then draw their periods in any order, and never repeat.</summary>
    public bool IsExchangeable { get; }

    /// <summary>Whether the history has more structure than the forecast and a few signals hold, as real ones mostly do.</summary>
    public bool HasManySignals => View.Signals.Length > FewSignals;

    /// <summary>Whether any row lacks a value that the cost needs.</summary>
    public bool HasUnknown { get; }

    /// <summary>Whether some period sold out, so that <see cref="Redraw"/> changes its columns.</summary>
    public bool IsCensored => censored.Count > 0;

    /// <summary>A row's columns, and then its date.</summary>
    public ReadOnlySpan<double> Given(int row) => cells.AsSpan(row * stride, outlookAt);

    public ReadOnlySpan<double> Outlook(int row) => cells.AsSpan(row * stride + outlookAt, signalsAt - outlookAt);

    public double Column(int row, int column) => cells[row * stride + column];

    public double Signal(int row, int signal) => cells[row * stride + signalsAt + signal];

    /// <summary>At most so many rows from all over the table, unevenly spaced so as not to fall in with a season.</summary>
    public int[] Spread(int most) =>
        RowCount <= most
            ? [.. Enumerable.Range(0, RowCount)]
            : [.. Enumerable.Range(0, most).Select(i => (int)((i + GoldenSequence.At(i)) * RowCount / most))];

    public string Place(int row)
    {
        int part = Array.FindLastIndex(Series, stretch => stretch.First <= row);
        return sample.Place(sample.Parts[part], sample.Parts[part].Start + row - Series[part].First);
    }

    public void Load(LaneTape tape, ReadOnlySpan<int> rows)
    {
        tape.Count = rows.Length;
        Gather.Rows(cells, stride, rows, columns, tape.Width, tape.Values);
        if (Model.Unrolled.CalendarUse is not null)
        {
            Gather.Rows(
                cells.AsSpan(columns),
                stride,
                rows,
                CalendarNames.All.Length,
                tape.Width,
                tape.Values[(tape.Tape.FirstGiven * tape.Width)..]
            );
        }
    }

    public void Load(Simulator simulator, ReadOnlySpan<int> rows)
    {
        Load(simulator.Tape, rows);
        Gather.Rows(cells.AsSpan(signalsAt), stride, rows, stride - signalsAt, simulator.Width, simulator.Signals);
        Gather.Rows(
            cells.AsSpan(outlookAt),
            stride,
            rows,
            simulator.Outlook.Length / simulator.Width,
            simulator.Width,
            simulator.Outlook
        );
        simulator.DeadEnds.Clear();
    }

    public void LoadStates(ReadOnlySpan<int> rows, int width, Span<double> carries) =>
        Gather.Rows(States, Model.Carries.Length, rows, Model.Carries.Length, width, carries);

    private double[] Initial()
    {
        using var tape = new LaneTape(
            Model.TapeOf(Model.Carries.Select(carry => carry.Initial)),
            Simd.Width,
            differentiable: false
        );
        double[] states = new double[RowCount * Model.Carries.Length];
        foreach (Stretch stretch in All)
        {
            Load(tape, [stretch.First]);
            tape.ForwardAll();
            double[] initial = Array.ConvertAll(Model.Carries, carry => tape.At(tape.Tape.SlotOf(carry.Initial), 0));
            for (int row = stretch.First; row < stretch.End; row++)
            {
                initial.CopyTo(states, row * initial.Length);
            }
        }

        return states;
    }

    /// <summary>Draws anew how much was wanted in each period that sold out.</summary>
    public void Redraw(Random random)
    {
        foreach ((int cell, double bound, double forecast, Residuals residuals) in censored)
        {
            cells[cell] = residuals.Draw(bound, forecast, random.NextDouble());
        }
    }

    /// <summary>Checks the data against the problem, and returns what takes it out of the convex class, if anything.</summary>
    public string? Check() => DataChecks.Run(Model, RowCount, (tape, rows) => Load(tape, rows), Place);

    private static bool IsSteady(SeriesReader reader, int column) =>
        reader.Known.Reach(column) <= 0
        && reader.Forecasters[column].IsFlat
        && reader.View.Columns[column]
            is { CommonBand: not null, Forecast.Spread.CommonBand: not null }
                or { IsFlag: true };

    private void Fill(SeriesReader reader)
    {
        var foresight = new Foresight(reader);
        sample.Walk(reader, sample.DatesIn(reader.View), (index, period, date, memory, isCensored) =>
        {
            SeriesPart part = sample.Parts[index];
            int row = All[index].First + period - part.Start;
            Span<double> own = cells.AsSpan(row * stride, stride);
            ReadOnlySpan<double> covariates = part.Series.Covariates.Span;
            ReadOnlySpan<double> upcoming = part.Series.Values.Span[(period * sample.Width)..];
            foresight.Look(memory, date, upcoming);
            covariates.CopyTo(own);
            Weights[row] = sample.IsKnown(part.Series, period) ? 1 : 0;
            for (int column = 0; column < sample.Width; column++)
            {
                double value = upcoming[column];
                double forecast = foresight.Path(column)[0];
                int cell = covariates.Length + column;
                if (reader.Known.Reach(column) < 0 && reader.Forecasters[column].IsWild(memory, value))
                {
                    Wild.Add((row, cell, value));
                    Weights[row] = 0;
                    value = double.NaN;
                }
                else if (isCensored[column] && reader.View.Columns[column].Residuals is { } residuals)
                {
                    censored.Add((row * stride + cell, value, forecast, residuals));
                }

                own[cell] = double.IsNaN(value) ? forecast : value;
            }

            date.Calendar.CopyTo(own[columns..]);
            foresight.WriteOutlook(memory, covariates, own[outlookAt..]);
            foresight.WriteSignals(memory, date, covariates, own[signalsAt..]);
            ReadOnlySpan<double> units = own[(signalsAt + reader.View.Signals.Length)..];
            Sizes[row] = units.IsEmpty ? 1 : Reductions.Average(units);
        });
    }

    /// <summary>Outside what it was trained on, a rule is better off taking a signal for the nearest that it knows.</summary>
    private SeriesView WithRanges(SeriesView view)
    {
        double[] lows = [.. view.Signals.Select(_ => double.MaxValue)];
        double[] highs = [.. view.Signals.Select(_ => double.MinValue)];
        for (int row = 0; row < RowCount && lows.Length > 0; row++)
        {
            ReadOnlySpan<double> signals = cells.AsSpan(row * stride + signalsAt, lows.Length);
            System.Numerics.Tensors.TensorPrimitives.Min(lows, signals, lows);
            System.Numerics.Tensors.TensorPrimitives.Max(highs, signals, highs);
        }

        Signal Limited(Signal signal, int index) =>
            signal.Kind == SignalKind.Known ? signal : signal with { Low = lows[index], High = highs[index] };
        return view with { Signals = [.. view.Signals.Select(Limited)] };
    }

    private (Stretch[] Earlier, Stretch[] Latest) Split()
    {
        if (All.Length == 1)
        {
            int count = (int)(HeldOutShare * RowCount);
            return count >= LeastHeldOut ? ([new(0, RowCount - count)], [new(RowCount - count, count)]) : (All, All);
        }

        // The date that leaves about the wanted share of the rows after it, however the series begin and end.
        (int start, int end) = sample.Span;
        int RowsFrom(SeriesPart part, int period) => Math.Clamp(part.Series.First + part.End - period, 0, part.Length);
        while (end - start > 1)
        {
            int middle = (start + end) / 2;
            bool isEnough = sample.Parts.Sum(part => RowsFrom(part, middle)) >= HeldOutShare * RowCount;
            start = isEnough ? middle : start;
            end = isEnough ? end : middle;
        }

        int[] heldOut = Array.ConvertAll(sample.Parts, part => RowsFrom(part, start));
        Stretch[] earlier =
        [
            .. All.Zip(heldOut, (stretch, count) => stretch with { Count = stretch.Count - count })
                .Where(stretch => stretch.Count > 0),
        ];
        Stretch[] latest =
        [
            .. All.Zip(heldOut, (stretch, count) => new Stretch(stretch.End - count, count))
                .Where(stretch => stretch.Count > 0),
        ];
        return earlier.Length > 0 && heldOut.Max() >= LeastHeldOut ? (earlier, latest) : (All, All);
    }
}
