using System.Diagnostics;
using System.Numerics.Tensors;
using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Horizon;

/// <summary>What each stage's rule may look at: the covariates, the values observed so far, and the feedback from its own decisions.</summary>
internal sealed class InputChoice
{
    /// <summary>Past this many recent columns, older ones enter only as running means, which keeps the work linear in the stages.</summary>
    private const int RecentColumns = 8;
    private const int StagesInMean = 50;

    /// <summary>With more series than this, such as many markets, the members of a quantity share one mean.</summary>
    private const int MostSeriesMeans = 8;

    /// <summary>A state that hardly varies yet may do so later, and must not get an enormous gain meanwhile.</summary>
    private const double LeastStateScale = 0.25;

    private const int PathsToStandardize = 256;

    private readonly TrainingRun run;
    private readonly PathSizes? sizes;
    private readonly Inputs plain;
    private readonly MethodParts parts;
    private readonly Dictionary<int, RuleInput[]> views = [];
    private readonly RuleInput[] covariates;
    private readonly RuleInput[][] observed;
    private readonly RuleInput[][] feedback;

    public InputChoice(TrainingRun run, PathSizes? sizes, MethodParts parts)
    {
        this.run = run;
        this.sizes = sizes;
        plain = new(run.History, run.Paths, sizes);
        this.parts = parts;
        bool offersThresholds = parts.HasFlag(MethodParts.Thresholds) && !run.AreScenarios;
        covariates =
        [
            .. Enumerable.Range(0, Model.Spec.Covariates.Length).SelectMany(ViewsOf),
            .. LogLevel(),
            .. offersThresholds ? Jumps.Find(run, sizes) : [],
        ];

        HashSet<Node> growing = GrowingNodes();
        IEnumerable<int> stages = Enumerable.Range(0, Model.Stages);
        bool withStates = parts.HasFlag(MethodParts.States);
        observed = [.. stages.Select(stage => run.OutputsAt(stage) > 0 ? Observed(stage) : [])];
        feedback = [.. stages.Select(stage => run.OutputsAt(stage) > 0 && withStates ? Feedback(stage, growing) : [])];

        // Each stage of each fold holds a few square matrices of its features.
        int most = covariates.Length + stages.Max(stage => observed[stage].Length + feedback[stage].Length);
        Limits.Check(most, Limits.RuleInputs, "inputs to one stage's rule", 64.0 * most * most * Model.Stages);
        Limits.CheckMemory(96.0 * most * most * Model.Stages, $"Training {Model.Stages} stages on {most} inputs");
    }

    public bool HasCovariates => covariates.Length > 0;

    public bool HasFeedback => feedback.Any(stage => stage.Length > 0);

    /// <summary>Whether any stage sees something of the stages before it, or of its own.</summary>
    public bool HasPast => HasFeedback || observed.Any(stage => stage.Length > 0);

    public bool IsEmpty => run.LastLearnedStage < 0 || (!HasCovariates && !HasPast);

    /// <summary>The most inputs of any stage that are data, and so might be fitted by chance.</summary>
    public int MostColumns => covariates.Length + observed.Max(stage => stage.Length);

    private Model Model => run.Model;

    /// <summary>Rewrites an affine rule over other inputs, which include its own in any order and with any centers and scales.</summary>
    public static StageRule OverInputs(StageRule rule, RuleInput[] inputs)
    {
        Debug.Assert(rule.AtomCount == 0);
        int features = 1 + inputs.Length;
        double[] weights = new double[rule.OutputCount * features];
        int[] positions = Array.ConvertAll(rule.Inputs, old => Array.FindIndex(inputs, input => ReadSame(input, old)));
        Debug.Assert(!positions.Contains(-1), "Inputs are only ever added.");
        for (int output = 0; output < rule.OutputCount; output++)
        {
            ReadOnlySpan<double> from = rule.Weights.AsSpan(output * rule.FeatureCount, rule.FeatureCount);
            Span<double> to = weights.AsSpan(output * features, features);
            to[0] = from[0];
            foreach ((int index, RuleInput old) in rule.Inputs.Index())
            {
                RuleInput renewed = inputs[positions[index]];
                double slope = from[1 + index] / old.Scale;
                to[1 + positions[index]] = slope * renewed.Scale;
                to[0] += slope * (renewed.Center - old.Center);
            }
        }

        return new(inputs, [], 0, [], weights);
    }

