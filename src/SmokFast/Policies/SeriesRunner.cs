using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Simulation;

namespace SmokFast.Policies;

/// <summary>
/// Plays one period of an ongoing policy for a block of series, one in each lane: <see cref="Open"/>, <see cref="Decide"/>,
/// <see cref="Close"/>, <see cref="Finish"/>. The caller keeps what lasts between periods. One thread at a time.
/// </summary>
internal sealed class SeriesRunner : IDisposable
{
    private readonly Model model;
    private readonly UsualRange[] ranges;
    private readonly int covariateCount;
    private readonly int[] stateSlots;
    private readonly int[] lotSlots;

    public SeriesRunner(Policy policy, TapeUse use, int width)
    {
        model = policy.Problem.Model;
        ranges = policy.Ranges;
        covariateCount = model.Spec.Covariates.Length;
        Reader = policy.Reader;
        Flags = new(model);
        Rollout = Rollout.Serving(policy.Problem, policy.Rule, policy.Solver, use, width);
        Lookahead = policy.Rule is LookaheadRule rule ? new(rule, Reader, Simulator) : null;
        Foresight = Lookahead?.Outlook.NewForesight() ?? new(Reader);
        Handover = new(model, Tape.Tape);
        Tape.Facts = new(model.States, Tape.Tape, width);
        stateSlots = Array.ConvertAll(model.States, state => Tape.Tape.SlotOf(state.Node));
        lotSlots =
        [
            .. model.Unrolled.Lots.SelectMany(lot => lot.Sizes).Where(size => size.Phase == 0).Select(Tape.Tape.SlotOf),
        ];
        Groups = model.HasMembers ? new(Simulator, Reader.View) : null;
        Next = new double[Handover.Count * width];
    }

    public SeriesReader Reader { get; }

    public Foresight Foresight { get; }

    public CensorFlagReader Flags { get; }

    public Simulator Simulator => Rollout.Simulator;

    public Rollout Rollout { get; }

    /// <summary>If set, it decides in the place of the rollout.</summary>
    public Lookahead? Lookahead { get; }

    /// <summary>Null where each series stands alone.</summary>
    public GroupRunner? Groups { get; }

    public CarryLanes Handover { get; }

    public LaneTape Tape => Simulator.Tape;

    public int Width => Tape.Width;

    /// <summary>What the period starts from, as [carry][lane].</summary>
    public Span<double> Carries => Handover.CarriesOf(Tape);

    /// <summary>After <see cref="Finish"/>, what the period leaves behind, as [carry][lane].</summary>
    public double[] Next { get; }

    public void SetCovariates(int lane, ReadOnlySpan<double> covariates)
    {
        for (int column = 0; column < covariates.Length; column++)
        {
            Tape.At(column, lane) = covariates[column];
        }
    }

    /// <summary>Writes what the first period starts from, once the lanes have their covariates.</summary>
    public void WriteInitial(Span<double> carries)
    {
        Groups?.Form();
        Handover.WriteInitial(Tape, carries);
    }

    /// <summary>Gives a lane its date and what is known of its values. Those not yet seen stand at their forecasts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Open(int lane, ReadOnlySpan<double> memory, PeriodDate date, ReadOnlySpan<double> upcoming)
    {
        Foresight.Look(memory, date, upcoming);
        for (int column = 0; column < Reader.Width; column++)
        {
            Tape.At(covariateCount + column, lane) = Foresight.Path(column)[0];
        }

        SetDate(lane, date);
    }

    public void SetDate(int lane, PeriodDate date) => Overwrite(lane, Tape.Tape.FirstGiven, date.Calendar);

    /// <summary>Gives the lane that was opened last what its rule and its plan read.</summary>
    public void WriteSignals(
        int lane,
        ReadOnlySpan<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> covariates,
        ReadOnlySpan<double> upcoming
    )
    {
        Lookahead?.Outlook.Write(Foresight, memory, date, covariates, upcoming, Lookahead.Open(lane));
        if (Reader.View.SignalCount > 0)
        {
            Foresight.WriteSignals(memory, date, covariates, Simulator.Signals[lane..], Width);
        }

        if (!Simulator.Outlook.IsEmpty)
        {
            Foresight.WriteOutlook(memory, covariates, Simulator.Outlook[lane..], Width);
        }
    }

