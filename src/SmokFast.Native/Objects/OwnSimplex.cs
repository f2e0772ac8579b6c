using SmokFast.Solvers;

namespace SmokFast.Native.Objects;

/// <summary>The engine's own simplex method, as this library has no OR-Tools. It tells where that makes a difference.</summary>
internal sealed class OwnSimplex : LinearSolver
{
    public const string Remedy = "The smokfast tool has OR-Tools for such programs, and this library does not.";

    /// <summary>For policies that only decide.</summary>
    public static OwnSimplex Shared { get; } = new();

    /// <summary>Whether it has met a program that the tool would have given to OR-Tools.</summary>
    public bool MetLargeProgram { get; private set; }

    internal override ILinearSession Open(LinearProgram program, bool warm)
    {
        MetLargeProgram |= program.RowCount > MostOwnRows;
        return Default.Open(program, warm);
    }

    internal override bool IsPractical(long rows)
    {
        MetLargeProgram |= rows > MostOwnRows;
        return Default.IsPractical(rows);
    }
}
