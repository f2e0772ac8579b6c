using System.Numerics.Tensors;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>
/// Keeps rows on sums over a group's members, after each member has been projected onto its own limits. Where they ask for more than there
/// is, each gives way in proportion to its plan's <c>Gives</c>, so that what is scarce goes where it is worth most.
/// </summary>
internal sealed class Rationing
{
    private readonly LaneTape tape;
    private readonly LaneGroups groups;
    private readonly LotChoices choices;
    private readonly LinearForm[] rows;
    private readonly Constraint[] constraints;
    private readonly int[] restSlots;
    private readonly Item[] items;
    private readonly PriceSolver solver;
    private readonly SharedLots lots;

    /// <summary>What became of each decision, as [item][lane].</summary>
    private readonly Outcome[] outcomes;

    /// <summary>In each head's lane, as [row][lane]: the price, and how fast the group's violation and its loss grow with the rest.</summary>
    private readonly double[] prices;
    private readonly double[] violationSlopes;
    private readonly double[] worths;
    private readonly bool[] isRationed;

    /// <summary>The adjoints of the decisions that it moved, as [item][lane].</summary>
    private readonly double[] movedAdjoints;

    /// <param name="rows">The rows.</param>
    /// <param name="constraints">One for each; none for a switch's row.</param>
    /// <param name="set">The members' own limits.</param>
    /// <param name="tape">Has groups.</param>
    /// <param name="scales">Of each decision.</param>
    /// <param name="gives">For each decision, how readily a member gives way in it; empty for all alike.</param>
    /// <param name="choices">Whether lots are rounded.</param>
    public Rationing(
        LinearForm[] rows,
        Constraint[] constraints,
        FeasibleSet set,
        LaneTape tape,
        double[] scales,
        Node[] gives,
        LotChoices choices
    )
    {
        this.rows = rows;
        this.constraints = constraints;
        this.tape = tape;
        this.choices = choices;
        groups = tape.Groups!;
        restSlots = Array.ConvertAll(rows, row => tape.Tape.SlotOf(row.Rest));
        int CoefficientOf(LinearForm row, Node decision) =>
            Array.Find(row.Terms, term => term.Unknown == decision) is { } term
                ? tape.Tape.SlotOf(term.Coefficient)
                : -1;
        Item Describe(Node decision) =>
            new(
                DecisionSlots.Of(decision.Index, set, tape.Tape),
                Array.ConvertAll(rows, row => CoefficientOf(row, decision)),
                [
                    .. set.Blocks[0]
                        .SelectMany(block => block.Rows)
                        .Where(row => CoefficientOf(row.Form, decision) >= 0)
                        .Select(row => (RowSlots.Of(row, tape.Tape), CoefficientOf(row.Form, decision))),
                ],
                gives.Length > 0 ? tape.Tape.SlotOf(gives[decision.Index]) : -1,
                scales[decision.Index]
            );
        items = [.. rows.SelectMany(row => row.Terms).Select(term => term.Unknown).Distinct().Select(Describe)];
        solver = new(items.Length * tape.Width, rows.Length);
        Array.ConvertAll(constraints, constraint => constraint.IsEquality).CopyTo(solver.IsEquality, 0);
        lots = new(solver, items.Length * tape.Width);
        outcomes = new Outcome[items.Length * tape.Width];
        movedAdjoints = new double[outcomes.Length];
        prices = new double[rows.Length * tape.Width];
        violationSlopes = new double[prices.Length];
        worths = new double[prices.Length];
        isRationed = new bool[tape.Width];
    }

    private enum Outcome : byte
    {
        /// <summary>It stands as its own projection left it.</summary>
        Kept,

        /// <summary>A price has put it between its limits.</summary>
        Free,

        /// <summary>A price has pushed it onto one.</summary>
        Held,
    }

    /// <summary>The price of a row in a head's group, in the units that the gives imply; 0 where the row is slack.</summary>
    public double Price(int row, int head) => isRationed[head] ? prices[row * tape.Width + head] : 0;

    /// <summary>After <see cref="Backward"/>: the loss's slope in the rest of a row that had a price.</summary>
    public double Worth(int row, int head) => worths[row * tape.Width + head];

    /// <summary>Changes the decisions in their slots, in the groups that break a row. <paramref name="raw"/> is [decision][lane].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Project(ReadOnlySpan<double> raw, DeadEnds deadEnds)
    {
        for (int group = 0; group < groups.Count; group++)
        {
            (int head, int length) = groups[group].GetOffsetAndLength(tape.Width);
            LoadRows(head, length);
            isRationed[head] = Ration(raw, head, length);
            for (int row = 0; isRationed[head] && row < rows.Length; row++)
            {
                prices[row * tape.Width + head] = solver.Prices[row];
                NoteViolation(row, head, deadEnds);
            }
        }
    }

