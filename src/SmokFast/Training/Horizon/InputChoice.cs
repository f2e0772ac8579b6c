using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Horizon;

/// <summary>What each stage's refitted rule may look at.</summary>
internal sealed class InputChoice
{
    /// <summary>Past this many recent columns, older ones enter only as running means, which keeps the work linear in the stages.</summary>
    private const int RecentColumns = 8,
        MostSeriesMeans = 8,
        StagesInMean = 50;

    /// <summary>A state that hardly varies yet may do so later, and must not get an enormous gain meanwhile.</summary>
    private const double LeastStateScale = 0.25;

    private readonly TrainingRun run;
    private readonly DerivedInputs? derived;
    private readonly RuleInput[] covariates;
    private readonly RuleInput[][] observed,
        controlled;

    public InputChoice(TrainingRun run, bool wholeHistory, RefitParts parts)
    {
        this.run = run;
        Model model = run.Model;
        bool withStates = parts.HasFlag(RefitParts.States);
        var inputs = new Inputs(run.History, run.Paths);
        derived = parts.HasFlag(RefitParts.DerivedInputs) && !wholeHistory ? new(run.History, run.Paths) : null;
        covariates = [.. Enumerable.Range(0, model.Spec.Covariates.Length).SelectMany(column => Views(inputs, column))];
        observed =
        [
            .. Enumerable
                .Range(0, model.Stages)
                .Select(stage => run.OutputsAt(stage) == 0 ? [] : Observed(inputs, stage, wholeHistory)),
        ];
        controlled =
        [
            .. Enumerable
                .Range(0, model.Stages)
                .Select(stage => run.OutputsAt(stage) == 0 || !withStates ? [] : Controlled(stage)),
        ];
        int most = covariates.Length + observed.Zip(controlled).Max(pair => pair.First.Length + pair.Second.Length);
        Limits.Check(most, Limits.RuleInputs, "inputs to one stage's rule", 64.0 * most * most * model.Stages);
        Limits.CheckMemory(96.0 * most * most * model.Stages, $"Training {model.Stages} stages on {most} inputs");
    }

    public bool HasCovariates => covariates.Length > 0;

    public bool HasFeedback => controlled.Any(stage => stage.Length > 0);

    public bool HasOthers => observed.Concat(controlled).Any(stage => stage.Length > 0);

    public static bool Same(RuleInput a, RuleInput b) =>
        a.Kind == b.Kind
        && a.Category == b.Category
        && a.Compression == b.Compression
        && a.Levels == b.Levels
        && a.Sources.AsSpan().SequenceEqual(b.Sources);

    /// <summary>The same affine rule over all its possible inputs, with states standardized as they turn out under it.</summary>
    public Rule Widen(Rule rule, PathLoss loss, Sample training, bool withCovariates)
    {
        RuleInput[][] states = Standardize(rule, loss, run.Outliers.TameRows(training, 256));
        return rule with
        {
            Stages =
            [
                .. rule.Stages.Select(
                    (stage, t) =>
                        stage.Weights.Length == 0
                            ? stage
                            : OverInputs(stage, [.. withCovariates ? covariates : [], .. observed[t], .. states[t]])
                ),
            ],
        };
    }

    /// <summary>Rewrites an affine rule over other inputs, which include its own in any order and with any centers and scales.</summary>
    public static StageRule OverInputs(StageRule rule, RuleInput[] inputs)
    {
        int outputs = rule.Weights.Length / rule.FeatureCount,
            count = 1 + inputs.Length;
        double[] weights = new double[outputs * count];
        int[] positions = Array.ConvertAll(rule.Inputs, old => Array.FindIndex(inputs, input => Same(input, old)));
        for (int i = 0; i < outputs; i++)
        {
            weights[i * count] = rule.Weights[i * rule.FeatureCount];
            foreach ((int c, RuleInput old) in rule.Inputs.Index())
            {
                double slope = rule.Weights[i * rule.FeatureCount + 1 + c] / old.Scale;
                weights[i * count + 1 + positions[c]] = slope * inputs[positions[c]].Scale;
                weights[i * count] += slope * (inputs[positions[c]].Center - old.Center);
            }
        }

        return new(inputs, [], 0, [], weights);
    }

