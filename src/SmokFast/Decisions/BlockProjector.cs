using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Simulation;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>
/// Projects one block's raw decisions onto its constraints for a block of paths, and differentiates that projection.
/// Distance is measured in each decision's own scale. All lanes are clipped, and moved onto a single row, at once; only
/// those that still break a row go to the active-set solver.
/// </summary>
internal sealed class BlockProjector
{
    private static readonly Quad[] NoLower =
        [.. Enumerable.Repeat(Vector256.Create(double.NegativeInfinity), Simulator.MostLanes / Simd.Width)],
        NoUpper = Array.ConvertAll(NoLower, low => -low);

    private readonly LaneTape tape;
    private readonly Quad[] tightened;
    private readonly ExactProjection? exact;
    private readonly LotRounding? rounding;
    private readonly LotChoices choices;
    private readonly int[] decisions,
        lowerSlots,
        upperSlots,
        restSlots;
    private readonly int[][] termSlots,
        coefficientSlots;
    private readonly bool[] isEquality;
    private readonly SingleRowProjection?[] singleRows;

    /// <summary>For a lone decision with constant coefficients, what turns each row's rest into a limit on it.</summary>
    private readonly double[]? limitFactors;

    public BlockProjector(
        Block block,
        FeasibleSet set,
        LaneTape tape,
        double[] scales,
        ActiveSetSolver solver,
        LotChoices choices
    )
    {
        this.tape = tape;
        this.choices = choices;
        rounding = block.Decisions.Any(decision => set.Lots[decision] is not null)
            ? new(block, set, tape, choices)
            : null;
        decisions = block.Decisions;
        int Slot(Constraint? bound) => bound is null ? -1 : tape.Tape.SlotOf(bound.Bound!.Limit);
        lowerSlots = Array.ConvertAll(decisions, decision => Slot(set.Lower[decision]));
        upperSlots = Array.ConvertAll(decisions, decision => Slot(set.Upper[decision]));
        restSlots = Array.ConvertAll(block.Rows, row => tape.Tape.SlotOf(row.Form.Rest));
        termSlots = Array.ConvertAll(block.Rows, row =>
            Array.ConvertAll(row.Form.Terms, term => tape.Tape.SlotOf(term.Unknown))
        );
        coefficientSlots = Array.ConvertAll(block.Rows, row =>
            Array.ConvertAll(row.Form.Terms, term => tape.Tape.SlotOf(term.Coefficient))
        );
        isEquality = Array.ConvertAll(block.Rows, row => row.Constraint.IsEquality);
        limitFactors =
            decisions.Length == 1 && block.HasConstantCoefficients
                ? Array.ConvertAll(block.Rows, row => -1 / row.Form.Terms[0].Coefficient.Constant)
                : null;
        tightened = new Quad[limitFactors?.Length > 0 ? tape.Width / Simd.Width : 0];
        singleRows = limitFactors is not null
            ? []
            : Array.ConvertAll(block.Rows, row =>
                row.Form.Terms.Length <= SingleRowProjection.MostTerms && !block.HasVaryingCoefficients
                    ? new SingleRowProjection(row, set, tape, scales)
                    : null
            );
        bool boundsCanCross = decisions.Any(decision =>
            set.BoundsOf(decision).Any(bound => bound.Bound!.Limit.Op != Op.Constant)
        );
        exact = block.Rows.Length > 0 || boundsCanCross ? new(block, set, tape, scales, solver, choices) : null;
    }

    /// <summary>Writes the decisions to their slots. <paramref name="raw"/> is [decision][lane].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Project(Span<double> raw, DeadEnds deadEnds)
    {
        ulong unsettled = limitFactors is null ? ClipAndMove(raw.Quads()) : ClipToRows(raw.Quads(), limitFactors);
        exact?.Project(unsettled & (ulong.MaxValue >> (64 - tape.Count)), raw, deadEnds);
        if (choices.Rounds && rounding?.Round(raw, deadEnds) is > 0 and ulong unrounded)
        {
            foreach (SingleRowProjection? row in singleRows)
            {
                row?.Forget(unrounded);
            }

            exact!.ChooseLots(unrounded, raw, deadEnds);
        }
    }

    /// <summary>
    /// Turns the decisions' adjoints into those of the raw decisions and of the rows' rests. A decision that a row has pushed onto its bound
    /// has no derivative; it gets <paramref name="leak"/> times the one that it would have off the bound.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(Span<double> raw, Span<double> rawAdjoints, ReadOnlySpan<double> deadEndPrices, double leak)
    {
        int n = tape.Width / Simd.Width;
        foreach (int decision in decisions)
        {
            Span<Quad> wanted = raw.Quads().Slice(decision * n, n),
                result = rawAdjoints.Quads().Slice(decision * n, n);
            Span<Quad> chosen = tape.Value(tape.Tape.ColumnCount + decision),
                bar = tape.Adjoint(tape.Tape.ColumnCount + decision);
            for (int i = 0; i < n; i++)
            {
                result[i] = bar[i] & Vector256.Equals(wanted[i], chosen[i]);
            }

            for (int k = 0; limitFactors is not null && k < limitFactors.Length; k++)
            {
                // The first row that the decision was clipped to takes its adjoint, and leaves none for a duplicate.
                Span<Quad> rest = tape.Value(restSlots[k]),
                    restBar = tape.Adjoint(restSlots[k]);
                Quad factor = Vector256.Create(limitFactors[k]);
                for (int i = 0; i < n; i++)
                {
                    Quad binding = Vector256.AndNot(
                        Vector256.Equals(rest[i] * factor, chosen[i]),
                        Vector256.Equals(wanted[i], chosen[i])
                    );
                    restBar[i] += (bar[i] * factor) & binding;
                    bar[i] = Vector256.AndNot(bar[i], binding);
                }
            }
        }

        foreach (SingleRowProjection? row in singleRows)
        {
            row?.Backward(rawAdjoints.Quads(), leak);
        }

        exact?.Backward(rawAdjoints, deadEndPrices, leak);
    }

