using SmokFast.Fitting;
using SmokFast.Language;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.LinearPrograms;

/// <summary>
/// The best linear decision rule for some sample paths, each of which may move within an ℓ1 ball of radius ε. This is the
/// multi-policy approximation of sample robust optimization: decisions follow one rule, while every max, min and abs, and
/// an exact last stage, has a linear rule of its own for each sample. The worst of an affine function over the ball is its
/// value at the center plus ε times its largest slope. At ε = 0 it is the sample average approximation.
/// </summary>
internal sealed class LinearRuleProgram
{
    /// <summary>Keeps a rule finite where the samples do not pin it down. In scales of the decision, for each deviation of an input.</summary>
    public const double LargestWeight = 1e4;

    /// <summary>Of the rules that tie on few samples, the flattest generalizes best. Relative to the cost's slope.</summary>
    private const double TieBreak = 1e-6;

    private const double SlackPrice = 50;

    /// <summary>A decision with more inputs gets a variable of its own on each sample, or every row that uses it would be dense.</summary>
    private const int MostInputsInline = 4;

    /// <summary>Cuts close in on more shared decisions than this too slowly to beat the whole program.</summary>
    private const int MostShared = 16;

    private readonly TrainingRun run;
    private readonly LinearModel model;
    private readonly KernelRule shape;
    private readonly Tape tape;
    private readonly int ruledCount;
    private readonly double[] scales;
    private readonly Lazy<Dictionary<Node, Dictionary<int, double>>> dataSlopes;

    public LinearRuleProgram(TrainingRun run, bool readsCovariates)
    {
        this.run = run;
        Model problem = run.Model;

        model = PlanModel.Of(problem, Naming.None, keepsPenalized: true);
        tape = problem.TapeOf(model.Nodes.Append(model.Cost.Rest));
        var inputs = new Inputs(run.History, run.Paths);
        int first = readsCovariates ? 0 : problem.Spec.Covariates.Length;
        shape = run.ConstantRule() with
        {
            Stages =
            [
                .. Enumerable
                    .Range(0, problem.Stages)
                    .Select(stage =>
                    {
                        RuleInput[] known =
                            run.OutputsAt(stage) == 0
                                ? []
                                :
                                [
                                    .. Enumerable
                                        .Range(first, problem.KnownColumns[stage] - first)
                                        .SelectMany(inputs.Of),
                                ];
                        return new StageRule(known, [], 0, [], new double[run.OutputsAt(stage) * (1 + known.Length)]);
                    }),
            ],
        };
        ruledCount = Enumerable.Range(0, problem.Stages).Sum(run.OutputsAt);
        double[] decided = Array.ConvertAll(problem.Decisions, decision =>
            run.Units.ScaleOf(decision.Node) is > 0 and var scale ? scale : 1
        );
        scales = model.UnitsFor(decided);
        dataSlopes = new(FindDataSlopes);
    }

    /// <summary>The rule's weights, which are the first variables of every program.</summary>
    public int SharedCount => shape.Stages.Sum(stage => stage.Weights.Length);

    /// <summary>Whether samples share only a few fixed decisions, and each one's program is the same whatever covariates it is given.</summary>
    public bool Separates =>
        SharedCount is > 0 and <= MostShared
        && ruledCount < model.DecisionCount
        && shape.Stages.All(stage => stage.Inputs.Length == 0)
        && run.Model.Spec.Risk is null
        && !Node.Closure(run.Model.Roots, _ => true)
            .Exists(node => node.Op == Op.Column && node.Index < run.Model.Spec.Covariates.Length);

    /// <summary>Where it <see cref="Separates"/>, the rule with some weights.</summary>
    public KernelRule RuleOf(double[] weights)
    {
        int taken = 0;
        return shape with
        {
            Stages = Array.ConvertAll(shape.Stages, stage =>
                stage with
                {
                    Weights = weights[taken..(taken += stage.Weights.Length)],
                }
            ),
        };
    }

    /// <summary>The program of one sample alone, and the part of its cost that no variable changes.</summary>
    public (RobustRows Rows, double FixedCost) Write(int row, double radius) =>
        Write(new(this, radius, elastic: false, new(SharedCount, default)), new([row], [1]), null).Close();

    /// <summary>A rule with this program's inputs and zero weights.</summary>
    public KernelRule Blank() => shape.Copy();

    /// <param name="samples">The paths, with their weights.</param>
    /// <param name="radius">ε, in the units of the uncertain values.</param>
    /// <param name="covariates">If not null, these stand in for every sample's own.</param>
    /// <param name="deadline">Abandons the work.</param>
    /// <returns>The rule, and the program's optimal cost.</returns>
    public (KernelRule Rule, double Cost) Solve(
        Sample samples,
        double radius,
        double[]? covariates,
        CancellationToken deadline
    )
    {
        // A linear rule cannot always keep every constraint on every sample; projection will, so the program may pay instead.
        foreach (bool elastic in (bool[])[false, true])
        {
            if (Write(new(this, radius, elastic, new(0, deadline)), samples, covariates).Finish() is { } solved)
            {
                return solved;
            }
        }

        throw new NotApplicableException("its linear program is unbounded on the samples");
    }

