using SmokFast.Fitting;
using SmokFast.Rules;

namespace SmokFast.LinearPrograms;

/// <summary>What a method did on the test paths.</summary>
internal sealed record Entry(Evaluation Evaluation, long? Parameters, string Note, Policy? Policy = null);

/// <summary>A trained method, ready to meet the test paths.</summary>
internal delegate Entry Contestant(PathSet test);

/// <summary>What a baseline needs: the same units, projection and exact last stage as the engine's own methods, and a deadline.</summary>
internal sealed class Contest(PathSet history, TrainingOptions options, CancellationToken deadline)
{
    private const int MostValidationPaths = 200;

    public TrainingRun Run { get; } = new(history, options, null, deadline);

    public CancellationToken Deadline => deadline;

    public int Threads => Run.Options.ThreadCount;

    /// <summary>The paper's split: the validation set is 30% of the size of the training set.</summary>
    public (Sample Training, PathSet HeldOut) Split()
    {
        Split split = Run.AreScenarios ? new(Run.Paths, Run.Paths) : Splits.Make(Run, 1, 0.3 / 1.3)[0];
        return (split.Training, history.Take(split.HeldOut.Spread(MostValidationPaths).Rows));
    }

    public Policy PolicyOf(Rule rule) => new(Run.Problem, rule, [], TrainingMethod.Auto, Run.Options.Solver);

    /// <summary>Lower is better.</summary>
    public double Loss(Evaluation evaluation) => Run.Model.Sign * evaluation.RiskAdjusted;
}
