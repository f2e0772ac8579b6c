using System.Diagnostics;
using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>
/// The gradient of a rule's loss on a minibatch, whose blocks of paths may be played side by side.
/// <para>
/// A block draws from a generator of its own and adds once to each slope, and the blocks are added up in order. So the sum
/// has the same bits whether one thread played them all or each had a thread.
/// </para>
/// </summary>
internal sealed class BatchGradient : IDisposable
{
    private readonly Player[] players;
    private readonly Team team;
    private readonly Action<int, int> playBlock;
    private readonly double solvedShare;
    private long nextSeed;
    private Round round;

    /// <param name="loss">The caller disposes of it.</param>
    /// <param name="rule">The rule.</param>
    /// <param name="schedule">How to explore.</param>
    /// <param name="solvedShare">The share of paths on which an exact last stage is really solved.</param>
    /// <param name="seed">The first block's seed.</param>
    /// <param name="team">It plays a block for each member at a time. Cuts and pairs are kept for one block, so they allow only one.</param>
    public BatchGradient(PathLoss loss, KernelRule rule, Schedule schedule, double solvedShare, long seed, Team team)
    {
        Debug.Assert(team.Size == 1 || (loss.Cuts is null && !schedule.PairsChoices));
        this.team = team;
        this.solvedShare = solvedShare;
        nextSeed = seed;
        playBlock = PlayBlock;
        Total = new(loss, rule);
        IEnumerable<RuleGradient> others = Enumerable
            .Range(1, team.Size - 1)
            .Select(_ => new RuleGradient(loss.Twin(), Total.Rollout.Stages));
        players = [.. others.Prepend(Total).Select(gradient => new Player(gradient, schedule))];
    }

    /// <summary>Where the slopes add up.</summary>
    public RuleGradient Total { get; }

    /// <param name="paths">The paths and their weights.</param>
    /// <param name="proximal">See <see cref="BackwardOptions.Proximal"/>.</param>
    /// <param name="passThrough">See <see cref="BackwardOptions.PassThrough"/>.</param>
    /// <param name="pairs">The choices that the gradient cannot see, if they are being learned.</param>
    /// <param name="comparesPairs">Whether each path stands twice in succession, to take both sides of a choice.</param>
    public void Add(Minibatch paths, double proximal, double passThrough, PairedChoices? pairs, bool comparesPairs)
    {
        int blocks = (paths.Rows.Length + Total.Width - 1) / Total.Width;
        for (int first = 0; first < blocks; first += players.Length)
        {
            int count = Math.Min(players.Length, blocks - first);
            round = new(paths, first, proximal, passThrough, pairs, comparesPairs);
            team.Run(count, playBlock);
            for (int other = 1; other < count; other++)
            {
                Total.TakeFrom(players[other].Gradient);
            }

            nextSeed += count;
        }
    }

    public void Dispose()
    {
        Total.Dispose();
        foreach (Player other in players.AsSpan(1))
        {
            other.Gradient.Dispose();
            other.Gradient.Loss.Dispose();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PlayBlock(int index, int member)
    {
        Player player = players[index];
        RuleGradient gradient = player.Gradient;
        TrainingRun run = gradient.Loss.Run;
        player.Generator.Restart(nextSeed + index);
        if (round.ComparesPairs)
        {
            player.Exploration.Plan(gradient.Width, round.Pairs!);
        }
        else
        {
            player.Exploration.Plan(gradient.Width, before: run.LastLearnedStage);
        }

        int first = (round.FirstBlock + index) * gradient.Width;
        Range block = first..Math.Min(first + gradient.Width, round.Paths.Rows.Length);
        ReadOnlySpan<int> rows = round.Paths.Rows.AsSpan(block);

        // A wild input throws the raw decision so far that pulling it back would undo what the rule has learned from the rest.
        double proximal = run.Outliers.AnyIsWild(rows) ? 0 : round.Proximal;
        var options = new BackwardOptions
        {
            Proximal = proximal,
            PassThrough = round.PassThrough,
            Pairs = round.Pairs,
        };
        gradient.Loss.Simulator.Lots.Rounds = round.Pairs is not null;
        gradient.AddBlock(rows, round.Paths.Weights.AsSpan(block), options, solvedShare, player.Exploration);
    }

    /// <summary>The blocks that are played at one time.</summary>
    private readonly record struct Round(
        Minibatch Paths,
        int FirstBlock,
        double Proximal,
        double PassThrough,
        PairedChoices? Pairs,
        bool ComparesPairs
    );

    /// <summary>All that one block changes while it is played.</summary>
    private sealed class Player
    {
        public Player(RuleGradient gradient, Schedule schedule)
        {
            Gradient = gradient;
            Exploration = new(schedule, Generator);
        }

        public RuleGradient Gradient { get; }

        public SplitMix Generator { get; } = new(0);

        public Exploration Exploration { get; }
    }
}
