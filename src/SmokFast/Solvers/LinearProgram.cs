using System.Runtime.InteropServices;

namespace SmokFast.Solvers;

internal enum LinearOutcome
{
    Optimal,
    Infeasible,
    Unbounded,

    /// <summary>The solver gave up. Nothing is known about the program.</summary>
    Failed,
}

/// <summary>Solves one program again and again. Its numbers may change between solves, but not its shape.</summary>
internal interface ILinearSession : IDisposable
{
    /// <summary>Solves the program as it now stands, without its steps and exclusions.</summary>
    LinearOutcome Solve(Span<double> solution);

    /// <summary>Solves again from the last optimum, where nothing has changed since but one passing row.</summary>
    LinearOutcome SolveWithNewRow(int row, Span<double> solution);

    /// <summary>The last optimum's slope in a row's limit.</summary>
    double Dual(int row);

    /// <summary>The last optimum's slope in the bound that holds a variable.</summary>
    double ReducedCost(int variable);
}

/// <summary>One number of a sparse row or column. It may be zero for the time being.</summary>
internal record struct Nonzero(int Index, double Value);

/// <summary>A variable is zero, or else another one has some value.</summary>
internal readonly record struct Exclusion(int Variable, int Other, double Value);

/// <summary>
/// Minimize Cost·x over Lower ≤ x ≤ Upper, with each row's sum at most, or equal to, its limit. Steps and exclusions make it
/// an integer program. They only take solutions away, so the program without them, its relaxation, bounds it from below.
/// </summary>
internal sealed class LinearProgram
{
    private readonly List<double> cost = [];
    private readonly List<double> lower = [];
    private readonly List<double> upper = [];
    private readonly List<double> units = [];
    private readonly List<double> steps = [];
    private readonly List<double> limits = [];
    private readonly List<bool> isEquality = [];
    private readonly List<int> rowStarts = [0];
    private readonly List<int> variables = [];
    private readonly List<double> coefficients = [];

    public int VariableCount => cost.Count;

    public int RowCount => limits.Count;

    public Span<double> Cost => CollectionsMarshal.AsSpan(cost);

    public Span<double> Lower => CollectionsMarshal.AsSpan(lower);

    public Span<double> Upper => CollectionsMarshal.AsSpan(upper);

    /// <summary>Each variable's rough size, by which tolerances go.</summary>
    public ReadOnlySpan<double> Units => CollectionsMarshal.AsSpan(units);

    /// <summary>What each variable must be a multiple of; zero if it may take any value.</summary>
    public Span<double> Steps => CollectionsMarshal.AsSpan(steps);

    public List<Exclusion> Exclusions { get; } = [];

    public Span<double> Limits => CollectionsMarshal.AsSpan(limits);

    public ReadOnlySpan<bool> IsEquality => CollectionsMarshal.AsSpan(isEquality);

    /// <summary>Where each row starts among <see cref="Variables"/> and <see cref="Coefficients"/>, and then their count.</summary>
    public ReadOnlySpan<int> RowStarts => CollectionsMarshal.AsSpan(rowStarts);

    public ReadOnlySpan<int> Variables => CollectionsMarshal.AsSpan(variables);

    public Span<double> Coefficients => CollectionsMarshal.AsSpan(coefficients);

    /// <summary>How many of the last rows are replaced from solve to solve. What they hold says nothing of the variables' units.</summary>
    public int PassingRows { get; set; }

    public int AddVariable(double low = double.NegativeInfinity, double high = double.PositiveInfinity, double unit = 1)
    {
        cost.Add(0);
        lower.Add(low);
        upper.Add(high);
        units.Add(unit);
        steps.Add(0);
        return VariableCount - 1;
    }

    /// <summary>Adds a row, which names no variable twice.</summary>
    public int AddRow(IEnumerable<Nonzero> terms, double limit, bool equality = false)
    {
        foreach (Nonzero term in terms)
        {
            variables.Add(term.Index);
            coefficients.Add(term.Value);
        }

        rowStarts.Add(variables.Count);
        limits.Add(limit);
        isEquality.Add(equality);
        return RowCount - 1;
    }

    public Range TermsOf(int row) => rowStarts[row]..rowStarts[row + 1];

    /// <summary>How far a row's sum moves at most when one variable moves by its unit; 1 if the row is empty.</summary>
    public double UnitOfRow(int row)
    {
        double largest = 0;
        for (int term = rowStarts[row]; term < rowStarts[row + 1]; term++)
        {
            largest = Math.Max(largest, Math.Abs(coefficients[term]) * units[variables[term]]);
        }

        return largest > 0 ? largest : 1;
    }
}
