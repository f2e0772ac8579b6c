using System.Numerics.Tensors;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Simulation;
using SmokFast.Training.Forecasting;

namespace SmokFast.Training.Planning;

/// <summary>A first guess at how large an ongoing problem's quantities and costs are, which makes training independent of its units.</summary>
internal sealed class Sizing
{
    /// <summary>Until a rule has been played, a quantity is taken to vary by this share of its size.</summary>
    public const double FirstSpread = 0.4;

    private readonly Model model;
    private readonly DimensionalAnalysis analysis;
    private readonly Dictionary<Node, Dimension> dimensions = [];
    private readonly List<Unit> units = [];

    /// <summary>Values of the columns and of the calendar in a block of periods from all over the sample, as [slot][lane].</summary>
    private readonly Action<LaneTape> loadTypical;

    public Sizing(SeriesSample sample, SeriesView view)
    {
        model = sample.Model;
        loadTypical = tape => LoadTypical(sample, view, tape);
        using var tape = new LaneTape(model.TapeOf(model.Roots), Simulator.MostLanes, differentiable: false);
        loadTypical(tape);
        tape.ForwardAll();
        int covariates = model.Spec.Covariates.Length;
        Dictionary<Node, double> magnitudes = Node.Closure(model.Roots, _ => true)
            .Where(node => !node.Varies)
            .ToDictionary(node => node, node => Magnitude(tape.Lanes(tape.Tape.SlotOf(node))));
        double MagnitudeOf(Node node) =>
            node.Op == Op.Column && node.Index >= covariates
                ? view.Columns[node.Index - covariates].TypicalLevel
                : magnitudes[node];
        analysis = new(model, MagnitudeOf, sample.GroupSize);

        foreach (
            Node node in model
                .Decisions.Concat(model.States)
                .Select(variable => variable.Node)
                .Concat(model.Carries.Select(carry => carry.Node))
        )
        {
            Dimension dimension = dimensions[node] = analysis.Of(node);
            if (dimension.Sources.Length > 0 && UnitOf(node) is null)
            {
                double[] weights =
                [
                    .. dimension.Sources.Select(source =>
                        source.Part
                        / dimension.Size
                        / (IsPooled(node) ? sample.GroupSize : 1)
                        / MagnitudeOf(model.Columns[source.Column].Node)
                    ),
                ];
                units.Add(
                    new([.. dimension.Sources.Select(source => source.Column)], weights) { IsPooled = IsPooled(node) }
                );
            }
        }
    }

    public Unit[] Units => [.. units];

    public double SizeOf(Node quantity) => dimensions[quantity].Size;

    public double SpreadOf(Node quantity) => FirstSpread * SizeOf(quantity);

    /// <summary>The position among <see cref="Units"/> of what a decision, a state or a carry is measured in.</summary>
    public int? UnitOf(Node quantity)
    {
        int index = units.FindIndex(unit =>
            unit.IsPooled == IsPooled(quantity)
            && unit.Columns.SequenceEqual(dimensions[quantity].Sources.Select(source => source.Column))
        );
        return index < 0 ? null : index;
    }

    public bool CanBeZero(int decision) =>
        !(
            FeasibleSet.ConstantLimit(model.Feasible.Lower[decision]) > 0
            || FeasibleSet.ConstantLimit(model.Feasible.Upper[decision]) < 0
        );

    /// <summary>A decision's size above its lower bound, or the middle of its bounds if they are closer than that.</summary>
    public double FirstGuess(int decision)
    {
        double low = FeasibleSet.ConstantLimit(model.Feasible.Lower[decision]) ?? double.NegativeInfinity;
        double high = FeasibleSet.ConstantLimit(model.Feasible.Upper[decision]) ?? double.PositiveInfinity;
        double size = SizeOf(model.Decisions[decision].Node);
        if (high - low <= 2 * size)
        {
            return (low + high) / 2;
        }

        double guess = double.IsFinite(low) ? Math.Max(low, 0) + size : 0;
        return Math.Min(guess, high - size);
    }

