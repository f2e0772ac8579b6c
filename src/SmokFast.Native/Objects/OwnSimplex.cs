using SmokFast.Solvers;

namespace SmokFast.Native.Objects;

/// <summary>The engine's own simplex method, as this library has no OR-Tools. It tells where that makes a difference.</summary>
internal sealed class OwnSimplex : LinearSolver
{
    public const string Remedy = "The smokfast tool has OR-Tools for such programs, and this library does not.";

    /// <summary>A dense tableau of 200 MB, on which one solve takes minutes.</summary>
    private const long MostEntries = 25_000_000;

    /// <summary>For policies that only decide.</summary>
    public static OwnSimplex Shared { get; } = new();

    /// <summary>Whether it has met a program that the tool would have given to OR-Tools.</summary>
    public bool MetLargeProgram { get; private set; }

    internal override ILinearSession Open(LinearProgram program, bool warm)
    {
        int rows = program.Limits.Length;
        int variables = program.Cost.Length;
        if ((long)rows * variables > MostEntries)
        {
            throw new InputException(
                $"a linear program of {rows:N0} rows and {variables:N0} variables is too large for the engine's own solver. {Remedy}"
            );
        }

        MetLargeProgram |= (long)rows * variables > MostCachedEntries;
        return Default.Open(program, warm);
    }

    internal override bool IsPractical(int rows, int variables)
    {
        MetLargeProgram |= (long)rows * variables > MostCachedEntries;
        return Default.IsPractical(rows, variables);
    }
}
