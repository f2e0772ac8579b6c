using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>Rounds the members' rationed amounts to their lots by the largest remainder, so that the shared rows still hold.</summary>
internal sealed class SharedLots(PriceSolver solver, int mostItems)
{
    /// <summary>A row that needs more than rounding gives, such as a smallest order value, gets up to this many more lots of each item.</summary>
    private const int MostRounds = 4;

    private readonly double[] gaps = new double[solver.Rests.Length];
    private readonly double[] tolerances = new double[solver.Rests.Length];
    private readonly double[] remainders = new double[mostItems];
    private readonly int[] order = new int[mostItems];

    public LotGrid[] Grids { get; } = new LotGrid[mostItems];

    /// <summary>What each item would take if nothing were shared. It gets more only where a row needs that.</summary>
    public double[] Unshared { get; } = new double[mostItems];

    /// <summary>Rounds the solver's point. Items that take any amount then make up the difference.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Round()
    {
        int lots = RoundDown();
        remainders.AsSpan(0, lots).Sort(order.AsSpan(0, lots));
        for (int row = 0; row < gaps.Length; row++)
        {
            (gaps[row], double magnitude) = solver.Gap(row);
            tolerances[row] = 1e-13 * magnitude;
        }

        for (int round = 0; round < MostRounds && (round == 0 || IsBroken()); round++)
        {
            foreach (int item in order.AsSpan(0, lots))
            {
                TryRaise(item);
            }
        }

        if (lots < solver.Count)
        {
            foreach (int item in order.AsSpan(0, lots))
            {
                solver.Lows[item] = solver.Highs[item] = solver.Point[item];
            }

            solver.Solve();
        }
    }

    private int RoundDown()
    {
        int lots = 0;
        for (int item = 0; item < solver.Count; item++)
        {
            if (Grids[item] != default)
            {
                ref double value = ref solver.Point[item];
                (double below, double above) = Grids[item].Around(value, solver.Lows[item], solver.Highs[item]);
                remainders[lots] = above > below ? (below - value) / (above - below) : 0;
                order[lots++] = item;
                value = below <= above ? below : Unshared[item];
            }
        }

        return lots;
    }

    private bool IsBroken()
    {
        for (int row = 0; row < gaps.Length; row++)
        {
            if (Excess(row, gaps[row]) + Shortfall(row, gaps[row]) > 0)
            {
                return true;
            }
        }

        return false;
    }

    private double Excess(int row, double gap) => Math.Max(gap - tolerances[row], 0);

    private double Shortfall(int row, double gap) => solver.IsEquality[row] ? Math.Max(-gap - tolerances[row], 0) : 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void TryRaise(int item)
    {
        LotGrid grid = Grids[item];
        double value = solver.Point[item];
        double above = grid.Ceiling(
            value
                + (
                    grid.Step > 0 ? grid.Step
                    : value == 0 ? grid.Least
                    : 0
                ) / 2
        );
        double step = solver.Masses[item] * (above - value);
        bool helps = above <= Unshared[item];
        for (int row = 0; row < gaps.Length; row++)
        {
            double gap = gaps[row] + step * solver.Row(row)[item];
            if (
                above > grid.Floor(solver.Highs[item])
                || Excess(row, gap) > Excess(row, gaps[row])
                || Shortfall(row, gap) > Shortfall(row, gaps[row])
            )
            {
                return;
            }

            helps |= Excess(row, gap) + Shortfall(row, gap) < Excess(row, gaps[row]) + Shortfall(row, gaps[row]);
        }

        for (int row = 0; helps && row < gaps.Length; row++)
        {
            gaps[row] += step * solver.Row(row)[item];
            solver.Point[item] = above;
        }
    }
}
