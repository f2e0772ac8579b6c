using System.Diagnostics;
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

    /// <summary>As a share of the row's terms: a few rounding errors, which is all that an exact landing can be off by.</summary>
    private const double LandingError = 4e-15;

    private readonly LaneTape tape;
    private readonly int restSlot;
    private readonly Term[] terms;

    // For the vector at hand, one of each for every term. The row is turned so that its gap is above zero.
    private readonly Quad[] wanted;
    private readonly Quad[] lows;
    private readonly Quad[] highs;
    private readonly Quad[] normal;
    private readonly Quad[] direction;
    private readonly Quad[] point;
    private readonly Quad[] isFree;

    /// <summary>The lanes that it settled in the last forward pass.</summary>
    private readonly Quad[] settled;

    public SingleRowProjection(Row row, FeasibleSet set, LaneTape tape, double[] scales)
    {
        Debug.Assert(row.Form.Terms.All(term => !term.Coefficient.Varies), "No adjoint reaches the coefficients.");
        this.tape = tape;
        restSlot = tape.Tape.SlotOf(row.Form.Rest);
        Term Describe(LinearTerm term)
        {
            var slots = DecisionSlots.Of(term.Unknown.Index, set, tape.Tape);
            double scale = scales[slots.Decision];
            return new(
                slots.Decision,
                slots.Value,
                tape.Tape.SlotOf(term.Coefficient),
                slots.Lower,
                slots.Upper,
                scale * scale
            );
        }

        terms = Array.ConvertAll(row.Form.Terms, Describe);
        wanted = new Quad[terms.Length];
        lows = new Quad[terms.Length];
        highs = new Quad[terms.Length];
        normal = new Quad[terms.Length];
        direction = new Quad[terms.Length];
        point = new Quad[terms.Length];
        isFree = new Quad[terms.Length];
        settled = new Quad[tape.Width / Simd.Width];
    }

    public ref Quad Settled(int quad) => ref settled[quad];

    /// <summary>Leaves the derivative of some lanes to whoever decides them anew.</summary>
    public void Forget(LaneMask lanes)
    {
        for (int lane = lanes.Next(0); lane >= 0; lane = lanes.Next(lane + 1))
        {
            settled.AsSpan().Doubles()[lane] = 0;
        }
    }

    /// <summary>Moves the open lanes of one vector, whose gap at the clipped point is given, and returns those that it got onto the row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Quad Move(ReadOnlySpan<Quad> raw, int quad, Quad gap, Quad open)
    {
        Span<Quad> values = tape.Values.Quads();
        int n = settled.Length;
        Quad sign = Vector256.CopySign(Quad.One, gap);
        Quad rest = sign * values[restSlot * n + quad];
        Load(raw, values, quad, sign);

        Quad gapBelow = sign * gap;
        Bracket(rest, ref gapBelow, out Quad below, out Quad above);
        Quad slope = SlopeBetween(below, above);
        Quad left = GapAt(below + gapBelow / slope, rest);
        Quad size = Vector256.Abs(rest);
        for (int j = 0; j < terms.Length; j++)
        {
            size += Vector256.Abs(normal[j] * point[j]);
        }

        // A target far away costs digits; such a lane goes to the active-set method, which refines its result.
        Quad isExact = Vector256.LessThanOrEqual(Vector256.Abs(left), (size + Vector256.Sqrt(slope)) * LandingError);
        Quad landed = open & Vector256.GreaterThan(slope, Quad.Zero) & isExact;
        for (int j = 0; j < terms.Length; j++)
        {
            ref Quad chosen = ref values[terms[j].Value * n + quad];
            chosen = Vector256.ConditionalSelect(landed, point[j], chosen);
        }

        return landed;
    }

    /// <summary>Replaces the raw adjoints of the settled lanes, and adds to the rest's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(Span<Quad> rawAdjoints, double heldShare)
    {
        Span<Quad> values = tape.Values.Quads();
        Span<Quad> bars = tape.Adjoints.Quads();
        int n = settled.Length;
        for (int quad = 0; quad < n; quad++)
        {
            if (settled[quad].ExtractMostSignificantBits() == 0)
            {
                continue;
            }

            // The free decisions can only slide along the row, so the part of their adjoint across it goes to the rest.
            Quad across = default;
            Quad slope = default;
            for (int j = 0; j < terms.Length; j++)
            {
                ref readonly Term term = ref terms[j];
                Quad x = values[term.Value * n + quad];
                Quad coefficient = values[term.Coefficient * n + quad];
                Quad offLower =
                    term.Lower < 0 ? Quad.AllBitsSet : Vector256.GreaterThan(x, values[term.Lower * n + quad]);
                Quad offUpper = term.Upper < 0 ? Quad.AllBitsSet : Vector256.LessThan(x, values[term.Upper * n + quad]);
                isFree[j] = offLower & offUpper;
                Quad move = (coefficient * term.SquaredScale) & isFree[j];
                across = Simd.MulAdd(move, bars[term.Value * n + quad], across);
                slope = Simd.MulAdd(move, coefficient, slope);
            }

            Quad price = (across / slope) & settled[quad] & Vector256.GreaterThan(slope, Quad.Zero);
            bars[restSlot * n + quad] -= price;
            for (int j = 0; j < terms.Length; j++)
            {
                ref readonly Term term = ref terms[j];
                Quad reduced = Simd.MulSub(price, values[term.Coefficient * n + quad], bars[term.Value * n + quad]);
                Quad passed = Vector256.ConditionalSelect(isFree[j], reduced, reduced * heldShare);
                ref Quad bar = ref rawAdjoints[term.Decision * n + quad];
                bar = Vector256.ConditionalSelect(settled[quad], passed, bar);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Load(ReadOnlySpan<Quad> raw, Span<Quad> values, int quad, Quad sign)
    {
        int n = settled.Length;
        Quad infinity = Vector256.Create(double.PositiveInfinity);
        for (int j = 0; j < terms.Length; j++)
        {
            ref readonly Term term = ref terms[j];
            wanted[j] = raw[term.Decision * n + quad];
            lows[j] = term.Lower < 0 ? -infinity : values[term.Lower * n + quad];
            highs[j] = term.Upper < 0 ? infinity : values[term.Upper * n + quad];
            normal[j] = sign * values[term.Coefficient * n + quad];
            direction[j] = normal[j] * term.SquaredScale;
        }
    }

    /// <summary>Finds the last kink at which the gap is still above zero, and the first at which it is not.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Bracket(Quad rest, ref Quad gapBelow, out Quad below, out Quad above)
    {
        below = default;
        above = Vector256.Create(double.PositiveInfinity);
        for (int kink = 0; kink < 2 * terms.Length; kink++)
        {
            int j = kink >> 1;
            bool isLower = (kink & 1) == 0;
            int boundSlot = isLower ? terms[j].Lower : terms[j].Upper;
            if (boundSlot >= 0)
            {
                Quad bound = isLower ? lows[j] : highs[j];
                Quad step = (wanted[j] - bound) / direction[j];
                Quad gap = GapAt(step, rest);
                Quad inside = Vector256.GreaterThan(step, below) & Vector256.LessThan(step, above);
                Quad stillBroken = inside & Vector256.GreaterThan(gap, Quad.Zero);
                below = Vector256.ConditionalSelect(stillBroken, step, below);
                gapBelow = Vector256.ConditionalSelect(stillBroken, gap, gapBelow);
                above = Vector256.ConditionalSelect(Vector256.AndNot(inside, stillBroken), step, above);
            }
        }
    }

    /// <summary>How fast the gap falls between two neighbouring kinks. Only the decisions that are off their bounds there move.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Quad SlopeBetween(Quad below, Quad above)
    {
        Quad hasEnd = Vector256.LessThan(above, Vector256.Create(double.PositiveInfinity));
        Quad between = Vector256.ConditionalSelect(hasEnd, (below + above) * 0.5, below + below + Quad.One);
        Quad slope = default;
        for (int j = 0; j < terms.Length; j++)
        {
            Quad x = Simd.MulSub(between, direction[j], wanted[j]);
            slope += (normal[j] * direction[j]) & Vector256.GreaterThan(x, lows[j]) & Vector256.LessThan(x, highs[j]);
        }

        return slope;
    }

    /// <summary>The row's gap after a step, which leaves the clipped decisions in <see cref="point"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Quad GapAt(Quad step, Quad rest)
    {
        Quad gap = rest;
        for (int j = 0; j < terms.Length; j++)
        {
            Quad x = Vector256.ClampNative(Simd.MulSub(step, direction[j], wanted[j]), lows[j], highs[j]);
            point[j] = x;
            gap = Simd.MulAdd(normal[j], x, gap);
        }

        return gap;
    }

    private readonly record struct Term(
        int Decision,
        int Value,
        int Coefficient,
        int Lower,
        int Upper,
        double SquaredScale
    );
}
