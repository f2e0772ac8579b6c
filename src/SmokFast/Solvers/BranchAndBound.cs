namespace SmokFast.Solvers;

/// <summary>
/// Minimizes a program with its steps and exclusions, by depth-first branch and bound on any session. An exclusion is kept by
/// bounds alone, so no tolerance lets anything through it. It has no cutting planes, so it suits a few dozen choices. It
/// allocates nothing.
/// </summary>
internal sealed class BranchAndBound(LinearProgram program, ILinearSession session)
{
    /// <summary>In steps: well above the simplex method's own tolerance.</summary>
    private const double OnGrid = 1e-7;

    /// <summary>In units: what rounding leaves of a zero.</summary>
    private const double Negligible = 1e-11;

    /// <summary>Rows that no multiples can meet, over variables with no bounds, would lead a dive on for ever.</summary>
    private const int MostDepth = 400;

    private readonly double[] trial = new double[program.VariableCount];
    private readonly double[] best = new double[program.VariableCount];
    private double bestCost;
    private Func<bool>? stop;

    /// <summary>A branch must promise this share of the cost's terms, or ties would all be explored.</summary>
    public double LeastGain { get; init; } = 1e-9;

    /// <summary>Only the choices among so many first variables are made. The others stay relaxed.</summary>
    public int Scope { get; set; } = program.VariableCount;

    /// <summary>What the last search left of its nodes.</summary>
    public int NodesLeft { get; private set; }

    /// <summary>Whether the last search ruled out every better solution.</summary>
    public bool IsProved { get; private set; }

    /// <summary>Whether a solution of the relaxation also keeps the steps and the exclusions.</summary>
    public bool Admits(ReadOnlySpan<double> solution) => MostFractional(solution) < 0 && FirstBroken(solution) is null;

    /// <summary>Writes the best solution among so many nodes, and returns whether there was any. The program is left as it was.</summary>
    public bool Solve(Span<double> solution, int mostNodes, Func<bool>? shouldStop = null)
    {
        bestCost = double.PositiveInfinity;
        NodesLeft = mostNodes;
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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Explore(int depth)
    {
        bool mayGoOn = depth < MostDepth && NodesLeft-- > 0 && stop?.Invoke() != true;
        LinearOutcome outcome = mayGoOn ? session.Solve(trial) : LinearOutcome.Failed;
        if (outcome != LinearOutcome.Optimal)
        {
            IsProved &= outcome == LinearOutcome.Infeasible;
            return;
        }

        (double cost, double size) = Price();
        if (cost + LeastGain * size >= bestCost)
        {
            return;
        }

        // Up first: that keeps a capacity open, and so reaches a feasible solution soonest.
        if (MostFractional(trial) is >= 0 and int variable)
        {
            double step = program.Steps[variable];
            double below = Math.Floor(trial[variable] / step) * step;
            ExploreWithin(variable, below + step, double.PositiveInfinity, depth);
            ExploreWithin(variable, double.NegativeInfinity, below, depth);
        }
        else if (FirstBroken(trial) is { } exclusion)
        {
            ExploreWithin(exclusion.Other, exclusion.Value, exclusion.Value, depth);
            ExploreWithin(exclusion.Variable, 0, 0, depth);
        }
        else
        {
            bestCost = cost;
            trial.CopyTo(best, 0);
        }
    }

    private void ExploreWithin(int variable, double least, double most, int depth)
    {
        double lower = program.Lower[variable];
        double upper = program.Upper[variable];
        least = Math.Max(least, lower);
        most = Math.Min(most, upper);

        // Three tenths are not quite 0.3, so a bound that is a multiple may miss it by a hair.
        if (least <= most + OnGrid * program.Steps[variable])
        {
            program.Lower[variable] = Math.Min(least, most);
            program.Upper[variable] = most;
            Explore(depth + 1);
            program.Lower[variable] = lower;
            program.Upper[variable] = upper;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (double Cost, double Size) Price()
    {
        ReadOnlySpan<double> costs = program.Cost;
        double cost = 0;
        double size = 0;
        for (int j = 0; j < costs.Length; j++)
        {
            cost += costs[j] * trial[j];
            size += Math.Abs(costs[j] * trial[j]);
        }

        return (cost, size);
    }

    /// <summary>The variable that is furthest from a multiple; −1 if all are on one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int MostFractional(ReadOnlySpan<double> solution)
    {
        ReadOnlySpan<double> steps = program.Steps[..Scope];
        int furthest = -1;
        double largest = OnGrid;
        for (int variable = 0; variable < steps.Length; variable++)
        {
            double count = steps[variable] > 0 ? solution[variable] / steps[variable] : 0;
            double distance = Math.Abs(count - Math.Round(count));
            if (distance > largest)
            {
                furthest = variable;
                largest = distance;
            }
        }

        return furthest;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Exclusion? FirstBroken(ReadOnlySpan<double> solution)
    {
        foreach (Exclusion exclusion in program.Exclusions)
        {
            if (
                exclusion.Variable < Scope
                && IsOff(exclusion.Variable, 0, solution)
                && IsOff(exclusion.Other, exclusion.Value, solution)
            )
            {
                return exclusion;
            }
        }

        return null;
    }

    /// <summary>A variable that its bounds hold at a value is there, whatever rounding says.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsOff(int variable, double value, ReadOnlySpan<double> solution) =>
        Math.Abs(solution[variable] - value) > Negligible * program.Units[variable]
        && (program.Lower[variable] != value || program.Upper[variable] != value);
}