    /// <summary>Returns the lanes whose limits cross.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ulong ClipToRows(Span<Quad> raw, double[] factors)
    {
        Span<Quad> chosen = tape.Value(tape.Tape.ColumnCount + decisions[0]);
        int n = chosen.Length;
        Span<Quad> wanted = raw.Slice(decisions[0] * n, n),
            lows = lowerSlots[0] < 0 ? NoLower.AsSpan(0, n) : tape.Value(lowerSlots[0]),
            highs = upperSlots[0] < 0 ? NoUpper.AsSpan(0, n) : tape.Value(upperSlots[0]);
        for (int k = 0; k < factors.Length; k++)
        {
            Span<Quad> rest = tape.Value(restSlots[k]);
            if (factors[k] < 0 || isEquality[k])
            {
                for (int i = 0; i < n; i++)
                {
                    tightened[i] = Vector256.MinNative(highs[i], rest[i] * factors[k]);
                }

                highs = tightened.AsSpan(0, n);
            }

            if (factors[k] > 0 || isEquality[k])
            {
                for (int i = 0; i < n; i++)
                {
                    chosen[i] = Vector256.MaxNative(lows[i], rest[i] * factors[k]);
                }

                lows = chosen;
            }
        }

        ulong crossed = 0;
        for (int i = 0; i < n; i++)
        {
            (Quad low, Quad high) = (lows[i], highs[i]);
            chosen[i] = Vector256.MinNative(Vector256.MaxNative(wanted[i], low), high);
            crossed |= (ulong)Vector256.GreaterThan(low, high).ExtractMostSignificantBits() << (Simd.Width * i);
        }

        return crossed;
    }

    /// <summary>Clips to the box, moves onto the first broken row, and returns the lanes where that is not enough.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ulong ClipAndMove(Span<Quad> raw)
    {
        int n = tape.Width / Simd.Width,
            firstDecision = tape.Tape.ColumnCount;
        Span<Quad> values = tape.Values.Quads();
        ulong unsettled = 0;
        for (int i = 0; i < n; i++)
        {
            Quad fails = default,
                moved = default;
            for (int j = 0; j < decisions.Length; j++)
            {
                Quad low =
                    lowerSlots[j] < 0 ? Vector256.Create(double.NegativeInfinity) : values[lowerSlots[j] * n + i];
                Quad high =
                    upperSlots[j] < 0 ? Vector256.Create(double.PositiveInfinity) : values[upperSlots[j] * n + i];
                values[(firstDecision + decisions[j]) * n + i] = Vector256.MinNative(
                    Vector256.MaxNative(raw[decisions[j] * n + i], low),
                    high
                );
                fails |= Vector256.GreaterThan(low, high);
            }

            for (int k = 0; k < singleRows.Length; k++)
            {
                Quad broken = Broken(values, k, i, out Quad gap),
                    open = Vector256.AndNot(broken, moved | fails);
                Quad landed =
                    open.ExtractMostSignificantBits() == 0 || singleRows[k] is not { } row
                        ? default
                        : row.Move(raw, i, gap, open);
                singleRows[k]?.Settled(i) = landed;
                (fails, moved) = (fails | Vector256.AndNot(broken, landed), moved | landed);
            }

            // A move can break a row that was tested before it.
            for (int k = 0; k < singleRows.Length - 1 && moved.ExtractMostSignificantBits() != 0; k++)
            {
                fails |= Vector256.AndNot(Broken(values, k, i, out _), singleRows[k]?.Settled(i) ?? default);
            }

            for (int k = 0; k < singleRows.Length && fails.ExtractMostSignificantBits() != 0; k++)
            {
                singleRows[k]?.Settled(i) &= ~fails;
            }

            unsettled |= (ulong)fails.ExtractMostSignificantBits() << (Simd.Width * i);
        }

        return unsettled;
    }

    /// <summary>An equality always counts as broken, as the derivative must know of it even where it happens to hold.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Quad Broken(Span<Quad> values, int k, int quad, out Quad gap)
    {
        (int n, int[] coefficients, int[] unknowns) = (tape.Width / Simd.Width, coefficientSlots[k], termSlots[k]);
        gap = values[restSlots[k] * n + quad];
        for (int term = 0; term < unknowns.Length; term++)
        {
            gap = Simd.MulAdd(values[coefficients[term] * n + quad], values[unknowns[term] * n + quad], gap);
        }

        return isEquality[k] ? Quad.AllBitsSet : Vector256.GreaterThan(gap, Quad.Zero);
    }
}
