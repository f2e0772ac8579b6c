using System.Diagnostics;
using SmokFast.Numerics;

namespace SmokFast.Solvers;

/// <summary>
/// Minimizes a linear program in which some variables must be multiples of a step, by depth-first branch and bound on any
/// session. It has no cutting planes, so it suits a few dozen such variables. It allocates nothing.
/// </summary>
internal sealed class BranchAndBound(LinearProgram program, ILinearSession session)
{
    /// <summary>In steps: well above the simplex method's own tolerance, and too little to let anything through a large M.</summary>
    private const double OnGrid = 1e-7;

    /// <summary>A branch must promise this share of the best cost, or ties would all be explored.</summary>
    private const double LeastGain = 1e-9;

    /// <summary>Rows that no multiples can meet, over variables with no bounds, would lead a dive on for ever.</summary>
    private const int MostDepth = 400;

    private readonly double[] trial = new double[program.Cost.Length];
    private readonly double[] best = new double[program.Cost.Length];
    private double bestCost;
    private int nodesLeft;
    private Func<bool>? stop;

    /// <summary>Each variable's step, or zero if it may take any value.</summary>
    public double[] Steps { get; } = new double[program.Cost.Length];

    /// <summary>Whether the last search ruled out every better solution.</summary>
    public bool IsProved { get; private set; }

    /// <summary>Writes the best solution among so many nodes, and returns whether there was any. The program is left as it was.</summary>
    public bool Solve(Span<double> solution, int mostNodes, Func<bool>? shouldStop = null)
    {
        Debug.Assert(solution.Length == best.Length);
        bestCost = double.PositiveInfinity;
        nodesLeft = mostNodes;
        stop = shouldStop;
        IsProved = true;
        Explore(depth: 0);
        if (double.IsPositiveInfinity(bestCost))
        {
            return false;
        }

        best.CopyTo(solution);
        return true;
    }

    private void Explore(int depth)
    {
        bool mayGoOn = depth < MostDepth && nodesLeft-- > 0 && stop?.Invoke() != true;
        LinearOutcome outcome = mayGoOn ? session.Solve(trial, []) : LinearOutcome.Failed;
        if (outcome != LinearOutcome.Optimal)
        {
            IsProved &= outcome == LinearOutcome.Infeasible;
            return;
        }

        double cost = Reductions.Dot(program.Cost, trial);
        if (cost + LeastGain * (1 + Math.Abs(cost)) >= bestCost)
        {
            return;
        }

        int variable = MostFractional();
        if (variable < 0)
        {
            bestCost = cost;
            trial.CopyTo(best, 0);
            return;
        }

        // Up first: that keeps a capacity open, and so reaches a feasible solution soonest.
        double below = Math.Floor(trial[variable] / Steps[variable]) * Steps[variable];
        double lower = program.Lower[variable];
        double upper = program.Upper[variable];
        ExploreWithin(variable, below + Steps[variable], upper, depth);
        ExploreWithin(variable, lower, below, depth);
        program.Lower[variable] = lower;
        program.Upper[variable] = upper;
    }

    private void ExploreWithin(int variable, double lower, double upper, int depth)
    {
        // Scaling rounds, so a bound that is a multiple may miss it by a hair.
        if (lower <= upper + OnGrid * Steps[variable])
        {
            program.Lower[variable] = Math.Min(lower, upper);
            program.Upper[variable] = upper;
            Explore(depth + 1);
        }
    }

    /// <summary>The variable that is furthest from a multiple; −1 if all are on one.</summary>
    private int MostFractional()
    {
        int furthest = -1;
        double largest = OnGrid;
        for (int variable = 0; variable < Steps.Length; variable++)
        {
            double count = Steps[variable] > 0 ? trial[variable] / Steps[variable] : 0;
            double distance = Math.Abs(count - Math.Round(count));
            if (distance > largest)
            {
                furthest = variable;
                largest = distance;
            }
        }

        return furthest;
    }
}
