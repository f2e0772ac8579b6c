using SmokFast.Faults;
using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.LinearPrograms.Ongoing;

/// <summary>One decision that supplies one demand.</summary>
/// <param name="Demand">The demand's position among the problem's columns.</param>
/// <param name="Weights">What a unit of each carry adds to the inventory position: the stock, and all that is on its way.</param>
/// <param name="Yield">What a unit of the decision adds to it.</param>
/// <param name="Cover">The periods that an order must last: its own, and those that it takes to arrive.</param>
internal sealed record Supply(int Demand, double[] Weights, double Yield, int Cover);

/// <summary>
/// Finds out whether decisions are orders, by following goods through the period's program. Stock is what a demand draws
/// down, and whatever turns into stock is on its way. Names play no part.
/// </summary>
internal sealed class StockFlow : IDisposable
{
    /// <summary>Goods come ten at a time and demand is one, so that no probe empties the shelf.</summary>
    private const double Batch = 10;

    private const double Noise = 1e-9;

    private readonly Model model;
    private readonly LaneTape tape;
    private readonly double[] covariates;

    public StockFlow(Model model, ReadOnlySpan<double> covariates)
    {
        this.model = model;
        this.covariates = covariates.ToArray();
        IEnumerable<Node> roots = model.Carries.Select(carry => carry.Next);
        tape = new(model.TapeOf(roots), Simd.Width, differentiable: false);
    }

    /// <summary>A supply for each decision.</summary>
    /// <exception cref="NotApplicableException">Some decision is not the one order for one demand.</exception>
    public Supply[] Supplies()
    {
        Node[] sources =
        [
            .. model.Carries.Select(carry => carry.Node).Where(node => node.Varies),
            .. model.Decisions.Select(decision => decision.Node),
        ];
        ILookup<Node, Supply> found = model
            .UsedColumns()
            .SelectMany(demand => SuppliesOf(demand, sources))
            .ToLookup(pair => pair.Decision, pair => pair.Supply);
        Supply[] supplies = Array.ConvertAll(model.Decisions, decision =>
            found[decision.Node].ToArray() is [Supply only]
                ? only
                : throw new NotApplicableException($"{Quote.Of(decision.Name)} does not supply the stock of one demand")
        );
        return
            supplies.CountBy(supply => supply.Demand).FirstOrDefault(count => count.Value > 1) is { Value: > 1 } shared
            ? throw new NotApplicableException($"several decisions supply {Quote.Of(model.Columns[shared.Key].Name)}")
            : supplies;
    }

    public void Dispose() => tape.Dispose();

    private IEnumerable<(Node Decision, Supply Supply)> SuppliesOf(int demand, Node[] sources)
    {
        // With one source filled at a time, the demand reaches goods of every age.
        double[] weights = new double[model.Carries.Length];
        Dictionary<Node, int> covers = [];
        foreach (Node source in sources)
        {
            double[] drawn = Difference(Next(source, null), Next(source, demand));
            foreach (int carry in Enumerable.Range(0, drawn.Length).Where(carry => drawn[carry] > Noise))
            {
                weights[carry] = model.Carries[carry].Node.Varies ? 1 : 0;
            }
        }

        bool[] isStock = Array.ConvertAll(weights, weight => weight > 0);
        double[] idle = Next(null, null);
        Dictionary<Node, double[]> flows = sources.ToDictionary(
            source => source,
            source => Difference(Next(source, null), idle)
        );
        double YieldOf(Node source) => flows[source].Zip(weights, (flow, weight) => flow * weight).Sum() / Batch;

        // Each round finds what lies one period further from the shelf.
        for (int cover = 1; ; cover++)
        {
            (Node Source, double Yield)[] reached =
            [
                .. sources
                    .Where(source => !covers.ContainsKey(source))
                    .Select(source => (source, Yield: YieldOf(source)))
                    .Where(pair => pair.Yield > Noise),
            ];
            if (reached.Length == 0)
            {
                break;
            }

            foreach ((Node source, double yield) in reached)
            {
                covers[source] = cover;
                int carry = source.Index - CalendarNames.All.Length;
                if (source.Op == Op.Given && !isStock[carry])
                {
                    weights[carry] = yield;
                }
            }
        }

        return model
            .Decisions.Select(decision => decision.Node)
            .Where(decision => covers.ContainsKey(decision) || MeetsWithinPeriod(decision, demand))
            .Select(decision =>
                (
                    decision,
                    covers.TryGetValue(decision, out int cover)
                        ? new Supply(demand, weights, YieldOf(decision), cover)
                        : new(demand, weights, 1, 1)
                )
            );
    }

    /// <summary>The newsvendor: nothing is kept, and the cost bends where the decision equals the demand.</summary>
    private bool MeetsWithinPeriod(Node decision, int demand)
    {
        Node column = model.Columns[demand].Node;
        bool Compares(Node node)
        {
            int ordered = Array.IndexOf(node.Arguments, decision);
            int wanted = Array.IndexOf(node.Arguments, column);
            return ordered >= 0
                && wanted >= 0
                && (
                    node.Op is Op.Min or Op.Max
                    || (node.Op == Op.Linear && node.Coefficients[ordered] == -node.Coefficients[wanted])
                );
        }

        return column.Phase > 0
            && !model.Carries.Any(carry => carry.Node.Varies)
            && Node.Closure([model.Cost], node => node.Varies).Exists(Compares);
    }

    private static double[] Difference(double[] first, double[] second) => [.. first.Zip(second, (a, b) => a - b)];

    /// <summary>The carries after a period with a batch in one source and a unit of one demand, and else nothing.</summary>
    private double[] Next(Node? source, int? demand)
    {
        tape.Values[..((tape.Tape.FirstGiven + CalendarNames.All.Length + model.Carries.Length) * tape.Width)].Clear();
        for (int column = 0; column < covariates.Length; column++)
        {
            tape.At(column, 0) = covariates[column];
        }

        if (source is not null)
        {
            tape.At(tape.Tape.SlotOf(source), 0) = Batch;
        }

        if (demand is { } slot)
        {
            tape.At(slot, 0) = 1;
        }

        tape.ForwardAll();
        return Array.ConvertAll(model.Carries, carry => tape.At(tape.Tape.SlotOf(carry.Next), 0));
    }
}
