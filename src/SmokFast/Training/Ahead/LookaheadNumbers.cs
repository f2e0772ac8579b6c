using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;

namespace SmokFast.Training.Ahead;

/// <summary>
/// The few numbers of a look-ahead that are tuned on the true cost, each counted in a first step of its own: prices for what is
/// carried, and a margin for each quantity that is forecast. The members of a set share theirs.
/// </summary>
internal sealed class LookaheadNumbers
{
    /// <summary>In standard deviations. A forecast that is moved further than the most is no longer one.</summary>
    private const double MarginStep = 0.5;
    private const double MostMargin = 3;

    /// <summary>As shares of what a unit is usually worth to the plan, and of what it is worth on average.</summary>
    private const double FirstPriceStep = 0.25;
    private const double EndPriceStep = 1.5;
    private const double MostSteps = 1_000;

    /// <summary>How far a correction may move a margin, in standard deviations; and a price, as a share of the usual worth.</summary>
    private const double MarginRange = 0.35;
    private const double PriceRange = 0.07;

    private readonly List<Number> numbers = [];
    private readonly List<Lever> levers = [];

    /// <param name="reader">The forecasts.</param>
    /// <param name="periods">Those in a plan.</param>
    /// <param name="values">In some periods, what the plan took a unit of each quantity that it carries to cost, in its cost level.</param>
    public LookaheadNumbers(SeriesReader reader, int periods, IReadOnlyList<double[]> values)
    {
        Model model = reader.Model;
        LinearModel linear = model.PlanProgram!;
        foreach ((int quantity, int carry) in linear.TakenOver.Index())
        {
            double[] sizes = [.. values.Select(period => Math.Abs(period[quantity])).Order()];
            double[] telling = Array.FindAll(sizes, size => size > 1e-5 * sizes[^1]);

            // What only moves along a pipeline is no decision's to change.
            if (linear.Carried[quantity] < linear.TakenOver.Length || telling.Length == 0)
            {
                continue;
            }

            string name = model.Carries[carry].Name.Split('[')[0];
            // The search tries steps up first, and a reserve is more often wanted than not.
            double usual = telling[telling.Length / 2];
            Add(Kind.EndPrice, name, carry, -EndPriceStep * sizes.Average());
            levers.Add(new(LeverKind.Price, carry, PriceRange * usual));

            // A running peak is no store, and a needless number would only fit the noise.
            if (linear.Unknowns[linear.Carried[quantity]].Upper is not null)
            {
                Add(Kind.FirstPrice, name, carry, -FirstPriceStep * usual);
            }
        }

        int covariates = model.Spec.Covariates.Length;
        foreach (int column in model.UsedColumns().Select(column => column - covariates))
        {
            int known = reader.Known.Reach(column) + 1;
            if (!reader.View.Columns[column].IsFlag && 2 * known < periods)
            {
                Add(Kind.Margin, $"{model.Columns[covariates + column].Quantity}", column, MarginStep);
                levers.AddRange(known == 0 ? [new(LeverKind.Margin, column, MarginRange)] : []);
            }
        }

        numbers = [.. numbers.OrderBy(number => number.Kind)];
    }

    /// <summary>In the order that they are searched in, which is that of their usual gains.</summary>
    private enum Kind
    {
        FirstPrice,
        EndPrice,
        Margin,
    }

    public int Count => numbers.Count;

    public (double Low, double High)[] Limits =>
        [
            .. numbers
                .Select(number => number.Kind == Kind.Margin ? MostMargin / MarginStep : MostSteps)
                .Select(most => (-most, most)),
        ];

    /// <summary>What a correction may move: the first prices, and this period's margin of what is not yet seen. None if those are too many.</summary>
    public Lever[] Levers => levers.Count <= PlanCorrection.MostLevers ? [.. levers] : [];

    /// <param name="rule">The rule but for these numbers.</param>
    /// <param name="steps">One for each.</param>
    public LookaheadRule Apply(LookaheadRule rule, double[] steps)
    {
        double[] Spread(Kind kind, int count)
        {
            double[] values = new double[count];
            foreach ((Number number, double taken) in numbers.Zip(steps).Where(pair => pair.First.Kind == kind))
            {
                number.Members.ForEach(member => values[member.Index] = taken * member.Step + 0.0);
            }

            return values;
        }

        return rule with
        {
            FirstPrices = Spread(Kind.FirstPrice, rule.FirstPrices.Length),
            Margins = Spread(Kind.Margin, rule.Margins.Length),
            EndPrices = Spread(Kind.EndPrice, rule.EndPrices.Length),
        };
    }

    private void Add(Kind kind, string name, int index, double step)
    {
        if (numbers.Find(number => (number.Kind, number.Name) == (kind, name)) is not { } shared)
        {
            numbers.Add(shared = new(kind, name, []));
        }

        shared.Members.Add((index, step));
    }

    private sealed record Number(Kind Kind, string Name, List<(int Index, double Step)> Members);
}
