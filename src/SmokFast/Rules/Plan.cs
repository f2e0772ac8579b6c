using System.Collections.Concurrent;
using System.Text.Json.Serialization;
using SmokFast.Periods;

namespace SmokFast.Rules;

/// <summary>What a step of a plan reads.</summary>
[JsonConverter(typeof(JsonStringEnumConverter<PlanSource>))]
internal enum PlanSource
{
    Column,
    Carry,
    State,

    /// <summary>One of the figures that the series' view foresees for the plan.</summary>
    Outlook,

    /// <summary>One of the plan's tuned numbers.</summary>
    Number,
}

/// <summary>One step of a plan: a value that it reads, or an operation on earlier steps. Stored in policy files.</summary>
internal sealed record PlanStep(
    PlanSource? Reads = null,
    int? Index = null,
    Op? Op = null,
    int[]? Arguments = null,
    double[]? Coefficients = null,
    double? Constant = null
);

/// <summary>
/// What a good planner would decide, as formulas in the period's states and its forecasts. The rule's outputs are added to it. The
/// formulas themselves are stored in policy files, so a stored plan does not depend on how today's training would write one.
/// </summary>
/// <param name="Name">Its kind, for people to read.</param>
/// <param name="Steps">The formulas.</param>
/// <param name="Outputs">For each output of the rule, the step that gives its plan.</param>
/// <param name="Numbers">The numbers that training tuned.</param>
/// <param name="OutlookCount">The figures of the outlook.</param>
internal sealed record Plan(string Name, PlanStep[] Steps, int[] Outputs, double[] Numbers, int OutlookCount)
{
    /// <summary>Where members share something: for each decision, the step that says how far a member gives way for a unit of price.</summary>
    public int[] Gives { get; set; } = [];

    /// <summary>Steps that the rule may read beside the outputs, and that are numbered after them: sums over the members.</summary>
    public int[] Figures { get; set; } = [];

    /// <summary>Copies with other numbers share it.</summary>
    private readonly ConditionalWeakTable<Model, CompiledPlan> compiled = [];

    public CompiledPlan In(Model model) => compiled.GetValue(model, _ => new(this, model));
}

/// <summary>A plan's formulas as nodes on top of its problem's, so that one tape runs both, forward and backward.</summary>
internal sealed class CompiledPlan
{
    /// <summary>More nodes than any problem may have.</summary>
    public const int FirstId = 1 << 30;

    private readonly Model model;
    private readonly int givenCount;
    private readonly ConcurrentDictionary<TapeUse, Tape> tapes = [];

    public CompiledPlan(Plan plan, Model model)
    {
        this.model = model;
        givenCount = plan.OutlookCount + plan.Numbers.Length;
        var graph = new NodeGraph(FirstId);
        var nodes = new Node[plan.Steps.Length];
        foreach ((int at, PlanStep step) in plan.Steps.Index())
        {
            int index = step.Index.GetValueOrDefault();
            nodes[at] = step.Reads switch
            {
                PlanSource.Column => model.Columns[index].Node,
                PlanSource.Carry => model.Carries[index].Node,
                PlanSource.State => model.States[index].Node,
                PlanSource.Outlook => graph.Given(model.GivenCount + index, varies: false),
                PlanSource.Number => graph.Given(model.GivenCount + plan.OutlookCount + index, varies: false),
                _ => graph.Apply(
                    step.Op!.Value,
                    Array.ConvertAll(step.Arguments ?? [], argument => nodes[argument]),
                    step.Coefficients ?? [],
                    step.Constant ?? 0
                ),
            };
        }

        Outputs = Array.ConvertAll(plan.Outputs, step => nodes[step]);
        Gives = Array.ConvertAll(plan.Gives, step => nodes[step]);
        Readable = [.. Outputs, .. plan.Figures.Select(step => nodes[step])];
    }

    public Node[] Outputs { get; }

    public Node[] Gives { get; }

    /// <summary>The outputs, and then the figures.</summary>
    public Node[] Readable { get; }

    /// <summary>After the period's own given values it has the outlook, and then the numbers.</summary>
    public Tape TapeFor(TapeUse use) =>
        tapes.GetOrAdd(use, _ => model.TapeOf([.. model.RootsFor(use), .. Readable, .. Gives], givenCount));
}
