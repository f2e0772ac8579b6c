using SmokFast.Numerics;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>
/// Disturbs raw decisions during training, in two ways. Blur shakes every decision a little, which rounds off the kinks of the
/// cost: on a short, noisy history every path near a kink then counts, instead of only the few that sit on it. A detour knocks
/// one stage of some paths well off course, so that later stages learn to follow the state and not just the plan; otherwise
/// they would ignore a planner who overrules an earlier decision. Only the stages after a detour learn from that path.
/// </summary>
/// <param name="blur">The standard deviation of the blur, in scales of the decisions.</param>
/// <param name="detourShare">The share of paths that take a detour.</param>
/// <param name="scales">The decisions' scales.</param>
/// <param name="random">The generator.</param>
internal sealed class Shaker(double blur, double detourShare, double[] scales, Random random) : IPerturbation
{
    private const double DetourSize = 0.6;

    private readonly double[] shifts = new double[Simulator.MostLanes],
        detourStages = new double[Simulator.MostLanes];
    private readonly long[] detours = new long[Simulator.MostLanes];
    private double credit;

    /// <summary>For each lane, the stage of its detour, or −1.</summary>
    public ReadOnlySpan<Quad> DetourStages => detourStages.AsSpan().Quads();

    /// <summary>Chooses the next block's detours among the stages before the last that has a rule.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Plan(Simulator simulator)
    {
        int stages = simulator.Model.LastStage - (simulator.LastStage is null ? 0 : 1);
        for (int lane = 0; lane < simulator.Width; lane++)
        {
            bool leaves = stages > 0 && (credit += detourShare) >= 1;
            (detours[lane], credit) = leaves ? (random.Next(stages), credit - 1) : (-1, credit);
            detourStages[lane] = detours[lane];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(Rollout rollout, int stage)
    {
        Simulator simulator = rollout.Simulator;
        (int width, int first, int end) = (
            simulator.Width,
            simulator.Model.FirstDecision[stage],
            simulator.Model.FirstDecision[stage + 1]
        );
        Span<double> raw = simulator.Raw;
        for (int lane = 0; detours.AsSpan(lane..width).IndexOf(stage) is >= 0 and int skipped; lane += skipped + 1)
        {
            for (int j = first; j < end; j++)
            {
                raw[j * width + lane + skipped] += DetourSize * scales[j] * Draw();
            }
        }

        for (int lane = 0; lane < width && blur > 0; lane++)
        {
            shifts[lane] = blur * Draw();
        }

        for (int j = first; j < end && blur > 0; j++)
        {
            Lanes.AddScaled(shifts.AsSpan().Quads(), scales[j], raw.Slice(j * width, width).Quads());
        }
    }

    /// <summary>The difference of two uniform draws has a variance of a sixth.</summary>
    private double Draw() => Math.Sqrt(6) * (random.NextDouble() - random.NextDouble());
}
