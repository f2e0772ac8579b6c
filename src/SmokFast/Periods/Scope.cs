using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

/// <summary>What each name means at each stage. Stages count from 0 here, and lags reach below that.</summary>
internal sealed class Scope
{
    private readonly ProblemSpec spec;
    private readonly NodeGraph graph;
    private readonly Dictionary<string, Func<int, Indexed?>> meanings = [];
    private readonly Dictionary<string, string> refusals = [];
    private readonly Dictionary<string, SetSpec> sets;
    private readonly Dictionary<Formula, Syntax> parsed = [];

    public Scope(ProblemSpec spec, NodeGraph graph)
    {
        this.spec = spec;
        this.graph = graph;
        Past = new(spec, graph);
        sets = spec.Sets.ToDictionary(set => set.Name);
        var stages = new SetSpec(SpecChecks.StageName, new string[spec.Stages]);
        if (spec.Ongoing)
        {
            Refuse(stages.Name, "has no meaning in an ongoing problem; there are hour, weekday, month and day");
        }
        else
        {
            Define(stages.Name, stage => Indexed.Scalar(graph.Constant(Math.Max(stage + 1, 0))));
        }

        foreach (SetSpec set in spec.Sets)
        {
            Refuse(set.Name, "is a set, not a value");
        }

        foreach (ParameterSpec parameter in spec.Parameters)
        {
            var all = new Indexed(
                [.. parameter.Over.Select(name => sets.GetValueOrDefault(name, stages))],
                [.. parameter.Values.Select(graph.Constant)]
            );
            Define(parameter.Name, stage =>
                all.Sets.Contains(stages) ? all.Reduce([stages], cells => cells[Math.Max(stage, 0)]) : all
            );
        }
    }

    public Past Past { get; }

    public bool IsOngoing => spec.Ongoing;

    /// <summary>The first term that read the period's date.</summary>
    public Term? CalendarUse { get; private set; }

    /// <inheritdoc cref="Unrolled.IdleSum"/>
    public Term? IdleSum { get; set; }

    public IEnumerable<string> SetNames => sets.Keys;

    public SetSpec[] Sets(string[] names) => Array.ConvertAll(names, name => sets[name]);

    public bool IsCovariate(Node node) => node.Op == Op.Column && node.Index < spec.Covariates.Length;

    public QuantitySpec? UncertainNamed(string name) => Array.Find(spec.Uncertain, value => value.Name == name);

    /// <summary>Gives a name its value at each stage; null where it has none yet.</summary>
    public void Define(string name, Func<int, Indexed?> meaning) => meanings[name] = meaning;

    public void Refuse(string name, string reason) => refusals[name] = reason;

    public Syntax Parse(Formula formula) =>
        parsed.TryGetValue(formula, out Syntax? syntax) ? syntax : parsed[formula] = Parser.Expression(formula);

    public Evaluator At(Formula formula, int stage) => new(graph, this, formula, stage);

    /// <summary>A formula's value for each member of a quantity.</summary>
    public Indexed Shaped(QuantitySpec quantity, Formula formula, int stage, Syntax? syntax = null)
    {
        Indexed value = At(formula, stage).Evaluate(syntax ?? Parse(formula));
        if (value.Sets.FirstOrDefault(set => !quantity.Over.Contains(set.Name)) is { } extra)
        {
            throw new InputException(
                formula.Place,
                $"{Quote.Of(formula.Text)} ranges over {Quote.Of(extra.Name)}, but {Quote.Of(quantity.Name)} does not; add the set to its 'over', or use sum(...)."
            );
        }

        return value.Spread(Sets(quantity.Over));
    }

    public Indexed Resolve(string name, int stage, Term use)
    {
        if (meanings.GetValueOrDefault(name)?.Invoke(stage) is { } value)
        {
            return value;
        }

        string where = $"{Quote.Of(name)} in {Quote.Of(use.Formula.Text)}";
        if (refusals.TryGetValue(name, out string? reason))
        {
            throw new InputException(use.Formula.Place, $"{where} {reason}.");
        }

        if (spec.Ongoing && Array.IndexOf(CalendarNames.All, name) is >= 0 and int part)
        {
            CalendarUse ??= use;
            Indexed now = Indexed.Scalar(graph.Given(part, varies: false));
            return stage >= 0
                ? now
                : Past.Before(name, stage, Indexed.Scalar(graph.Constant(0)), () => now, varies: false);
        }

        IEnumerable<string> known = meanings.Keys.Concat(refusals.Keys).Concat(spec.Ongoing ? CalendarNames.All : []);
        throw new InputException(use.Formula.Place, $"{where} is not declared.{Quote.Suggestion(name, known)}");
    }
}
