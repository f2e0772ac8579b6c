namespace SmokFast.Solvers;

internal enum LinearOutcome
{
    Optimal,
    Infeasible,
    Unbounded,

    /// <summary>The solver gave up. Nothing is known about the program.</summary>
    Failed,
}

internal interface ILinearSession : IDisposable
{
    /// <summary>Solves the program as it now stands. Duals are the derivatives of the optimum with respect to the limits.</summary>
    LinearOutcome Solve(Span<double> solution, Span<double> duals);

    /// <summary>Solves again from the last optimum, where nothing has changed since but one row that did not bind there.</summary>
    LinearOutcome SolveWithNewRow(int row, Span<double> solution, Span<double> duals);
}

/// <summary>Minimize Cost·x over Lower ≤ x ≤ Upper, with each row's Σ Coefficients·x[Variables] at most, or equal to, its limit.</summary>
internal sealed class LinearProgram(int variableCount, int[][] variables, bool[] isEquality)
{
    public double[] Cost { get; } = new double[variableCount];

    public double[] Lower { get; } = new double[variableCount];

    public double[] Upper { get; } = new double[variableCount];

    public int[][] Variables => variables;

    public double[][] Coefficients { get; } = Array.ConvertAll(variables, row => new double[row.Length]);

    public double[] Limits { get; } = new double[variables.Length];

    public bool[] IsEquality => isEquality;

    /// <summary>How many of the last rows are replaced from solve to solve. What they hold at first says nothing of the variables' units.</summary>
    public int PassingRows { get; init; }
}
