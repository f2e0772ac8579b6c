using SmokFast.Periods;

namespace SmokFast.Decisions;

/// <summary>
/// Moves raw decisions to the side of one switch that the rule chose. This comes before the projection, so a hard
/// constraint still overrules the choice.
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
    private readonly (DecisionSlots Slots, int Coefficient, double Scale)[] terms;

    public Switching(Switch choice, FeasibleSet set, LaneTape tape, double[] scales, LotChoices choices)
    {
        this.tape = tape;
        this.choices = choices;
        restSlot = tape.Tape.SlotOf(choice.Form.Rest);
        terms = Array.ConvertAll(choice.Form.Terms, term =>
            (
                DecisionSlots.Of(term.Unknown.Index, set, tape.Tape),
                tape.Tape.SlotOf(term.Coefficient),
                scales[term.Unknown.Index]
            )
        );
    }

    /// <param name="logits">For each lane, above zero if the switch is on.</param>
    /// <param name="targets">The raw decisions, as [decision][lane].</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(ReadOnlySpan<double> logits, Span<double> targets)
    {
        for (int lane = 0; lane < tape.Count; lane++)
        {
            bool isOn = logits[lane] > 0;
            if (!isOn && LowestForm(lane) >= 0)
            {
                ShutOff(lane, targets);
            }
            else if (terms.Length == 1)
            {
                ClipToSide(lane, isOn, targets);
            }
            else
            {
                ShiftToSide(lane, isOn, targets);
            }
        }
    }

    /// <summary>The least that the bounds let the form be. If that is zero, "off" means ordering nothing at all.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double LowestForm(int lane)
    {
        double lowest = tape.At(restSlot, lane);
        foreach ((DecisionSlots slots, int coefficient, _) in terms)
        {
            double factor = tape.At(coefficient, lane);
            lowest += factor == 0 ? 0 : factor * (factor > 0 ? slots.LowIn(tape, lane) : slots.HighIn(tape, lane));
        }

        return lowest;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ShutOff(int lane, Span<double> targets)
    {
        foreach ((DecisionSlots slots, int coefficient, double scale) in terms)
        {
            double factor = tape.At(coefficient, lane);
            int at = slots.Decision * tape.Width + lane;
            if (factor != 0)
            {
                targets[at] =
                    factor > 0 ? slots.LowIn(tape, lane) - Far * scale : slots.HighIn(tape, lane) + Far * scale;
                choices.Leans[at] = 0;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ClipToSide(int lane, bool isOn, Span<double> targets)
    {
        (DecisionSlots slots, int coefficient, double scale) = terms[0];
        double factor = tape.At(coefficient, lane);
        if (factor == 0)
        {
            return;
        }

        // A lot may sit exactly on the edge when the switch is off. Any other decision keeps clear of it.
        LotGrid grid = choices.Rounds ? slots.GridIn(tape, lane) : default;
        double clearance = isOn || grid.Step == 0 ? Hair * Math.Max(scale, Math.Max(grid.Step, grid.Least)) : 0;
        double edge = -tape.At(restSlot, lane) / factor;
        ref double target = ref targets[slots.Decision * tape.Width + lane];
        target =
            isOn == factor > 0
                ? Math.Max(target, grid.Ceiling(edge + clearance))
                : Math.Min(target, grid.Floor(edge - clearance));
    }

    private void ShiftToSide(int lane, bool isOn, Span<double> targets)
    {
        double form = tape.At(restSlot, lane);
        double squares = 0;
        double coarseness = 0;
        foreach ((DecisionSlots slots, int coefficient, double scale) in terms)
        {
            double factor = tape.At(coefficient, lane);
            form += factor * slots.Clip(targets[slots.Decision * tape.Width + lane], tape, lane);
            squares += factor * factor * scale * scale;
            coarseness += choices.Rounds ? Math.Abs(factor) * slots.GridIn(tape, lane).Step / 2 : 0;
        }

        if (isOn == form > 0 || squares == 0)
        {
            return;
        }

        // Rounding each lot to the nearest could bring the form back by half a step each.
        double clearance = coarseness + Hair * Math.Sqrt(squares);
        double shift = ((isOn ? clearance : -clearance) - form) / squares;
        foreach ((DecisionSlots slots, int coefficient, double scale) in terms)
        {
            ref double target = ref targets[slots.Decision * tape.Width + lane];
            target = slots.Clip(target, tape, lane) + shift * tape.At(coefficient, lane) * scale * scale;
        }
    }
}