    /// <summary>The same affine rule over all its possible inputs, with states standardized as they turn out under it.</summary>
    public KernelRule Widen(KernelRule rule, PathLoss loss, Sample training, bool withCovariates)
    {
        RuleInput[][] states = StandardizedFeedback(rule, loss, run.Outliers.TameRows(training, PathsToStandardize));
        RuleInput[] first = withCovariates ? covariates : [];
        StageRule Widened(StageRule stage, int t) =>
            stage.Weights.Length == 0 ? stage : OverInputs(stage, [.. first, .. observed[t], .. states[t]]);
        return rule with { Stages = [.. rule.Stages.Select(Widened)] };
    }

    private static bool ReadSame(RuleInput a, RuleInput b) =>
        a.Sources.AsSpan().SequenceEqual(b.Sources)
        && a with { Sources = b.Sources, Center = b.Center, Scale = b.Scale } == b;

    /// <summary>The groups of earlier values whose running means are inputs.</summary>
    private static IEnumerable<int[]> RunningMeans(Variable[] past)
    {
        bool keepsSeriesApart = past.DistinctBy(variable => variable.Series).Count() <= MostSeriesMeans;
        return past.Where(variable => variable.Stage > past[^1].Stage - StagesInMean)
            .GroupBy(variable => (variable.Quantity, keepsSeriesApart ? variable.Series : 0))
            .Select(group => group.Select(variable => variable.Node.Index).ToArray())
            .Where(group => group.Length > 1);
    }

    private RuleInput[] ViewsOf(int column)
    {
        if (!views.TryGetValue(column, out RuleInput[]? all))
        {
            all = views[column] = [.. plain.Of(column), .. SecondViewOf(column)];
        }

        return all;
    }

    private RuleInput[] SecondViewOf(int column)
    {
        if (run.AreScenarios)
        {
            return [];
        }

        if (Model.Columns[column].Categories is not null)
        {
            return parts.HasFlag(MethodParts.CategoryMeans)
                ? CategoryMeans.ViewOf(column, run.History, plain.Rows, sizes)
                : [];
        }

        // Dividing by the level has already drawn in the tail of a column that grows with it.
        bool mayHaveTail = parts.HasFlag(MethodParts.Logarithms) && sizes?.Grows[column] != true;
        return mayHaveTail
            ? Logarithms.ViewOf(column, Array.ConvertAll(plain.Rows, row => run.History[row][column]))
            : [];
    }

    private RuleInput[] LogLevel()
    {
        if (sizes is null)
        {
            return [];
        }

        double[] logarithms = Array.ConvertAll(plain.Rows, row => Math.Log(sizes.Level.Of(run.History[row])));
        return Inputs.Standardized(new(InputKind.Signal, [PathLevel.LogSignal]), logarithms);
    }

    /// <summary>The latest stages' values, any that the problem still refers to, and means of all. A tree's rule must tell every node apart.</summary>
    private RuleInput[] Observed(int stage)
    {
        Variable[] known = Array.FindAll(
            Model.Columns[Model.Spec.Covariates.Length..Model.KnownColumns[stage]],
            column => !column.IsOptional
        );
        int oldestPhase = 0;
        if (!run.AreScenarios && known.Length > RecentColumns)
        {
            // Whole stages only, and the latest one at least.
            oldestPhase = Math.Min(known[^(RecentColumns + 1)].Node.Phase + 1, known[^1].Node.Phase);
        }

        Variable[] recent = Array.FindAll(known, column =>
            column.Node.Phase >= oldestPhase || column.Node.LastUse >= stage
        );
        IEnumerable<RuleInput> means = recent.Length < known.Length ? RunningMeans(known).SelectMany(plain.Mean) : [];
        return [.. recent.SelectMany(column => ViewsOf(column.Node.Index)), .. means];
    }

