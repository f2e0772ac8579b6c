using SmokFast.Policies;
using SmokFast.Rules;
using SmokFast.Storage;

namespace SmokFast;

/// <summary>
/// A trained decision rule, with its problem. It is immutable and safe to share between threads, and once warm it decides
/// without allocating. A path gets the same bits whether it is decided alone, stage by stage or in a batch.
/// </summary>
public sealed class Policy
{
    private readonly IdlePool<Decider> singles = new(),
        blocks = new();
    private readonly IdlePool<BatchJob> jobs = new();

    internal Policy(Problem problem, Rule rule, UsualRange[] ranges, TrainingMethod method, LinearSolver? solver)
    {
        (Problem, Rule, Ranges, Method, Solver) = (problem, rule, ranges, method, solver ?? LinearSolver.Default);
    }

    /// <summary>The problem that it decides.</summary>
    public Problem Problem { get; }

    /// <summary>The most kernel atoms that any stage uses.</summary>
    public int AtomCount => Rule.AtomCount;

    internal Rule Rule { get; }

    internal UsualRange[] Ranges { get; }

    internal TrainingMethod Method { get; }

    internal LinearSolver Solver { get; }

    /// <summary>How the tool laid out the data that it trained on, so that it can read new data the same way.</summary>
    internal IReadOnlyDictionary<string, string>? DataSettings { get; init; }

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
            ? new(new(Problem.Model, cost), Rule, Ranges, Method, Solver) { DataSettings = DataSettings }
            : throw new InputException("this policy's objective is given by expressions, and cannot be replaced.");

    /// <summary>The same policy, solving an exact last stage with another solver. The cost is the same; ties may be broken otherwise.</summary>
    public Policy WithSolver(LinearSolver solver) =>
        new(Problem, Rule, Ranges, Method, solver) { DataSettings = DataSettings };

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
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(threads);
        ArgumentOutOfRangeException.ThrowIfNotEqual(paths.Length, (long)statuses.Length * Problem.Columns.Count);
        ArgumentOutOfRangeException.ThrowIfNotEqual(decisions.Length, (long)statuses.Length * Problem.Decisions.Count);
        if (threads == 1)
        {
            DecideRows(paths.Span, decisions.Span, statuses.Span, 0);
            return;
        }

        BatchJob job = jobs.Take() ?? new(this);
        job.Run(paths, decisions, statuses, Math.Min(threads, 1024));
        jobs.Return(job);
    }

    /// <summary>Decides every path, and reports the objective and the constraints.</summary>
    public Evaluation Evaluate(PathSet paths) => PolicyEvaluator.Run(this, paths, Environment.ProcessorCount);

    internal Policy WithDataSettings(IReadOnlyDictionary<string, string>? settings) =>
        new(Problem, Rule, Ranges, Method, Solver) { DataSettings = settings };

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
        ArgumentOutOfRangeException.ThrowIfLessThan(path.Length, Problem.Model.KnownColumns[last]);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(path.Length, Problem.Model.Columns.Length);
        ArgumentOutOfRangeException.ThrowIfNotEqual(decisions.Length, Problem.Model.Decisions.Length);
        Decider decider = singles.Take() ?? new(this, singlePath: true);
        DecisionStatus status = decider.DecideOne(path, decisions, first, last);
        singles.Return(decider);
        return status;
    }
}
