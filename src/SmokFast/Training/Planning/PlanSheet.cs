using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;

namespace SmokFast.Training.Planning;

/// <summary>One of a plan's tuned numbers.</summary>
/// <param name="Name">Decisions that are members of one set share their numbers by this.</param>
/// <param name="Start">Its value before tuning.</param>
/// <param name="Step">A change that makes a clear difference.</param>
internal sealed record Knob(string Name, double Start, double Step)
{
    public double Low { get; init; } = double.NegativeInfinity;

    public double High { get; init; } = double.PositiveInfinity;

    /// <summary>Whether its start is right in theory, so that it should move only for a clear gain.</summary>
    public bool IsRefinement { get; init; }

    /// <summary>
    /// Whether another number can stand in for it among series of one size. Traded for that one by chance, it would be far out once a
    /// level moves.
    /// </summary>
    public bool IsSubstitute { get; init; }

    /// <summary>Other starts, for a number with which the cost has several valleys.</summary>
    public double[] Alternatives { get; init; } = [];

    /// <summary>The decision that it is the value of, if it is one.</summary>
    public Variable? Decision { get; init; }

    /// <summary>How much a value must gain over the start to be believed, in what luck gains.</summary>
    public double StrainAt(double value, bool isInGroup)
    {
        const double MostSteps = 3;
        const double SubstituteStrain = 16;
        double steps = Math.Min(Math.Abs(value - Start) / Step, MostSteps);

        // Half a step of a substitute does harm once a level triples. Only a group, whose shared terms need it, gets that cheaply.
        return IsSubstitute ? SubstituteStrain * steps * (isInGroup ? steps / 2 : 1)
            : IsRefinement ? steps * steps
            : 0;
    }
}

/// <summary>The formulas of a <see cref="Plan"/>, by the names that it has for them.</summary>
internal sealed record Formulas(string Name, Symbol[] Outputs, Symbol[] Gives, Symbol[] Figures);

/// <summary>A plan whose numbers have yet to be tuned.</summary>
internal sealed record PlanDraft(Plan Plan, Knob[] Knobs);

/// <summary>The graph that plans are written in, with the leaves that they may read: the outlook, and their own numbers.</summary>
internal sealed class PlanSheet(Model model, SeriesReader reader)
{
    /// <summary>Further out, forecasts are averaged over ever longer spans, so that a long lead time has few figures to read.</summary>
    private const int SinglePeriods = 16;

    private readonly List<object> leaves = [];
    private readonly Dictionary<object, Symbol> symbols = [];

    public NodeGraph Graph { get; } = new(CompiledPlan.FirstId);

    public Symbol Constant(double value) => new(Graph, Graph.Constant(value));

    /// <summary>A covariate, a carry, or a state that is known before the decision.</summary>
    public Symbol Real(Node node) => new(Graph, node);

    public Symbol Number(Knob knob) => Leaf(knob.Name, knob);

    public Symbol Unit(int unit, bool isPooled) =>
        isPooled ? Read(new(ProspectKind.Unit, unit)).Total() : Read(new(ProspectKind.Unit, unit));

    public Symbol Calendar(int part, int ahead) => Read(new(ProspectKind.Calendar, part, ahead, ahead));

    public bool IsKnown(Node column, int ahead) => ahead <= reader.Known.Reach(IndexOf(column));

    public ColumnView ViewOf(Node column) => reader.View.Columns[IndexOf(column)];

    /// <summary>Whether an uncertain value has the same forecast for all periods that are not yet known.</summary>
    public bool IsFlat(Node column) => reader.Forecasters[IndexOf(column)].IsFlat;

    public Symbol Forecast(Node column, int ahead) => Foreseen(ProspectKind.Forecast, column, ahead);

    public Symbol Variance(Node column, int ahead) =>
        IsKnown(column, ahead) ? Constant(0) : Foreseen(ProspectKind.Variance, column, ahead);

