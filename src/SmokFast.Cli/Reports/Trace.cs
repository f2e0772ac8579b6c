using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Policies;

namespace SmokFast.Cli.Reports;

/// <summary>Every column, decision and state on a sample of paths, as policies played them.</summary>
internal sealed class Trace
{
    private const int MostPaths = 2_000,
        Bins = 10;

    private readonly Variable[] variables;
    private readonly Dictionary<Variable, double[]> values = new(ReferenceEqualityComparer.Instance);

    public Trace(IReadOnlyList<(Policy Policy, PathSet Paths)> parts)
    {
        Model = parts[0].Policy.Problem.Model;
        variables = [.. Model.Columns, .. Model.Decisions, .. Model.States];
        PathSet[] samples =
        [
            .. parts.Select(part =>
                part.Paths.Take(
                    new Sample([.. Enumerable.Range(0, part.Paths.Count)], new double[part.Paths.Count])
                        .Spread(Math.Max(MostPaths / parts.Count, 1))
                        .Rows
                )
            ),
        ];
        Array.ForEach(variables, variable => values[variable] = new double[samples.Sum(sample => sample.Count)]);
        int offset = 0;
        foreach ((Policy policy, PathSet sample) in parts.Select(part => part.Policy).Zip(samples))
        {
            Model own = policy.Problem.Model;
            PolicyEvaluator.Run(policy, sample, Environment.ProcessorCount, (simulator, row) =>
            {
                LaneTape tape = simulator.Tape;
                foreach (
                    (Variable shown, Variable played) in variables.Zip([
                        .. own.Columns,
                        .. own.Decisions,
                        .. own.States,
                    ])
                )
                {
                    tape.Values.Slice(tape.Tape.SlotOf(played.Node) * tape.Width, tape.Count)
                        .CopyTo(values[shown].AsSpan(offset + row));
                }
            });
            offset += sample.Count;
        }
    }

    public Model Model { get; }

    public double[] this[Variable variable] => values[variable];

    /// <summary>The share of a decision's variance that lies between an input's categories, or its deciles, less what chance would give.</summary>
    public double Explained(Variable decision, Variable input)
    {
        (double[] x, double[] y) = (values[input], values[decision]);
        double[] sorted = [.. x.Order()];
        (double mean, double deviation) = Statistics.MeanAndDeviation(y);
        IGrouping<double, int>[] bins =
        [
            .. Enumerable
                .Range(0, x.Length)
                .GroupBy(path =>
                    input.Categories is not null ? x[path] : (long)Array.BinarySearch(sorted, x[path]) * Bins / x.Length
                ),
        ];
        return deviation <= 1e-9 * Math.Abs(mean)
            ? 0
            : (
                bins.Sum(bin => bin.Count() * Math.Pow(bin.Average(path => y[path]) - mean, 2))
                    / (deviation * deviation)
                - (bins.Length - 1)
            ) / x.Length;
    }
}
