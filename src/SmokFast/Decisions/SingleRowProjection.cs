using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Decisions;

/// <summary>
/// Projects onto one row and the box, four paths at a time. Most projections in practice are of this kind: a capacity, a
/// budget or a balance. The solution is x = clip(y − λ·d), where the row's gap falls with λ along straight pieces, so
/// trying every kink brackets λ exactly. If x keeps the other rows too, it is the projection onto all of them.
/// </summary>
internal sealed class SingleRowProjection
{
    /// <summary>The work is quadratic in the row's terms; past this the active-set method is as fast.</summary>
    public const int MostTerms = 24;

    private readonly LaneTape tape;
    private readonly int restSlot;
    private readonly Term[] terms;
    private readonly Quad[] wanted,
        lows,
        highs,
        normal,
        direction,
        result;

    /// <summary>The lanes that it settled in the last forward pass.</summary>
    private readonly Quad[] settled;

    public SingleRowProjection(Row row, FeasibleSet set, LaneTape tape, double[] scales)
    {
        (this.tape, restSlot) = (tape, tape.Tape.SlotOf(row.Form.Rest));
        int Slot(Constraint? bound) => bound is null ? -1 : tape.Tape.SlotOf(bound.Bound!.Limit);
        terms = Array.ConvertAll(row.Form.Terms, term => new Term(
            term.Unknown.Index,
            tape.Tape.SlotOf(term.Coefficient),
            Slot(set.Lower[term.Unknown.Index]),
            Slot(set.Upper[term.Unknown.Index]),
            scales[term.Unknown.Index] * scales[term.Unknown.Index]
        ));
        (wanted, lows, highs) = (new Quad[terms.Length], new Quad[terms.Length], new Quad[terms.Length]);
        (normal, direction, result) = (new Quad[terms.Length], new Quad[terms.Length], new Quad[terms.Length]);
        settled = new Quad[tape.Width / Simd.Width];
    }

    public ref Quad Settled(int quad) => ref settled[quad];

    /// <summary>Leaves the derivative of some lanes to whoever decides them anew.</summary>
    public void Forget(ulong lanes)
    {
        for (; lanes != 0; lanes &= lanes - 1)
        {
            settled.AsSpan().Doubles()[System.Numerics.BitOperations.TrailingZeroCount(lanes)] = 0;
        }
    }

    /// <summary>Moves the open lanes of one vector, whose gap at the clipped point is given, and returns those that it got onto the row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Quad Move(ReadOnlySpan<Quad> raw, int quad, Quad gap, Quad open)
    {
        Span<Quad> values = tape.Values.Quads();
        int n = settled.Length;
        Quad infinity = Vector256.Create(double.PositiveInfinity),
            sign = Vector256.CopySign(Quad.One, gap),
            rest = sign * values[restSlot * n + quad];
        for (int j = 0; j < terms.Length; j++)
        {
            ref readonly Term term = ref terms[j];
            wanted[j] = raw[term.Decision * n + quad];
            lows[j] = term.Lower < 0 ? -infinity : values[term.Lower * n + quad];
            highs[j] = term.Upper < 0 ? infinity : values[term.Upper * n + quad];
            normal[j] = sign * values[term.Coefficient * n + quad];
            direction[j] = normal[j] * term.SquaredScale;
        }

        Quad below = default,
            gapBelow = sign * gap,
            above = infinity;
        for (int kink = 0; kink < 2 * terms.Length; kink++)
        {
            int j = kink >> 1;
            if (((kink & 1) == 0 ? terms[j].Lower : terms[j].Upper) >= 0)
            {
                Quad step = (wanted[j] - ((kink & 1) == 0 ? lows[j] : highs[j])) / direction[j],
                    there = GapAt(step, rest);
                Quad inside = Vector256.GreaterThan(step, below) & Vector256.LessThan(step, above),
                    further = inside & Vector256.GreaterThan(there, Quad.Zero);
                (below, gapBelow) = (
                    Vector256.ConditionalSelect(further, step, below),
                    Vector256.ConditionalSelect(further, there, gapBelow)
                );
                above = Vector256.ConditionalSelect(Vector256.AndNot(inside, further), step, above);
            }
        }

        Quad between = Vector256.ConditionalSelect(
                Vector256.LessThan(above, infinity),
                (below + above) * 0.5,
                below + below + Quad.One
            ),
            slope = default,
            size = Vector256.Abs(rest);
        for (int j = 0; j < terms.Length; j++)
        {
            Quad x = Simd.MulSub(between, direction[j], wanted[j]);
            slope += (normal[j] * direction[j]) & Vector256.GreaterThan(x, lows[j]) & Vector256.LessThan(x, highs[j]);
        }

        Quad left = GapAt(below + gapBelow / slope, rest);
        for (int j = 0; j < terms.Length; j++)
        {
            size += Vector256.Abs(normal[j] * result[j]);
        }

        // A target far away costs digits; such a lane goes to the active-set method, which refines its result.
        Quad landed =
            open
            & Vector256.GreaterThan(slope, Quad.Zero)
            & Vector256.LessThanOrEqual(Vector256.Abs(left), (size + Vector256.Sqrt(slope)) * 4e-15);
        for (int j = 0; j < terms.Length; j++)
        {
            ref Quad chosen = ref values[(tape.Tape.ColumnCount + terms[j].Decision) * n + quad];
            chosen = Vector256.ConditionalSelect(landed, result[j], chosen);
        }

        return landed;
    }

