namespace SmokFast.LinearPrograms;

/// <summary>Prices SmokFast's methods, the usual alternatives and the hindsight bound on the same test paths.</summary>
public static class Comparison
{
    /// <summary>The names of all methods.</summary>
    public static IReadOnlyList<string> Methods => PathMatch.Methods;

    /// <summary>Runs the methods one after another. One that runs out of time or does not apply is reported as such, and the rest go on.</summary>
    /// <param name="history">The training paths.</param>
    /// <param name="test">The test paths. They choose nothing.</param>
    /// <param name="options">Which methods, and their budget.</param>
    /// <param name="progress">Told of each result as it comes, before the differences are known.</param>
    /// <param name="cancellation">Ends the comparison with the results so far; it does not throw.</param>
    /// <exception cref="InputException">The problem, the paths or an option is faulty.</exception>
    public static IReadOnlyList<MethodResult> Run(
        PathSet history,
        PathSet test,
        ComparisonOptions? options = null,
        IProgress<MethodResult>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(history);
        ArgumentNullException.ThrowIfNull(test);
        return PathMatch.Run(history, test, options ?? new(), new OrToolsBaselines(), progress, cancellation);
    }
}
