using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Policies;

/// <summary>A policy with the memory to run it on a block of paths, and with every result checked. One thread at a time.</summary>
internal sealed class PathRunner : IDisposable
{
    private readonly Rollout rollout;
    private readonly int[] rows;
    private readonly PathLevel? level;

    public PathRunner(Policy policy, TapeUse use, bool singlePath = false)
    {
        int width = singlePath ? Simd.Width : Rollout.ServingWidth(policy.Problem.Model, policy.Rule, use);
        rollout = Rollout.Serving(policy.Problem, policy.Rule, policy.Solver, use, width);
        Array.ForEach(rollout.Stages, stage => stage.Fold());
        level = (policy.Rule as KernelRule)?.Level;
        rows = [.. Enumerable.Range(0, width)];
    }

    public Simulator Simulator => rollout.Simulator;

    public int Width => rows.Length;

    /// <summary>Loads the first <paramref name="count"/> rows of a table.</summary>
    public void Load(ReadOnlySpan<double> table, int count, int columns)
    {
        if (count == Width)
        {
            Simulator.LoadBlock(table, columns);
        }
        else
        {
            Simulator.Load(table, rows.AsSpan(0, count), columns);
        }

        level?.Fill(Simulator.Tape, Simulator.Signals);
    }

    /// <inheritdoc cref="Rollout.Decide"/>
    public void Decide(int first, int last)
    {
        rollout.Decide(first, last);
        Simulator.RequireValid(last);
    }

    /// <summary>Decides every stage, and prices the result.</summary>
    public void Run(Span<double> costs)
    {
        rollout.Run();
        Simulator.RequireValid(Simulator.Model.Stages);
        Simulator.Price(costs);
    }

    public void Dispose()
    {
        rollout.Dispose();
        Simulator.Dispose();
    }
}
