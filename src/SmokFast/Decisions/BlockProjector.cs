using System.Diagnostics;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>
/// Projects one block's raw decisions onto its constraints for a block of paths, and differentiates that projection.
/// Distance is measured in each decision's own scale. All lanes are clipped, and moved onto a single row, at once; only
/// those that still break a row go to the active-set solver.
/// </summary>
internal sealed class BlockProjector
{
    private readonly LaneTape tape;
    private readonly LotChoices choices;
    private readonly DecisionSlots[] decisions;
    private readonly RowSlots[] rows;

    /// <summary>For a lone decision with constant coefficients, what turns each row's rest into a limit on it.</summary>
    private readonly double[]? limitFactors;

    /// <summary>All that limits that decision from below: its bound, and its rows.</summary>
    private readonly ScaledRow[] floors;
    private readonly ScaledRow[] ceilings;

    /// <summary>For any other block, one for each row; null for a row that is left to the solver.</summary>
    private readonly SingleRowProjection?[] singleRows;

    /// <summary>Null where clipping always settles a lane.</summary>
    private readonly ExactProjection? exact;
    private readonly LotRounding? rounding;
    private readonly LaneMask unsettled;

    public BlockProjector(
        Block block,
        FeasibleSet set,
        LaneTape tape,
        double[] scales,
        ActiveSetSolver solver,
        LotChoices choices
    )
    {
        unsettled = new(tape.Width);
        this.tape = tape;
        this.choices = choices;
        decisions = Array.ConvertAll(block.Decisions, decision => DecisionSlots.Of(decision, set, tape.Tape));
        rows = Array.ConvertAll(block.Rows, row => RowSlots.Of(row, tape.Tape));
        rounding = decisions.Any(decision => decision.IsLot) ? new(block, set, tape, choices) : null;

        bool rowsAreLimits = decisions.Length == 1 && block.HasConstantCoefficients;
        limitFactors = rowsAreLimits
            ? Array.ConvertAll(block.Rows, row => -1 / row.Form.Terms[0].Coefficient.Constant)
            : null;
        floors = Limits(decisions[0].Lower, sign: 1);
        ceilings = Limits(decisions[0].Upper, sign: -1);

        // Only the solver passes a derivative on to coefficients.
        SingleRowProjection? Shortcut(Row row) =>
            row.Form.Terms.Length <= SingleRowProjection.MostTerms && !block.HasVaryingCoefficients
                ? new(row, set, tape, scales)
                : null;
        singleRows = rowsAreLimits ? [] : Array.ConvertAll(block.Rows, Shortcut);

        bool boundsCanCross = block
            .Decisions.SelectMany(set.BoundsOf)
            .Any(bound => bound.Bound!.Limit.Op != Op.Constant);
        exact = rows.Length > 0 || boundsCanCross ? new(block, set, tape, scales, solver, choices) : null;
    }

    /// <summary>The vectors in a row of lanes.</summary>
    private int Quads => tape.Width / Simd.Width;

    /// <summary>Writes the decisions to their slots. <paramref name="raw"/> is [decision][lane].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Project(Span<double> raw, DeadEnds deadEnds)
    {
        unsettled.Clear();
        if (limitFactors is null)
        {
            ClipAndMove(raw.Quads());
        }
        else
        {
            ClipToRows(raw);
        }

        exact?.Project(unsettled, raw, deadEnds);
        if (!choices.Rounds || rounding is null)
        {
            return;
        }

        unsettled.Clear();
        rounding.Round(raw, deadEnds, unsettled);
        if (!unsettled.IsEmpty)
        {
            Debug.Assert(exact is not null, "Only rows can spoil a rounding.");
            foreach (SingleRowProjection? row in singleRows)
            {
                row?.Forget(unsettled);
            }

            exact.ChooseLots(unsettled, raw, deadEnds);
        }
    }

