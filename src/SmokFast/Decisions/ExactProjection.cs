using System.Numerics;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>Hands single lanes of a block to the active-set solver, in scaled units, and deals with those that have no feasible choice.</summary>
internal sealed class ExactProjection
{
    private readonly Block block;
    private readonly FeasibleSet set;
    private readonly LaneTape tape;
    private readonly ActiveSetSolver solver;
    private readonly int[] lowerSlots,
        upperSlots,
        restSlots;
    private readonly int[][] coefficientSlots,
        termPositions;
    private readonly double[] scales,
        matrix,
        norms;
    private readonly bool[] isEquality,
        activeSets;
    private readonly int size,
        stride;
    private ulong solved,
        softened;

    public ExactProjection(
        Block block,
        FeasibleSet set,
        LaneTape tape,
        double[] allScales,
        ActiveSetSolver solver,
        int[] lowerSlots,
        int[] upperSlots,
        int[] restSlots,
        int[][] coefficientSlots
    )
    {
        (this.block, this.set, this.tape, this.solver) = (block, set, tape, solver);
        (this.lowerSlots, this.upperSlots, this.restSlots, this.coefficientSlots) = (
            lowerSlots,
            upperSlots,
            restSlots,
            coefficientSlots
        );
        (size, stride) = (block.Decisions.Length, Simd.RoundUp(block.Decisions.Length));
        scales = Array.ConvertAll(block.Decisions, decision => allScales[decision]);
        termPositions = Array.ConvertAll(block.Rows, row =>
            Array.ConvertAll(row.Form.Terms, term => Array.BinarySearch(block.Decisions, term.Unknown.Index))
        );
        isEquality = Array.ConvertAll(block.Rows, row => row.Constraint.IsEquality);
        (matrix, norms) = (new double[stride * restSlots.Length], new double[restSlots.Length]);
        activeSets = new bool[tape.Adjoints.IsEmpty ? 0 : tape.Width * (size + restSlots.Length)];
        if (block.HasConstantCoefficients)
        {
            FillMatrix(0);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Project(ulong lanes, ReadOnlySpan<double> raw, DeadEnds deadEnds)
    {
        (solved, softened) = (lanes, 0);
        Span<double> values = tape.Values;
        for (int width = tape.Width; lanes != 0; lanes &= lanes - 1)
        {
            int lane = BitOperations.TrailingZeroCount(lanes);
            Begin(lane);
            LoadLimits(lane, raw, deadEnds);
            if (!solver.Solve())
            {
                ComeAsCloseAsPossible(lane, raw);
            }

            for (int j = 0; j < size; j++)
            {
                // Scaling back rounds, and a bound should hold exactly.
                double value = solver.Point[j] * scales[j];
                value =
                    lowerSlots[j] >= 0
                    && (solver.Point[j] <= solver.Lower[j] || value < values[lowerSlots[j] * width + lane])
                        ? values[lowerSlots[j] * width + lane]
                        : value;
                value =
                    upperSlots[j] >= 0
                    && (solver.Point[j] >= solver.Upper[j] || value > values[upperSlots[j] * width + lane])
                        ? values[upperSlots[j] * width + lane]
                        : value;
                values[(tape.Tape.ColumnCount + block.Decisions[j]) * width + lane] = value;
            }

            if (activeSets.Length > 0)
            {
                solver.SaveActiveSet(ActiveSet(lane));
            }

            if ((IsSoftened(lane) || solver.HasExcused) && WorstRow(lane, out double violation) is >= 0 and int worst)
            {
                deadEnds.Add(lane, block.Rows[worst].Constraint, violation);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(Span<double> rawAdjoints, ReadOnlySpan<double> deadEndPrices, double leak)
    {
        Span<double> adjoints = tape.Adjoints;
        int width = tape.Width,
            firstDecision = tape.Tape.ColumnCount;
        for (ulong lanes = solved; lanes != 0; lanes &= lanes - 1)
        {
            int lane = BitOperations.TrailingZeroCount(lanes);
            Begin(lane);
            for (int j = 0; j < size; j++)
            {
                solver.Point[j] = adjoints[(firstDecision + block.Decisions[j]) * width + lane] * scales[j];
            }

            solver.Differentiate(ActiveSet(lane), IsSoftened(lane) ? ActiveSetSolver.LeastViolation : 0, leak);
            for (int j = 0; j < size; j++)
            {
                rawAdjoints[block.Decisions[j] * width + lane] = solver.Point[j] / scales[j];
            }

            // At the least violation s, the gradient of ‖s‖ with respect to the rests is s / ‖s‖.
            double price =
                IsSoftened(lane) && WorstRow(lane, out double violation) >= 0 ? deadEndPrices[lane] / violation : 0;
            for (int k = 0; k < restSlots.Length; k++)
            {
                adjoints[restSlots[k] * width + lane] +=
                    ((price == 0 ? 0 : price * Violation(k, lane)) - solver.Limits[k]) / norms[k];
            }
        }
    }

    private bool IsSoftened(int lane) => (softened >> lane & 1) != 0;

    private Span<bool> ActiveSet(int lane) =>
        activeSets.AsSpan(lane * (size + restSlots.Length), size + restSlots.Length);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Begin(int lane)
    {
        if (!block.HasConstantCoefficients)
        {
            FillMatrix(lane);
        }

        solver.Use(matrix, isEquality, size);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FillMatrix(int lane)
    {
        Span<double> values = tape.Values;
        for (int k = 0; k < norms.Length; k++)
        {
            Span<double> row = matrix.AsSpan(k * stride, stride);
            for (int term = 0; term < termPositions[k].Length; term++)
            {
                row[termPositions[k][term]] =
                    values[coefficientSlots[k][term] * tape.Width + lane] * scales[termPositions[k][term]];
            }

            double norm = Math.Sqrt(Lanes.Dot(row.Quads(), row.Quads()));
            norms[k] = norm > 0 && double.IsFinite(norm) ? norm : 1;
            Lanes.Affine(row.Quads(), 1 / norms[k], 0, row.Quads());
            if (!double.IsFinite(norm))
            {
                row.Clear();
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LoadLimits(int lane, ReadOnlySpan<double> raw, DeadEnds deadEnds)
    {
        Span<double> values = tape.Values;
        int width = tape.Width;
        for (int j = 0; j < size; j++)
        {
            double low = lowerSlots[j] < 0 ? double.NegativeInfinity : values[lowerSlots[j] * width + lane];
            double high = upperSlots[j] < 0 ? double.PositiveInfinity : values[upperSlots[j] * width + lane];
            if (low - high > Allowance(scales[j], Math.Abs(low)))
            {
                deadEnds.Add(lane, set.Lower[block.Decisions[j]]!, 0);
            }

            (solver.Lower[j], solver.Upper[j], solver.Point[j]) = (
                Math.Min(low, high) / scales[j],
                high / scales[j],
                raw[block.Decisions[j] * width + lane] / scales[j]
            );
        }

        for (int k = 0; k < restSlots.Length; k++)
        {
            solver.Limits[k] = -values[restSlots[k] * width + lane] / norms[k];
        }
    }

    /// <summary>Finds the least violation, and then puts the user's own rows before the implied ones, which only look ahead.</summary>
    private void ComeAsCloseAsPossible(int lane, ReadOnlySpan<double> raw)
    {
        for (int j = 0; j < size; j++)
        {
            solver.Point[j] = raw[block.Decisions[j] * tape.Width + lane] / scales[j];
        }

        solver.Solve(ActiveSetSolver.LeastViolation);
        Span<double> nearest = stackalloc double[size];
        solver.Point.AsSpan(0, size).CopyTo(nearest);
        bool anyImplied = false;
        for (int k = 0; k < restSlots.Length; k++)
        {
            anyImplied |= block.Rows[k].Constraint.IsImplied;
        }

        if (anyImplied)
        {
            for (int k = 0; k < restSlots.Length; k++)
            {
                solver.Limits[k] = block.Rows[k].Constraint.IsImplied ? double.PositiveInfinity : solver.Limits[k];
            }

            if (solver.Solve())
            {
                return;
            }

            nearest.CopyTo(solver.Point);
            solver.Solve(ActiveSetSolver.LeastViolation);
        }

        softened |= 1UL << lane;
    }

    /// <summary>The user's row that the chosen decisions break the most, or −1, and the length of all their violations.</summary>
    private int WorstRow(int lane, out double length)
    {
        (int worst, double largest, double squares) = (-1, 0, 0);
        for (int k = 0; k < restSlots.Length; k++)
        {
            double violation = Math.Abs(Violation(k, lane));
            squares += violation * violation;
            (worst, largest) = violation > largest ? (k, violation) : (worst, largest);
        }

        length = Math.Sqrt(squares);
        return worst;
    }

    /// <summary>A row's scaled violation; zero for an implied row, and for one within rounding.</summary>
    private double Violation(int k, int lane)
    {
        double gap = tape.Values[restSlots[k] * tape.Width + lane],
            magnitude = Math.Abs(gap);
        for (int term = 0; term < termPositions[k].Length; term++)
        {
            double part =
                tape.Values[coefficientSlots[k][term] * tape.Width + lane]
                * tape.Values[(tape.Tape.ColumnCount + block.Decisions[termPositions[k][term]]) * tape.Width + lane];
            (gap, magnitude) = (gap + part, magnitude + Math.Abs(part));
        }

        return
            !block.Rows[k].Constraint.IsImplied
            && (isEquality[k] ? Math.Abs(gap) : gap) > Allowance(norms[k], magnitude)
            ? gap / norms[k]
            : 0;
    }

    /// <summary>The violation that still counts as none: 1e-7 at most, unless the numbers are too large to resolve that.</summary>
    public static double Allowance(double scale, double magnitude) =>
        Math.Max(Math.Min(1e-7, 1e-7 * scale), 1e-13 * (magnitude + scale));
}
