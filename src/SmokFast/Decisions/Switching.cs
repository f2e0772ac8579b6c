using SmokFast.Periods;

namespace SmokFast.Decisions;

/// <summary>
/// Moves raw decisions to the side of one switch that the rule chose. This comes before the projection, so a hard
/// constraint still overrules the choice. A <i>side</i> is +1 where the switch's form is to rise, and −1 where it is to fall.
/// </summary>
internal sealed class Switching
{
    /// <summary>In scales: so far beyond its bound that a projection moves every other decision first.</summary>
    private const double Far = 1e3;

    /// <summary>In scales: enough to be on one side of a test after rounding errors, and too little to cost anything.</summary>
    private const double Hair = 1e-7;

    private readonly LaneTape tape;
    private readonly LotChoices choices;
    private readonly int restSlot;
    private readonly bool isEquality;
    private readonly Term[] terms;

    /// <summary>For each lane, the target at which a lone decision was held to the edge of the test; NaN if it was not.</summary>
    private readonly double[] held;

    public Switching(Switch choice, FeasibleSet set, LaneTape tape, double[] scales, LotChoices choices)
    {
        this.tape = tape;
        this.choices = choices;
        restSlot = tape.Tape.SlotOf(choice.Form.Rest);
        isEquality = choice.IsEquality;
        terms = Array.ConvertAll(choice.Form.Terms, term => new Term(
            DecisionSlots.Of(term.Unknown.Index, set, tape.Tape),
            tape.Tape.SlotOf(term.Coefficient),
            scales[term.Unknown.Index]
        ));
        held = new double[terms.Length == 1 && choice.Form.Nodes.Any(node => node.Varies) ? tape.Width : 0];
    }

    /// <param name="logits">For each lane, above zero if the switch is on.</param>
    /// <param name="targets">The raw decisions, as [decision][lane].</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(ReadOnlySpan<double> logits, Span<double> targets)
    {
        Array.Fill(held, double.NaN);
        for (int lane = 0; lane < tape.Count; lane++)
        {
            if (logits[lane] > 0)
            {
                Move(lane, isEquality ? NearerSide(lane, targets) : 1, Landing.Beyond, targets);
            }
            else if (Furthest(lane, -1) <= 0)
            {
                ShutOff(lane, -1, targets);
            }
            else if (isEquality && Furthest(lane, 1) <= 0)
            {
                ShutOff(lane, 1, targets);
            }
            else
            {
                Move(lane, -1, isEquality ? Landing.OnEdge : Landing.OnEdgeOrBeyond, targets);
            }
        }
    }

