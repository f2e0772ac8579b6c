using System.Text.RegularExpressions;
using SmokFast.Periods;
using SmokFast.Reference;
using SmokFast.Rules;
using SmokFast.Signals;

namespace SmokFast.Tests;

/// <summary>Any rule can be served, but a fixed horizon trains only one kind of kernel, and an ongoing problem the other.</summary>
[Flags]
internal enum RandomKernels
{
    Bandwidths = 1,
    Groups = 2,
    Both = Bandwidths | Groups,
}

/// <summary>Rules drawn at random, which read all that they may, and the same rules in the naive reference's terms.</summary>
internal static partial class RandomRules
{
    /// <summary>The forecast of a format-2 policy, with no fence.</summary>
    public static ForecastModel BySlot { get; } =
        new(PatternForm.BySlot, SeasonDecay: 0.87, LeastShareOfLifelong: 0.1, new(Ratio: 1e9, First: 1e9, Least: 1e9))
        {
            ZeroRuns = new(BeforeLaunch: 8, Delisting: 26, Pauses: 3),
        };

    /// <summary>Two signals of each value: what is known of the next three periods, and its recent mean. The unit is the last one's level.</summary>
    public static SeriesView View(Problem problem, double? stepDays = null)
    {
        int width = problem.Columns.Count - problem.Model.Spec.Covariates.Length;
        Signal[] Of(int column) => [new(SignalKind.Known, column, 0, 2), new(SignalKind.Mean, column, 1)];
        return new(
            [.. Enumerable.Repeat(new ColumnView(2, 1.5, 6, BySlot), width)],
            stepDays is null ? [new(SeasonKind.Count, [1, 2, 0])] : [],
            [.. Enumerable.Range(0, width).SelectMany(Of)],
            [new([problem.Columns.Count - 1], [0.5])],
            stepDays
        );
    }

    /// <summary>A policy with such a rule and, if the problem is ongoing, such a view.</summary>
    public static Policy Policy(Problem problem, Random random, double? stepDays = null, bool setsSwitches = false)
    {
        SeriesView? view = problem.IsOngoing ? View(problem, stepDays) : null;
        return Policy(problem, Rule(problem.Model, random, view?.SignalCount ?? 0, setsSwitches), view);
    }

    public static Policy Policy(Problem problem, KernelRule rule, SeriesView? view) =>
        new(problem, rule, [], TrainingMethod.Auto, null) { View = view };

    /// <summary>The last signal is the unit of some decisions and inputs, and the others are inputs.</summary>
    public static KernelRule Rule(
        Model model,
        Random random,
        int signals,
        bool setsSwitches = false,
        RandomKernels kinds = RandomKernels.Both
    )
    {
        int? Unit() => signals > 0 && random.Next(2) == 0 ? signals - 1 : null;
        StageRule Stage(int stage)
        {
            RuleInput[] inputs =
            [
                .. Readable(model, stage, signals)
                    .Select(input =>
                        input with
                        {
                            Center = random.Between(0, 2),
                            Scale = random.Between(2, 5),
                            Unit = input.IsFeedback ? Unit() : null,
                        }
                    ),
            ];
            random.Shuffle(inputs);
            int outputs = model.DecisionsAt(stage) + (setsSwitches ? model.Switches.ByStage[stage].Length : 0);
            return WithKernels(inputs, outputs, random, kinds);
        }

        return new(
            [.. Enumerable.Range(0, model.Stages).Select(Stage)],
            Array.ConvertAll(model.Decisions, _ => random.Between(0, 3)),
            Array.ConvertAll(model.Decisions, _ => random.Between(0.5, 3)),
            ExactLastStage: false
        )
        {
            SignalCount = signals,
            Units =
                signals == 0
                    ? null
                    : Array.ConvertAll(model.Decisions, decision =>
                        decision.Node.IsOwn == model.HasMembers ? Unit() : null
                    ),
        };
    }

    /// <summary>The raw decisions that a stage's rule asks for, by the reference.</summary>
    public static double[] Wishes(Policy policy, int stage, NaivePlay play, double[] signals)
    {
        Model model = policy.Problem.Model;
        KernelRule rule = policy.Learned();
        double UnitOf(int? signal) => signal is int index ? signals[index] : 1;
        double Read(RuleInput input)
        {
            double value =
                input.Kind == InputKind.Signal
                    ? signals[input.Sources[0]]
                    : input.Sources.Average(source => play[FormulaOf(model, stage, input, source)]);
            return (value / UnitOf(input.Unit) - input.Center) / input.Scale;
        }

        double Wish(double output, int decision) =>
            (rule.Centers[decision] + rule.Scales[decision] * output) * UnitOf(rule.Units?[decision]);
        double[] outputs = Naive(rule.Stages[stage]).Outputs(Array.ConvertAll(rule.Stages[stage].Inputs, Read));
        return [.. outputs.Zip(Enumerable.Range(model.FirstDecision[stage], model.DecisionsAt(stage)), Wish)];
    }