    private Writer Write(Writer writer, Sample samples, double[]? covariates)
    {
        using var values = new LaneTape(tape, 4, differentiable: false);
        double total = samples.Weights.Sum();
        foreach ((int row, double weight) in samples.Rows.Zip(samples.Weights))
        {
            double[] path = [.. covariates ?? [], .. run.History[row][(covariates?.Length ?? 0)..]];
            values.Load(path, [0], path.Length);
            values.ForwardAll();
            writer.AddSample(path, weight / total, node => values.At(tape.SlotOf(node), 0));
        }

        return writer;
    }

    /// <summary>The slope of every constant term in each uncertain column, where only such terms hold any.</summary>
    private Dictionary<Node, Dictionary<int, double>> FindDataSlopes()
    {
        Dictionary<Node, Dictionary<int, double>> slopes = [];
        const string Reason =
            "a robust program needs the uncertain values to enter linearly, and not to multiply decisions";
        foreach (Node node in Node.Closure(model.Nodes.Append(model.Cost.Rest), _ => true))
        {
            Dictionary<int, double> own = slopes[node] =
                node.Op == Op.Column && node.Index >= run.Model.Spec.Covariates.Length
                    ? new() { [node.Index] = 1 }
                    : [];
            foreach ((int i, Node argument) in node.Arguments.Index())
            {
                foreach ((int column, double slope) in slopes[argument])
                {
                    own[column] =
                        node.Op == Op.Linear
                            ? own.GetValueOrDefault(column) + node.Coefficients[i] * slope
                            : throw new NotApplicableException(Reason);
                }
            }
        }

        return model
            .Rows.Select(row => row.Form)
            .Append(model.Cost)
            .SelectMany(form => form.Terms)
            .Any(term => slopes[term.Coefficient].Count > 0)
            ? throw new NotApplicableException(Reason)
            : slopes;
    }

    /// <summary>A quantity on one sample: its value at the center of the ball, and its slope in each uncertain column.</summary>
    private sealed record Local(Affine Center, Dictionary<int, Affine> Slopes)
    {
        public Local Add(Local other, double factor)
        {
            Center.Add(other.Center, factor);
            foreach ((int column, Affine slope) in other.Slopes)
            {
                (Slopes.GetValueOrDefault(column) ?? (Slopes[column] = new())).Add(slope, factor);
            }

            return this;
        }
    }

    private sealed class Writer
    {
        private readonly LinearRuleProgram owner;
        private readonly RobustRows builder;
        private readonly Affine cost = new();
        private readonly Affine[][] weights;
        private readonly double radius,
            costScale;
        private readonly bool elastic;
        private readonly RiskSpec? risk;
        private readonly int threshold;

        public Writer(LinearRuleProgram owner, double radius, bool elastic, RobustRows builder)
        {
            (this.owner, this.radius, this.elastic, this.builder) = (owner, radius, elastic, builder);
            (costScale, risk) = (owner.run.Units.LargestSlope, owner.run.Model.Spec.Risk);
            weights = Array.ConvertAll(owner.shape.Stages, stage =>
                stage.Weights.Select((_, at) => Weight(isSlope: at % stage.FeatureCount > 0)).ToArray()
            );
            threshold = risk is null ? -1 : builder.Program.AddVariable();
        }

        public void AddSample(double[] path, double weight, Func<Node, double> valueOf)
        {
            LinearModel model = owner.model;
            Local[] unknowns =
            [
                .. model.Unknowns.Select(
                    (unknown, j) => j < owner.ruledCount ? Ruled(j, path) : Own(unknown.Node, owner.scales[j])
                ),
            ];
            Local Data(Node node) =>
                new(
                    new(valueOf(node)),
                    radius == 0
                        ? []
                        : owner.dataSlopes.Value[node].ToDictionary(pair => pair.Key, pair => new Affine(pair.Value))
                );
            Local Of(LinearForm form) =>
                form.Terms.Aggregate(Data(form.Rest), (sum, term) =>
                    sum.Add(unknowns[model.PositionOf(term.Unknown)], valueOf(term.Coefficient))
                );
            for (int j = 0; j < unknowns.Length; j++)
            {
                foreach (
                    (Node? limit, double sign) in new[]
                    {
                        (model.Unknowns[j].Lower, 1.0),
                        (model.Unknowns[j].Upper, -1.0),
                    }.Where(bound => bound.Item1 is not null)
                )
                {
                    Require(
                        new Local(new(), []).Add(Data(limit!), sign).Add(unknowns[j], -sign),
                        false,
                        j < owner.ruledCount ? weight / owner.scales[j] : 0
                    );
                }
            }

            foreach (LinearRow row in model.Rows)
            {
                Require(
                    Of(row.Form),
                    row.IsEquality,
                    row.Constraint is null ? 0 : weight / Math.Max(owner.run.Units.ScaleOf(row.Constraint.Gap), 1e-300)
                );
            }

            Affine total = Worst(Of(model.Cost));
            cost.Add(total, weight * (1 - (risk?.Weight ?? 0)));
            if (risk is not null)
            {
                int excess = builder.Program.AddVariable(0);
                builder.Require(total.Add(threshold, -costScale).Add(excess, -costScale));
                cost.Add(threshold, weight * risk.Weight * costScale)
                    .Add(excess, weight * risk.Weight * costScale / (1 - risk.Level));
            }
        }