    /// <summary>Replaces the raw adjoints of the settled lanes, and adds to the rest's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(Span<Quad> rawAdjoints, double leak)
    {
        Span<Quad> values = tape.Values.Quads(),
            bars = tape.Adjoints.Quads();
        int n = settled.Length,
            first = tape.Tape.ColumnCount;
        for (int quad = 0; quad < n; quad++)
        {
            if (settled[quad].ExtractMostSignificantBits() == 0)
            {
                continue;
            }

            Quad along = default,
                slope = default;
            for (int j = 0; j < terms.Length; j++)
            {
                ref readonly Term term = ref terms[j];
                Quad x = values[(first + term.Decision) * n + quad],
                    coefficient = values[term.Coefficient * n + quad];
                Quad free =
                    (term.Lower < 0 ? Quad.AllBitsSet : Vector256.GreaterThan(x, values[term.Lower * n + quad]))
                    & (term.Upper < 0 ? Quad.AllBitsSet : Vector256.LessThan(x, values[term.Upper * n + quad]));
                Quad move = (coefficient * term.SquaredScale) & free;
                (along, slope, result[j]) = (
                    Simd.MulAdd(move, bars[(first + term.Decision) * n + quad], along),
                    Simd.MulAdd(move, coefficient, slope),
                    free
                );
            }

            Quad price = (along / slope) & settled[quad] & Vector256.GreaterThan(slope, Quad.Zero);
            bars[restSlot * n + quad] -= price;
            for (int j = 0; j < terms.Length; j++)
            {
                ref Quad bar = ref rawAdjoints[terms[j].Decision * n + quad];
                Quad reduced = Simd.MulSub(
                    price,
                    values[terms[j].Coefficient * n + quad],
                    bars[(first + terms[j].Decision) * n + quad]
                );
                bar = Vector256.ConditionalSelect(
                    settled[quad],
                    Vector256.ConditionalSelect(result[j], reduced, reduced * leak),
                    bar
                );
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Quad GapAt(Quad step, Quad rest)
    {
        for (int j = 0; j < terms.Length; j++)
        {
            rest = Simd.MulAdd(
                normal[j],
                result[j] = Vector256.ClampNative(Simd.MulSub(step, direction[j], wanted[j]), lows[j], highs[j]),
                rest
            );
        }

        return rest;
    }

    private readonly record struct Term(int Decision, int Coefficient, int Lower, int Upper, double SquaredScale);
}
