using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Policies.Guards;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Storage;

namespace SmokFast;

/// <summary>
/// A trained decision rule, with its problem. It is immutable and safe to share between threads, and once warm it decides
/// without allocating. A path gets the same bits whether it is decided alone, stage by stage or in a batch.
/// </summary>
public sealed class Policy
{
    private const string UseController = "decide each with the Controller that Start returns";

    private readonly IdlePool<Decider> singles = new();
    private readonly IdlePool<Decider> blocks = new();
    private readonly IdlePool<BatchJob> jobs = new();
    private readonly IdlePool<SeriesRunner> runners = new();

    internal Policy(Problem problem, Rule rule, UsualRange[] ranges, TrainingMethod method, LinearSolver? solver)
    {
        Problem = problem;
        Rule = rule;
        Ranges = ranges;
        Method = method;
        Solver = solver ?? LinearSolver.Default;
    }

    /// <summary>The problem that it decides.</summary>
    public Problem Problem { get; }

    /// <summary>The most kernel atoms that any stage uses.</summary>
    public int AtomCount => (Rule as KernelRule ?? (Rule as LookaheadRule)?.Correction?.Rule)?.AtomCount ?? 0;

    /// <summary>What it was trained on, such as "12 series from 2025-01-01 to 2025-12-31"; null for a policy of an earlier release.</summary>
    public string? TrainedOn => Record?.ToString();

    internal Rule Rule { get; }

    internal TrainingRecord? Record { get; init; }

    internal UsualRange[] Ranges { get; }

    internal TrainingMethod Method { get; }

    internal LinearSolver Solver { get; }

    /// <summary>How the tool laid out the data that it trained on, so that it can read new data the same way.</summary>
    internal IReadOnlyDictionary<string, string>? DataSettings { get; init; }

    /// <summary>How an ongoing rule looks at its series; null for a fixed horizon.</summary>
    internal SeriesView? View { get; init; }

    /// <summary>Set if the rule and the view are those of one member of a set that the problem lists.</summary>
    internal ListedMembers? Listed { get; init; }

    /// <summary>The policy as its lanes play it.</summary>
    internal Policy Played =>
        Listed is null
            ? this
            : field ??= new(Listed.Problem, Rule, Ranges, Method, Solver) { View = View, Record = Record };

    internal SeriesReader Reader => field ??= Listed is null ? new(View!, Problem.Model) : Played.Reader;

    internal Guard Guard => field ??= Listed is null ? new(Reader, Record) : Played.Guard;

    /// <summary>Reads a policy file.</summary>
    /// <exception cref="InputException">The file is not a whole, unedited policy that this version can read.</exception>
    public static Policy Load(string path) => PolicyFile.Read(File.ReadAllBytes(path), path);

    /// <summary>Reads a policy from the rest of a stream.</summary>
    /// <exception cref="InputException">The stream does not hold a whole, unedited policy that this version can read.</exception>
    public static Policy Load(Stream stream) => PolicyFile.Read(SealedFile.ReadToEnd(stream), "the policy");

    /// <summary>Writes a policy file. Whatever happens, the path holds either its old content or all of the new.</summary>
    public void Save(string path) => AtomicFile.Write(path, Save);

    /// <summary>Writes the policy to a stream, as JSON.</summary>
    public void Save(Stream stream) => PolicyFile.Write(this, stream);

    /// <summary>The same policy with its C# cost, which a file cannot hold, so that it can be evaluated again.</summary>
    public Policy WithCost(ICost cost) =>
        Problem.Model.Spec.CustomCost
            ? new(new(Problem.Model, cost), Rule, Ranges, Method, Solver)
            {
                DataSettings = DataSettings,
                Record = Record,
            }
            : throw new InputException("this policy's objective is given by expressions, and cannot be replaced.");

    /// <summary>The same policy, solving an exact last stage with another solver. The cost is the same; ties may be broken otherwise.</summary>
    public Policy WithSolver(LinearSolver solver) =>
        new(Problem, Rule, Ranges, Method, solver)
        {
            DataSettings = DataSettings,
            Record = Record,
            View = View,
            Listed = Listed,
        };

    /// <summary>Decides all stages of one path, each from what is known at its time.</summary>
    /// <param name="path">The values of <see cref="Problem.Columns"/>. Those revealed after the last decision are not read, and may be left off.</param>
    /// <param name="decisions">Receives <see cref="Problem.Decisions"/>.</param>
    /// <exception cref="InputException">A value that is needed is not finite.</exception>
    public DecisionStatus Decide(ReadOnlySpan<double> path, Span<double> decisions) =>
        DecideOne(path, decisions, 0, Problem.Model.LastStage);

    /// <summary>Decides one stage, as values arrive.</summary>
    /// <param name="stage">The stage, from 1.</param>
    /// <param name="path">The values of <see cref="Problem.Columns"/>; only the first <see cref="Problem.ColumnsKnownAt"/> are read.</param>
    /// <param name="decisions">Holds the decisions actually taken in earlier stages, and receives this stage's at <see cref="Problem.DecisionsAt"/>.</param>
    /// <exception cref="InputException">A value that is needed is not finite.</exception>
    public DecisionStatus DecideStage(int stage, ReadOnlySpan<double> path, Span<double> decisions) =>
        DecideOne(path, decisions, Problem.StageIndex(stage), stage - 1);

