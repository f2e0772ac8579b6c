namespace SmokFast.LinearPrograms;

/// <summary>For an ongoing problem: prices SmokFast, what people do today and the hindsight bound on the same periods.</summary>
public static class SeriesComparison
{
    /// <summary>The names of the methods that take an ongoing problem.</summary>
    public static IReadOnlyList<string> Methods => SeriesMatch.Methods;

    /// <summary>Runs the methods one after another. One that runs out of time or does not apply is reported as such, and the rest go on.</summary>
    /// <param name="history">The series to train and tune on.</param>
    /// <param name="test">The series to price. They choose nothing, and may begin with the history as their past.</param>
    /// <param name="from">The period on the test's timeline where play starts. With no count before it, each method runs in on the past.</param>
    /// <param name="options">Which methods, and their budget. By default all run, and those for fixed horizons say that they do not apply.</param>
    /// <param name="progress">Told of each result as it comes, before the differences are known.</param>
    /// <param name="cancellation">Ends the comparison with the results so far; it does not throw.</param>
    /// <exception cref="InputException">The problem, the series or an option is faulty.</exception>
    public static IReadOnlyList<MethodResult> Run(
        SeriesSet history,
        SeriesSet test,
        int from = 0,
        ComparisonOptions? options = null,
        IProgress<MethodResult>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(history);
        ArgumentNullException.ThrowIfNull(test);
        return new SeriesMatch(history, test, from, options ?? new(), new OrToolsBaselines()).Run(
            progress,
            cancellation
        );
    }
}
