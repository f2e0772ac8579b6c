using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Policies.Guards;
using SmokFast.Signals;
using SmokFast.Simulation;

namespace SmokFast.Policies;

/// <summary>Sees a period that has been played. Called from several threads.</summary>
/// <param name="runner">Holds the lane's values and its opening carries.</param>
/// <param name="lane">The lane.</param>
/// <param name="series">The series' position in its set.</param>
/// <param name="period">The period, on the timeline.</param>
internal delegate void PeriodObserver(SeriesRunner runner, int lane, int series, int period);

/// <summary>What a play is for.</summary>
internal sealed record PlayOptions
{
    /// <summary>The period on the timeline where play starts. Earlier ones are the past, and their records set the opening states.</summary>
    public int From { get; init; } = int.MinValue;

    /// <summary>The period before which play stops. Later ones only give what is known ahead.</summary>
    public int Until { get; init; } = int.MaxValue;

    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>Whether to play up to each series' first open period, and trace that one alone.</summary>
    public bool OnlyNext { get; init; }

    /// <summary>With <see cref="OnlyNext"/>: the periods to play and trace from that one on, on what is known and forecast by then.</summary>
    public int PlannedPeriods { get; init; } = 1;

    /// <summary>With <see cref="OnlyNext"/>: the period that has come, also for a series whose rows end earlier.</summary>
    public int Now { get; init; } = int.MinValue;

    /// <summary>With <see cref="OnlyNext"/>: what is on its way, in place of the decisions that were recorded.</summary>
    public OpenOrders? OpenOrders { get; init; }

    /// <summary>With <see cref="OnlyNext"/>: whether to find what each series' sales are worth, to rank its alerts by.</summary>
    public bool RanksAlerts { get; init; }

    /// <summary>Whether the policy's own decisions are priced. Records from the start of play on are then passed over.</summary>
    public bool Prices { get; init; }

    /// <summary>Whether it is the records that are priced instead. A decision with no record is then 0.</summary>
    public bool Replays { get; init; }

    /// <summary>Whether the traces tell how well demand was served.</summary>
    public bool MeasuresService { get; init; }

    /// <summary>Whether a censored value is replaced by a draw of its full size.</summary>
    public bool Uncensors { get; init; }

    /// <summary>If set, so many first periods of each series do not count towards its targets, and the others the more the later they are.</summary>
    public int? TargetRunIn { get; init; }

    public bool Explains { get; init; }

    /// <summary>The number of the policy's shadow prices, if they are wanted.</summary>
    public int ShadowPriceCount { get; init; }

    /// <summary>Sees each traced period once it has ended, while the runner still holds its values and its opening carries.</summary>
    public PeriodObserver? Observer { get; init; }
}

/// <summary>Plays an ongoing policy over whole series, a block of them at a time. A series plays the same alone as with others.</summary>
internal static class SeriesPlay
{
    /// <summary>Two lengths within this share are the same step: months and clock changes make them differ a little.</summary>
    private const double StepTolerance = 0.1;

    /// <summary>Decides every period that is due, from <paramref name="from"/> on. Each series is told once, on any thread.</summary>
    public static void Decide(Policy policy, SeriesSet set, int from, int threads, Action<SeriesTrace> each) =>
        Run(policy, set, new() { From = from, Threads = threads }, each);

    /// <summary>Decides each series' first open period. Each series is told once, on any thread.</summary>
    public static void Next(Policy policy, SeriesSet set, int threads, Action<SeriesTrace> each) =>
        Run(policy, set, new() { OnlyNext = true, Threads = threads }, each);

    /// <summary>Returns the tally of the priced periods; an empty one if none were asked for.</summary>
    public static PolicyTally Run(Policy policy, SeriesSet set, PlayOptions options, Action<SeriesTrace> each)
    {
        RequireFit(policy, set);
        if (policy.Listed is { } listed)
        {
            options = options.OpenOrders is { } open ? options with { OpenOrders = listed.Expand(open) } : options;
            return Run(policy.Played, listed.Expand(set), options, listed.Merging(set, each));
        }

        Model model = policy.Problem.Model;
        TapeUse use = options.Prices ? TapeUse.Reporting : TapeUse.Deciding;
        int width =
            set.Series.Count <= Simd.Width
                ? Simd.Width
                : Math.Min(Simd.RoundUp(set.Series.Count, 16), Rollout.ServingWidth(model, policy.Rule, use));

        // A look-ahead gains nothing from wide blocks, and narrow ones let the threads share even a few series.
        width = policy.Rule.Solving == Solving.Ahead ? Simd.Width : width;
        width = model.HasMembers ? Simd.RoundUp(Math.Max(width, set.Groups.Max(group => group.Length)), 16) : width;
        int[][][] packed = [.. set.Groups.InBlocks(group => group.Length, width)];
        int blocks = packed.Length;
        int workers = Math.Min(options.Threads, blocks);
        PeriodDate[] dates = PeriodDate.Range(
            policy.Reader.View,
            set.Timeline,
            set.Start,
            Math.Max(set.End, options.Now) + options.PlannedPeriods
        );

        // Tallies are kept for each block and added in order, so that they do not depend on the number of threads.
        var tallies = new PolicyTally?[blocks];
        var total = new PolicyTally(policy, options.TargetRunIn);
        Team.Run(workers, workers, worker =>
        {
            using var player = new BlockPlayer(policy, set, dates, options, new(policy, use, width));
            for (int block = blocks * worker / workers; block < blocks * (worker + 1) / workers; block++)
            {
                tallies[block] = options.Prices ? total.Fresh() : null;
                player.Play(packed[block], tallies[block], each);
            }
        });
        Array.ForEach([.. tallies.OfType<PolicyTally>()], total.Add);
        return total;
    }

    public static void RequireFit(Policy policy, SeriesSet set)
    {
        ArgumentNullException.ThrowIfNull(set);
        policy.RequireOngoing();
        policy.Problem.RequireSameColumns(set.Problem, "the series");
        if (
            !policy.Problem.Decisions.SequenceEqual(set.Problem.Decisions)
            || !policy.Problem.States.SequenceEqual(set.Problem.States)
        )
        {
            throw new InputException("the series belong to a problem with other decisions or states.");
        }

        double? trained = policy.Reader.View.StepDays;
        double? given = set.Timeline.Step?.TotalDays;
        if (trained is null != given is null || Math.Abs((given / trained ?? 1) - 1) > StepTolerance)
        {
            throw new InputException(
                $"the policy was trained on {Describe(trained)}, but these series have {Describe(given)}."
            );
        }
    }

    private static string Describe(double? days) =>
        days switch
        {
            null => "numbered periods",
            < 1 => FormattableString.Invariant($"periods of {24 * 60 * days:0.##} minutes"),
            _ => FormattableString.Invariant($"periods of {days:0.#} day(s)"),
        };
}
