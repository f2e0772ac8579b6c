using SmokFast.Numerics;
using SmokFast.Problems;

namespace SmokFast.Training;

/// <summary>
/// Shakes raw decisions at random during training, which rounds off the kinks of the cost. On a short, noisy history every
/// path near a kink then counts, instead of only the few that sit on it.
/// </summary>
/// <param name="amount">The standard deviation, in scales of the decisions.</param>
/// <param name="scales">The decisions' scales.</param>
/// <param name="random">The generator.</param>
internal sealed class Blur(double amount, double[] scales, Random random)
{
    private readonly double[] shifts = new double[Simulator.MostLanes];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(Simulator simulator, int stage)
    {
        int width = simulator.Width;
        for (int lane = 0; lane < width; lane++)
        {
            // The difference of two uniform draws has a variance of a sixth.
            shifts[lane] = Math.Sqrt(6) * (random.NextDouble() - random.NextDouble());
        }

        for (int j = simulator.Model.FirstDecision[stage]; j < simulator.Model.FirstDecision[stage + 1]; j++)
        {
            Lanes.AddScaled(shifts.AsSpan().Quads(), amount * scales[j], simulator.Raw.Slice(j * width, width).Quads());
        }
    }
}