    /// <summary>Turns the outputs of some plans into their stored form. They share one outlook, which has only what they read.</summary>
    public (PlanDraft[] Drafts, Prospect[] Outlook) Finish(Formulas[] plans)
    {
        List<Node>[] steps = Array.ConvertAll(plans, plan =>
            StepsOf([.. plan.Outputs, .. plan.Gives, .. plan.Figures])
        );
        Prospect[] outlook = [.. steps.SelectMany(nodes => nodes).Distinct().Select(LeafOf).OfType<Prospect>()];
        return ([.. plans.Zip(steps, (plan, nodes) => Draft(plan, nodes, outlook))], outlook);
    }

    private static bool IsWrittenHere(Node node) => node.Id >= CompiledPlan.FirstId;

    private static List<Node> StepsOf(Symbol[] outputs)
    {
        Node[] roots = Array.ConvertAll(outputs, output => output.Node);
        List<Node> own = Node.Closure(roots, IsWrittenHere);
        IEnumerable<Node> read = own.SelectMany(node => node.Arguments)
            .Concat(roots)
            .Where(node => !IsWrittenHere(node));
        return [.. read.Distinct(), .. own];
    }

    private PlanDraft Draft(Formulas formulas, List<Node> nodes, Prospect[] outlook)
    {
        Knob[] knobs = [.. nodes.Select(LeafOf).OfType<Knob>()];
        Dictionary<Node, int> positions = nodes.Index().ToDictionary(step => step.Item, step => step.Index);
        PlanStep StepOf(Node node) =>
            (LeafOf(node), node) switch
            {
                (Prospect prospect, _) => new(PlanSource.Outlook, Array.IndexOf(outlook, prospect)),
                (Knob knob, _) => new(PlanSource.Number, Array.IndexOf(knobs, knob)),
                (_, { IsState: true }) => new(
                    PlanSource.State,
                    Array.FindIndex(model.States, state => state.Node == node)
                ),
                (_, { Op: Op.Column }) => new(PlanSource.Column, node.Index),
                (_, { Op: Op.Given }) => new(PlanSource.Carry, node.Index - CalendarNames.All.Length),
                _ => new(
                    Op: node.Op,
                    Arguments: Array.ConvertAll(node.Arguments, argument => positions[argument]),
                    Coefficients: node.Op == Op.Linear ? node.Coefficients : null,
                    Constant: node.Constant == 0 ? null : node.Constant
                ),
            };
        int[] Positions(Symbol[] roots) => Array.ConvertAll(roots, root => positions[root.Node]);
        var plan = new Plan(
            formulas.Name,
            [.. nodes.Select(StepOf)],
            Positions(formulas.Outputs),
            Array.ConvertAll(knobs, knob => knob.Start),
            outlook.Length
        )
        {
            Gives = Positions(formulas.Gives),
            Figures = Positions(formulas.Figures),
        };
        return new(plan, knobs);
    }

    private int IndexOf(Node column) => column.Index - model.Spec.Covariates.Length;

    private object? LeafOf(Node node) => node.Op == Op.Given && IsWrittenHere(node) ? leaves[node.Index] : null;

    private Symbol Foreseen(ProspectKind kind, Node column, int ahead)
    {
        int firstUnknown = reader.Known.Reach(IndexOf(column)) + 1;
        if (ahead >= firstUnknown && IsFlat(column))
        {
            return Read(new(kind, IndexOf(column), firstUnknown, firstUnknown));
        }

        int beyond = ahead - firstUnknown;
        int span = beyond < SinglePeriods ? 1 : 1 << (int.Log2(beyond) - 2);
        int from = beyond < SinglePeriods ? ahead : ahead - beyond % span;
        return Read(new(kind, IndexOf(column), from, from + span - 1));
    }

    private Symbol Read(Prospect prospect) => Leaf(prospect, prospect);

    private Symbol Leaf(object key, object leaf)
    {
        if (!symbols.TryGetValue(key, out Symbol symbol))
        {
            symbol = symbols[key] = new(
                Graph,
                Graph.Given(
                    leaves.Count,
                    varies: false,
                    isOwn: model.HasMembers && leaf is Prospect { Kind: not ProspectKind.Calendar }
                )
            );
            leaves.Add(leaf);
        }

        return symbol;
    }
}
