namespace SmokFast.Data;

/// <summary>A synthetic problem: its file, and a generator of its paths.</summary>
internal abstract class SampleProblem
{
    private Problem? problem;

    public abstract string Text { get; }

    public Problem Problem => problem ??= ProblemFile.Parse(Text, "the generated problem");

    /// <summary>An endless stream of paths, in the order of the problem's columns.</summary>
    public abstract IEnumerable<double[]> Draw(Random random);

    public PathSet Paths(int count, int seed) =>
        new(Problem, [.. Draw(new(seed)).Take(count).SelectMany(path => path)], count, null);

    public void WriteCsv(Stream stream, int count, int seed)
    {
        using var output = new CsvOutput(stream);
        output.Row([.. Problem.Columns], []);
        foreach (double[] path in Draw(new(seed)).Take(count))
        {
            output.Row([], path);
        }
    }
}
