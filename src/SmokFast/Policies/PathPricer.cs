using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Simulation;

namespace SmokFast.Policies;

/// <summary>Gives the shadow prices along a path that has been decided. One thread at a time.</summary>
internal sealed class PathPricer : IDisposable
{
    private readonly PathRunner runner;
    private readonly ShadowPrices prices;

    public PathPricer(Policy policy)
    {
        runner = new(policy, TapeUse.Deciding, singlePath: true);
        prices = new(runner.Simulator, policy.Rule.Solving);
    }

    /// <param name="path">Its values, as far as they are known.</param>
    /// <param name="decisions">Its decisions; NaN in the stages that are not due.</param>
    /// <param name="result">Receives the prices of <see cref="ShadowPrices.TagsOf"/>; NaN where there is none.</param>
    public void Price(ReadOnlySpan<double> path, ReadOnlySpan<double> decisions, Span<double> result)
    {
        Simulator simulator = runner.Simulator;
        Model model = simulator.Model;
        result.Fill(double.NaN);
        runner.Load(path, 1, path.Length);
        for (int j = 0; j < decisions.Length; j++)
        {
            simulator.Decisions.Quads()[j] = Vector256.Create(decisions[j]);
        }

        for (int stage = 0; stage <= model.LastStage; stage++)
        {
            if (
                !Lanes.AllFinite(decisions[..model.FirstDecision[stage + 1]])
                || !Lanes.AllFinite(path[..model.KnownColumns[stage]])
            )
            {
                return;
            }

            simulator.Tape.Forward(stage);
            prices.Read(stage, 0, result);
        }
    }

    public void Dispose()
    {
        prices.Dispose();
        runner.Dispose();
    }
}
