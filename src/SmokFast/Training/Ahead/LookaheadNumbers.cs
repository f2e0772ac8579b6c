using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;

namespace SmokFast.Training.Ahead;

/// <summary>
/// The few numbers of a look-ahead that are tuned on the true cost, each counted in a first step of its own: a margin for each
/// quantity that is forecast, and two prices for each that is carried. The members of a set share theirs.
/// </summary>
internal sealed class LookaheadNumbers
{
    /// <summary>In standard deviations.</summary>
    private const double MarginStep = 0.5;

    /// <summary>As shares of what a unit is usually worth to the plan, and of what it is worth on average.</summary>
    private const double FirstPriceStep = 0.15;
    private const double EndPriceStep = 0.5;
    private const double MostPriceSteps = 1_000;

    /// <summary>How far a correction may move a margin, in standard deviations; and a price, as a share of the usual worth.</summary>
    private const double MarginRange = 0.35;
    private const double PriceRange = 0.07;

    private readonly int[][] forecast;
    private readonly int[][] carried;
    private readonly double[] usualWorth;
    private readonly double[] meanWorth;
    private readonly KnownValues known;

    /// <param name="reader">The forecasts.</param>
    /// <param name="periods">Those in a plan.</param>
    /// <param name="values">In some periods, what the plan took a unit of each quantity that it carries to cost.</param>
    public LookaheadNumbers(SeriesReader reader, int periods, IReadOnlyList<double[]> values)
    {
        Model model = reader.Model;
        LinearModel linear = model.PlanProgram!;
        known = reader.Known;
        int covariates = model.Spec.Covariates.Length;
        bool IsForecast(int column) =>
            !reader.View.Columns[column].IsFlag
            && (known.Reach(column) < periods / 2 || model.Columns[covariates + column].Notice is not null);
        forecast =
        [
            .. model
                .UsedColumns()
                .Select(column => column - covariates)
                .Where(IsForecast)
                .GroupBy(column => model.Columns[covariates + column].Quantity)
                .Select(members => members.ToArray()),
        ];

        usualWorth = new double[model.Carries.Length];
        meanWorth = new double[model.Carries.Length];
        foreach ((int quantity, int carry) in linear.TakenOver.Index())
        {
            double[] sizes = [.. values.Select(period => Math.Abs(period[quantity])).Order()];
            double[] telling = Array.FindAll(sizes, size => size > 1e-5 * sizes[^1]);

            // What only moves along a pipeline is no decision's to change.
            bool isOpen = linear.Carried[quantity] >= linear.TakenOver.Length && telling.Length > 0;
            (usualWorth[carry], meanWorth[carry]) = isOpen ? (telling[telling.Length / 2], sizes.Average()) : (0, 0);
        }

        carried =
        [
            .. linear
                .TakenOver.Where(carry => usualWorth[carry] > 0)
                .GroupBy(carry => model.Carries[carry].Name.Split('[')[0])
                .Select(members => members.ToArray()),
        ];
    }

    public int Count => forecast.Length + 2 * carried.Length;

    /// <summary>A forecast that is moved further than three standard deviations is no longer one.</summary>
    public (double Low, double High)[] Limits =>
        [
            .. carried.Select(_ => (-MostPriceSteps, MostPriceSteps)),
            .. forecast.Select(_ => (-3 / MarginStep, 3 / MarginStep)),
            .. carried.Select(_ => (-MostPriceSteps, MostPriceSteps)),
        ];

    /// <summary>What a correction may move: the prices, and this period's margin of what is not yet seen. None if those are too many.</summary>
    public Lever[] Levers
    {
        get
        {
            Lever[] all =
            [
                .. carried
                    .SelectMany(members => members)
                    .Select(carry => new Lever(LeverKind.Price, carry, PriceRange * usualWorth[carry])),
                .. forecast
                    .SelectMany(members => members)
                    .Where(column => known.Reach(column) < 0)
                    .Select(column => new Lever(LeverKind.Margin, column, MarginRange)),
            ];
            return all.Length <= PlanCorrection.MostLevers ? all : [];
        }
    }

    /// <param name="rule">The rule but for these numbers.</param>
    /// <param name="steps">The first prices, the margins, and then the end prices.</param>
    public LookaheadRule Apply(LookaheadRule rule, double[] steps)
    {
        static double[] Spread(int[][] groups, ReadOnlySpan<double> steps, int count, Func<int, double> stepOf)
        {
            double[] numbers = new double[count];
            for (int group = 0; group < groups.Length; group++)
            {
                foreach (int member in groups[group])
                {
                    numbers[member] = steps[group] * stepOf(member) + 0.0;
                }
            }

            return numbers;
        }

        // The search tries steps up first, and a reserve is more often wanted than not.
        return rule with
        {
            FirstPrices = Spread(carried, steps, usualWorth.Length, carry => -FirstPriceStep * usualWorth[carry]),
            Margins = Spread(forecast, steps.AsSpan(carried.Length), rule.Margins.Length, _ => MarginStep),
            EndPrices = Spread(carried, steps.AsSpan(carried.Length + forecast.Length), meanWorth.Length, carry =>
                -EndPriceStep * meanWorth[carry]
            ),
        };
    }
}
