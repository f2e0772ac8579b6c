namespace SmokFast.Examples;

/// <summary>
/// Orders come at once, so each day can start from the same levels, and the best levels for one day are optimal. Demand is uniform from 0 to
/// a highest value. If room has a price, the best level is then highest · (margin − price · bulk) / (margin + holding), and the price is
/// the one at which the levels just fit.
/// </summary>
internal sealed class ShelfSpace() : Example("shelf-space", Items, Items, tolerance: 0.01)
{
    private const int Items = 30;
    private const int Days = 700;
    private const double Room = 2000;
    private const double Holding = 0.5;

    /// <summary>A path is an item's bulk and margin, and then its demands.</summary>
    private const int Facts = 2;

    public override (double Found, double Optimum) Check()
    {
        Problem problem = Problem;
        Series SeriesOf(double[] path, int item) =>
            new($"{item + 1}", path.AsMemory(Facts)) { Covariates = path.AsMemory(0, Facts) };
        SeriesSet SetOf(double[][] paths) => new(problem, Timeline.Numbered(), paths.Select(SeriesOf));
        double[][] test = TestPaths;
        return (Trainer.TrainOnSeries(SetOf(TrainingPaths)).Policy.EvaluateSeries(SetOf(test)).Mean, Optimum(test));
    }

    protected override double[] Draw(Random random, int index) =>
        [Bulk(index), Margin(index), .. Enumerable.Range(0, Days).Select(_ => Highest(index) * random.NextDouble())];

    protected override double Optimum(double[][] test)
    {
        static double Level(int item, double price) =>
            Highest(item) * (Margin(item) - price * Bulk(item)) / (Margin(item) + Holding);
        static double Needed(double price) => Enumerable.Range(0, Items).Sum(item => Bulk(item) * Level(item, price));

        // No level falls to zero, so the room needed is linear in the price.
        double price = (Needed(0) - Room) / (Needed(0) - Needed(1));
        double MeanCost(double[] path, int item) =>
            path[Facts..]
                .Select(demand => Level(item, price) - demand)
                .Average(left => Math.Max(Holding * left, -Margin(item) * left));
        return test.Select(MeanCost).Sum();
    }

    protected override IEnumerable<string> Lines(double[][] paths) =>
        paths
            .SelectMany(
                (path, item) =>
                    path[Facts..]
                        .Select(
                            (demand, day) =>
                                FormattableString.Invariant($"{item + 1},{day + 1},{path[0]},{path[1]},{demand}")
                        )
            )
            .Prepend("item,day,bulk,margin,demand");

    private static double Bulk(int item) => 1 + 0.5 * (item % 3);

    private static double Margin(int item) => 4 + item % 4;

    private static double Highest(int item) => 10 + 4 * item;
}
