using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Simulation;

namespace SmokFast.Policies;

/// <summary>Why a policy decided as it did, in one stage of one path or one period of one series.</summary>
/// <param name="Levels">The level of each uncertain value that sets the size of the decisions.</param>
/// <param name="States">What earlier decisions left behind, as the rule read it.</param>
/// <param name="Effects">For each decision of the stage, how far each input moved it from where a usual value would have, largest first. A plan comes before them, with all that it asks for.</param>
internal sealed record Explanation(
    (string Name, double Value)[] Levels,
    (string Name, double Value)[] States,
    (string Name, double Value)[][] Effects
);

/// <summary>Asks a rule again with each input in turn at its usual value. Inputs that share a name move together.</summary>
internal sealed class Explainer(KernelRule rule, SeriesView? view, Simulator simulator) : IDisposable
{
    private const string PlanName = "plan";

    private readonly Model model = simulator.Model;
    private readonly Dictionary<int, (string Name, Rollout Rollout)[]> variants = [];
    private double[][] outputs = [];
    private int stage;

    /// <summary>Works out the effects for all lanes, while the simulator holds what the stage's rule read.</summary>
    public void Measure(int decidedStage)
    {
        stage = decidedStage;
        if (!variants.TryGetValue(stage, out (string Name, Rollout Rollout)[]? rules))
        {
            // The first has no name, so it mutes nothing, and is what the others are compared with.
            IEnumerable<string> names = rule.Stages[stage].Inputs.Select(NameOf).Distinct().Prepend("");
            variants[stage] = rules = [
                .. names.Select(name => (name, new Rollout(simulator, Without(name), keepsFeatures: false))),
            ];
        }

        outputs = Array.ConvertAll(rules, variant => variant.Rollout.Propose(stage));
        foreach (int decision in model.WholeOutputs.Where(output => output < model.Decisions.Length))
        {
            Array.ForEach(outputs, raw =>
                simulator.Tape.Groups!.Average(raw.AsSpan(decision * simulator.Width, simulator.Width))
            );
        }
    }

    /// <inheritdoc cref="Explanation.Effects"/>
    public (string Name, double Value)[][] Effects(int lane)
    {
        (string, double)[] EffectsOn(int decision)
        {
            int at = decision * simulator.Width + lane;
            IEnumerable<(string Name, double Effect)> effects = variants[stage]
                .Select((variant, index) => (variant.Name, outputs[0][at] - outputs[index][at]));
            (string, double)[] planned = rule.Plan is { } plan
                ? [(PlanName, Read(plan.In(model).Outputs[decision], lane))]
                : [];
            return
            [
                .. planned,
                .. effects.Where(effect => effect.Effect != 0).OrderByDescending(effect => Math.Abs(effect.Effect)),
            ];
        }

        return [.. Enumerable.Range(model.FirstDecision[stage], model.DecisionsAt(stage)).Select(EffectsOn)];
    }

    /// <param name="lane">The lane.</param>
    /// <param name="levelOf">Its series' level of each uncertain value; none for a path.</param>
    public Explanation Of(int lane, Func<int, double>? levelOf = null)
    {
        int covariates = model.Spec.Covariates.Length;
        bool isMember = simulator.Tape.Groups?.Heads[lane] == 0;
        IEnumerable<int> sizing = (view?.Units ?? [])
            .SelectMany(unit => unit.Columns)
            .Where(column => column >= covariates && model.Columns[column].Node.IsOwn == isMember)
            .Distinct();
        IEnumerable<RuleInput> planned = (rule.Plan?.Steps ?? [])
            .Where(step => step.Reads is PlanSource.State or PlanSource.Carry)
            .Select(step => new RuleInput(
                step.Reads == PlanSource.State ? InputKind.State : InputKind.Carry,
                [step.Index!.Value]
            ));
        IEnumerable<RuleInput> feedback = rule.Stages[stage]
            .Inputs.Where(input => input is { IsFeedback: true, Sources.Length: 1, Kind: not InputKind.Plan })
            .Concat(planned)
            .Where(input => input.NodesIn(model)[0].IsOwn == isMember)
            .DistinctBy(NameOf);
        return new(
            [.. sizing.Select(column => (model.Columns[column].Name, levelOf!(column - covariates)))],
            [.. feedback.Select(input => (NameOf(input), Read(input.NodesIn(model)[0], lane)))],
            Effects(lane)
        );
    }

    public void Dispose()
    {
        foreach ((_, Rollout rollout) in variants.Values.SelectMany(rules => rules))
        {
            rollout.Dispose();
        }
    }

    private double Read(Node node, int lane) => simulator.Tape.At(simulator.Tape.Tape.SlotOf(node), lane) + 0.0;

    private string NameOf(RuleInput input) =>
        input.Kind switch
        {
            InputKind.Signal => view?.Signals.ElementAtOrDefault(input.Sources[0]) is { } signal
                ? SignalNames.Of(signal, model)
                : "level",
            InputKind.Plan when input.Sources[0] >= model.Decisions.Length => "scarcity of what is shared",
            InputKind.Plan => $"size of the plan for {model.Decisions[input.Sources[0]].Name}",
            InputKind.Carry => model.Carries[input.Sources[0]].Name,
            _ when input.Sources.Length > 1 => $"mean of {input.Pool(model)[input.Sources[0]].Quantity}",
            _ => input.Pool(model)[input.Sources[0]].Name,
        };

    /// <summary>An input with an enormous scale is standardized to zero, which is its usual value.</summary>
    private KernelRule Without(string name)
    {
        StageRule Muted(StageRule part) =>
            part with
            {
                Inputs = Array.ConvertAll(part.Inputs, input =>
                    NameOf(input) == name ? input with { Scale = 1e300 } : input
                ),
            };
        return rule with { Stages = Array.ConvertAll(rule.Stages, Muted) };
    }
}