        public (RobustRows Rows, double FixedCost) Close()
        {
            builder.AddCost(cost);
            return (builder, cost.Constant);
        }

        public (KernelRule, double)? Finish()
        {
            return Close().Rows.Minimize() is not { } solution
                ? null
                : (
                    owner.shape with
                    {
                        Stages =
                        [
                            .. owner.shape.Stages.Select(
                                (stage, t) =>
                                    stage with
                                    {
                                        Weights = Array.ConvertAll(weights[t], weight => weight.At(solution)),
                                    }
                            ),
                        ],
                    },
                    cost.At(solution)
                );
        }

        /// <summary>A slope is the difference of two parts that are not negative, which prices its size without any row.</summary>
        private Affine Weight(bool isSlope)
        {
            if (!isSlope)
            {
                return new Affine().Add(builder.Program.AddVariable(-LargestWeight, LargestWeight), 1);
            }

            (int up, int down) = (
                builder.Program.AddVariable(0, LargestWeight),
                builder.Program.AddVariable(0, LargestWeight)
            );
            builder.Program.Cost[up] = builder.Program.Cost[down] = TieBreak * costScale;
            return new Affine().Add(up, 1).Add(down, -1);
        }

        private Local Ruled(int decision, double[] path)
        {
            Model model = owner.run.Model;
            int stage = model.Decisions[decision].Stage;
            StageRule rule = owner.shape.Stages[stage];
            ReadOnlySpan<Affine> own = weights[stage]
                .AsSpan((decision - model.FirstDecision[stage]) * rule.FeatureCount);
            double scale = owner.shape.Scales[decision];
            var local = new Local(new Affine(owner.shape.Centers[decision]).Add(own[0], scale), []);
            foreach ((int c, RuleInput input) in rule.Inputs.Index())
            {
                int column = input.Sources[0];
                local.Center.Add(own[1 + c], scale * input.On(path));
                if (radius > 0 && column >= model.Spec.Covariates.Length)
                {
                    local.Slopes[column] = new Affine().Add(own[1 + c], scale / input.Scale);
                }
            }

            if (rule.Inputs.Length <= MostInputsInline)
            {
                return local;
            }

            var named = new Affine(owner.shape.Centers[decision]).Add(builder.Program.AddVariable(), scale);
            builder.Require(local.Center.Add(named, -1), isEquality: true);
            return local with { Center = named };
        }

        /// <summary>A rule for this sample alone. It may look at whatever is known once its value is.</summary>
        private Local Own(Node unknown, double scale)
        {
            Model model = owner.run.Model;
            int first = model.Spec.Covariates.Length,
                known = model.KnownColumns[unknown.Op == Op.Decision ? unknown.DecisionStage : unknown.Phase];
            return new(
                new Affine().Add(builder.Program.AddVariable(), scale),
                Enumerable
                    .Range(first, radius == 0 ? 0 : known - first)
                    .ToDictionary(column => column, _ => new Affine().Add(builder.Program.AddVariable(), 1))
            );
        }

        private Affine Worst(Local local) =>
            new Affine().Add(local.Center, 1).Add(builder.LargestMagnitude([.. local.Slopes.Values]), radius);

        private void Require(Local gap, bool isEquality, double slackWeight)
        {
            bool relaxed = elastic && slackWeight > 0;
            if (isEquality && !relaxed)
            {
                Array.ForEach([gap.Center, .. gap.Slopes.Values], part => builder.Require(part, isEquality: true));
                return;
            }

            foreach (double sign in isEquality ? (double[])[1, -1] : [1])
            {
                Affine worst = Worst(new Local(new(), []).Add(gap, sign));
                if (relaxed)
                {
                    int slack = builder.Program.AddVariable(0);
                    builder.Program.Cost[slack] = SlackPrice * costScale * slackWeight;
                    worst.Add(slack, -1);
                }

                builder.Require(worst);
            }
        }
    }
}
