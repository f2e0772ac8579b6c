using SmokFast.Comparing;

namespace SmokFast.Data;

/// <summary>The stretches of a backtest, and all of them as one play.</summary>
internal sealed record BacktestResult(Problem Problem, ScoredStretch All, IReadOnlyList<ScoredStretch> Stretches)
{
    /// <summary>What a stretch's policies saved on the recorded decisions; null if those were not priced.</summary>
    public Paired? SavingIn(ScoredStretch stretch) =>
        stretch.Recorded is { } recorded ? Paired.Saving(stretch.Evaluation, recorded, Problem) : null;
}

/// <summary>A backtest whose history has been read, whether of paths or of series.</summary>
internal sealed class BacktestJob
{
    private readonly Problem problem;
    private readonly int count;
    private readonly double firstShare;
    private readonly SeriesBacktest? series;

    public BacktestJob(Problem problem, DataInput data, DataOptions layout, int? stretches, double? share)
    {
        (this.problem, count, firstShare) = (problem, stretches ?? 4, share ?? 0.5);
        series = problem.IsOngoing
            ? new(SeriesHistory.Read(data, problem, layout, Purpose.Training), count, firstShare)
            : null;
        Paths = problem.IsOngoing ? null : History.Read(data, problem, layout, Purpose.Training);
        if (Paths?.Periods.Count == 0)
        {
            layout.Warn?.Invoke(
                "the rows are taken to be in time order, oldest first and across all groups; name a column of dates with --series."
            );
        }
    }

    /// <summary>Null for an ongoing problem.</summary>
    public History? Paths { get; }

    /// <param name="report">Told of each stretch, with the share of them that are done.</param>
    /// <returns>Null if it was cancelled before the first stretch was scored.</returns>
    public BacktestResult? Run(
        TrainingOptions options,
        Action<double, ScoredStretch> report,
        CancellationToken cancellation
    )
    {
        List<ScoredStretch> stretches = [];
        foreach (
            ScoredStretch stretch in series?.Run(options, cancellation)
                ?? Backtest.Run(Paths!, count, firstShare, options, cancellation)
        )
        {
            stretches.Add(stretch);
            report((double)stretches.Count / count, stretch);
        }

        if (stretches.Count == 0)
        {
            return null;
        }

        var all = new ScoredStretch(
            "all",
            "",
            0,
            Evaluation.Pool(problem, stretches.ConvertAll(stretch => stretch.Evaluation))
        )
        {
            Recorded = stretches[0].Recorded is null
                ? null
                : Evaluation.Pool(problem, stretches.ConvertAll(stretch => stretch.Recorded!)),
        };
        all.Evaluation.Discounted = series?.Discounted;
        return new(problem, all, stretches);
    }
}
