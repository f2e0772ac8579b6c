using SmokFast.Periods;
using SmokFast.Signals;
using SmokFast.Training.Forecasting;

namespace SmokFast.Training.Planning;

/// <summary>What differs from a usual, empty and idle operation in one experiment.</summary>
internal sealed record Probe
{
    /// <summary>Decisions of the first period. All others are zero, or at their first guess if they cannot be.</summary>
    public (Node Decision, Symbol Amount)[] Taken { get; init; } = [];

    /// <summary>Stands in for a column in some period, or returns null to leave it as usual.</summary>
    public Func<Node, int, Symbol?>? Columns { get; init; }

    /// <summary>Whether the covariates are each series' own, and the results formulas in them. Lead times are at their shortest either way.</summary>
    public bool BySeries { get; init; }
}

/// <summary>Experiments on a problem's equations, which tell what its decisions do. Names play no part.</summary>
internal sealed class Probes
{
    /// <summary>A Monday noon, in the order of <see cref="CalendarNames"/>.</summary>
    private static readonly double[] UsualDate = [12, 1, 6, 16];

    private readonly Model model;
    private readonly NodeGraph graph;
    private readonly Sizing sizing;
    private readonly SeriesView view;
    private readonly double[] usual;

    public Probes(SeriesSample sample, SeriesView view, Sizing sizing, NodeGraph graph)
    {
        model = sample.Model;
        this.graph = graph;
        this.sizing = sizing;
        this.view = view;
        int covariates = model.Spec.Covariates.Length;
        usual =
        [
            .. sample.Parts[0].Series.Covariates.Span,
            .. view.Columns.Select(column => column.IsFlag ? Math.Round(column.TypicalMean) : column.TypicalMean),
        ];

        // No test is met by the mean of a count, such as an uncertain lead time. Its largest makes all that is on its way arrive.
        IEnumerable<Node> outcomes = model.Unrolled.Constraints.Select(constraint => constraint.Gap).Append(model.Cost);
        HashSet<Node> untested = Sources(outcomes, node => node.Op != Op.Step);
        Leads = LeadsOf(sample, untested);
        foreach ((int lead, double[] values) in Leads)
        {
            usual[lead] = values[0];
        }

        Timing =
        [
            .. model
                .UsedColumns()
                .Where(column =>
                    view.Columns[column - covariates] is { IsCount: true, IsFlag: false }
                    && !untested.Contains(model.Columns[column].Node)
                ),
            .. model.Unrolled.ArrivalColumns,
        ];
        foreach (int column in Timing)
        {
            double[] seen =
            [
                .. sample
                    .Parts.SelectMany(part => sample.Values(part, column - covariates))
                    .Where(double.IsFinite)
                    .Order(),
            ];

            // What is overdue arrives at once under arriving(), so there a lead time that most orders keep will do.
            int slower = sample.IsArrival(column - covariates) ? seen.Length / 4 : seen.Length / 1000;
            usual[column] = seen.Length > 0 ? seen[^(1 + slower)] : usual[column];
        }
    }

    /// <summary>The counts that are only ever tested.</summary>
    public int[] Timing { get; }

    /// <summary>The covariates that may time an arrival, as lead times or in tests, each with its values from the least.</summary>
    public Dictionary<int, double[]> Leads { get; }

    public Symbol Constant(double value) => new(graph, graph.Constant(value));

    public Symbol Usual(Node column) => Constant(usual[column.Index]);

    public bool IsUncertain(Node node) => node.Op == Op.Column && node.Index >= model.Spec.Covariates.Length;

    /// <summary>Whether an uncertain value can be absent, as a demand can and a temperature cannot.</summary>
    public bool HasZero(Node column) => !view.Columns[column.Index - model.Spec.Covariates.Length].IsInterval;

    /// <summary>All that some nodes are worked out from, in this period or in earlier ones.</summary>
    public HashSet<Node> Sources(IEnumerable<Node> roots, Func<Node, bool> include)
    {
        HashSet<Node> found = [];
        for (Node[] open = [.. roots]; open.Length > 0; )
        {
            List<Node> reached = Node.Closure(open, node => include(node) && !found.Contains(node));
            found.UnionWith(reached);
            open = [.. reached.Select(node => Rehearsal.CarryOf(node, model)?.Next).OfType<Node>()];
        }

        return found;
    }

    public Rehearsal Run(Probe probe) =>
        new(model, graph, (node, ahead) => StandIn(probe, node, ahead)) { HasOneMember = true };

    private Dictionary<int, double[]> LeadsOf(SeriesSample sample, HashSet<Node> untested)
    {
        const int MostTestedValues = 32;
        IEnumerable<Node> gates = Sources([model.Cost], _ => true)
            .Where(node =>
                node is { Op: Op.Product, Arguments: [{ Varies: false }, Node lag] }
                && Node.Closure([lag], _ => true)
                    .Exists(part => Rehearsal.CarryOf(part, model)?.Origin.Op == Op.Decision)
            )
            .Select(product => product.Arguments[0]);
        Dictionary<int, double[]> leads = Node.Closure(gates, _ => true)
            .Where(node => node.Op == Op.Column && !IsUncertain(node) && !untested.Contains(node))
            .Select(node =>
                KeyValuePair.Create(
                    node.Index,
                    sample.Parts.Select(part => part.Series.Covariates.Span[node.Index]).Distinct().Order().ToArray()
                )
            )
            .Where(tested => tested.Value.Length <= MostTestedValues)
            .ToDictionary();
        foreach (int lead in model.Unrolled.LeadColumns)
        {
            leads[lead] = [model.Spec.Covariates[lead].Leads!.Shortest, model.Spec.Covariates[lead].Leads!.Longest];
        }

        return leads;
    }

    private Symbol? StandIn(Probe probe, Node node, int ahead) =>
        node.Op switch
        {
            Op.Column when probe.Columns?.Invoke(node, ahead) is { } changed => changed,
            Op.Column when probe.BySeries && !IsUncertain(node) && !Leads.ContainsKey(node.Index) => new(graph, node),
            Op.Column => Usual(node),
            Op.Decision
                when ahead == 0 && Array.FindIndex(probe.Taken, taken => taken.Decision == node) is >= 0 and int at =>
                probe.Taken[at].Amount,
            Op.Decision => Constant(sizing.CanBeZero(node.Index) ? 0 : sizing.FirstGuess(node.Index)),

            // What all members' orders bring about together, such as a delivery's fee, is no one member's doing.
            Op.Step when node is { IsOwn: false, HasOwnDecisions: true } => Constant(1),
            Op.Given when node.Index < UsualDate.Length => Constant(UsualDate[node.Index]),
            Op.Given when node.Varies => Constant(0),
            _ => null,
        };
}