    /// <exception cref="LaneFault">A lane's data cannot be decided on.</exception>
    public void Decide()
    {
        Groups?.Form();
        Groups?.PoolUnits();
        Groups?.FollowHeads();
        FillIdleLanes(Tape.Values[..((Tape.Tape.FirstGiven + model.GivenCount) * Width)]);
        FillIdleLanes(Simulator.Outlook);
        FillIdleLanes(Simulator.Signals);
        Simulator.DeadEnds.Clear();
        if (Lookahead is null)
        {
            Rollout.Decide(0, 0);
        }
        else
        {
            Lookahead.Decide();
        }

        Simulator.RequireValid(0);
    }

    /// <summary>Prepares a period whose decisions were made in an earlier call, and have been taken.</summary>
    public void Resume()
    {
        Groups?.Form();
        Groups?.FollowHeads();
        FillIdleLanes(Tape.Values[..((Tape.Tape.FirstGiven + model.GivenCount) * Width)]);
        Tape.Forward(0);
    }

    /// <summary>Puts the decisions really taken in place of the rule's. NaN keeps the rule's.</summary>
    public void Take(int lane, ReadOnlySpan<double> decisions) => Overwrite(lane, model.Columns.Length, decisions);

    /// <summary>Reveals a lane's values. NaN keeps the forecast.</summary>
    public void Close(int lane, ReadOnlySpan<double> values) => Overwrite(lane, covariateCount, values);

    /// <exception cref="LaneFault">A lane's states or cost are not finite.</exception>
    public void Finish()
    {
        Groups?.FollowHeads();
        FillIdleLanes(Tape.Values[..(Tape.Tape.FirstGiven * Width)]);
        Rollout.Finish();
        Tape.Facts!.Clear();
        Simulator.RequireValid(1);
        Handover.WriteNext(Tape, Next);
    }

    public void ReadDecisions(int lane, Span<double> decisions)
    {
        for (int j = 0; j < decisions.Length; j++)
        {
            // Adding zero turns −0 into 0.
            decisions[j] = Tape.At(model.Columns.Length + j, lane) + 0.0;
        }
    }

    /// <summary>The uncertain values, as they are known or forecast.</summary>
    public void ReadValues(int lane, Span<double> values)
    {
        for (int column = 0; column < values.Length; column++)
        {
            values[column] = Tape.At(covariateCount + column, lane);
        }
    }

    /// <summary>A copy of what one lane's period starts from.</summary>
    public double[] CarriesOf(int lane) =>
        [.. Enumerable.Range(0, model.Carries.Length).Select(carry => Carries[carry * Width + lane])];

    public void ReadStates(int lane, Span<double> states)
    {
        for (int state = 0; state < states.Length; state++)
        {
            states[state] = Tape.At(stateSlots[state], lane) + 0.0;
        }
    }

    /// <summary>The largest pack or smallest order of a lane, as of the last period that was computed.</summary>
    public double LargestLot(int lane)
    {
        double largest = 0;
        foreach (int slot in lotSlots)
        {
            largest = double.MaxNumber(largest, Tape.At(slot, lane));
        }

        return largest;
    }

    public DecisionStatus StatusOf(int lane)
    {
        string? broken = Simulator.DeadEnds.Broken[lane]?.Name ?? Lookahead?.Breaches[lane];
        foreach (UsualRange range in ranges)
        {
            double value = Tape.At(range.Column, lane);
            if (value < range.Low || value > range.High)
            {
                return new(broken, model.Columns[range.Column].Name);
            }
        }

        return new(broken, null);
    }

    public void Dispose()
    {
        Flags.Dispose();
        Lookahead?.Dispose();
        Rollout.Dispose();
        Simulator.Dispose();
    }

    private void Overwrite(int lane, int firstSlot, ReadOnlySpan<double> values)
    {
        for (int at = 0; at < values.Length; at++)
        {
            if (!double.IsNaN(values[at]))
            {
                Tape.At(firstSlot + at, lane) = values[at];
            }
        }
    }

    /// <summary>Lanes that hold no series repeat the last that does, so that they cannot divide by zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FillIdleLanes(Span<double> rows)
    {
        int count = Tape.Count;
        if (Width == Simd.Width && count == 1)
        {
            foreach (ref Quad row in rows.Quads())
            {
                row = Vector256.Create(row.ToScalar());
            }

            return;
        }

        for (int start = 0; count < Width && start < rows.Length; start += Width)
        {
            rows.Slice(start + count, Width - count).Fill(rows[start + count - 1]);
        }
    }
}
