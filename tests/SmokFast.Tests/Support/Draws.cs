using FsCheck.Xunit;

namespace SmokFast.Tests;

/// <summary>An FsCheck property that draws the same cases on every run.</summary>
[AttributeUsage(AttributeTargets.Method)]
public sealed class SeededPropertyAttribute : PropertyAttribute
{
    public SeededPropertyAttribute() => (Replay, QuietOnSuccess) = ("(20260101,1234567)", true);
}

/// <summary>FsCheck draws and shrinks a case's sizes; its bulk numbers come from a drawn seed.</summary>
internal static class Draws
{
    public static Random Random(this Seed seed) => new((int)(seed.Item & int.MaxValue));

    public static double Between(this Random random, double low, double high) =>
        low + (high - low) * random.NextDouble();

    public static double[] Vector(this Random random, int length, double size = 1) =>
        [.. Enumerable.Range(0, length).Select(_ => random.Between(-size, size))];

    public static double[][] Rows(this Random random, int count, int length, double size = 1) =>
        [.. Enumerable.Range(0, count).Select(_ => random.Vector(length, size))];

    public static double[] Flat(this IEnumerable<double[]> rows) => [.. rows.SelectMany(row => row)];
}