    /// <summary>For the one row of a shared switch: moves the targets to the side that each group's logit chose, from the decisions in their slots.</summary>
    public void Switch(ReadOnlySpan<double> logits, Span<double> targets, bool isOnAtWill)
    {
        const double Hair = 1e-9;
        for (int group = 0; group < groups.Count; group++)
        {
            (int head, int length) = groups[group].GetOffsetAndLength(tape.Width);
            LoadRows(head, length);
            if (logits[head] > 0)
            {
                TensorPrimitives.Negate(solver.Row(0), solver.Row(0));
                solver.Rests[0] = Hair * Math.Abs(solver.Rests[0]) - solver.Rests[0];
            }

            bool hasMoved = !(logits[head] > 0 && isOnAtWill) && Ration(targets, head, length);
            for (int at = 0; hasMoved && at < solver.Count; at++)
            {
                targets[items[at / length].Slots.Decision * tape.Width + head + at % length] = solver.Point[at];
            }
        }
    }

    /// <summary>Takes the prices out of the decisions' adjoints and passes them to the rests. Call it before the members' own projections go backward.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(ReadOnlySpan<double> deadEndPrices, double heldShare)
    {
        Array.Clear(movedAdjoints);
        Span<double> restAdjoints = stackalloc double[rows.Length];
        for (int group = 0; group < groups.Count; group++)
        {
            (int head, int length) = groups[group].GetOffsetAndLength(tape.Width);
            if (!isRationed[head])
            {
                continue;
            }

            LoadRows(head, length);
            Span<double> adjoints = solver.Wanted;
            for (int index = 0, at = 0; index < items.Length; index++)
            {
                for (int lane = head; lane < head + length; lane++, at++)
                {
                    adjoints[at] = tape.Adjoints[items[index].Slots.Value * tape.Width + lane];
                    solver.Gives[at] =
                        outcomes[index * tape.Width + lane] == Outcome.Free ? GiveOf(items[index], lane) : 0;
                }
            }

            for (int row = 0; row < rows.Length; row++)
            {
                solver.Prices[row] = prices[row * tape.Width + head];
            }

            solver.Differentiate(adjoints, restAdjoints);
            StoreAdjoints(adjoints, head, length, heldShare);
            for (int row = 0; row < rows.Length; row++)
            {
                worths[row * tape.Width + head] = restAdjoints[row];
                double ofViolation = deadEndPrices[head] * violationSlopes[row * tape.Width + head];
                tape.Adjoints[restSlots[row] * tape.Width + head] += restAdjoints[row] + ofViolation;
            }
        }
    }