    private static IEnumerable<int[]> Summaries(Variable[] past)
    {
        IEnumerable<Variable> window = past.Where(variable => variable.Stage > past[^1].Stage - StagesInMean);
        bool few = past.DistinctBy(variable => variable.Series).Count() <= MostSeriesMeans;
        return window
            .GroupBy(variable => (variable.Quantity, few ? variable.Series : 0))
            .Select(group => group.Select(variable => variable.Node.Index).ToArray())
            .Where(group => group.Length > 1);
    }

    private RuleInput[] Views(Inputs inputs, int column) => [.. inputs.Of(column), .. derived?.Of(column) ?? []];

    private RuleInput[] Observed(Inputs inputs, int stage, bool wholeHistory)
    {
        Variable[] known = run.Model.Columns[run.Model.Spec.Covariates.Length..run.Model.KnownColumns[stage]];
        int oldestPhase =
            wholeHistory || known.Length <= RecentColumns
                ? 0
                : Math.Min(known[^(RecentColumns + 1)].Node.Phase + 1, known[^1].Node.Phase);
        Variable[] recent =
        [
            .. known.Where(column => column.Node.Phase >= oldestPhase || column.Node.LastUse >= stage),
        ];
        return
        [
            .. recent.SelectMany(column => Views(inputs, column.Node.Index)),
            .. recent.Length == known.Length ? [] : Summaries(known).SelectMany(inputs.Mean),
        ];
    }

    /// <summary>The states and earlier decisions that this stage or a later one still refers to. A C# cost may refer to any.</summary>
    private RuleInput[] Controlled(int stage)
    {
        Model model = run.Model;
        bool opaque = model.Spec.CustomCost;
        bool Live(Variable variable) =>
            variable.Node.Phase <= stage && (variable.Node.LastUse >= stage || (opaque && variable.Stage == stage - 1));
        Variable[] earlier = model.Decisions[..model.FirstDecision[stage]];
        return
        [
            .. model
                .States.Index()
                .Where(pair => Live(pair.Item) && pair.Item.Node.Op is not (Op.Constant or Op.Decision))
                .DistinctBy(pair => pair.Item.Node)
                .Select(pair => new RuleInput(InputKind.State, [pair.Index])),
            .. earlier.Where(Live).Select(decision => new RuleInput(InputKind.Decision, [decision.Node.Index])),
            .. opaque && earlier.Length > 0
                ? Summaries(earlier).Select(group => new RuleInput(InputKind.Decision, group))
                : [],
        ];
    }

    private RuleInput[][] Standardize(Rule rule, PathLoss loss, int[] rows)
    {
        RuleInput[] all = [.. controlled.SelectMany(stage => stage)];
        double[][] values = Array.ConvertAll(all, _ => new double[rows.Length]);
        LaneTape tape = loss.Simulator.Tape;
        using var rollout = new Rollout(loss.Simulator, rule, keepsFeatures: false);
        for (int first = 0; all.Length > 0 && first < rows.Length; first += tape.Width)
        {
            int count = Math.Min(tape.Width, rows.Length - first);
            loss.Play(rollout, rows.AsSpan(first, count), 0);
            foreach ((RuleInput input, double[] seen) in all.Zip(values))
            {
                foreach (int source in input.Sources)
                {
                    Span<double> lanes = tape.Values.Slice(
                            tape.Tape.SlotOf(input.Pool(run.Model)[source].Node) * tape.Width,
                            count
                        ),
                        sums = seen.AsSpan(first, count);
                    System.Numerics.Tensors.TensorPrimitives.MultiplyAdd(lanes, 1.0 / input.Sources.Length, sums, sums);
                }
            }
        }

        int next = 0;
        return Array.ConvertAll(controlled, stage => Array.ConvertAll(stage, input =>
            {
                (double mean, double deviation) = Statistics.MeanAndDeviation(values[next++]);
                double scale = Math.Max(
                    deviation,
                    LeastStateScale * run.Units.ScaleOf(input.Pool(run.Model)[input.Sources[0]].Node)
                );
                return input with
                {
                    Center = mean,
                    Scale = scale > 1e-12 * Math.Abs(mean) ? scale : Math.Max(Math.Abs(mean), 1),
                };
            }));
    }
}