    /// <summary>A rule that adds nothing to its plan.</summary>
    public KernelRule BlankRule(SeriesView view) =>
        new(
            [StageRule.None with { Weights = new double[model.Decisions.Length + model.Switches.MostInStage] }],
            new double[model.Decisions.Length],
            Array.ConvertAll(model.Decisions, decision => SpreadOf(decision.Node)),
            ExactLastStage: false
        )
        {
            SignalCount = view.SignalCount,
            Units = Array.ConvertAll(model.Decisions, decision => view.Signals.Length + UnitOf(decision.Node)),
        };

    /// <summary>How much the cost, each penalized constraint and each target move with the quantities, measured at random values about their sizes.</summary>
    public Units Measure(double[] scales, Random random)
    {
        Node[] leaves =
        [
            .. model.Decisions.Select(decision => decision.Node),
            .. model.Carries.Select(carry => carry.Node),
        ];
        using var tape = new LaneTape(model.TapeOf(model.Roots), Simulator.MostLanes, differentiable: true);
        loadTypical(tape);
        foreach (Node leaf in leaves)
        {
            foreach (ref double value in tape.Lanes(tape.Tape.SlotOf(leaf)))
            {
                value = SizeOf(leaf) * (3 * random.NextDouble() - 1);
            }
        }

        tape.ForwardAll();
        double SpreadOfLeaf(Node leaf) => leaf.Op == Op.Decision ? scales[leaf.Index] : SpreadOf(leaf);
        double[] Responses(Node node)
        {
            tape.Adjoints.Clear();
            tape.Adjoint(tape.Tape.SlotOf(node)).Fill(Quad.One);
            tape.Backward(1);
            tape.BackwardMidway();
            tape.Backward(0);
            return Array.ConvertAll(leaves, leaf =>
                leaf.Varies ? Magnitude(tape.Adjoint(tape.Tape.SlotOf(leaf)).Doubles()) * SpreadOfLeaf(leaf) : 0
            );
        }

        // An order costs nothing in the period that places it, so each decision takes the steepest slope among its kind.
        double[] slopes = Responses(model.Cost);
        double steepest =
            slopes.Max() > 0 ? slopes.Max() : Math.Max(Magnitude(tape.Lanes(tape.Tape.SlotOf(model.Cost))), 1e-100);
        double SlopeOf(Variable decision) =>
            slopes.Where((_, leaf) => UnitOf(leaves[leaf]) == UnitOf(decision.Node)).Max() is > 0 and double slope
                ? slope
                : steepest;
        Dictionary<Node, double> gapScales = model
            .Feasible.Penalized.Select(constraint => constraint.Gap)
            .Union(model.Unrolled.Targets.Select(target => target.Gap))
            .ToDictionary(gap => gap, gap => Responses(gap).Max());
        return new(new double[scales.Length], scales, Array.ConvertAll(model.Decisions, SlopeOf), gap =>
            gapScales[gap]
        );
    }

    private bool IsPooled(Node quantity) =>
        !quantity.IsOwn && dimensions[quantity].Sources.Any(source => model.Columns[source.Column].Node.IsOwn);

    /// <summary>The mean magnitude of the finite values that are not zero, so that an indicator counts as 1.</summary>
    private static double Magnitude(ReadOnlySpan<double> values) =>
        values
            .ToArray()
            .Where(value => value != 0 && double.IsFinite(value))
            .Select(Math.Abs)
            .DefaultIfEmpty()
            .Average();

    /// <summary>Puts periods from all over the sample into the lanes, each value scaled to the typical level.</summary>
    private static void LoadTypical(SeriesSample sample, SeriesView view, LaneTape tape)
    {
        Span<double> calendar = stackalloc double[CalendarNames.All.Length];
        for (int lane = 0; lane < tape.Width; lane++)
        {
            SeriesPart part = sample.Parts[lane * sample.Parts.Length / tape.Width];
            int period = part.Start + (int)(GoldenSequence.At(lane) * part.Length);
            double[] row = [.. part.Series.Covariates.Span, .. sample.Row(part, period)];
            for (int column = 0; column < row.Length; column++)
            {
                tape.At(column, lane) = double.IsNaN(row[column])
                    ? view.Columns[column - part.Series.Covariates.Length].TypicalMean
                    : row[column];
            }

            sample.Timeline.TimeOf(part.Series.First + period).WriteCalendar(calendar);
            for (int index = 0; index < calendar.Length; index++)
            {
                tape.At(tape.Tape.FirstGiven + index, lane) = calendar[index];
            }
        }
    }
}