    /// <summary>The states and earlier decisions that this stage or a later one still refers to. A C# cost may refer to any.</summary>
    private RuleInput[] Feedback(int stage, HashSet<Node> growing)
    {
        bool isOpaque = Model.Spec.CustomCost;
        bool IsLive(Variable variable) =>
            variable.Node.Phase <= stage
            && (variable.Node.LastUse >= stage || (isOpaque && variable.Stage == stage - 1));
        RuleInput Input(InputKind kind, int[] sources, Node node) =>
            new(kind, sources) { Unit = growing.Contains(node) ? PathLevel.Signal : null };

        IEnumerable<RuleInput> states = Model
            .States.Index()
            .Where(state => IsLive(state.Item) && state.Item.Node.Op is not (Op.Constant or Op.Decision))
            .DistinctBy(state => state.Item.Node)
            .Select(state => Input(InputKind.State, [state.Index], state.Item.Node));
        Variable[] earlier = Model.Decisions[..Model.FirstDecision[stage]];
        IEnumerable<int[]> decisions = earlier.Where(IsLive).Select(decision => (int[])[decision.Node.Index]);
        if (isOpaque && earlier.Length > 0)
        {
            decisions = decisions.Concat(RunningMeans(earlier));
        }

        return
        [
            .. states,
            .. decisions.Select(group => Input(InputKind.Decision, group, Model.Decisions[group[0]].Node)),
        ];
    }

    /// <summary>The decisions that grow with the level, and the states that are made of something that does.</summary>
    private HashSet<Node> GrowingNodes()
    {
        if (sizes is null)
        {
            return [];
        }

        HashSet<Node> growing =
        [
            .. Model.Columns.Where((_, column) => sizes.Grows[column]).Select(column => column.Node),
            .. Model
                .Decisions.Where((_, decision) => run.Units.DecisionUnits![decision] is not null)
                .Select(decision => decision.Node),
        ];
        foreach (Node node in Node.Closure(Model.States.Select(state => state.Node), _ => true))
        {
            if (node.Op is not (Op.Step or Op.Reciprocal) && node.Arguments.Any(growing.Contains))
            {
                growing.Add(node);
            }
        }

        return growing;
    }

    private RuleInput[][] StandardizedFeedback(KernelRule rule, PathLoss loss, int[] rows)
    {
        Dictionary<RuleInput, double[]> seen = feedback
            .SelectMany(stage => stage)
            .ToDictionary(input => input, _ => new double[rows.Length]);
        using var rollout = new Rollout(loss.Simulator, rule, keepsFeatures: false);
        for (int first = 0; seen.Count > 0 && first < rows.Length; first += rollout.Width)
        {
            int count = Math.Min(rollout.Width, rows.Length - first);
            loss.Play(rollout, rows.AsSpan(first, count));
            foreach ((RuleInput input, double[] values) in seen)
            {
                Read(input, loss.Simulator, values.AsSpan(first, count));
            }
        }

        return Array.ConvertAll(feedback, stage => Array.ConvertAll(stage, input => Standardized(input, seen[input])));
    }

    private void Read(RuleInput input, Simulator simulator, Span<double> values)
    {
        LaneTape tape = simulator.Tape;
        foreach (Node node in input.NodesIn(Model))
        {
            TensorPrimitives.MultiplyAdd(
                tape.Lanes(tape.Tape.SlotOf(node))[..values.Length],
                1.0 / input.Sources.Length,
                values,
                values
            );
        }

        if (input.Unit is int unit)
        {
            TensorPrimitives.Divide(values, simulator.Signals.Slice(unit * tape.Width, values.Length), values);
        }
    }

    private RuleInput Standardized(RuleInput input, double[] values)
    {
        (double mean, double deviation) = Statistics.MeanAndDeviation(values);
        double scale = Math.Max(deviation, LeastStateScale * run.Units.ScaleOf(input.NodesIn(Model)[0]));
        bool isConstant = !(scale > 1e-12 * Math.Abs(mean));
        return input with { Center = mean, Scale = isConstant ? Math.Max(Math.Abs(mean), 1) : scale };
    }
}
