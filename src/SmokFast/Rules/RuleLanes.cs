using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Rules;

/// <summary>What one stage's rule reads and works in, for a block of paths. Every span is rows of lanes.</summary>
internal readonly ref struct RuleLanes(
    LaneTape tape,
    Span<double> signals,
    Span<double> features,
    Span<double> coordinates
)
{
    public LaneTape Tape { get; } = tape;

    public Span<double> Signals { get; } = signals;

    /// <summary>[1, inputs, kernels, grouped kernels].</summary>
    public Span<double> Features { get; } = features;

    /// <summary>Where the kernels measure distance: the first inputs in units of their bandwidths, and then the projections.</summary>
    public Span<double> Coordinates { get; } = coordinates;

    public int Width => Tape.Width;

    public Span<Quad> Signal(int index) => Signals.Slice(index * Width, Width).Quads();
}
