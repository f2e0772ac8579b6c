using SmokFast.Numerics;
using SmokFast.Simulation;

namespace SmokFast.Policies;

/// <summary>One batch in chunks for a team. It is reused, so that deciding allocates nothing.</summary>
internal sealed class BatchJob(Policy policy)
{
    /// <summary>Enough chunks that a thread which starts late, or is slowed, holds up the batch by little.</summary>
    private const int ChunksPerThread = 16;

    /// <summary>A chunk this long takes far longer than the lock that hands it out.</summary>
    private const int LongestChunk = 2048;

    private (ReadOnlyMemory<double> Paths, Memory<double> Decisions, Memory<DecisionStatus> Statuses) batch;
    private Action<int, int>? decideChunk;
    private Team? team;
    private int rows;

    public void Run(
        ReadOnlyMemory<double> paths,
        Memory<double> decisions,
        Memory<DecisionStatus> statuses,
        int threads
    )
    {
        // Chunks are whole blocks of lanes, so that none but the last runs part empty.
        int share = Simd.RoundUp(statuses.Length / (ChunksPerThread * threads), Simulator.MostLanes);
        rows = Math.Clamp(share, Simulator.MostLanes, LongestChunk);
        team = team?.Size == threads ? team : new(threads);
        batch = (paths, decisions, statuses);
        team.Run((statuses.Length + rows - 1) / rows, decideChunk ??= (chunk, _) => Decide(chunk * rows));

        // An idle job must not keep the caller's arrays alive.
        batch = default;
    }

    private void Decide(int first)
    {
        int count = Math.Min(rows, batch.Statuses.Length - first);
        int columns = policy.Problem.Columns.Count;
        int outputs = policy.Problem.Decisions.Count;
        policy.DecideRows(
            batch.Paths.Span.Slice(first * columns, count * columns),
            batch.Decisions.Span.Slice(first * outputs, count * outputs),
            batch.Statuses.Span.Slice(first, count),
            first
        );
    }
}
