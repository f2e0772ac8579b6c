using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Training.Solved;

/// <summary>
/// Divides paths by what they lead one to expect of prices. The cost is not convex in a price, so paths with unlike
/// outlooks cannot share cuts; within a regime, the coming prices are those of its own members.
/// </summary>
/// <param name="Markers">The data that the division reads.</param>
/// <param name="Scores">For each regime, an intercept and a weight for each marker.</param>
internal sealed record Regimes(Feature[] Markers, double[][] Scores)
{
    /// <summary>Fewer paths than this would make a poor sample of a regime's futures.</summary>
    private const int PathsPerRegime = 40;

    /// <summary>Each regime needs cuts of its own, so training takes that many times longer.</summary>
    private const int MostRegimes = 12;

    public static Regimes Single { get; } =
        new(
            [],
            [
                [0],
            ]
        );

    /// <param name="rows">The history.</param>
    /// <param name="prices">The columns whose outlook matters, known or still to come.</param>
    /// <param name="candidatesFor">What is known that might tell of a column.</param>
    /// <param name="random">Seeds the clusters.</param>
    public static Regimes Find(DataRows rows, int[] prices, Func<int, Feature[]> candidatesFor, Random random)
    {
        // An axis is a price's forecast in units of its own spread, so a price that can hardly be foreseen hardly counts.
        List<Feature> markers = [];
        List<Regression> axes = [];
        foreach (int price in prices)
        {
            Feature[] candidates = candidatesFor(price);
            double[] target = rows.Values(new(price));
            Regression forecast = Regression.Stepwise(Array.ConvertAll(candidates, rows.Values), target, rows.Weights);
            if (forecast.Inputs.Length > 0)
            {
                double spread = Weighted.Deviation(target, rows.Weights);
                markers.AddRange(forecast.Inputs.Select(input => candidates[input]).Except(markers).ToArray());
                int[] inputs = Array.ConvertAll(forecast.Inputs, input => markers.IndexOf(candidates[input]));
                axes.Add(new(0, inputs, Array.ConvertAll(forecast.Weights, weight => weight / spread)));
            }
        }

        int most = Math.Min(rows.Count / PathsPerRegime, MostRegimes);
        return axes.Count == 0 || most < 2 ? Single : Cluster(rows, [.. markers], axes, most, random);
    }

    /// <summary>A regime for each way in which the first columns can turn out.</summary>
    public static Regimes OfNodes(DataRows rows, int knownColumns, Random random)
    {
        double SpreadOf(Feature column) => Weighted.Deviation(rows.Values(column), rows.Weights);
        Feature[] markers =
        [
            .. Enumerable
                .Range(0, knownColumns)
                .Select(column => new Feature(column))
                .Where(column => SpreadOf(column) > 0),
        ];
        List<Regression> axes = [.. markers.Select((marker, at) => new Regression(0, [at], [1 / SpreadOf(marker)]))];
        return markers.Length == 0
            ? Single
            : Cluster(rows, markers, axes, Math.Min(rows.Count + 1, Faults.Limits.Atoms), random);
    }

    /// <summary>The regime of a row of data.</summary>
    public int Of(ReadOnlySpan<double> row)
    {
        Span<double> markers = stackalloc double[Markers.Length];
        for (int i = 0; i < markers.Length; i++)
        {
            markers[i] = Markers[i].Of(row[Markers[i].Column]);
        }

        return FutureValue.Highest(Scores, static score => score, markers);
    }

    /// <summary>The rows of each regime.</summary>
    public IEnumerable<DataRows> Divide(DataRows rows) =>
        Enumerable
            .Range(0, rows.Count)
            .GroupBy(position => Of(rows[rows.Rows[position]]))
            .OrderBy(members => members.Key)
            .Select(members => rows.Pick([.. members]));

    private static Regimes Cluster(DataRows rows, Feature[] markers, List<Regression> axes, int most, Random random)
    {
        double[][] values = Array.ConvertAll(markers, rows.Values);
        axes = axes.ConvertAll(axis =>
            axis with
            {
                Intercept = -Weighted.Mean(axis.Predict(values, rows.Count), rows.Weights),
            }
        );
        double[][] points = Array.ConvertAll(rows.Rows, row =>
            axes.Select(axis => axis.At(rows.Read(row, markers))).ToArray()
        );

        // The nearest center is the one with the highest center · point − ½‖center‖², which is linear in the markers.
        double[] Score(double[] center)
        {
            double[] score = new double[1 + markers.Length];
            score[0] = -0.5 * Reductions.SumOfSquares(center);
            foreach ((Regression axis, double coordinate) in axes.Zip(center))
            {
                score[0] += coordinate * axis.Intercept;
                foreach ((int marker, double weight) in axis.Inputs.Zip(axis.Weights))
                {
                    score[1 + marker] += coordinate * weight;
                }
            }

            return score;
        }

        var all = new Regimes(markers, [.. Clusters.Of(points, rows.Weights, most, random).Centers.Select(Score)]);

        // Rounding could leave a regime without a member, and so without a future.
        return all with
        {
            Scores =
            [
                .. rows.Rows.Select(row => all.Of(rows[row])).Distinct().Order().Select(regime => all.Scores[regime]),
            ],
        };
    }
}
