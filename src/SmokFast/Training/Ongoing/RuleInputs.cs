using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Training.Planning;

namespace SmokFast.Training.Ongoing;

/// <summary>What an ongoing rule reads: its series' signals and covariates, and what earlier periods left behind.</summary>
internal static class RuleInputs
{
    private const int SurveyRows = 4096;

    /// <summary>Of a quantity's first scale: one that hardly varies under the plan may do so under the rule.</summary>
    private const double LeastSpread = 0.25;

    /// <summary>Rarer categories get no input of their own, and so the average.</summary>
    private const int MostCategories = 48;

    /// <summary>A positive covariate that spans more than this factor, such as a price, is read on a logarithmic scale.</summary>
    private const double WideRange = 10;

    /// <summary>A rare event, such as a holiday, would otherwise stand dozens of scales out and throw the kernels off.</summary>
    private const double LeastShareOfRange = 0.1;

    /// <summary>
    /// In scales of the states. The plan's own states lie within the first but for rare periods, and an empty pipeline or a bulk
    /// delivery lies beyond the second.
    /// </summary>
    private static readonly Fade PlanFade = new(4, 7);

    /// <summary>See <see cref="KernelRule.NegativeSlopes"/>. A tenth of a scale below zero then outweighs several scales above it.</summary>
    private const double NegativeSlope = 30;

    /// <summary>A plan's rule, reading everything with weights of zero.</summary>
    public static KernelRule Widen(KernelRule planned, PeriodTable table, Sizing sizing)
    {
        Model model = table.Model;
        int[] rows = table.Spread(SurveyRows);
        Node[] plans = planned.Plan!.In(model).Outputs;
        int[] supplies = [.. Enumerable.Range(0, model.Decisions.Length).Where(decision => plans[decision].Varies)];
        RuleInput InUnits(RuleInput input, Node like) =>
            input with
            {
                Scale = sizing.SizeOf(like),
                Unit = table.View.Signals.Length + sizing.UnitOf(like),
            };
        RuleInput[] inputs =
        [
            .. Enumerable
                .Range(0, table.View.Signals.Length)
                .Select(signal =>
                    Standardized(
                        new(InputKind.Signal, [signal]),
                        Array.ConvertAll(rows, row => table.Signal(row, signal))
                    )
                ),
            .. Enumerable.Range(0, model.Spec.Covariates.Length).SelectMany(column => Covariate(table, column)),
            .. Feedback(model).Select(input => InUnits(input, input.NodesIn(model)[0])),
            .. supplies.Select(decision => InUnits(new(InputKind.Plan, [decision]), model.Decisions[decision].Node)),
            .. planned.Plan.Figures.Select(
                (_, figure) => new RuleInput(InputKind.Plan, [plans.Length + figure], Scale: Sizing.FirstSpread)
            ),
        ];
        Faults.Limits.Check(inputs.Length, Faults.Limits.RuleInputs, "inputs to the rule", 50_000.0 * inputs.Length);

        // A fixed decision is nothing to fall back on in a state that was never met, so there the affine part carries on.
        var stage = new StageRule(inputs, [], 0, [], new double[plans.Length * (1 + inputs.Length)])
        {
            Fade = supplies.Length > 0 ? PlanFade : null,
        };
        return planned with
        {
            Stages = [stage],
            NegativeSlopes =
            [
                .. model.Decisions.Select(
                    (_, decision) => !plans[decision].Varies && CanRest(model, decision) ? NegativeSlope : 1
                ),
            ],
        };
    }

    /// <summary>The same rule with no weights yet, with states and decisions in the scales that they have under its plan.</summary>
    public static KernelRule Rescale(Workbench bench, KernelRule rule, Random random)
    {
        // The second pass starts each piece where the first left it.
        bench.Courses.RenewStates(bench, rule, rounds: true, random);
        bench.Courses.RenewStates(bench, rule, rounds: true, random);
        StageRule old = rule.Stages[0];
        (double[][] features, double[][] decisions) = Survey(bench, rule);
        RuleInput Rescaled(RuleInput input, double[] values)
        {
            (double middle, double spread) = Typical(values);
            spread = old.Fade is null ? Math.Max(spread, Sizing.FirstSpread) : spread;
            return input.IsFeedback
                ? input with
                {
                    Center = input.Center + middle * input.Scale,
                    Scale = spread * input.Scale,
                }
                : input;
        }

        // A fixed decision does not vary yet. It keeps its first scale, unless the plan found it to be far larger.
        Node[] plans = rule.Plan!.In(bench.Model).Outputs;
        double Factor(double[] values, int decision) =>
            plans[decision].Varies
                ? Typical(values).Spread
                : Math.Max(LeastSpread * Math.Abs(Typical(values).Middle), 1);
        return rule with
        {
            Stages = [old with { Inputs = [.. old.Inputs.Zip(features, Rescaled)] }],
            Scales = [.. decisions.Select((values, decision) => rule.Scales[decision] * Factor(values, decision))],
        };
    }

    /// <summary>A copy in which each decision that the plan leaves on a bound starts from its first guess. On the bound it would have no gradient.</summary>
    public static KernelRule OffBounds(Workbench bench, KernelRule planned, Sizing sizing)
    {
        KernelRule rule = planned.Copy();
        FeasibleSet set = bench.Model.Feasible;
        foreach ((int decision, double[] values) in Survey(bench, planned).Decisions.Index())
        {
            double value = values[0] * rule.Scales[decision];
            bool IsOn(Constraint? bound) =>
                FeasibleSet.ConstantLimit(bound) is { } limit
                && Math.Abs(value - limit) <= 1e-9 * rule.Scales[decision];
            if (!values.ContainsAnyExcept(values[0]) && (IsOn(set.Lower[decision]) || IsOn(set.Upper[decision])))
            {
                rule.Stages[0].Weights[decision * rule.Stages[0].FeatureCount] =
                    (sizing.FirstGuess(decision) - value) / rule.Scales[decision];
            }
        }

        return rule;
    }

