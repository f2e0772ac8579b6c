using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Paper;
using SmokFast.Policies;
using SmokFast.Rules;
using SmokFast.Storage;

namespace SmokFast;

/// <summary>
/// Runs SMOK on one path at a time, in memory bounded by the cap on atoms. Once its dictionary has stopped growing, a
/// step allocates nothing. An instance is for one thread at a time; the policies that it hands out are independent of it.
/// </summary>
public sealed class StreamingLearner : IDisposable
{
    private readonly SmokLearner learner;
    private readonly SmokSetup setup;
    private readonly LinearSolver? solver;
    private readonly double[] lowest;
    private readonly double[] highest;
    private readonly bool hasCategories;
    private bool disposed;

    /// <summary>Creates a learner that has taken no steps.</summary>
    /// <param name="sample">Typical paths, a few dozen or more. They set the units; they are not learned from.</param>
    /// <param name="options">SMOK's settings. Those left open get values that suit standardized data, and the cap on atoms is 200.</param>
    public StreamingLearner(PathSet sample, TrainingOptions? options = null)
    {
        options ??= new();
        if (options.Method == TrainingMethod.Mok)
        {
            throw new InputException("a streaming learner must prune to stay in bounded memory, so it cannot run mok.");
        }

        ArgumentNullException.ThrowIfNull(sample);
        if (sample.Problem.Model.Unrolled.Censorings.Length > 0)
        {
            throw new InputException(
                "a streaming learner takes each path as it stands, so it cannot allow for censored values. Train on the whole history instead."
            );
        }

        if (sample.Problem.Model.Unrolled.Targets is [var target, ..])
        {
            throw target.Source.Fault(
                "is a target on means, which a streaming learner cannot price. Train on the whole history instead"
            );
        }

        var run = new TrainingRun(sample, options with { Method = TrainingMethod.Smok }, null, default);
        Problem = sample.Problem;
        solver = options.Solver;
        setup = SmokSetup.From(run);
        hasCategories = HasCategories(Problem);
        learner = Start(SmokSettings.From(options, setup));
        lowest = sample[0].ToArray();
        highest = sample[0].ToArray();
        for (int row = 1; row < sample.Count; row++)
        {
            Cover(sample[row]);
        }
    }

    internal StreamingLearner(
        Problem problem,
        SmokSetup setup,
        SmokSettings settings,
        LinearSolver? solver,
        double[] lowest,
        double[] highest
    )
    {
        Problem = problem;
        this.solver = solver;
        this.setup = setup;
        this.lowest = lowest;
        this.highest = highest;
        hasCategories = HasCategories(problem);
        learner = Start(settings);
    }

    private StreamingLearner(Checkpoint saved, Policy policy)
        : this(
            policy.Problem,
            new((KernelRule)policy.Rule, saved.CostScale, saved.GapScales),
            saved.Settings,
            policy.Solver,
            saved.Lowest,
            saved.Highest
        )
    {
        learner.Steps = saved.Steps;
        learner.Threshold = saved.Threshold;
        learner.Pruner!.RemovalsSinceRebuild = saved.RemovalsSinceRebuild;
        RuleChecks.Require(
            saved.Factors.Length == learner.Expansion.Groups
                && learner
                    .Pruner.Factors.Zip(saved.Factors)
                    .All(pair => pair.First.TryImport(learner.Expansion.Count, pair.Second)),
            "the checkpoint's factors do not fit its atoms"
        );
    }

    /// <summary>The problem that it learns.</summary>
    public Problem Problem { get; }

    /// <summary>The number of paths learned from.</summary>
    public long Steps => learner.Steps;

    /// <summary>The number of atoms in the dictionary.</summary>
    public int AtomCount => learner.Expansion.Count;

    internal SmokLearner Learner => learner;

    internal SmokSetup Setup => setup;

