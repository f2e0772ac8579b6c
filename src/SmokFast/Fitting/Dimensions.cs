using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>
/// Dimensional analysis of a problem: how strongly each node responds to each series of decisions. Where decisions meet
/// data, in a max or a constraint, that says how large the decisions are likely to be, in any units.
/// </summary>
internal sealed class Dimensions
{
    private readonly Model model;
    private readonly Dictionary<Node, Dictionary<int, Response>> responses = [];
    private readonly Dictionary<int, List<(double Size, double Spread)>> meetings = [];
    private readonly double typicalValue;

    public Dimensions(PathSet history, int[] rows)
    {
        model = history.Problem.Model;
        Node[] roots =
        [
            .. model.Unrolled.Constraints.Concat(model.Feasible.Penalized).Select(constraint => constraint.Gap),
            .. model.States.Select(state => state.Node),
            model.Cost,
        ];
        using var atZero = new LaneTape(model.TapeOf(roots), Simulator.MostLanes, differentiable: false);
        atZero.Load(history.Table, rows, history.Width);
        atZero.ForwardAll();
        double[] Values(Node node) =>
            atZero.Values.Slice(atZero.Tape.SlotOf(node) * atZero.Width, rows.Length).ToArray();
        Dictionary<int, string> quantities = model
            .Decisions.DistinctBy(decision => decision.Series)
            .ToDictionary(decision => decision.Series, decision => decision.Quantity);
        foreach (Node node in Node.Closure(roots, node => node.HasDecisions))
        {
            responses[node] = Respond(node, node.Op == Op.Product ? RootMeanSquare(Values(node.Arguments[0])) : 1);
            if (node.Op is Op.Max or Op.Min or Op.Abs or Op.Square)
            {
                Meet(
                    node,
                    node.Arguments.Length == 1
                        ? Values(node.Arguments[0])
                        : [.. Values(node.Arguments[0]).Zip(Values(node.Arguments[1]), (a, b) => a - b)],
                    quantities
                );
            }
        }

        foreach (
            Node gap in model.Unrolled.Constraints.Select(constraint => constraint.Gap).Where(gap => gap.HasDecisions)
        )
        {
            Meet(gap, Values(gap), quantities);
        }

        double[] sizes =
            meetings.Count > 0
                ? [.. meetings.Values.SelectMany(list => list).Select(meeting => meeting.Size)]
                :
                [
                    .. model
                        .Columns.Where(column => column.Stage >= 0)
                        .Select(column => RootMeanSquare(Values(column.Node)))
                        .Where(size => size > 0),
                ];
        typicalValue = sizes.Length == 0 ? 1 : LowMedian(sizes);
    }

    /// <summary>A guess at the size of a series' decisions, and at how much they vary between paths.</summary>
    public (double Size, double Spread) Guess(int series)
    {
        List<(double Size, double Spread)> all = meetings.GetValueOrDefault(series) ?? [(typicalValue, 0)];
        List<(double Size, double Spread)> varying = all.FindAll(meeting => meeting.Spread > 1e-9 * meeting.Size);
        double size = LowMedian([.. (varying.Count > 0 ? varying : all).Select(meeting => meeting.Size)]);
        return (size, varying.Count > 0 ? LowMedian([.. varying.Select(meeting => meeting.Spread)]) : size);
    }

    /// <summary>How far a node moves when one decision moves by its scale; zero if no decision moves it.</summary>
    public double ScaleOf(Node node, Dictionary<int, double> seriesScales) =>
        node.Op == Op.Decision
            ? seriesScales[model.Decisions[node.Index].Series]
            : responses
                .GetValueOrDefault(node)
                ?.Select(pair => pair.Value.Largest * seriesScales[pair.Key])
                .DefaultIfEmpty(0)
                .Max()
                ?? 0;

    private static double RootMeanSquare(double[] values) =>
        System.Numerics.Tensors.TensorPrimitives.Norm(values) / Math.Sqrt(values.Length);

    /// <summary>Below the middle, because a bound of a billion that stands for "none" is more common than a tiny one.</summary>
    private static double LowMedian(double[] values)
    {
        Array.Sort(values);
        return values[(int)(0.4 * (values.Length - 1))];
    }

    private Dictionary<int, Response> Respond(Node node, double factor)
    {
        Dictionary<int, Response> own =
            node.Op == Op.Decision ? new() { [model.Decisions[node.Index].Series] = new(1, 1) } : [];
        for (int i = 0; i < node.Arguments.Length; i++)
        {
            double weight = node.Op == Op.Linear ? Math.Abs(node.Coefficients[i]) : factor;
            foreach ((int series, Response inner) in responses.GetValueOrDefault(node.Arguments[i]) ?? [])
            {
                Response before = own.GetValueOrDefault(series);
                own[series] = new(
                    node.Op == Op.Linear
                        ? before.Total + weight * inner.Total
                        : Math.Max(before.Total, weight * inner.Total),
                    Math.Max(before.Largest, weight * inner.Largest)
                );
            }
        }

        return own;
    }

    /// <summary>Notes how large a quantity's decisions would have to be, all alike, to close a gap.</summary>
    private void Meet(Node node, double[] gaps, Dictionary<int, string> quantities)
    {
        (double size, double spread) = (RootMeanSquare(gaps), Statistics.MeanAndDeviation(gaps).Deviation);
        foreach (IGrouping<string, int> quantity in responses[node].Keys.GroupBy(series => quantities[series]))
        {
            double response = quantity.Sum(series => responses[node][series].Total);
            foreach (int series in quantity.Where(_ => size / response is > 0 and < double.PositiveInfinity))
            {
                meetings.TryAdd(series, []);
                meetings[series].Add((size / response, spread / response));
            }
        }
    }

    /// <summary>The sum and the largest of the absolute derivatives with respect to a series' decisions.</summary>
    private readonly record struct Response(double Total, double Largest);
}
