using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Signals;
using SmokFast.Simulation;

namespace SmokFast.Training.Ongoing;

/// <summary>Consecutive rows of the table that belong to one series.</summary>
internal readonly record struct Stretch(int First, int Count)
{
    public int End => First + Count;
}

/// <summary>
/// A row for every period that training learns from, with all that no decision changes worked out once: its columns, its
/// date and its signals. Beside each row it keeps a state that the rule reached there, for windows to start from.
/// </summary>
internal sealed class PeriodTable
{
    /// <summary>The share of the time that is held out. It is the latest, as that is most like the time to come.</summary>
    private const double HeldOutShare = 0.2;

    /// <summary>With fewer held-out periods than this, validation would choose by chance.</summary>
    private const int LeastHeldOut = 10;

    private readonly SeriesSample sample;
    private readonly double[] cells;
    private readonly int columns;
    private readonly int signalsAt;
    private readonly int stride;
    private readonly List<(int Cell, double Bound, double Forecast, Residuals Residuals)> censored = [];

    public PeriodTable(SeriesSample sample, SeriesView view)
    {
        this.sample = sample;
        Model = sample.Model;
        RowCount = sample.PeriodCount;
        LongestLag = Model.Carries.Select(carry => carry.Lag).DefaultIfEmpty().Max();
        columns = Model.Columns.Length;
        signalsAt = columns + CalendarNames.All.Length;
        stride = signalsAt + view.SignalCount;
        double cellCount = (double)RowCount * (stride + Model.Carries.Length);
        Limits.CheckMemory(sizeof(double) * cellCount, $"Training on {RowCount} periods with {stride} values each");
        cells = new double[RowCount * stride];
        Weights = new double[RowCount];
        Sizes = new double[RowCount];
        States = new double[RowCount * Model.Carries.Length];
        int next = 0;
        All = Array.ConvertAll(sample.Parts, part => new Stretch((next += part.Length) - part.Length, part.Length));
        IsFollowed =
        [
            .. All.SelectMany(stretch => Enumerable.Range(1, stretch.Count).Select(played => played < stretch.Count)),
        ];
        Fill(new(view, Model));
        HasUnknown = Weights.Contains(0);
        View = WithRanges(view);
        (Earlier, Latest) = Split();
        IsExchangeable =
            view.Signals.All(signal => signal is { Kind: SignalKind.Known, To: 0 })
            && sample
                .UsedColumns.ToArray()
                .All(column => view.Columns[column] is { CommonBand: not null } or { IsFlag: true });
    }

    public Model Model { get; }

    /// <summary>The view, with each signal of the past held to the range that it has here.</summary>
    public SeriesView View { get; }

    public int RowCount { get; }

    public int LongestLag { get; }

    /// <summary>1 for a row whose cost is known, and 0 for one where a forecast stands in.</summary>
    public double[] Weights { get; }

    /// <summary>Whether the next row is the same series' next period.</summary>
    public bool[] IsFollowed { get; }

    /// <summary>How large each row's quantities are, beside a typical series'.</summary>
    public double[] Sizes { get; }

    /// <summary>The carries at the start of each row, one row after another.</summary>
    public double[] States { get; }

    public Stretch[] All { get; }

    /// <summary>All but the held-out periods.</summary>
    public Stretch[] Earlier { get; }

    /// <summary>The held-out periods; all periods, if there are too few to hold any out.</summary>
    public Stretch[] Latest { get; }

    public bool HoldsOut => Latest != All;

    /// <summary>Whether no period tells anything of another. Windows may then draw their periods in any order, and never repeat.</summary>
    public bool IsExchangeable { get; }

    /// <summary>Whether any row lacks a value that the cost needs.</summary>
    public bool HasUnknown { get; }

    /// <summary>Whether some period sold out, so that <see cref="Redraw"/> changes its columns.</summary>
    public bool IsCensored => censored.Count > 0;

    /// <summary>A row's columns, and then its date.</summary>
    public ReadOnlySpan<double> Given(int row) => cells.AsSpan(row * stride, signalsAt);

    public double Column(int row, int column) => cells[row * stride + column];

    public double Signal(int row, int signal) => cells[row * stride + signalsAt + signal];

    /// <summary>At most so many rows from all over the table, unevenly spaced so as not to fall in with a season.</summary>
    public int[] Spread(int most) =>
        RowCount <= most
            ? [.. Enumerable.Range(0, RowCount)]
            : [.. Enumerable.Range(0, most).Select(i => (int)((i + GoldenSequence.At(i)) * RowCount / most))];

    public string Place(int row)
    {
        int part = Array.FindLastIndex(All, stretch => stretch.First <= row);
        return sample.Place(sample.Parts[part], sample.Parts[part].Start + row - All[part].First);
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
        simulator.DeadEnds.Clear();
    }

    public void LoadStates(ReadOnlySpan<int> rows, int width, Span<double> carries) =>
        Gather.Rows(States, Model.Carries.Length, rows, Model.Carries.Length, width, carries);

    /// <summary>Starts every row from the problem's initial values.</summary>
    public void ResetStates()
    {
        using var tape = new LaneTape(
            Model.TapeOf(Model.Carries.Select(carry => carry.Initial)),
            Simd.Width,
            differentiable: false
        );
        foreach (Stretch stretch in All)
        {
            Load(tape, [stretch.First]);
            tape.ForwardAll();
            double[] initial = Array.ConvertAll(Model.Carries, carry => tape.At(tape.Tape.SlotOf(carry.Initial), 0));
            for (int row = stretch.First; row < stretch.End; row++)
            {
                initial.CopyTo(States, row * initial.Length);
            }
        }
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

    private void Fill(SeriesReader reader)
    {
        int covariates = Model.Spec.Covariates.Length;
        sample.Walk(reader, (index, period, date, memory, isCensored) =>
        {
            SeriesPart part = sample.Parts[index];
            int row = All[index].First + period - part.Start;
            Span<double> own = cells.AsSpan(row * stride, stride);
            ReadOnlySpan<double> upcoming = part.Series.Values.Span[(period * sample.Width)..];
            part.Series.Covariates.Span.CopyTo(own);
            for (int column = 0; column < sample.Width; column++)
            {
                own[covariates + column] = double.IsNaN(upcoming[column])
                    ? reader.Forecast(memory, column, date)
                    : upcoming[column];
                if (isCensored[column] && reader.View.Columns[column].Residuals is { } residuals)
                {
                    censored.Add(
                        (
                            row * stride + covariates + column,
                            upcoming[column],
                            reader.Forecast(memory, column, date),
                            residuals
                        )
                    );
                }
            }

            date.Calendar.CopyTo(own[columns..]);
            reader.Write(memory, date, part.Series.Covariates.Span, upcoming, own[signalsAt..]);
            Weights[row] = sample.IsKnown(part.Series, period) ? 1 : 0;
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
