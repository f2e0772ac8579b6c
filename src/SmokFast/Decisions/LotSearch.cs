using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>
/// Finds allowed lots that keep a block's rows, near the raw decisions: a depth-first branch and bound over projections,
/// nearer branch first, which stops at the first feasible point. The solver must be loaded with the lane's rows.
/// </summary>
internal sealed class LotSearch(
    DecisionSlots[] slots,
    double[] scales,
    LaneTape tape,
    ActiveSetSolver solver,
    LotChoices choices
)
{
    /// <summary>A fraction of a second for each row. Training meets every dead end many times, and gives up sooner.</summary>
    private const int MostProjections = 100_000;
    private const int MostProjectionsInTraining = 300;

    /// <summary>In scales: a projection is accurate to far better than this.</summary>
    private const double OnGrid = 1e-9;

    private readonly double[] target = new double[slots.Length];
    private readonly double[] lowest = new double[slots.Length];
    private readonly double[] highest = new double[slots.Length];
    private readonly double[] savedLower = new double[slots.Length];
    private readonly double[] savedUpper = new double[slots.Length];
    private int lane;
    private int budget;

    /// <summary>The lots that the last search settled on, in the user's units.</summary>
    public double[] Chosen { get; } = new double[slots.Length];

    /// <summary>Takes the raw decisions and the box from the solver, and the rounded lots from the tape.</summary>
    public void Begin(int forLane)
    {
        lane = forLane;
        solver.Point.AsSpan(0, slots.Length).CopyTo(target);
        solver.Lower.AsSpan(0, slots.Length).CopyTo(lowest);
        solver.Upper.AsSpan(0, slots.Length).CopyTo(highest);
    }

    /// <summary>Leaves a feasible point in the solver, with every lot held at its value; false if none was found.</summary>
    public bool Find()
    {
        HoldRounded(onlyLeaning: false);
        if (Project())
        {
            return true;
        }

        return (HoldRounded(onlyLeaning: true) && Dive()) || (Release() && Dive());
    }

    /// <summary>Keeps the rounded lots, and breaks the rows as little as they allow.</summary>
    public void GiveUp()
    {
        HoldRounded(onlyLeaning: false);
        target.CopyTo(solver.Point, 0);
        solver.Solve(ActiveSetSolver.LeastViolation);
    }

    private bool Release()
    {
        lowest.CopyTo(solver.Lower, 0);
        highest.CopyTo(solver.Upper, 0);
        return true;
    }

    /// <summary>Returns whether it held any.</summary>
    private bool HoldRounded(bool onlyLeaning)
    {
        Release();
        bool any = false;
        for (int j = 0; j < slots.Length; j++)
        {
            if (slots[j].IsLot && (!onlyLeaning || choices.Leans[slots[j].Decision * tape.Width + lane] != 0))
            {
                Hold(j, tape.At(slots[j].Value, lane));
                any = true;
            }
        }

        return any;
    }

    /// <summary>Holds a lot at a value or, if it has only a smallest size, on that value's side of the gap.</summary>
    private void Hold(int j, double value)
    {
        LotGrid grid = slots[j].GridIn(tape, lane);
        Chosen[j] = value;
        if (grid.Step > 0)
        {
            solver.Lower[j] = solver.Upper[j] = value / scales[j];
        }
        else if (value > 0)
        {
            solver.Lower[j] = Math.Min(Math.Max(lowest[j], grid.Least / scales[j]), solver.Upper[j]);
        }
        else
        {
            solver.Upper[j] = Math.Max(Math.Min(highest[j], 0), solver.Lower[j]);
        }
    }

    private bool Project()
    {
        target.CopyTo(solver.Point, 0);
        return solver.Solve();
    }

    private bool Dive()
    {
        budget = tape.Adjoints.IsEmpty ? MostProjections : MostProjectionsInTraining;

        // Rows that no lots can meet, over decisions with no bounds, would lead a dive on for ever.
        return Branch(depthLeft: 64 + 4 * slots.Length);
    }

    private bool Branch(int depthLeft)
    {
        if (depthLeft == 0 || budget-- <= 0 || !Project())
        {
            return false;
        }

        int j = FurthestFromGrid();
        if (j < 0)
        {
            return Settle();
        }

        LotGrid grid = slots[j].GridIn(tape, lane);
        double value = solver.Point[j] * scales[j];
        double below = grid.Floor(value) / scales[j];
        double above = grid.Ceiling(value) / scales[j];
        bool upFirst = solver.Point[j] > 0.5 * (below + above);
        double lower = solver.Lower[j];
        double upper = solver.Upper[j];
        foreach (bool up in (ReadOnlySpan<bool>)[upFirst, !upFirst])
        {
            solver.Lower[j] = up ? above : lower;
            solver.Upper[j] = up ? upper : below;
            if (solver.Lower[j] <= solver.Upper[j] + OnGrid && Branch(depthLeft - 1))
            {
                return true;
            }
        }

        solver.Lower[j] = lower;
        solver.Upper[j] = upper;
        return false;
    }

    /// <summary>The lot to branch on; −1 if all are allowed values already.</summary>
    private int FurthestFromGrid()
    {
        int furthest = -1;
        double largest = OnGrid;
        for (int j = 0; j < slots.Length; j++)
        {
            double value = solver.Point[j] * scales[j];
            double distance = slots[j].IsLot
                ? Math.Abs(slots[j].GridIn(tape, lane).Nearest(value) - value) / scales[j]
                : 0;
            if (distance > largest)
            {
                furthest = j;
                largest = distance;
            }
        }

        return furthest;
    }

    /// <summary>Puts the lots on their exact values, and lets the other decisions take up the difference.</summary>
    private bool Settle()
    {
        solver.Lower.AsSpan(0, slots.Length).CopyTo(savedLower);
        solver.Upper.AsSpan(0, slots.Length).CopyTo(savedUpper);
        for (int j = 0; j < slots.Length; j++)
        {
            if (slots[j].IsLot)
            {
                Hold(j, slots[j].GridIn(tape, lane).Nearest(solver.Point[j] * scales[j]));
            }
        }

        if (Project())
        {
            return true;
        }

        savedLower.CopyTo(solver.Lower, 0);
        savedUpper.CopyTo(solver.Upper, 0);
        return false;
    }
}
