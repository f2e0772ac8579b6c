using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Ongoing;

/// <summary>
/// A <see cref="PeriodTable"/> as training's steps read it, in as few cache lines as a row allows. The rule's inputs that no
/// decision moves come first, standardized and in single precision; no fit changes their centers or scales. Then come the
/// columns, the date if the problem uses it, the units and the outlook, in double. If the rule has a plan, the outlook is
/// that of its <see cref="HoistedPlan"/>.
/// </summary>
internal sealed class PackedTable : IDisposable
{
    private readonly PeriodTable table;
    private readonly int columns;
    private readonly int firstUnit;
    private readonly int givenAt;
    private readonly int unitsAt;
    private readonly int outlookAt;
    private readonly int stride;
    private readonly Plan? plan;
    private readonly HoistedPlan? hoisted;
    private AlignedBuffer cells;

    public PackedTable(Problem problem, PeriodTable table, KernelRule rule)
    {
        this.table = table;
        columns = table.Model.Columns.Length;
        firstUnit = table.View.Signals.Length;
        int[] inputs = FloatRule.DataInputs(rule.Stages[0]);
        Inputs = Simd.RoundUp(inputs.Length, FloatRows.ColumnStep);
        NoShifts = new float[Inputs * FloatRows.Width];
        givenAt = Inputs / 2;
        unitsAt = givenAt + columns + (table.Model.Unrolled.CalendarUse is null ? 0 : CalendarNames.All.Length);
        outlookAt = unitsAt + table.View.Units.Length;
        plan = rule.Plan;
        hoisted = plan is null ? null : HoistedPlan.Of(plan, table.Model);
        stride = outlookAt + (hoisted?.Rest.OutlookCount ?? table.View.Outlook.Length);
        Faults.Limits.CheckMemory(
            (double)sizeof(double) * table.RowCount * stride,
            $"Training on {table.RowCount} periods with {inputs.Length} inputs each"
        );
        cells = BufferPool.Rent(table.RowCount * stride);
        CopyProblemsPart();
        WriteOutlook(problem, rule);
        if (inputs.Length > 0)
        {
            Standardize(problem, rule, inputs);
        }
    }

    /// <summary>The inputs in a row, with their padding.</summary>
    public int Inputs { get; }

    public float[] NoShifts { get; }

    /// <summary>Puts some rows into a simulator's lanes, and their inputs, each with its shift, into a period of the rule that needs them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Load(ReadOnlySpan<int> rows, ReadOnlySpan<float> shifts, Simulator simulator, FloatPeriod period)
    {
        LaneTape tape = simulator.Tape;
        Span<double> all = cells.Span;
        int width = tape.Width;
        int dateAt = givenAt + columns;
        for (int first = 0; first < rows.Length; first += FloatRows.Width)
        {
            Span<float> inputs = period.DataRows(first / FloatRows.Width);
            ReadOnlySpan<int> tile = rows.Slice(first, Math.Min(FloatRows.Width, rows.Length - first));
            FloatRows.Gather(all.Floats(), 2 * stride, tile, inputs.IsEmpty ? 0 : Inputs, shifts, inputs);
        }

        Gather.Rows(all[givenAt..], stride, rows, columns, width, tape.Values);
        if (unitsAt > dateAt)
        {
            Gather.Rows(
                all[dateAt..],
                stride,
                rows,
                unitsAt - dateAt,
                width,
                tape.Values[(tape.Tape.FirstGiven * width)..]
            );
        }

        Gather.Rows(all[unitsAt..], stride, rows, outlookAt - unitsAt, width, simulator.Signals[(firstUnit * width)..]);
        Gather.Rows(all[outlookAt..], stride, rows, simulator.Outlook.Length / width, width, simulator.Outlook);
        simulator.DeadEnds.Clear();
    }

    /// <summary>A rule as it is played on this table. A table that was laid out with no plan serves any.</summary>
    public KernelRule Adapt(KernelRule rule) =>
        hoisted is null || ReferenceEquals(rule.Plan, hoisted.Rest) ? rule
        : ReferenceEquals(rule.Plan, plan) ? rule with { Plan = hoisted.Rest }
        : throw new InvalidOperationException("The table was laid out for another plan.");

    public Prefetcher NewPrefetcher() => new(cells, stride);

    /// <inheritdoc cref="PeriodTable.Redraw"/>
    public void Redraw(Random random)
    {
        if (table.IsCensored)
        {
            table.Redraw(random);
            CopyProblemsPart();
        }
    }

    public void Dispose() => BufferPool.Return(ref cells);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CopyProblemsPart()
    {
        for (int row = 0; row < table.RowCount; row++)
        {
            Span<double> own = cells.Span.Slice(row * stride, stride);
            table.Given(row)[..(unitsAt - givenAt)].CopyTo(own[givenAt..]);
            for (int unit = 0; unit < outlookAt - unitsAt; unit++)
            {
                own[unitsAt + unit] = table.Signal(row, firstUnit + unit);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteOutlook(Problem problem, KernelRule rule)
    {
        const int Width = Simulator.MostLanes;
        if (hoisted is not { Fixed: var figures })
        {
            for (int row = 0; row < table.RowCount; row++)
            {
                table.Outlook(row).CopyTo(cells.Span[(row * stride + outlookAt)..]);
            }

            return;
        }

        using var simulator = new Simulator(
            problem,
            TapeUse.Training,
            rule.Scales,
            Width,
            null,
            rule.SignalCount,
            plan: figures
        );
        int[] slots = Array.ConvertAll(figures.In(table.Model).Outputs, simulator.Tape.Tape.SlotOf);
        foreach (int[] rows in Enumerable.Range(0, table.RowCount).Chunk(Width))
        {
            table.Load(simulator, rows);
            simulator.Tape.Forward(0);
            for (int lane = 0; lane < rows.Length; lane++)
            {
                for (int figure = 0; figure < slots.Length; figure++)
                {
                    cells.Span[rows[lane] * stride + outlookAt + figure] = simulator.Tape.At(slots[figure], lane);
                }
            }
        }
    }

    /// <summary>The code that serves a rule says what an input is. For a rule with no outputs, that is all that it works out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Standardize(Problem problem, KernelRule rule, int[] inputs)
    {
        const int Width = Simulator.MostLanes;
        var reader = new StageRule(Array.ConvertAll(inputs, input => rule.Stages[0].Inputs[input]), [], 0, [], []);
        using var simulator = new Simulator(problem, TapeUse.Training, rule.Scales, Width, null, rule.SignalCount);
        using var rollout = new Rollout(simulator, rule with { Stages = [reader], Plan = null }, keepsFeatures: false);
        foreach (int[] rows in Enumerable.Range(0, table.RowCount).Chunk(Width))
        {
            table.Load(simulator, rows);
            rollout.Propose(0);
            ReadOnlySpan<double> lanes = rollout.LanesOf(0).Features[Width..];
            for (int lane = 0; lane < rows.Length; lane++)
            {
                Span<float> own = cells.Span[(rows[lane] * stride)..].Floats();
                for (int input = 0; input < inputs.Length; input++)
                {
                    own[input] = (float)lanes[input * Width + lane];
                }
            }
        }
    }
}
