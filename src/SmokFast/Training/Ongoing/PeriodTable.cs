using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Signals;
using SmokFast.Simulation;
using SmokFast.Training.Forecasting;

namespace SmokFast.Training.Ongoing;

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
    private readonly bool[] isHead;
    private readonly int columns;
    private readonly int outlookAt;
    private readonly int signalsAt;
    private readonly int stride;
    private readonly List<(int Cell, double Bound, double Forecast, Residuals Residuals)> censored;

    public PeriodTable(SeriesSample sample, SeriesView view, int threads = 1)
    {
        this.sample = sample;
        Model = sample.Model;
        Layout = new(sample);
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
        Presence = new double[RowCount];
        isHead = new bool[RowCount];
        All = Layout.Groups;
        var reader = new SeriesReader(view, Model);
        PeriodDate[] dates = sample.DatesIn(view);
        OddCells[] found = sample.Share(threads, parts => Fill(parts, reader, dates));
        Wild = [.. found.SelectMany(odd => odd.Wild)];
        censored = [.. found.SelectMany(odd => odd.Censored)];
        foreach (Stretch group in Model.HasMembers ? All : [])
        {
            Complete(group, view);
        }

        HasUnknown = Weights.Contains(0);
        View = WithRanges(view);
        IsExchangeable =
            Model is { HasMembers: false, Unrolled.CalendarUse: null }
            && view.Signals.All(signal => signal is { Kind: SignalKind.Known, To: 0 })
            && sample.UsedColumns.ToArray().All(column => IsSteady(reader, column));

        // Series that differ in nothing are one long one, whose periods are all the more to draw from.
        All = IsExchangeable && Model.Spec.Covariates.Length == 0 ? [new(0, RowCount)] : All;
        (Earlier, Latest) = Split();
        InitialStates = Initial();
        States = [.. InitialStates];
    }

    public Model Model { get; }

    /// <summary>The view, with each signal of the past held to the range that it has here.</summary>
    public SeriesView View { get; }

    public TableLayout Layout { get; }

    public int RowCount => Layout.RowCount;

    public int LongestLag { get; }

    /// <summary>1 for a row whose cost is known, and 0 for one where a forecast stands in.</summary>
    public double[] Weights { get; }

    /// <summary>The members that each row stands for. See <see cref="LaneGroups.Weights"/>.</summary>
    public double[] Presence { get; }

    /// <summary>How large each row's quantities are, beside a typical series'.</summary>
    public double[] Sizes { get; }

    /// <summary>The carries at the start of each row, one row after another.</summary>
    public double[] States { get; }

    /// <summary>The same, had play started in each row.</summary>
    public double[] InitialStates { get; }

    /// <summary>All rows, in stretches that can be played without a break.</summary>
    public Stretch[] All { get; }

    /// <summary>The cells that were too far out to be believed, and count as unknown.</summary>
    public List<(int Row, int Column, double Value)> Wild { get; }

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
    public int[] Spread(int most) => [.. Spread(RowCount, most).Where(row => Presence[row] > 0)];

    /// <summary>The same for playing: in blocks of <see cref="TableLayout.WidthFor"/> lanes at most, with each group's rows together.</summary>
    public IEnumerable<int[]> Blocks(int most)
    {
        const int LeastPeriods = 96;
        int[] heads = [.. Layout.Groups.SelectMany(group => Enumerable.Range(group.First, group.Count))];
        return Spread(heads.Length, Math.Max((int)((long)most * heads.Length / RowCount), LeastPeriods))
            .Select(at => Layout.RowsOf(heads[at]).ToArray())
            .InBlocks(rows => rows.Length, Layout.WidthFor(1))
            .Select(block => block.SelectMany(rows => rows).ToArray());
    }

    public string Place(int row)
    {
        int part = Math.Max(Array.FindLastIndex(Layout.PartRows, first => first <= row), 0);
        return sample.Place(sample.Parts[part], sample.Parts[part].Start + row - Layout.PartRows[part]);
    }

    /// <summary>Tells a tape that has groups which of some rows belong together. For the crowding see <see cref="Jitter.Crowding"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Describe(LaneTape tape, ReadOnlySpan<int> rows, double crowding = 1)
    {
        tape.Count = rows.Length;
        for (int lane = 0; tape.Groups is { } groups && lane < rows.Length; lane++)
        {
            groups.Set(lane, isHead[rows[lane]], crowding * Presence[rows[lane]], Sizes[rows[lane]]);
        }

        tape.Groups?.ShareOut();
    }

    public void Load(LaneTape tape, ReadOnlySpan<int> rows)
    {
        Describe(tape, rows);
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
        LoadSignals(simulator, rows);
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

    public void LoadSignals(Simulator simulator, ReadOnlySpan<int> rows) =>
        Gather.Rows(cells.AsSpan(signalsAt), stride, rows, stride - signalsAt, simulator.Width, simulator.Signals);

    public void LoadStates(ReadOnlySpan<int> rows, int width, Span<double> carries) =>
        Gather.Rows(States, Model.Carries.Length, rows, Model.Carries.Length, width, carries);

    private double[] Initial()
    {
        int width = Simd.RoundUp(All.Max(group => group.Lanes));
        Tape initials = Model.TapeOf(Model.Carries.Select(carry => carry.Initial));
        using var tape = new LaneTape(initials, width, differentiable: false)
        {
            Groups = Model.HasMembers ? new(width) : null,
        };
        double[] states = new double[RowCount * Model.Carries.Length];
        foreach (Stretch group in All)
        {
            int[] firsts = [.. Layout.RowsOf(group.First)];
            Load(tape, firsts);
            tape.ForwardAll();
            foreach ((int lane, int first) in firsts.Index())
            {
                double[] initial = Array.ConvertAll(Model.Carries, carry =>
                    tape.At(initials.SlotOf(carry.Initial), lane)
                );
                for (int row = first; row < first + group.Count; row++)
                {
                    initial.CopyTo(states, row * initial.Length);
                }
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

    private OddCells Fill(Range parts, SeriesReader reader, PeriodDate[] dates)
    {
        var foresight = new Foresight(reader);
        var odd = new OddCells([], []);
        sample.Walk(parts, reader, dates, (index, period, date, memory, isCensored) =>
        {
            SeriesPart part = sample.Parts[index];
            int row = Layout.PartRows[index] + period - part.Start;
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
                    odd.Wild.Add((row, cell, value));
                    Weights[row] = 0;
                    value = double.NaN;
                }
                else if (
                    isCensored[column]
                    && sample.Column(column).Node.IsOwn == Model.HasMembers
                    && reader.View.Columns[column].Residuals is { } residuals
                )
                {
                    odd.Censored.Add((row * stride + cell, value, forecast, residuals));
                }

                own[cell] = double.IsNaN(value) ? forecast : value;
            }

            date.Calendar.CopyTo(own[columns..]);
            foresight.WriteOutlook(memory, covariates, own[outlookAt..]);
            foresight.WriteSignals(memory, date, covariates, own[signalsAt..]);
            Sizes[row] = reader.View.SizeOf(own[signalsAt..]);
            Presence[row] = part.Weight;
        });
        return odd;
    }

    private static IEnumerable<int> Spread(int count, int most) =>
        count <= most
            ? Enumerable.Range(0, count)
            : Enumerable.Range(0, most).Select(i => (int)((i + GoldenSequence.At(i)) * count / most));

    /// <summary>Fills the rows of a group's head and of members that were not there, and gives all its rows the whole's figures.</summary>
    private void Complete(Stretch group, SeriesView view)
    {
        int[] wholeCells =
        [
            .. Enumerable
                .Range(0, outlookAt)
                .Where(cell =>
                    cell >= columns || (cell >= Model.Spec.Covariates.Length && !Model.Columns[cell].Node.IsOwn)
                ),
        ];
        int[] pooledCells = [.. view.PooledSignals().Select(signal => signalsAt + signal)];
        int[] samples =
        [
            .. Layout.RowsOf(group.First).Select(first => Array.FindIndex(Presence, first, weight => weight > 0)),
        ];
        for (int head = group.First; head < group.End; head++)
        {
            int[] rows = [.. Layout.RowsOf(head)];
            int[] present = Array.FindAll(rows, row => Presence[row] > 0);
            double[] pooled = Array.ConvertAll(pooledCells, cell =>
                Math.Max(present.Sum(row => Presence[row] * cells[row * stride + cell]), Foresight.LeastUnit)
            );
            bool isPriced = present.Length > 0 && 2 * present.Sum(row => Weights[row]) >= present.Length;
            int leader = present.FirstOrDefault(samples[0]);
            isHead[head] = true;
            Sizes[head] = Math.Max(
                present.Sum(row => Presence[row] * Sizes[row]) / sample.GroupSize,
                Foresight.LeastUnit
            );
            foreach ((int row, int like) in rows.Zip(samples))
            {
                cells.AsSpan(like * stride, Presence[row] > 0 ? 0 : stride).CopyTo(cells.AsSpan(row * stride));
                Array.ForEach(wholeCells, cell => cells[row * stride + cell] = cells[leader * stride + cell]);
                Weights[row] = isPriced ? 1 : 0;
            }

            foreach ((int cell, double sum) in pooledCells.Zip(pooled))
            {
                Array.ForEach(rows, row => cells[row * stride + cell] = sum);
            }
        }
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
        static Stretch Last(Stretch whole, int count) => whole with { First = whole.End - count, Count = count };
        if (All.Length == 1)
        {
            int count = (int)(HeldOutShare * All[0].Count);
            return count >= LeastHeldOut
                ? ([All[0] with { Count = All[0].Count - count }], [Last(All[0], count)])
                : (All, All);
        }

        // The date that leaves about the wanted share of the rows after it, however the series begin and end.
        (int start, int end) = sample.Span;
        int[] PeriodsFrom(int period) =>
            [
                .. Layout.Groups.Zip(Layout.Starts, (group, first) =>
                    Math.Clamp(first + group.Count - period, 0, group.Count)
                ),
            ];
        while (end - start > 1)
        {
            int middle = (start + end) / 2;
            bool isEnough =
                PeriodsFrom(middle).Zip(All, (periods, group) => periods * group.Lanes).Sum()
                >= HeldOutShare * RowCount;
            start = isEnough ? middle : start;
            end = isEnough ? end : middle;
        }

        int[] heldOut = PeriodsFrom(start);
        Stretch[] earlier =
        [
            .. All.Zip(heldOut, (stretch, count) => stretch with { Count = stretch.Count - count })
                .Where(stretch => stretch.Count > 0),
        ];
        Stretch[] latest = [.. All.Zip(heldOut, Last).Where(stretch => stretch.Count > 0)];
        return earlier.Length > 0 && heldOut.Max() >= LeastHeldOut ? (earlier, latest) : (All, All);
    }

    private sealed record OddCells(
        List<(int Row, int Column, double Value)> Wild,
        List<(int Cell, double Bound, double Forecast, Residuals Residuals)> Censored
    );
}