    /// <summary>
    /// Turns the decisions' adjoints into those of the raw decisions and of the rows' rests. A decision that a row has
    /// pushed onto its bound has no derivative; it gets <paramref name="heldShare"/> of the one that it would have off it.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(
        Span<double> raw,
        Span<double> rawAdjoints,
        ReadOnlySpan<double> deadEndPrices,
        double heldShare
    )
    {
        // This is the derivative of clipping. The steps after it overwrite it in the lanes that they settled.
        int n = Quads;
        foreach (ref readonly DecisionSlots decision in decisions.AsSpan())
        {
            Span<Quad> wanted = raw.Quads().Slice(decision.Decision * n, n);
            Span<Quad> result = rawAdjoints.Quads().Slice(decision.Decision * n, n);
            Span<Quad> chosen = tape.Value(decision.Value);
            Span<Quad> bar = tape.Adjoint(decision.Value);
            for (int i = 0; i < n; i++)
            {
                result[i] = bar[i] & Vector256.Equals(wanted[i], chosen[i]);
            }

            for (int k = 0; k < limitFactors?.Length; k++)
            {
                PassToLimit(rows[k].Rest, limitFactors[k], wanted, chosen, bar);
            }
        }

        foreach (SingleRowProjection? row in singleRows)
        {
            row?.Backward(rawAdjoints.Quads(), heldShare);
        }

        exact?.Backward(rawAdjoints, deadEndPrices, heldShare);
    }

    /// <summary>A lone decision's bound on one side, if it has one, and the rows whose factors have that side's sign.</summary>
    private ScaledRow[] Limits(int boundSlot, int sign)
    {
        List<ScaledRow> limits = boundSlot < 0 ? [] : [new(boundSlot, 1)];
        for (int k = 0; k < limitFactors?.Length; k++)
        {
            if (sign * limitFactors[k] > 0 || rows[k].IsEquality)
            {
                limits.Add(new(rows[k].Rest, limitFactors[k]));
            }
        }

        return [.. limits];
    }

    /// <summary>The first row that a lone decision was clipped to takes its adjoint, and leaves none for a duplicate.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void PassToLimit(int restSlot, double factor, Span<Quad> wanted, Span<Quad> chosen, Span<Quad> bar)
    {
        Span<Quad> rest = tape.Value(restSlot);
        Span<Quad> restBar = tape.Adjoint(restSlot);
        for (int i = 0; i < bar.Length; i++)
        {
            Quad onLimit = Vector256.Equals(rest[i] * factor, chosen[i]);
            Quad binding = Vector256.AndNot(onLimit, Vector256.Equals(wanted[i], chosen[i]));
            restBar[i] += (bar[i] * factor) & binding;
            bar[i] = Vector256.AndNot(bar[i], binding);
        }
    }

    /// <summary>Clips a lone decision to its bounds and its rows, and marks the lanes where those cross.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ClipToRows(Span<double> raw)
    {
        ref readonly DecisionSlots decision = ref decisions[0];
        Span<double> wanted = raw[(decision.Decision * tape.Width)..];
        LaneSweeps.Clip(wanted, tape.Values, floors, ceilings, tape.Lanes(decision.Value), unsettled);
    }

    /// <summary>Clips to the box, moves onto the first broken row, and marks the lanes where that is not enough.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ClipAndMove(Span<Quad> raw)
    {
        Span<Quad> values = tape.Values.Quads();
        for (int quad = 0; quad < Quads; quad++)
        {
            Quad fails = ClipToBox(raw, values, quad);
            Quad moved = default;
            for (int k = 0; k < singleRows.Length; k++)
            {
                Quad broken = Broken(values, k, quad, out Quad gap);
                Quad open = Vector256.AndNot(broken, moved | fails);
                Quad landed = Any(open) && singleRows[k] is { } row ? row.Move(raw, quad, gap, open) : default;
                singleRows[k]?.Settled(quad) = landed;
                fails |= Vector256.AndNot(broken, landed);
                moved |= landed;
            }

            // A move can break a row that was tested before it.
            for (int k = 0; k < singleRows.Length - 1 && Any(moved); k++)
            {
                Quad settled = singleRows[k]?.Settled(quad) ?? default;
                fails |= Vector256.AndNot(Broken(values, k, quad, out _), settled);
            }

            for (int k = 0; k < singleRows.Length && Any(fails); k++)
            {
                singleRows[k]?.Settled(quad) &= ~fails;
            }

            unsettled.Add(Simd.Width * quad, fails.ExtractMostSignificantBits());
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool Any(Quad mask) => mask.ExtractMostSignificantBits() != 0;

    /// <summary>Returns the lanes of one vector where some bounds cross.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Quad ClipToBox(Span<Quad> raw, Span<Quad> values, int quad)
    {
        int n = Quads;
        Quad infinity = Vector256.Create(double.PositiveInfinity);
        Quad crossed = default;
        foreach (ref readonly DecisionSlots decision in decisions.AsSpan())
        {
            Quad low = decision.Lower < 0 ? -infinity : values[decision.Lower * n + quad];
            Quad high = decision.Upper < 0 ? infinity : values[decision.Upper * n + quad];
            Quad wanted = raw[decision.Decision * n + quad];
            values[decision.Value * n + quad] = Vector256.MinNative(Vector256.MaxNative(wanted, low), high);
            crossed |= Vector256.GreaterThan(low, high);
        }

        return crossed;
    }

    /// <summary>An equality always counts as broken, as the derivative must know of it even where it happens to hold.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Quad Broken(Span<Quad> values, int k, int quad, out Quad gap)
    {
        int n = Quads;
        (int rest, int[] coefficients, int[] unknowns, bool isEquality) = rows[k];
        gap = values[rest * n + quad];
        for (int term = 0; term < unknowns.Length; term++)
        {
            gap = Simd.MulAdd(values[coefficients[term] * n + quad], values[unknowns[term] * n + quad], gap);
        }

        return isEquality ? Quad.AllBitsSet : Vector256.GreaterThan(gap, Quad.Zero);
    }
}
