using SmokFast.Periods;

namespace SmokFast.Decisions;

/// <summary>Where on a tape one decision lies, with its limits and its lot sizes. A slot of −1 means that there is none.</summary>
internal readonly record struct DecisionSlots(int Decision, int Value, int Lower, int Upper, int Step, int Least)
{
    public bool IsLot => Step >= 0 || Least >= 0;

    public static DecisionSlots Of(int decision, FeasibleSet set, Tape tape)
    {
        int Slot(Node? node) => node is null ? -1 : tape.SlotOf(node);
        return new(
            decision,
            tape.ColumnCount + decision,
            Slot(set.Lower[decision]?.Bound!.Limit),
            Slot(set.Upper[decision]?.Bound!.Limit),
            Slot(set.Lots[decision]?.Step),
            Slot(set.Lots[decision]?.Least)
        );
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double LowIn(LaneTape tape, int lane) => Lower < 0 ? double.NegativeInfinity : tape.At(Lower, lane);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double HighIn(LaneTape tape, int lane) => Upper < 0 ? double.PositiveInfinity : tape.At(Upper, lane);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public LotGrid GridIn(LaneTape tape, int lane) =>
        new(Step < 0 ? 0 : tape.At(Step, lane), Least < 0 ? 0 : tape.At(Least, lane));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Clip(double value, LaneTape tape, int lane) =>
        double.MinNative(double.MaxNative(value, LowIn(tape, lane)), HighIn(tape, lane));
}