    /// <summary>Resumes from a checkpoint. The learner goes on to the same bits as one that was never stopped.</summary>
    /// <param name="path">The checkpoint file.</param>
    /// <param name="cost">The problem's cost, if it was written in C#.</param>
    /// <param name="solver">The solver for an exact last stage, if it was not the engine's own.</param>
    /// <exception cref="InputException">The file is not a whole, unedited checkpoint that this version can read.</exception>
    public static StreamingLearner Load(string path, ICost? cost = null, LinearSolver? solver = null)
    {
        (Checkpoint saved, Policy policy) = Checkpoint.Read(path);
        policy = cost is null ? policy : policy.WithCost(cost);
        policy.Problem.RequireCost();
        return new(saved, solver is null ? policy : policy.WithSolver(solver));
    }

    /// <summary>Takes one step of SMOK.</summary>
    /// <param name="path">A complete path, in the order of <see cref="Problem.Columns"/>.</param>
    /// <exception cref="InputException">The path is faulty. The learner is as it was, and can go on.</exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Learn(ReadOnlySpan<double> path)
    {
        ObjectDisposedException.ThrowIf(disposed, this);
        if (path.Length != lowest.Length || !IsSound(path) || !learner.Learn(path))
        {
            throw Rejection(path);
        }

        Cover(path);
    }

    /// <summary>The rule as it now stands.</summary>
    public Policy ToPolicy()
    {
        ObjectDisposedException.ThrowIf(disposed, this);
        KernelRule rule = learner.ToRule();
        return new(
            Problem,
            rule,
            Inputs.UsualRanges(new(Problem, [.. lowest, .. highest], 2, null), rule),
            TrainingMethod.Smok,
            solver
        );
    }

    /// <summary>Writes a checkpoint. Whatever happens, the path holds either its old content or all of the new.</summary>
    public void Save(string path) =>
        new Checkpoint(
            PolicyFile.ContentOf(ToPolicy()),
            learner.Settings,
            setup.CostScale,
            setup.GapScales,
            lowest,
            highest,
            learner.Steps,
            learner.Threshold,
            learner.Pruner!.RemovalsSinceRebuild,
            Array.ConvertAll(learner.Pruner.Factors, factor => factor.Export())
        ).Write(path);

    /// <summary>Returns its memory to the pool.</summary>
    public void Dispose()
    {
        if (!disposed)
        {
            disposed = true;
            learner.Dispose();
        }
    }

    private static bool HasCategories(Problem problem) =>
        problem.Model.Columns.Any(column => column.Categories is not null);

    private SmokLearner Start(SmokSettings settings) =>
        new(
            Problem,
            setup,
            settings,
            setup.Start.ExactLastStage
                ? new(Problem.Model, setup, settings.Penalty, solver ?? LinearSolver.Default, null, 1)
                : null
        );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Cover(ReadOnlySpan<double> path)
    {
        Span<Quad> lows = lowest.AsSpan().Quads();
        Span<Quad> highs = highest.AsSpan().Quads();
        ReadOnlySpan<Quad> values = path.Quads();
        for (int i = 0; i < values.Length; i++)
        {
            lows[i] = Vector256.MinNative(lows[i], values[i]);
            highs[i] = Vector256.MaxNative(highs[i], values[i]);
        }

        for (int column = values.Length * Simd.Width; column < path.Length; column++)
        {
            lowest[column] = double.MinNative(lowest[column], path[column]);
            highest[column] = double.MaxNative(highest[column], path[column]);
        }
    }

    /// <summary>Without categories only the sizes matter, and those are checked a vector at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsSound(ReadOnlySpan<double> path) =>
        hasCategories ? PathSet.Fault(Problem.Model, path) is null : Extremes.AllWithin(path, Limits.Magnitude);

    private InputException Rejection(ReadOnlySpan<double> path) =>
        new(
            path.Length != lowest.Length
                ? $"a path has {lowest.Length} values, not {path.Length}."
                : PathSet.Fault(Problem.Model, path)
                    ?? "the path's cost or subgradient is out of all range: it holds an absurd value, or the step size or the penalty is too large."
        );
}
