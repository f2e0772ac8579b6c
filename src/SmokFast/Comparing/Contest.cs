using SmokFast.Fitting;
using SmokFast.Rules;

namespace SmokFast.Comparing;

/// <summary>What a method did on the test paths.</summary>
internal sealed record Entry(Evaluation Evaluation, long? Parameters, string Note, Policy? Policy = null)
{
    /// <summary>The test rows that the evaluation covers, in its order; null for all.</summary>
    public int[]? Rows { get; init; }

    /// <summary>The result of a method that solves afresh for each path, on the rows that it reached.</summary>
    public static Entry Of(PathSet paths, int[] rows, double[] totals, int deadEnds, ConstraintUse[] constraints)
    {
        bool isWhole = rows.Length == paths.Count;
        var evaluation = new Evaluation(
            paths.Problem,
            totals,
            deadEnds,
            constraints,
            isWhole ? paths.RowWeights : paths.Take(rows).RowWeights
        )
        {
            IsExact = isWhole && Problems.TreeShape.IsWhole(paths),
        };
        return new(evaluation, null, "") { Rows = isWhole ? null : rows };
    }
}

/// <summary>A trained method, ready to meet the test paths.</summary>
internal delegate Entry Contestant(PathSet test);

/// <summary>What a baseline needs: the same units, projection and exact last stage as the engine's own methods, and a deadline.</summary>
internal sealed class Contest(PathSet history, TrainingOptions options, CancellationToken deadline)
{
    private const int MostValidationPaths = 200;

    public TrainingRun Run { get; } = new(history, options, null, deadline);

    public CancellationToken Deadline => deadline;

    /// <summary>After this long a search for settings must settle for the best so far, to leave time for the test paths.</summary>
    public TimeSpan TuningTime { get; init; }

    public int Threads => Run.Options.ThreadCount;

    /// <summary>
    /// Does jobs until a deadline, and returns those that were done, in order. They are taken from all over the list, so that
    /// any part is a fair sample. With a deadline that passes before two are done, it throws.
    /// </summary>
    public (int Job, T Result)[] AsFarAs<T>(int jobs, Func<int, T> work, CancellationToken until)
        where T : class
    {
        int[] order = [.. Enumerable.Range(0, jobs).OrderBy(Numerics.GoldenSequence.At)];
        var results = new T?[jobs];
        try
        {
            Numerics.Team.Run(jobs, Threads, turn =>
            {
                until.ThrowIfCancellationRequested();
                results[order[turn]] = work(order[turn]);
            });
        }
        catch (OperationCanceledException) when (results.Count(result => result is not null) >= 2)
        {
            // What was done still counts.
        }

        return [.. results.Index().Where(done => done.Item is not null).Select(done => (done.Index, done.Item!))];
    }

    /// <summary>The paper's split: the validation set is 30% of the size of the training set.</summary>
    public (Sample Training, PathSet HeldOut) Split()
    {
        Split split = Run.AreScenarios ? new(Run.Paths, Run.Paths) : Splits.Make(Run, 1, 0.3 / 1.3)[0];
        return (split.Training, history.Take(split.HeldOut.Spread(MostValidationPaths).Rows));
    }

    public Policy PolicyOf(KernelRule rule) => new(Run.Problem, rule, [], TrainingMethod.Auto, Run.Options.Solver);

    /// <summary>Lower is better.</summary>
    public double Loss(Evaluation evaluation) => Run.Model.Sign * evaluation.RiskAdjusted;
}
