using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>How large some decisions are likely to be, and how much they vary between paths.</summary>
internal readonly record struct SizeGuess(double Size, double Spread);

/// <summary>
/// Dimensional analysis of a problem: how strongly each node responds to each series of decisions. Where decisions meet
/// data, in a max or a constraint, that says how large the decisions are likely to be, in any units.
/// </summary>
internal sealed class Dimensions
{
    /// <summary>Below the middle, because a bound of a billion that stands for "none" is more common than a tiny one.</summary>
    private const double TypicalQuantile = 0.4;

    private readonly Model model;
    private readonly Func<int, double[]> unitsOf;
    private readonly Dictionary<int, Variable> firstOfSeries;
    private readonly Dictionary<Node, Dictionary<int, Response>> responses = [];
    private readonly Dictionary<int, List<SizeGuess>> meetings = [];
    private readonly double typicalSize;

    /// <param name="history">The paths.</param>
    /// <param name="rows">One block of them.</param>
    /// <param name="unitsOf">What a decision is measured in, on each of those rows, if not in the user's units.</param>
    public Dimensions(PathSet history, int[] rows, Func<int, double[]>? unitsOf = null)
    {
        model = history.Problem.Model;
        this.unitsOf = unitsOf ?? (_ => Array.ConvertAll(rows, _ => 1.0));
        firstOfSeries = model
            .Decisions.DistinctBy(decision => decision.Series)
            .ToDictionary(decision => decision.Series);
        Node[] gaps = Array.ConvertAll(model.Unrolled.Constraints, constraint => constraint.Gap);
        Node[] roots =
        [
            .. gaps,
            .. model.Feasible.Penalized.Select(constraint => constraint.Gap),
            .. model.States.Select(state => state.Node),
            .. model.Unrolled.Targets.Select(target => target.Gap),
            model.Cost,
        ];

        // With every decision at zero, a node's value is the data that the decisions have to meet.
        using var tape = new LaneTape(model.TapeOf(roots), Simulator.MostLanes, differentiable: false);
        tape.Load(history.Table, rows, history.Width);
        tape.ForwardAll();
        double[] Values(Node node) => tape.Lanes(tape.Tape.SlotOf(node))[..rows.Length].ToArray();
        foreach (Node node in Node.Closure(roots, node => node.HasDecisions))
        {
            responses[node] = Respond(node, Values);
            if (node.Op is Op.Max or Op.Min)
            {
                Meet(node, [.. Values(node.Arguments[0]).Zip(Values(node.Arguments[1]), (a, b) => a - b)]);
            }
            else if (node.Op is Op.Abs or Op.Square or Op.Step)
            {
                Meet(node, Values(node.Arguments[0]));
            }
        }

        foreach (Node gap in gaps.Where(gap => gap.HasDecisions))
        {
            Meet(gap, Values(gap));
        }

        IEnumerable<double> met = meetings.Values.SelectMany(series => series).Select(meeting => meeting.Size);
        IEnumerable<double> data = model
            .Columns.Where(column => column.Stage >= 0)
            .Select(column => RootMeanSquare(Values(column.Node)));
        typicalSize = Typical((meetings.Count > 0 ? met : data).Where(size => size > 0).DefaultIfEmpty(1));
    }

    /// <summary>Data that varies says more than a fixed limit, which may be far away. With none, the spread is the size.</summary>
    public SizeGuess Guess(int series)
    {
        List<SizeGuess> all = meetings.GetValueOrDefault(series) ?? [new(typicalSize, 0)];
        List<SizeGuess> varying = all.FindAll(meeting => meeting.Spread > 1e-9 * meeting.Size);
        if (varying.Count == 0)
        {
            double size = Typical(all.Select(meeting => meeting.Size));
            return new(size, size);
        }

        return new(
            Typical(varying.Select(meeting => meeting.Size)),
            Typical(varying.Select(meeting => meeting.Spread))
        );
    }

    /// <summary>How far a node moves when one decision moves by its scale; zero if no decision moves it.</summary>
    public double ScaleOf(Node node, Dictionary<int, double> seriesScales)
    {
        if (node.Op == Op.Decision)
        {
            return seriesScales[model.Decisions[node.Index].Series];
        }

        Dictionary<int, Response> bySeries = responses.GetValueOrDefault(node) ?? [];
        return bySeries.Select(pair => pair.Value.Largest * seriesScales[pair.Key]).DefaultIfEmpty(0).Max();
    }

    private static double RootMeanSquare(double[] values) => Reductions.Norm(values) / Math.Sqrt(values.Length);

    private static double Typical(IEnumerable<double> values)
    {
        double[] sorted = [.. values.Order()];
        return sorted[(int)(TypicalQuantile * (sorted.Length - 1))];
    }

    /// <summary>How much a node changes with one of its arguments.</summary>
    private static double WeightOf(Node node, int argument, Func<Node, double[]> values)
    {
        if (node.Op == Op.Linear)
        {
            return Math.Abs(node.Coefficients[argument]);
        }

        if (node.Op != Op.Product)
        {
            return 1;
        }

        // A factor that decisions make may be zero here, which says nothing of its size.
        Node other = node.Arguments[1 - argument];
        double size = RootMeanSquare(values(other));
        return other.HasDecisions && !(size is > 0 and < double.PositiveInfinity) ? 1 : size;
    }

    private Dictionary<int, Response> Respond(Node node, Func<Node, double[]> values)
    {
        if (node.Op == Op.Decision)
        {
            return new() { [model.Decisions[node.Index].Series] = new(1, 1) };
        }

        Dictionary<int, Response> own = [];
        foreach ((int index, Node argument) in node.Arguments.Index().Where(pair => pair.Item.HasDecisions))
        {
            double weight = WeightOf(node, index, values);
            foreach ((int series, Response inner) in responses[argument])
            {
                // The terms of a sum add up; of the pieces of a max, only one acts at a time.
                Response before = own.GetValueOrDefault(series);
                double added = weight * inner.Total;
                double total = node.Op == Op.Linear ? before.Total + added : Math.Max(before.Total, added);
                own[series] = new(total, Math.Max(before.Largest, weight * inner.Largest));
            }
        }

        return own;
    }

    /// <summary>Notes how large a quantity's decisions would have to be, all alike, to close a gap.</summary>
    private void Meet(Node node, double[] gaps)
    {
        foreach (
            IGrouping<string, int> quantity in responses[node].Keys.GroupBy(series => firstOfSeries[series].Quantity)
        )
        {
            double[] inUnits =
            [
                .. gaps.Zip(unitsOf(firstOfSeries[quantity.First()].Node.Index), (gap, unit) => gap / unit),
            ];
            double response = quantity.Sum(series => responses[node][series].Total);
            var guess = new SizeGuess(
                RootMeanSquare(inUnits) / response,
                Statistics.MeanAndDeviation(inUnits).Deviation / response
            );
            foreach (int series in quantity.Where(_ => guess.Size is > 0 and < double.PositiveInfinity))
            {
                meetings.TryAdd(series, []);
                meetings[series].Add(guess);
            }
        }
    }

    /// <summary>The sum and the largest of the absolute derivatives with respect to a series' decisions.</summary>
    private readonly record struct Response(double Total, double Largest);
}
