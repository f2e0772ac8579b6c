using System.Diagnostics;
using SmokFast.Faults;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Simulation;

namespace SmokFast.Policies;

/// <summary>The values of a column that pass without a warning. Stored in policy files.</summary>
internal sealed record UsualRange(int Column, double Low, double High);

/// <summary>Serves one policy: moves paths into a runner, and decisions and statuses out of it. One thread at a time.</summary>
internal sealed class Decider(Policy policy, bool singlePath) : IDisposable
{
    private readonly PathRunner runner = new(policy, TapeUse.Deciding, singlePath);

    private readonly Model model = policy.Problem.Model;
    private readonly UsualRange[] ranges = policy.Ranges;

    /// <summary>Decides the stages from <paramref name="first"/> to <paramref name="last"/> of one path, after the decisions given for those before.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public DecisionStatus DecideOne(ReadOnlySpan<double> path, Span<double> decisions, int first, int last)
    {
        Debug.Assert(runner.Width == Simd.Width, "Each decision of a single path fills one vector.");
        runner.Load(path, 1, model.KnownColumns[last]);
        Span<Quad> lanes = runner.Simulator.Decisions.Quads();
        for (int j = 0; j < model.FirstDecision[first]; j++)
        {
            lanes[j] = double.IsFinite(decisions[j]) ? Vector256.Create(decisions[j]) : throw EarlierDecisionMissing(j);
        }

        try
        {
            runner.Decide(first, last);
        }
        catch (LaneFault fault)
        {
            throw new InputException($"{fault.Message}.");
        }

        for (int j = model.FirstDecision[first]; j < model.FirstDecision[last + 1]; j++)
        {
            decisions[j] = lanes[j].ToScalar() + 0.0;
        }

        DecisionStatus status = default;
        Report(new(ref status), last);
        return status;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void DecideMany(
        ReadOnlySpan<double> paths,
        Span<double> decisions,
        Span<DecisionStatus> statuses,
        int firstRow
    )
    {
        int width = runner.Width;
        int columns = model.Columns.Length;
        int outputs = model.Decisions.Length;
        int last = model.LastStage;
        for (int row = 0; row < statuses.Length; row += width)
        {
            int count = Math.Min(width, statuses.Length - row);
            runner.Load(paths[(row * columns)..], count, model.KnownColumns[last]);

            // The processor's own prefetcher loses track of a stream during the long pause of each block.
            Prefetcher.Fetch(paths[((row + count) * columns)..], count * columns);
            Prefetcher.Fetch<double>(decisions[(row * outputs)..], count * outputs);
            Prefetcher.Fetch<DecisionStatus>(statuses[row..], count);
            try
            {
                runner.Decide(0, last);
            }
            catch (LaneFault fault)
            {
                // The lanes past the last path repeat it.
                int path = firstRow + row + Math.Min(fault.Lane, count - 1);
                throw new InputException($"path {path}", $"{fault.Message}.");
            }

            Transposes.ToRows(runner.Simulator.Decisions, width, count, outputs, decisions[(row * outputs)..]);
            Report(statuses.Slice(row, count), last);
        }
    }

    public void Dispose() => runner.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Report(Span<DecisionStatus> statuses, int lastStage)
    {
        Simulator simulator = runner.Simulator;
        statuses.Clear();
        for (int lane = 0; simulator.DeadEnds.Any && lane < statuses.Length; lane++)
        {
            statuses[lane] = new(simulator.DeadEnds.Broken[lane]?.Name, null);
        }

        foreach (UsualRange range in ranges)
        {
            // Ranges are in the order of their columns, so none after this one has been loaded either.
            if (range.Column >= model.KnownColumns[lastStage])
            {
                break;
            }

            // Unusual values are rare, so the lanes are only looked at one by one if there is any.
            Span<double> values = simulator.Tape.Lanes(range.Column);
            bool anyUnusual = LaneSweeps.AnyOutside(values, range.Low, range.High);
            for (int lane = 0; anyUnusual && lane < statuses.Length; lane++)
            {
                double value = values[lane];
                if ((value < range.Low || value > range.High) && statuses[lane].UnusualColumn is null)
                {
                    statuses[lane] = new(statuses[lane].BrokenConstraint, model.Columns[range.Column].Name);
                }
            }
        }
    }

    private InputException EarlierDecisionMissing(int j) =>
        new($"the earlier decision {Quote.Of(model.Decisions[j].Name)} is not a finite number.");
}
