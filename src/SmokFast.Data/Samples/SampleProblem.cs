namespace SmokFast.Data.Samples;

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

    public void Write(Stream stream, OutputFormat format, int count, int seed)
    {
        using TableWriter writer = format.Open(stream, [.. Problem.Columns.Select(OutputColumn.Number)]);
        foreach (double[] path in Draw(new(seed)).Take(count))
        {
            writer.Row([], path);
        }

        writer.Finish();
    }
}
