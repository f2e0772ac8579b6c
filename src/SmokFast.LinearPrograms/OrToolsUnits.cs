using SmokFast.Solvers;

namespace SmokFast.LinearPrograms;

/// <summary>A program's numbers as OR-Tools gets them. Its tolerances are absolute, so the units decide what it takes for zero.</summary>
/// <param name="program">The program.</param>
/// <param name="countsSteps">Whether a variable with a step is measured in those, for an integer solver.</param>
internal sealed class OrToolsUnits(LinearProgram program, bool countsSteps)
{
    /// <summary>The solvers refuse larger magnitudes, or lose all precision on them, so a bound beyond this is none.</summary>
    private const double FarBound = 1e19;

    /// <summary>The least cost is at least this, which leaves it four digits above the tolerances whatever the largest is.</summary>
    private const double LeastCost = 1e-3;

    /// <summary>Past this the solvers' sums lose the small costs anyway.</summary>
    private const double LargestCost = 1e12;

    private readonly ProgramScaling scaling = new(program);

    /// <summary>What one unit of the solver's objective is worth.</summary>
    public double CostUnit { get; private set; }

    /// <summary>Takes up the program's present numbers.</summary>
    public void Fit()
    {
        scaling.Fit();
        double least = double.PositiveInfinity;
        double largest = 0;
        for (int j = 0; j < program.VariableCount; j++)
        {
            double size = Math.Abs(program.Cost[j]) * UnitOf(j);
            least = size > 0 ? Math.Min(least, size) : least;
            largest = Math.Max(largest, size);
        }

        double unit = largest > 0 ? Math.Clamp(least / LeastCost, largest / LargestCost, largest) : 1;
        CostUnit = Math.ScaleB(1, Math.ILogB(unit));
    }

    public bool IsWhole(int variable) => countsSteps && program.Steps[variable] > 0;

    public double UnitOf(int variable) => IsWhole(variable) ? program.Steps[variable] : scaling.Units[variable];

    public double FactorOf(int row) => scaling.RowFactors[row];

    public double Cost(int variable) => program.Cost[variable] * UnitOf(variable) / CostUnit;

    public (double Low, double High) Bounds(int variable) =>
        (Widen(program.Lower[variable] / UnitOf(variable)), Widen(program.Upper[variable] / UnitOf(variable)));

    public (double Low, double High) Limits(int row)
    {
        double limit = Widen(program.Limits[row] * FactorOf(row));
        return (program.IsEquality[row] ? limit : double.NegativeInfinity, limit);
    }

    public double Coefficient(int row, int term) =>
        program.Coefficients[term] * UnitOf(program.Variables[term]) * FactorOf(row);

    private static double Widen(double bound) =>
        Math.Abs(bound) > FarBound ? Math.CopySign(double.PositiveInfinity, bound) : bound;
}