    /// <summary>Adds the adjoints of the decisions that it moved, after the members' own projections have written the others.</summary>
    public void AddMoved(Span<double> rawAdjoints)
    {
        for (int index = 0; index < items.Length; index++)
        {
            Span<double> own = rawAdjoints.Slice(items[index].Slots.Decision * tape.Width, tape.Width);
            TensorPrimitives.Add(own, movedAdjoints.AsSpan(index * tape.Width, tape.Width), own);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double GiveOf(Item item, int lane) =>
        item.Give < 0 ? item.Scale : Math.Max(tape.At(item.Give, lane), 1e-150);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LoadRows(int head, int length)
    {
        solver.Count = items.Length * length;
        for (int index = 0; index < items.Length; index++)
        {
            groups.Weights.AsSpan(head, length).CopyTo(solver.Masses.AsSpan(index * length));
            tape.Lanes(items[index].Slots.Value).Slice(head, length).CopyTo(solver.Point.AsSpan(index * length));
            for (int row = 0; row < rows.Length; row++)
            {
                Span<double> coefficients = solver.Row(row).Slice(index * length, length);
                coefficients.Clear();
                (
                    items[index].Coefficients[row] is >= 0 and int slot ? tape.Lanes(slot).Slice(head, length) : []
                ).CopyTo(coefficients);
            }
        }

        for (int row = 0; row < rows.Length; row++)
        {
            solver.Rests[row] = tape.At(restSlots[row], head);
        }
    }

    /// <summary>Solves the loaded rows and stores the decisions, unless all rows hold already.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Ration(ReadOnlySpan<double> raw, int head, int length)
    {
        bool isBroken = false;
        for (int row = 0; row < rows.Length; row++)
        {
            isBroken |= solver.IsEquality[row] || solver.Gap(row).Gap > 0;
        }

        if (!isBroken)
        {
            return false;
        }

        bool rounds = LoadItems(raw, head, length);
        solver.Solve();
        if (rounds)
        {
            lots.Round();
        }

        for (int index = 0, at = 0; index < items.Length; index++)
        {
            Span<double> values = tape.Lanes(items[index].Slots.Value);
            for (int lane = head; lane < head + length; lane++, at++)
            {
                double value = solver.Point[at];
                outcomes[index * tape.Width + lane] =
                    value > solver.Lows[at] && value < solver.Highs[at] ? Outcome.Free
                    : value == values[lane] ? Outcome.Kept
                    : Outcome.Held;
                values[lane] = value;
            }
        }

        return true;
    }

    /// <summary>Returns whether any is to be rounded.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool LoadItems(ReadOnlySpan<double> raw, int head, int length)
    {
        bool rounds = false;
        for (int index = 0, at = 0; index < items.Length; index++)
        {
            Item item = items[index];
            rounds |= choices.Rounds && item.Slots.IsLot;
            for (int lane = head; lane < head + length; lane++, at++)
            {
                double value = lots.Unshared[at] = solver.Point[at];
                (solver.Lows[at], solver.Highs[at]) =
                    solver.Masses[at] > 0 ? RoomOf(item, lane, value) : (value, value);
                solver.Wanted[at] = raw[item.Slots.Decision * tape.Width + lane];
                solver.Gives[at] = GiveOf(item, lane);
                lots.Grids[at] = choices.Rounds ? item.Slots.GridIn(tape, lane) : default;
            }
        }

        return rounds;
    }

    /// <summary>How far a member's decision may move. The decisions in one of its own rows share that row's slack equally.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (double Low, double High) RoomOf(Item item, int lane, double value)
    {
        double low = item.Slots.LowIn(tape, lane);
        double high = item.Slots.HighIn(tape, lane);
        foreach ((RowSlots row, int slot) in item.OwnRows)
        {
            double gap = tape.At(row.Rest, lane);
            for (int term = 0; term < row.Unknowns.Length; term++)
            {
                gap += tape.At(row.Coefficients[term], lane) * tape.At(row.Unknowns[term], lane);
            }

            double coefficient = tape.At(slot, lane);
            double edge = value + Math.Max(-gap, 0) / row.Unknowns.Length / coefficient;
            high =
                coefficient > 0 || (row.IsEquality && coefficient < 0) ? Math.Min(high, Math.Max(edge, value)) : high;
            low = coefficient < 0 || (row.IsEquality && coefficient > 0) ? Math.Max(low, Math.Min(edge, value)) : low;
        }

        return (Math.Min(low, value), Math.Max(high, value));
    }

    private void NoteViolation(int row, int head, DeadEnds deadEnds)
    {
        (double gap, double magnitude) = solver.Gap(row);
        double scale = Math.Max(items[0].Scale * Reductions.SumOfMagnitudes(solver.Row(row)), 1e-100);
        bool isBroken =
            (solver.IsEquality[row] ? Math.Abs(gap) : gap) > ExactProjection.Allowance(scale, 10 * magnitude);
        violationSlopes[row * tape.Width + head] = isBroken ? Math.Sign(gap) / scale : 0;
        if (isBroken)
        {
            deadEnds.Add(head, constraints[row], Math.Abs(gap) / scale);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void StoreAdjoints(ReadOnlySpan<double> adjoints, int head, int length, double heldShare)
    {
        for (int index = 0, at = 0; index < items.Length; index++)
        {
            Span<double> own = tape.Adjoints.Slice(items[index].Slots.Value * tape.Width, tape.Width);
            for (int lane = head; lane < head + length; lane++, at++)
            {
                Outcome outcome = outcomes[index * tape.Width + lane];
                own[lane] = outcome == Outcome.Kept ? adjoints[at] : 0;
                movedAdjoints[index * tape.Width + lane] =
                    outcome == Outcome.Kept ? 0 : adjoints[at] * (outcome == Outcome.Free ? 1 : heldShare);
            }
        }
    }

    /// <summary>One of a member's decisions: its coefficient in each shared row or −1, and its own rows, each with its coefficient there.</summary>
    private sealed record Item(
        DecisionSlots Slots,
        int[] Coefficients,
        (RowSlots Row, int Coefficient)[] OwnRows,
        int Give,
        double Scale
    );
}
