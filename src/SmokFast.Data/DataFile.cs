namespace SmokFast.Data;

/// <summary>Reads paths from CSV files and Excel workbooks. The path "-" is standard input.</summary>
public static class DataFile
{
    /// <summary>Reads a history to train on.</summary>
    /// <returns>The paths. Their problem is the given one, with the categories found and any covariates that the options add.</returns>
    /// <exception cref="InputException">The file is faulty or ambiguous; the message names the line, the column and the cause.</exception>
    public static PathSet ReadHistory(string path, Problem problem, DataOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(problem);
        return History.Read(path, problem, options ?? new(), Purpose.Training).Paths();
    }

    /// <summary>Reads paths for a problem whose categories are settled: a policy's, or a history's.</summary>
    /// <exception cref="InputException">The file is faulty or ambiguous; the message names the line, the column and the cause.</exception>
    public static PathSet ReadPaths(string path, Problem problem, DataOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(problem);
        return History.Read(path, problem, options ?? new(), Purpose.Pricing).Paths();
    }

    /// <summary>Reads the series of an ongoing problem, to train on.</summary>
    /// <returns>The series. Their problem is the given one, with the categories found.</returns>
    /// <exception cref="InputException">The file is faulty or ambiguous; the message names the line, the column and the cause.</exception>
    public static SeriesSet ReadSeries(string path, Problem problem, DataOptions options)
    {
        ArgumentNullException.ThrowIfNull(problem);
        ArgumentNullException.ThrowIfNull(options);
        return SeriesHistory.Read(path, problem, options, Purpose.Training).Set();
    }

    /// <summary>Reads series for an ongoing policy, with its categories. One that the tool trained also supplies the options left out.</summary>
    /// <exception cref="InputException">The file is faulty or ambiguous; the message names the line, the column and the cause.</exception>
    public static SeriesSet ReadSeries(string path, Policy policy, DataOptions options)
    {
        ArgumentNullException.ThrowIfNull(policy);
        ArgumentNullException.ThrowIfNull(options);
        return SeriesHistory.Read(path, policy.Problem, options.Following(policy), Purpose.Pricing).Set();
    }
}
