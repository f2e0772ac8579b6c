using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

/// <summary>What each name means at each stage. Stages count from 0 here; before stage 0 a quantity is its initial value.</summary>
internal sealed class Scope
{
    private readonly Dictionary<string, Func<int, Indexed?>> meanings = [];
    private readonly Dictionary<string, string> refusals = [];
    private readonly Dictionary<string, SetSpec> sets;

    public Scope(ProblemSpec spec, NodeGraph graph)
    {
        sets = spec.Sets.ToDictionary(set => set.Name);
        var stages = new SetSpec(SpecChecks.StageName, new string[spec.Stages]);
        Define(stages.Name, stage => Indexed.Scalar(graph.Constant(stage + 1)));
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

    public IEnumerable<string> SetNames => sets.Keys;

    public SetSpec[] Sets(string[] names) => Array.ConvertAll(names, name => sets[name]);

    /// <summary>Gives a name its value at each stage; null where it has none yet.</summary>
    public void Define(string name, Func<int, Indexed?> meaning) => meanings[name] = meaning;

    public void Refuse(string name, string reason) => refusals[name] = reason;

    public Indexed Resolve(string name, int stage, Formula formula)
    {
        if (meanings.GetValueOrDefault(name)?.Invoke(stage) is { } value)
        {
            return value;
        }

        string where = $"{Quote.Of(name)} in {Quote.Of(formula.Text)}";
        throw new InputException(
            formula.Place,
            refusals.TryGetValue(name, out string? reason)
                ? $"{where} {reason}."
                : $"{where} is not declared.{Quote.Suggestion(name, meanings.Keys.Concat(refusals.Keys))}"
        );
    }
}