    /// <summary>Decides many paths.</summary>
    /// <param name="paths">One whole path after another.</param>
    /// <param name="decisions">Receives the decisions of one path after another.</param>
    /// <param name="statuses">Receives one status for each path; its length is the number of paths.</param>
    /// <param name="threads">The most threads to use, the caller's included.</param>
    /// <exception cref="InputException">A value that is needed is not finite.</exception>
    public void DecideBatch(
        ReadOnlyMemory<double> paths,
        Memory<double> decisions,
        Memory<DecisionStatus> statuses,
        int threads = 1
    )
    {
        Problem.RequireFixedHorizon(UseController);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(threads);
        ArgumentOutOfRangeException.ThrowIfNotEqual(paths.Length, (long)statuses.Length * Problem.Columns.Count);
        ArgumentOutOfRangeException.ThrowIfNotEqual(decisions.Length, (long)statuses.Length * Problem.Decisions.Count);
        if (threads == 1)
        {
            DecideRows(paths.Span, decisions.Span, statuses.Span, 0);
            return;
        }

        BatchJob job = jobs.Take() ?? new(this);
        job.Run(paths, decisions, statuses, Math.Min(threads, Environment.ProcessorCount));
        jobs.Return(job);
    }

    /// <summary>Decides every path, and reports the objective and the constraints.</summary>
    public Evaluation Evaluate(PathSet paths) => PolicyEvaluator.Run(this, paths, Environment.ProcessorCount);

    /// <summary>Plays an ongoing policy over some series, and reports the objective for a period and the constraints.</summary>
    /// <param name="series">The series. It prices its own decisions: recorded ones, and recorded states, count only before play starts.</param>
    /// <param name="from">The period on their timeline where play starts. Earlier ones are the past that the rule looks back on.</param>
    public Evaluation EvaluateSeries(SeriesSet series, int from = 0) =>
        SeriesEvaluator.Run(this, series, new() { From = from });

    /// <summary>Starts an ongoing policy on one series, from the problem's initial values and with no past.</summary>
    /// <param name="covariates">The series' fixed facts: the first of <see cref="Problem.Columns"/>. Where the data names members, only those of the whole.</param>
    public Controller Start(ReadOnlySpan<double> covariates = default)
    {
        RequireOngoing();
        return new(this, ControllerLanes.Start(this, covariates));
    }

    /// <summary>Goes on with a series from what <see cref="Controller.Save"/> wrote, in the rest of a stream.</summary>
    /// <exception cref="InputException">The state is damaged, or was saved under a policy that keeps other things of a series.</exception>
    public Controller Resume(Stream stream)
    {
        RequireOngoing();
        return new(this, new(this, ControllerState.Read(stream, Played.Problem.Model, Reader)));
    }

    internal Policy WithDataSettings(IReadOnlyDictionary<string, string>? settings) =>
        new(Problem, Rule, Ranges, Method, Solver)
        {
            DataSettings = settings,
            Record = Record,
            View = View,
            Listed = Listed,
        };

    internal Policy WithRule(Rule rule) =>
        new(Problem, rule, Ranges, Method, Solver)
        {
            DataSettings = DataSettings,
            Record = Record,
            View = View,
            Listed = Listed,
        };

    internal Policy WithRecord(TrainingRecord record) =>
        new(Problem, Rule, Ranges, Method, Solver)
        {
            DataSettings = DataSettings,
            Record = record,
            View = View,
            Listed = Listed,
        };

    internal void RequireOngoing()
    {
        if (!Problem.IsOngoing)
        {
            throw new InputException("this policy has a fixed horizon, so it decides paths and not series.");
        }
    }

    /// <summary>A runner for one series or group, which the caller has to itself until it returns it.</summary>
    internal SeriesRunner RentRunner(int lanes)
    {
        int width = Simd.RoundUp(lanes, lanes <= Simd.Width ? Simd.Width : 16);
        SeriesRunner? runner = runners.Take();
        if (runner is null || runner.Width < width || runner.Width > 2 * width)
        {
            runner?.Dispose();
            runner = new(Played, TapeUse.Deciding, width);
        }

        runner.Tape.Count = lanes;
        return runner;
    }

    internal void Return(SeriesRunner runner) => runners.Return(runner);

    internal void DecideRows(
        ReadOnlySpan<double> paths,
        Span<double> decisions,
        Span<DecisionStatus> statuses,
        int firstRow
    )
    {
        // A decider that threw may hold NaNs, so it is not returned.
        Decider decider = blocks.Take() ?? new(this, singlePath: false);
        decider.DecideMany(paths, decisions, statuses, firstRow);
        blocks.Return(decider);
    }

    private DecisionStatus DecideOne(ReadOnlySpan<double> path, Span<double> decisions, int first, int last)
    {
        Problem.RequireFixedHorizon(UseController);
        ArgumentOutOfRangeException.ThrowIfLessThan(path.Length, Problem.Model.KnownColumns[last]);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(path.Length, Problem.Model.Columns.Length);
        ArgumentOutOfRangeException.ThrowIfNotEqual(decisions.Length, Problem.Model.Decisions.Length);
        Decider decider = singles.Take() ?? new(this, singlePath: true);
        DecisionStatus status = decider.DecideOne(path, decisions, first, last);
        singles.Return(decider);
        return status;
    }
}
