using System.Runtime.InteropServices;
using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Decisions;

/// <summary>Rounds a block's projected decisions to their lots, and tells in which lanes that is not the end of it.</summary>
internal sealed class LotRounding
{
    private readonly Block block;
    private readonly FeasibleSet set;
    private readonly LaneTape tape;
    private readonly LotChoices choices;
    private readonly DecisionSlots[] lots;
    private readonly RowSlots[] rows;

    /// <summary>Whether rows tie the lots to decisions that may take any value, which must then be projected again.</summary>
    private readonly bool isMixed;

    public LotRounding(Block block, FeasibleSet set, LaneTape tape, LotChoices choices)
    {
        this.block = block;
        this.set = set;
        this.tape = tape;
        this.choices = choices;
        lots =
        [
            .. block
                .Decisions.Select(decision => DecisionSlots.Of(decision, set, tape.Tape))
                .Where(slots => slots.IsLot),
        ];
        rows = Array.ConvertAll(block.Rows, row => RowSlots.Of(row, tape.Tape));
        isMixed = block.Decisions.Length > 1 && lots.Count(lot => lot.Step >= 0) < block.Decisions.Length;
    }

    /// <summary>Rounds every lane, and marks those that need a search to keep the block's rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Round(ReadOnlySpan<double> raw, DeadEnds deadEnds, LaneMask unsettled)
    {
        if (rows.Length == 0 && lots is [{ Least: < 0 } alone])
        {
            RoundAlone(alone, raw.Slice(alone.Decision * tape.Width, tape.Width), deadEnds);
            return;
        }

        for (int lane = 0; lane < tape.Count; lane++)
        {
            double other = 0;
            foreach (ref readonly DecisionSlots lot in lots.AsSpan())
            {
                other = Round(lot, lane, raw[lot.Decision * tape.Width + lane], deadEnds);
            }

            if (rows.Length > 0 && (isMixed || !(KeepsRows(lane) || TryInstead(other, lane))))
            {
                unsettled.Add(lane);
            }
        }
    }

    /// <summary>Whole numbers and packs between two bounds are the usual lots, and are rounded four lanes at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RoundAlone(in DecisionSlots lot, ReadOnlySpan<double> raw, DeadEnds deadEnds)
    {
        Quad infinity = Vector256.Create(double.PositiveInfinity);
        Span<Quad> values = tape.Value(lot.Value);
        Span<Quad> steps = tape.Value(lot.Step);
        Span<Quad> lows = lot.Lower < 0 ? [] : tape.Value(lot.Lower);
        Span<Quad> highs = lot.Upper < 0 ? [] : tape.Value(lot.Upper);
        Span<Quad> spans = choices.Spans.AsSpan(lot.Decision * tape.Width).Quads();
        Span<Quad> midpoints = choices.Midpoints.AsSpan(lot.Decision * tape.Width).Quads();
        Span<int> leans = MemoryMarshal.Cast<sbyte, int>(choices.Leans.AsSpan(lot.Decision * tape.Width));
        for (int quad = 0, first = 0; first < tape.Count; quad++, first += Simd.Width)
        {
            Quad low = lows.IsEmpty ? -infinity : lows[quad];
            Quad high = highs.IsEmpty ? infinity : highs[quad];
            Quad wanted = values[quad];
            Quad isPlain = LotGrid.AroundInWholeSteps(steps[quad], wanted, low, high, out Quad below, out Quad above);
            if (isPlain.ExtractMostSignificantBits() != (1 << Simd.Width) - 1 || leans[quad] != 0)
            {
                for (int lane = first; lane < Math.Min(first + Simd.Width, tape.Count); lane++)
                {
                    Round(lot, lane, raw[lane], deadEnds);
                }

                continue;
            }

            Quad clipped = Vector256.MinNative(Vector256.MaxNative(raw.Quads()[quad], low), high);
            Quad middle = (below + above) * 0.5;
            spans[quad] = above - below;
            midpoints[quad] = middle + (clipped - wanted);
            values[quad] = Vector256.ConditionalSelect(Vector256.GreaterThan(wanted, middle), above, below);
        }
    }

    /// <summary>Writes the nearer of the two allowed values around the decision, and returns the other.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Round(in DecisionSlots lot, int lane, double raw, DeadEnds deadEnds)
    {
        LotGrid grid = lot.GridIn(tape, lane);
        double low = lot.LowIn(tape, lane);
        double high = lot.HighIn(tape, lane);
        double clipped = double.MinNative(double.MaxNative(raw, low), high);

        // In a mixed block the other decisions are to give way, so the lots go by what the rule asked for.
        ref double value = ref tape.At(lot.Value, lane);
        double wanted = isMixed ? clipped : value;
        (double below, double above) = grid.Around(wanted, low, high);
        if (below > above)
        {
            deadEnds.Add(lane, set.Lots[lot.Decision]!.Rule, 0);
            value = grid.Floor(high);
            return value;
        }

        int at = lot.Decision * tape.Width + lane;
        double middle = 0.5 * (below + above);
        choices.Spans[at] = above - below;
        choices.Midpoints[at] = middle + (clipped - wanted);
        bool goesUp = choices.Leans[at] == 0 ? wanted > middle : choices.Leans[at] > 0;
        value = goesUp ? above : below;
        return goesUp ? below : above;
    }

    /// <summary>A lone decision was feasible before rounding, so if either neighbour is, it is the nearest.</summary>
    private bool TryInstead(double other, int lane)
    {
        if (block.Decisions.Length > 1)
        {
            return false;
        }

        tape.At(lots[0].Value, lane) = other;
        return KeepsRows(lane);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool KeepsRows(int lane)
    {
        foreach ((int rest, int[] coefficients, int[] unknowns, bool isEquality) in rows)
        {
            double gap = tape.At(rest, lane);
            double magnitude = Math.Abs(gap);
            for (int term = 0; term < unknowns.Length; term++)
            {
                double part = tape.At(coefficients[term], lane) * tape.At(unknowns[term], lane);
                gap += part;
                magnitude += Math.Abs(part);
            }

            // The row has no scale here, so a small share of its terms stands in: a doubtful lane goes to the search.
            double excess = isEquality ? Math.Abs(gap) : gap;
            if (excess > ExactProjection.Allowance(magnitude / 100, magnitude))
            {
                return false;
            }
        }

        return true;
    }
}
