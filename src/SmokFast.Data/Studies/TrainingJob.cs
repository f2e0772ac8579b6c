using SmokFast.Language;

namespace SmokFast.Data;

/// <summary>A history that has been read, whether of paths or of series, and the two ways to train on it.</summary>
internal sealed class TrainingJob
{
    private readonly TrainingOptions options;
    private readonly DataOptions layout;
    private readonly History? paths;
    private readonly SeriesHistory? series;

    public TrainingJob(Problem problem, DataInput data, DataOptions layout, TrainingOptions options)
    {
        this.options = options;
        problem = options.WarmStart is { } warm ? WithCategoriesOf(warm, problem) : problem;
        series = problem.IsOngoing ? SeriesHistory.Read(data, problem, layout, Purpose.Training) : null;
        paths = problem.IsOngoing ? null : History.Read(data, problem, layout, Purpose.Training);
        this.layout = series?.Options ?? paths!.Options;
    }

    /// <summary>The problem with its categories, and with the covariates that the options add.</summary>
    public Problem Problem => series?.Problem ?? paths!.Problem;

    /// <summary>The number of paths, or of series.</summary>
    public int Count => series?.Count ?? paths!.Count;

    /// <summary>The number of groups that <see cref="TrainEach"/> trains.</summary>
    public int CountGroups() => series?.Groups.Length ?? paths!.Groups.Count();

    /// <summary>Trains one policy for all of the history.</summary>
    public TrainingResult TrainAll(Action<TrainingProgress> report, CancellationToken cancellation)
    {
        var progress = new Relay<TrainingProgress>(report);
        return series is null
            ? Trainer.Train(paths!.Paths(), options, progress, cancellation)
            : Trainer.TrainOnSeries(series.Set(), options, progress, cancellation);
    }

    /// <summary>Trains a policy for each group, and tells of each that is done, from any thread.</summary>
    public GroupResult[] TrainEach(Action<GroupResult> finished, CancellationToken cancellation) =>
        series is null
            ? GroupTraining.Run(paths!, _ => true, options, finished, cancellation)
            : GroupTraining.Run(series, int.MaxValue, options, finished, cancellation);

    /// <summary>A result's policy, which remembers how its history was laid out, and its group if it has one.</summary>
    public Policy PolicyOf(TrainingResult result, string? group = null) =>
        result.Policy.WithDataSettings(layout.ToSettings(group));

    /// <summary>Whether time ran out before any rule was fitted. The starting rule is only for a user who asked to stop at once.</summary>
    public bool RanOutOfTime(TrainingResult result) =>
        result is { ValidationObjective: null, StopReason: StopReason.TimeLimit } && options.TimeLimit != TimeSpan.Zero;

    /// <summary>A warm start's categories keep their codes.</summary>
    private static Problem WithCategoriesOf(Policy warm, Problem problem)
    {
        CovariateSpec Recoded(CovariateSpec covariate)
        {
            CovariateSpec? known = Array.Find(warm.Problem.Model.Spec.Covariates, old => old.Name == covariate.Name);
            return covariate with { Categories = known?.Categories ?? covariate.Categories };
        }

        ProblemSpec spec = problem.Model.Spec;
        return new(spec with { Covariates = Array.ConvertAll(spec.Covariates, Recoded) });
    }
}