    /// <summary>Whether a decision has a min of zero, and shares a constraint with others that could give way in its place.</summary>
    private static bool CanRest(Model model, int decision) =>
        FeasibleSet.ConstantLimit(model.Feasible.Lower[decision]) == 0
        && Array.Exists(model.Feasible.Blocks[0], block =>
            block.Decisions.Length > 1 && block.Decisions.Contains(decision)
        );

    /// <summary>Each standardized input, and each decision in its scale, on rows from all over the table.</summary>
    private static (double[][] Inputs, double[][] Decisions) Survey(Workbench bench, KernelRule rule)
    {
        int width = bench.Table.Layout.WidthFor(1);
        List<double>[] inputs = Array.ConvertAll(rule.Stages[0].Inputs, _ => new List<double>());
        List<double>[] decisions = Array.ConvertAll(rule.Scales, _ => new List<double>());
        using var frame = new PeriodFrame(bench, bench.InFloats(rule), width, rounds: true);
        double[] carries = new double[bench.Model.Carries.Length * width];
        foreach (int[] rows in bench.Table.Blocks(SurveyRows))
        {
            bench.Table.LoadStates(rows, width, carries);
            frame.Play(rows, carries);
            foreach (int lane in Enumerable.Range(0, rows.Length).Where(lane => bench.Table.Presence[rows[lane]] > 0))
            {
                for (int input = 0; input < inputs.Length; input++)
                {
                    inputs[input].Add(frame.Period.Input(input, lane));
                }

                for (int decision = 0; decision < decisions.Length; decision++)
                {
                    decisions[decision]
                        .Add(
                            frame.Loss.Simulator.Decisions[decision * width + lane]
                                / frame.Rollout.ScaleOf(0, decision, lane)
                        );
                }
            }
        }

        return (
            Array.ConvertAll(inputs, values => values.ToArray()),
            Array.ConvertAll(decisions, values => values.ToArray())
        );
    }

    /// <summary>
    /// The carries that can still matter. Those that only meet in a state known before the decision, as yesterday's stock
    /// and today's delivery do on the shelf, give way to that state, which a count can then overrule.
    /// </summary>
    private static IEnumerable<RuleInput> Feedback(Model model)
    {
        Dictionary<Node, Carry> carries = model.Carries.ToDictionary(carry => carry.Node);
        static bool IsRead(Node node) =>
            node is { Op: Op.Given, Phase: 0 } or { IsState: true, Phase: 0, Varies: true };
        HashSet<Node> read = [];
        HashSet<Node> followed = [];
        Queue<Node> open = new([model.Cost, .. model.Unrolled.Constraints.Select(constraint => constraint.Gap)]);
        while (open.TryDequeue(out Node? root))
        {
            List<Node> above = Node.Closure([root], node => !IsRead(node));
            read.UnionWith(above.SelectMany(node => node.Arguments).Append(root).Where(IsRead));
            foreach (
                Node carried in Node.Closure([root], _ => true)
                    .Where(node => carries.ContainsKey(node) && followed.Add(node))
            )
            {
                open.Enqueue(carries[carried].Next);
            }
        }

        return
        [
            .. model
                .States.Index()
                .Where(state => read.Contains(state.Item.Node))
                .Select(state => new RuleInput(InputKind.State, [state.Index])),
            .. model
                .Carries.Index()
                .Where(carry => read.Contains(carry.Item.Node))
                .Select(carry => new RuleInput(InputKind.Carry, [carry.Index])),
        ];
    }

    private static IEnumerable<RuleInput> Covariate(PeriodTable table, int column)
    {
        double[] values = Array.ConvertAll(table.Layout.PartRows, row => table.Column(row, column));
        if (table.Model.Columns[column].Categories is not null)
        {
            return values
                .CountBy(code => (int)code)
                .Where(category => category.Key >= 0 && category.Value < values.Length)
                .OrderByDescending(category => category.Value)
                .ThenBy(category => category.Key)
                .Take(MostCategories)
                .Select(category => new RuleInput(
                    InputKind.Category,
                    [column],
                    (double)category.Value / values.Length,
                    0.5,
                    category.Key
                ));
        }

        if (values.Min() == values.Max())
        {
            return [];
        }

        Compression? compression =
            values.Min() > 0 && values.Max() > WideRange * values.Min() ? new(0, values.Min() / 2) : null;
        compression?.Apply(values, values);
        return [Standardized(new(InputKind.Column, [column]) { Compression = compression }, values)];
    }

    private static RuleInput Standardized(RuleInput input, double[] values)
    {
        (double mean, double deviation) = Statistics.MeanAndDeviation(values);
        double scale = Math.Max(deviation, LeastShareOfRange * (values.Max() - values.Min()));
        return input with
        {
            Center = mean,
            Scale = scale > 1e-9 * Math.Abs(mean) && scale > 1e-100 ? scale : Math.Max(Math.Abs(mean), 1),
        };
    }

    /// <summary>
    /// The median, and a deviation judged by the middle 90%, which a few dead series with stock left over cannot inflate.
    /// </summary>
    private static (double Middle, double Spread) Typical(double[] values)
    {
        const double DeviationsInMiddle = 3.29;
        double[] sorted = [.. values.Where(double.IsFinite).DefaultIfEmpty().Order()];
        double spread = (Statistics.Quantile(sorted, 0.95) - Statistics.Quantile(sorted, 0.05)) / DeviationsInMiddle;
        return (Statistics.Quantile(sorted, 0.5), Math.Max(spread, LeastSpread));
    }
}
