namespace SmokFast.Rules;

/// <summary>
/// What a unit more of a shared limit was worth in training, by the price that rationed it. That price is only in proportion to money, as
/// the plan's gives are a first guess. Stored in policy files.
/// </summary>
/// <param name="Prices">Rising.</param>
/// <param name="Worths">One for each, in the objective's units.</param>
internal sealed record PriceCurve(double[] Prices, double[] Worths)
{
    /// <summary>Straight between its points, and level beyond them. NaN if the limit never bound in training.</summary>
    public double At(double price)
    {
        if (price == 0 || Prices.Length == 0)
        {
            return price == 0 ? 0 : double.NaN;
        }

        int above = Array.FindIndex(Prices, known => known > price);
        return above switch
        {
            < 0 => Worths[^1],
            0 => Worths[0],
            _ => double.Lerp(
                Worths[above - 1],
                Worths[above],
                (price - Prices[above - 1]) / (Prices[above] - Prices[above - 1])
            ),
        };
    }
}
