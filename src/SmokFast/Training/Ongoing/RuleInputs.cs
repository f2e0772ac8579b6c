using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>What an ongoing rule reads: its series' signals and covariates, and what earlier periods left behind.</summary>
internal static class RuleInputs
{
    private const int SurveyRows = 4096;

    /// <summary>Rarer categories get no input of their own, and so the average.</summary>
    private const int MostCategories = 48;

    /// <summary>A positive covariate that spans more than this factor, such as a price, is read on a logarithmic scale.</summary>
    private const double WideRange = 10;

    /// <summary>A rare event, such as a holiday, would otherwise stand dozens of scales out and throw the kernels off.</summary>
    private const double LeastShareOfRange = 0.1;

    /// <summary>The constant rule, reading everything with weights of zero.</summary>
    public static KernelRule Widen(KernelRule constant, PeriodTable table, Sizing sizing)
    {
        int[] rows = table.Spread(SurveyRows);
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
            .. Enumerable.Range(0, table.Model.Spec.Covariates.Length).SelectMany(column => Covariate(table, column)),
            .. Feedback(table.Model).Select(input => InUnits(input, table, sizing)),
        ];
        Faults.Limits.Check(inputs.Length, Faults.Limits.RuleInputs, "inputs to the rule", 50_000.0 * inputs.Length);
        double[] weights = new double[constant.Centers.Length * (1 + inputs.Length)];
        return constant with { Stages = [new(inputs, [], 0, [], weights)] };
    }

    /// <summary>The same affine rule, with states and decisions in the scales that they turn out to have under it.</summary>
    public static KernelRule Rescale(Workbench bench, KernelRule rule, bool rounds)
    {
        StageRule old = rule.Stages[0];
        (double[][] features, double[][] decisions) = Survey(bench, rule, rounds);
        RuleInput[] inputs = [.. old.Inputs];
        double[] weights = [.. old.Weights];
        foreach ((int index, RuleInput input) in old.Inputs.Index().Where(pair => pair.Item.IsFeedback))
        {
            (double middle, double spread) = Typical(features[index]);
            inputs[index] = input with { Center = input.Center + middle * input.Scale, Scale = spread * input.Scale };
            for (int at = 0; at < weights.Length; at += old.FeatureCount)
            {
                weights[at] += weights[at + 1 + index] * middle;
                weights[at + 1 + index] *= spread;
            }
        }

        double[] scales = [.. rule.Scales];
        for (int decision = 0; decision < scales.Length; decision++)
        {
            double spread = Typical(decisions[decision]).Spread;
            scales[decision] *= spread;
            Span<double> row = weights.AsSpan(decision * old.FeatureCount, old.FeatureCount);
            System.Numerics.Tensors.TensorPrimitives.Divide(row, spread, row);
        }

        return rule with
        {
            Stages = [old with { Inputs = inputs, Weights = weights }],
            Scales = scales,
        };
    }

    /// <summary>Each standardized input, and each decision in its scale, on rows from all over the table.</summary>
    public static (double[][] Inputs, double[][] Decisions) Survey(Workbench bench, KernelRule rule, bool rounds)
    {
        int[] rows = bench.Table.Spread(SurveyRows);
        double[][] inputs = Array.ConvertAll(rule.Stages[0].Inputs, _ => new double[rows.Length]);
        double[][] decisions = Array.ConvertAll(rule.Scales, _ => new double[rows.Length]);
        using var frame = new PeriodFrame(bench, bench.InFloats(rule), Window.Width, rounds);
        double[] carries = new double[bench.Model.Carries.Length * Window.Width];
        for (int first = 0; first < rows.Length; first += Window.Width)
        {
            ReadOnlySpan<int> block = rows.AsSpan(first, Math.Min(Window.Width, rows.Length - first));
            bench.Table.LoadStates(block, Window.Width, carries);
            frame.Play(block, carries);
            for (int input = 0; input < inputs.Length; input++)
            {
                ReadOnlySpan<float> lanes = frame.Period.Input(input);
                for (int lane = 0; lane < block.Length; lane++)
                {
                    inputs[input][first + lane] = lanes[lane];
                }
            }

            for (int decision = 0; decision < decisions.Length; decision++)
            {
                for (int lane = 0; lane < block.Length; lane++)
                {
                    double unit = rule.Units![decision] is int signal ? bench.Table.Signal(block[lane], signal) : 1;
                    decisions[decision][first + lane] =
                        frame.Loss.Simulator.Decisions[decision * Window.Width + lane] / unit / rule.Scales[decision];
                }
            }
        }

        return (inputs, decisions);
    }

    /// <summary>
    /// The carries that can still matter. Those that only meet in a state known before the decision, as yesterday's stock
    /// and today's delivery do on the shelf, give way to that state, which a count can then overrule.
    /// </summary>
    private static IEnumerable<RuleInput> Feedback(Model model)
    {
        Dictionary<Node, Carry> carries = model.Carries.ToDictionary(carry => carry.Node);
        static bool IsRead(Node node) => node.Op == Op.Given || node is { IsState: true, Phase: 0, Varies: true };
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

    private static RuleInput InUnits(RuleInput input, PeriodTable table, Sizing sizing)
    {
        Node node = input.NodesIn(table.Model)[0];
        return input with
        {
            Center = sizing.SizeOf(node),
            Scale = sizing.SizeOf(node),
            Unit = table.View.Signals.Length + sizing.UnitOf(node),
        };
    }

    private static IEnumerable<RuleInput> Covariate(PeriodTable table, int column)
    {
        double[] values = Array.ConvertAll(table.All, stretch => table.Column(stretch.First, column));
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
    /// A quantity that hardly varies yet may do so later, so its scale shrinks by no more than a factor of four at a time.
    /// </summary>
    private static (double Middle, double Spread) Typical(double[] values)
    {
        const double DeviationsInMiddle = 3.29;
        const double LeastSpread = 0.25;
        double[] sorted = [.. values.Where(double.IsFinite).DefaultIfEmpty().Order()];
        double spread = (Statistics.Quantile(sorted, 0.95) - Statistics.Quantile(sorted, 0.05)) / DeviationsInMiddle;
        return (Statistics.Quantile(sorted, 0.5), Math.Max(spread, LeastSpread));
    }
}
