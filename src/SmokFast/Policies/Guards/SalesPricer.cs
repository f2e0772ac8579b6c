using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Signals;

namespace SmokFast.Policies.Guards;

/// <summary>Finds what a period of a series' usual sales is worth, from the cost of having nothing to meet them with. One thread at a time.</summary>
internal sealed class SalesPricer(Guard guard) : IDisposable
{
    private LaneTape? tape;

    /// <summary>A target counts by its price. Where a shortage costs nothing, each unit counts as 1.</summary>
    public double WorthOf(ReadOnlySpan<double> memory, ReadOnlySpan<double> covariates, PeriodDate date)
    {
        Model model = guard.Reader.Model;
        tape ??= new(model.TapeOf([model.Cost]), Simd.Width, differentiable: false);
        tape.Count = Simd.Width;
        double units = 0;

        // The first pair of lanes has no sales and the second the usual ones. In a group, each pair is a whole and one member.
        for (int lane = 0; lane < Simd.Width; lane++)
        {
            tape.Groups?.Set(lane, lane % 2 == 0, lane % 2, 1);
            for (int column = 0; column < model.Columns.Length; column++)
            {
                int value = column - covariates.Length;
                bool isSales = value >= 0 && guard.Reader.View.Columns[value].IsSales;
                tape.At(column, lane) =
                    value < 0 ? covariates[column]
                    : isSales && lane < 2 ? 0
                    : guard.Reader.Forecasters[value].Sums.Center(memory);
                units += isSales && lane == 2 ? tape.At(column, lane) : 0;
            }

            for (int part = 0; part < date.Calendar.Length; part++)
            {
                tape.At(tape.Tape.FirstGiven + part, lane) = date.Calendar[part];
            }
        }

        tape.Groups?.ShareOut();
        tape.ForwardAll();
        int cost = tape.Tape.SlotOf(model.Cost);
        return tape.At(cost, 2) - tape.At(cost, 0) is > 0 and < double.MaxValue and double loss ? loss : units;
    }

    public void Dispose() => tape?.Dispose();
}
