namespace SmokFast.Examples;

/// <summary>
/// Prices are uniform around a daily wave. Every limit is a multiple of 2 in the level, so the optimal policy only visits
/// the levels 0, 2 and 4, and a dynamic program over those is exact.
/// </summary>
internal sealed class Battery() : Example("battery", 2_000, 10_000, 0.02)
{
    private const int Stages = 8,
        Levels = 3,
        PricePoints = 2_000;

    protected override double[] Draw(Random random, int index) =>
        [.. Enumerable.Range(0, Stages).Select(stage => Price(stage, random.NextDouble()))];

    protected override double Optimum(double[][] test)
    {
        double[][] worth = new double[Stages + 1][];
        worth[Stages] = new double[Levels];
        (int Next, double Cash) Best(int stage, int level, double price) =>
            Enumerable
                .Range(level - 1, 3)
                .Where(next => next is >= 0 and < Levels)
                .Select(next =>
                    (
                        Next: next,
                        Cash: price
                            * (
                                next > level ? -2.5
                                : next < level ? 2
                                : 0
                            )
                    )
                )
                .MaxBy(move => move.Cash + worth[stage + 1][move.Next]);
        for (int stage = Stages - 1; stage >= 0; stage--)
        {
            worth[stage] =
            [
                .. Enumerable
                    .Range(0, Levels)
                    .Select(level =>
                        Enumerable
                            .Range(0, PricePoints)
                            .Select(point => Best(stage, level, Price(stage, (point + 0.5) / PricePoints)))
                            .Average(move => move.Cash + worth[stage + 1][move.Next])
                    ),
            ];
        }

        return test.Average(path =>
            path.Index()
                .Aggregate((Level: 0, Cash: 0.0), (now, price) =>
                {
                    (int next, double cash) = Best(price.Index, now.Level, price.Item);
                    return (next, now.Cash + cash);
                })
                .Cash
        );
    }

    private static double Price(int stage, double share) =>
        50 - 15 * Math.Cos(2 * Math.PI * stage / 5) + 60 * (share - 0.5);
}
