namespace SmokFast.Data.Samples;

internal static class Normal
{
    /// <summary>A standard normal draw, by Box and Muller.</summary>
    public static double NextNormal(this Random random) =>
        Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());
}