    private static NaiveRule Naive(StageRule stage)
    {
        List<NaiveGroup> naiveGroups = [];
        if (stage.Groups is { } groups)
        {
            double[][][] projections = [.. groups.Projections.Chunk(stage.Inputs.Length).Chunk(groups.Dimensions)];
            double[][] atoms = [.. groups.Atoms.Chunk(groups.Dimensions)];
            foreach ((double[][] projection, int count) in projections.Zip(groups.AtomCounts))
            {
                naiveGroups.Add(new(projection, atoms[..count]));
                atoms = atoms[count..];
            }
        }

        return new(
            stage.Bandwidths,
            [.. stage.Atoms.Chunk(Math.Max(stage.Bandwidths.Length, 1))],
            [.. naiveGroups],
            [.. stage.Weights.Chunk(stage.FeatureCount)]
        );
    }

    private static StageRule WithKernels(RuleInput[] inputs, int outputs, Random random, RandomKernels kinds)
    {
        int measured = kinds.HasFlag(RandomKernels.Bandwidths) ? random.Next(inputs.Length + 1) : 0;
        int atoms = measured == 0 ? 0 : random.Next(1, 6);
        int dimensions = random.Next(1, 5);
        int groups = inputs.Length == 0 || !kinds.HasFlag(RandomKernels.Groups) ? 0 : random.Next(3);
        int[] counts = [.. Enumerable.Range(0, groups).Select(_ => random.Next(1, 6))];
        double[] projections = random.Vector(counts.Length * dimensions * inputs.Length, 0.5);
        return new(
            inputs,
            [.. Enumerable.Range(0, measured).Select(_ => random.Between(1, 3))],
            atoms,
            random.Vector(atoms * measured),
            random.Vector(outputs * (1 + inputs.Length + atoms + counts.Sum()), 0.4)
        )
        {
            Groups = counts is []
                ? null
                : new(dimensions, counts, projections, random.Vector(counts.Sum() * dimensions)),
        };
    }

    private static List<RuleInput> Readable(Model model, int stage, int signals)
    {
        int[] Known(Variable[] pool, Func<Variable, bool> isKnown) =>
            [.. pool.Index().Where(pair => isKnown(pair.Item)).Select(pair => pair.Index)];
        static IEnumerable<RuleInput> Each(InputKind kind, IEnumerable<int> sources) =>
            sources.Select(source => new RuleInput(kind, [source]));
        int[] decisions = Known(model.Decisions, decision => decision.Stage < stage);
        int[] states = Known(model.States, state =>
            state.Stage < stage || (state.Stage == stage && state.Quantity == "shelf")
        );
        return
        [
            .. Each(InputKind.Signal, Enumerable.Range(0, Math.Max(signals - 1, 0))),
            .. Each(InputKind.Column, Enumerable.Range(0, model.KnownColumns[stage])),
            .. Each(InputKind.State, states),
            .. Each(InputKind.Carry, Enumerable.Range(0, model.Carries.Length)),
            .. decisions.Chunk(2).Select(pair => new RuleInput(InputKind.Decision, pair)),
        ];
    }

    /// <summary>An input in the language itself. A carry is taken by its name, so the names are put to the test too.</summary>
    private static string FormulaOf(Model model, int stage, RuleInput input, int source)
    {
        if (input.Kind != InputKind.Carry)
        {
            Variable variable = input.Pool(model)[source];
            return $"lag({variable.Quantity}, {stage - variable.Stage})";
        }

        Match due = Due().Match(model.Carries[source].Name);
        string wait = due.Groups["wait"].Success ? due.Groups["wait"].Value : "0";
        return due.Success
            ? $"if(lead > {wait}, lag({due.Groups["sent"]}, lead - {wait}), 0)"
            : model.Carries[source].Name;
    }

    [GeneratedRegex(@"^(?<sent>.*) due (now|in (?<wait>\d+))$")]
    private static partial Regex Due();
}