    /// <summary>A decision that was held to the edge moves with it, as when a setting is left as it was in the period before.</summary>
    public void Backward(ReadOnlySpan<double> targets, ReadOnlySpan<double> targetAdjoints)
    {
        for (int lane = 0; lane < held.Length; lane++)
        {
            int at = At(terms[0], lane);
            if (targets[at] == held[lane])
            {
                double restBar = -targetAdjoints[at] / tape.At(terms[0].Coefficient, lane);
                tape.Adjoints[restSlot * tape.Width + lane] += restBar;
                tape.Adjoints[terms[0].Coefficient * tape.Width + lane] += restBar * held[lane];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int At(in Term term, int lane) => term.Slots.Decision * tape.Width + lane;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private LotGrid GridOf(in Term term, int lane) => choices.Rounds ? term.Slots.GridIn(tape, lane) : default;

    /// <summary>The limit that takes the form furthest to a side.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double LimitTowards(in Term term, int lane, double side) =>
        side * tape.At(term.Coefficient, lane) > 0 ? term.Slots.HighIn(tape, lane) : term.Slots.LowIn(tape, lane);

    /// <summary>How far past zero the limits let the form go on one side.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Furthest(int lane, double side)
    {
        double form = tape.At(restSlot, lane);
        foreach (ref readonly Term term in terms.AsSpan())
        {
            double factor = tape.At(term.Coefficient, lane);
            form += factor == 0 ? 0 : factor * LimitTowards(term, lane, side);
        }

        return side * form;
    }

    /// <summary>To be unequal, the form stays on the side that the amounts have it on, if the limits leave room there.</summary>
    private double NearerSide(int lane, ReadOnlySpan<double> targets)
    {
        double side = FormAt(lane, targets, rounded: false) < 0 ? -1 : 1;
        return Furthest(lane, side) > 0 ? side : -side;
    }

    /// <summary>Only at their limits do the decisions bring the form to zero, as when "off" means ordering nothing at all.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ShutOff(int lane, double side, Span<double> targets)
    {
        foreach (ref readonly Term term in terms.AsSpan())
        {
            double direction = side * tape.At(term.Coefficient, lane);
            if (direction != 0)
            {
                targets[At(term, lane)] = LimitTowards(term, lane, side) + Math.CopySign(Far * term.Scale, direction);
                choices.Leans[At(term, lane)] = 0;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Move(int lane, double side, Landing landing, Span<double> targets)
    {
        if (terms.Length == 1)
        {
            MoveOne(terms[0], lane, side, landing, tape.At(restSlot, lane), targets);
            return;
        }

        // All share the move. Where limits or rounding undo some of it, one after another makes up for that.
        ShiftAll(lane, side, landing, targets);
        for (int j = 0; j < terms.Length && !HasLanded(side * FormAt(lane, targets, rounded: true), landing); j++)
        {
            MoveOne(terms[j], lane, side, landing, FormAt(lane, targets, rounded: true, without: j), targets);
        }
    }

    private static bool HasLanded(double distance, Landing landing) =>
        landing switch
        {
            Landing.OnEdge => distance == 0,
            Landing.Beyond => distance > 0,
            _ => distance >= 0,
        };

    /// <summary>The form with the decisions within their limits.</summary>
    private double FormAt(int lane, ReadOnlySpan<double> targets, bool rounded, int without = -1)
    {
        double form = tape.At(restSlot, lane);
        for (int j = 0; j < terms.Length; j++)
        {
            DecisionSlots slots = terms[j].Slots;
            LotGrid grid = rounded ? GridOf(terms[j], lane) : default;
            double value = grid.Nearest(targets[At(terms[j], lane)]);
            value = Math.Max(value, grid.Ceiling(slots.LowIn(tape, lane)));
            value = Math.Min(value, grid.Floor(slots.HighIn(tape, lane)));
            form += j == without ? 0 : tape.At(terms[j].Coefficient, lane) * value;
        }

        return form;
    }

    /// <summary>The shortest move, in scales, that would land the form if there were no limits and no lots.</summary>
    private void ShiftAll(int lane, double side, Landing landing, Span<double> targets)
    {
        double form = FormAt(lane, targets, rounded: false);
        double squares = 0;
        foreach (ref readonly Term term in terms.AsSpan())
        {
            double reach = tape.At(term.Coefficient, lane) * term.Scale;
            squares += reach * reach;
        }

        if (HasLanded(side * form, landing) || squares == 0)
        {
            return;
        }

        double goal = landing == Landing.OnEdge ? 0 : side * Hair * Math.Sqrt(squares);
        double shift = (goal - form) / squares;
        foreach (ref readonly Term term in terms.AsSpan())
        {
            ref double target = ref targets[At(term, lane)];
            target =
                term.Slots.Clip(target, tape, lane) + shift * tape.At(term.Coefficient, lane) * term.Scale * term.Scale;
        }
    }

    /// <summary>Lands the form by one decision, given what the rest of the form comes to.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void MoveOne(in Term term, int lane, double side, Landing landing, double rest, Span<double> targets)
    {
        double factor = tape.At(term.Coefficient, lane);
        if (factor == 0)
        {
            return;
        }

        LotGrid grid = GridOf(term, lane);
        double edge = -rest / factor;
        ref double target = ref targets[At(term, lane)];
        if (landing == Landing.OnEdge)
        {
            target = edge;
            choices.Leans[At(term, lane)] = 0;
        }
        else
        {
            // A multiple is exact, so it may sit on the edge. Any other decision keeps clear of it.
            bool keepsClear = landing == Landing.Beyond || grid.Step == 0;
            double clearance = keepsClear ? Hair * Math.Max(term.Scale, Math.Max(grid.Step, grid.Least)) : 0;
            bool rises = side * factor > 0;
            edge += rises ? clearance : -clearance;
            target = rises ? Math.Max(target, grid.Ceiling(edge)) : Math.Min(target, grid.Floor(edge));
        }

        if (held.Length > 0 && grid.Step == 0 && target == edge)
        {
            held[lane] = edge;
        }
    }

    private enum Landing
    {
        OnEdge,
        OnEdgeOrBeyond,
        Beyond,
    }

    private readonly record struct Term(DecisionSlots Slots, int Coefficient, double Scale);
}
