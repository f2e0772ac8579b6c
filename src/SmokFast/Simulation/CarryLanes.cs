using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Simulation;

/// <summary>Passes the carries of an ongoing problem from one period's lanes to the next's, and their adjoints back.</summary>
internal sealed class CarryLanes(Model model, Tape tape)
{
    private readonly int[] nextSlots = Array.ConvertAll(model.Carries, carry => tape.SlotOf(carry.Next));
    private readonly int[] initialSlots = Array.ConvertAll(model.Carries, carry => tape.SlotOf(carry.Initial));
    private readonly int[] own =
    [
        .. Enumerable.Range(0, model.Carries.Length).Where(carry => model.Carries[carry].Node.IsOwn),
    ];
    private readonly int firstSlot = tape.FirstGiven + CalendarNames.All.Length;

    public int Count => nextSlots.Length;

    /// <summary>What a period starts from, as [carry][lane].</summary>
    public Span<double> CarriesOf(LaneTape period) =>
        period.Values.Slice(firstSlot * period.Width, Count * period.Width);

    /// <summary>Writes what a finished period leaves behind. The destination must not be that period's own carries.</summary>
    public void WriteNext(LaneTape finished, Span<double> carries)
    {
        Write(finished, nextSlots, carries);

        // A member that has yet to come stays as it is.
        for (int lane = 0; finished.Groups is { } groups && lane < finished.Count; lane++)
        {
            foreach (int carry in groups.Weights[lane] > 0 ? [] : own)
            {
                carries[carry * finished.Width + lane] = finished.At(firstSlot + carry, lane);
            }
        }
    }

    /// <summary>Writes what the first period starts from, for the covariates in a tape's lanes.</summary>
    public void WriteInitial(LaneTape period, Span<double> carries)
    {
        period.Forward(0);
        Write(period, initialSlots, carries);
    }

    /// <summary>Adds the adjoints of a later period's carries, discounted, to what they came from.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(LaneTape later, LaneTape earlier, double discount)
    {
        for (int lane = 0; earlier.Groups is { } groups && lane < earlier.Count; lane++)
        {
            foreach (int carry in groups.Weights[lane] > 0 ? [] : own)
            {
                later.Adjoints[(firstSlot + carry) * later.Width + lane] = 0;
            }
        }

        for (int carry = 0; carry < nextSlots.Length; carry++)
        {
            Lanes.AddScaled(later.Adjoint(firstSlot + carry), discount, earlier.Adjoint(nextSlots[carry]));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Write(LaneTape period, int[] slots, Span<double> carries)
    {
        for (int carry = 0; carry < slots.Length; carry++)
        {
            period.Lanes(slots[carry]).CopyTo(carries[(carry * period.Width)..]);
        }
    }
}
