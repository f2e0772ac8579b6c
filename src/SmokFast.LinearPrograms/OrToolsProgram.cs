using Google.OrTools.LinearSolver;
using SmokFast.Solvers;

namespace SmokFast.LinearPrograms;

/// <summary>One program held in GLOP, or with its steps in SCIP. Only the numbers that changed cross into native code again.</summary>
internal sealed class OrToolsProgram : IDisposable
{
    private readonly LinearProgram program;
    private readonly Objective objective;
    private readonly (double Low, double High)[] sentBounds;
    private readonly (double Low, double High)[] sentLimits;
    private readonly double[] sentCosts;
    private readonly double[] sentCoefficients;

    public OrToolsProgram(LinearProgram program, bool keepsSteps)
    {
        this.program = program;
        Solver = Solver.CreateSolver(keepsSteps ? "SCIP" : "GLOP");
        Units = new(program, keepsSteps);
        Variables =
        [
            .. Enumerable.Range(0, program.VariableCount).Select(j => Solver.MakeVar(0, 0, Units.IsWhole(j), "")),
        ];
        Rows = [.. Enumerable.Range(0, program.RowCount).Select(_ => Solver.MakeConstraint(0, 0))];
        objective = Solver.Objective();
        sentBounds = new (double, double)[program.VariableCount];
        sentLimits = new (double, double)[program.RowCount];
        sentCosts = new double[program.VariableCount];
        sentCoefficients = new double[program.Coefficients.Length];
    }

    public Solver Solver { get; }

    public OrToolsUnits Units { get; }

    public Variable[] Variables { get; }

    public Constraint[] Rows { get; }

    /// <summary>How far the last solution's cost may be above the optimum.</summary>
    public double Gap => Math.Max(objective.Value() - objective.BestBound(), 0) * Units.CostUnit;

    public void Send()
    {
        Units.Fit();
        for (int j = 0; j < Variables.Length; j++)
        {
            if (Update(ref sentBounds[j], Units.Bounds(j)))
            {
                Variables[j].SetBounds(sentBounds[j].Low, sentBounds[j].High);
            }

            if (Update(ref sentCosts[j], Units.Cost(j)))
            {
                objective.SetCoefficient(Variables[j], sentCosts[j]);
            }
        }

        for (int row = 0; row < Rows.Length; row++)
        {
            if (Update(ref sentLimits[row], Units.Limits(row)))
            {
                Rows[row].SetBounds(sentLimits[row].Low, sentLimits[row].High);
            }

            for (int term = program.RowStarts[row]; term < program.RowStarts[row + 1]; term++)
            {
                if (Update(ref sentCoefficients[term], Units.Coefficient(row, term)))
                {
                    Rows[row].SetCoefficient(Variables[program.Variables[term]], sentCoefficients[term]);
                }
            }
        }
    }

    /// <summary>Reads as many first variables as there is room for.</summary>
    public void Read(Span<double> solution)
    {
        for (int j = 0; j < solution.Length; j++)
        {
            solution[j] = Variables[j].SolutionValue() * Units.UnitOf(j);
        }
    }

    public void Dispose()
    {
        Array.ForEach(Variables, variable => variable.Dispose());
        Array.ForEach(Rows, row => row.Dispose());
        objective.Dispose();
        Solver.Dispose();
    }

    private static bool Update<T>(ref T sent, T value)
        where T : IEquatable<T>
    {
        bool isNew = !sent.Equals(value);
        sent = value;
        return isNew;
    }
}
