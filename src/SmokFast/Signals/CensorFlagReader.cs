using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Signals;

/// <summary>Tells which of a period's values are only lower bounds. One thread at a time.</summary>
internal sealed class CensorFlagReader : IDisposable
{
    private readonly LaneTape? tape;
    private readonly (int Column, int Slot)[] flags = [];
    private readonly bool[] isCensored;

    public CensorFlagReader(Model model)
    {
        int covariates = model.Spec.Covariates.Length;
        isCensored = new bool[model.Columns.Length - covariates];
        if (model.Unrolled.Censorings is { Length: > 0 } censorings)
        {
            tape = new(model.TapeOf(censorings.Select(censoring => censoring.Flag)), Simd.Width, differentiable: false);
            flags = Array.ConvertAll(censorings, censoring =>
                (censoring.Column - covariates, tape.Tape.SlotOf(censoring.Flag))
            );
        }
    }

    /// <summary>One answer for each value, good until the next call. Where a flag is unknown, nothing is censored.</summary>
    public ReadOnlySpan<bool> Read(ReadOnlySpan<double> covariates, ReadOnlySpan<double> values)
    {
        if (tape is null)
        {
            return isCensored;
        }

        for (int column = 0; column < covariates.Length + values.Length; column++)
        {
            tape.At(column, 0) = column < covariates.Length ? covariates[column] : values[column - covariates.Length];
        }

        tape.ForwardAll();
        foreach ((int column, int slot) in flags)
        {
            isCensored[column] = Math.Abs(tape.At(slot, 0)) > 0 && !double.IsNaN(values[column]);
        }

        return isCensored;
    }

    public void Dispose() => tape?.Dispose();
}
