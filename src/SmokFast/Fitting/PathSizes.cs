using SmokFast.Rules;

namespace SmokFast.Fitting;

/// <summary>The level of paths that differ much in size, and for each column whether it grows with that level.</summary>
internal sealed record PathSizes(PathLevel Level, bool[] Grows)
{
    public double UnitOf(ReadOnlySpan<double> path, int column) => Grows[column] ? Level.Of(path) : 1;

    public double InUnits(ReadOnlySpan<double> path, int column) => path[column] / UnitOf(path, column);
}
