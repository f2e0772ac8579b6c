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
    private readonly LotSearch? search;
    private readonly DecisionSlots[] slots;
    private readonly int[] restSlots;
    private readonly int[][] coefficientSlots;
    private readonly int[][] termPositions;
    private readonly double[] scales;
    private readonly double[] matrix;
    private readonly double[] norms;
    private readonly bool[] isEquality;
    private readonly bool hasImpliedRows;
    private readonly int size;
    private readonly int stride;

    // What the backward pass needs of each lane's solution; empty where there is none.
    private readonly bool[] activeSets;
    private readonly double[] multipliers;

    private readonly LaneMask solved;
    private readonly LaneMask softened;
    private readonly LaneMask flagged;

    public ExactProjection(
        Block block,
        FeasibleSet set,
        LaneTape tape,
        double[] allScales,
        ActiveSetSolver solver,
        LotChoices choices
    )
    {
        this.block = block;
        this.set = set;
        this.tape = tape;
        solved = new(tape.Width);
        softened = new(tape.Width);
        flagged = new(tape.Width);
        this.solver = solver;
        size = block.Decisions.Length;
        stride = Simd.RoundUp(size);
        slots = Array.ConvertAll(block.Decisions, decision => DecisionSlots.Of(decision, set, tape.Tape));
        scales = Array.ConvertAll(block.Decisions, decision => allScales[decision]);
        restSlots = Array.ConvertAll(block.Rows, row => tape.Tape.SlotOf(row.Form.Rest));
        coefficientSlots = Array.ConvertAll(block.Rows, row =>
            Array.ConvertAll(row.Form.Terms, term => tape.Tape.SlotOf(term.Coefficient))
        );
        termPositions = Array.ConvertAll(block.Rows, row =>
            Array.ConvertAll(row.Form.Terms, term => Array.BinarySearch(block.Decisions, term.Unknown.Index))
        );
        isEquality = Array.ConvertAll(block.Rows, row => row.Constraint.IsEquality);
        hasImpliedRows = block.Rows.Any(row => row.Constraint.IsImplied);
        matrix = new double[stride * restSlots.Length];
        norms = new double[restSlots.Length];
        int differentiated = tape.Adjoints.IsEmpty ? 0 : tape.Width;
        activeSets = new bool[differentiated * (size + restSlots.Length)];
        multipliers = new double[block.HasVaryingCoefficients ? differentiated * restSlots.Length : 0];
        search = slots.Any(decision => decision.IsLot) ? new(slots, scales, tape, solver, choices) : null;
        if (block.HasConstantCoefficients)
        {
            FillMatrix(0);
        }
    }

    /// <summary>The violation that still counts as none: 1e-7 at most, unless the numbers are too large to resolve that.</summary>
    public static double Allowance(double scale, double magnitude) =>
        Math.Max(Math.Min(1e-7, 1e-7 * scale), 1e-13 * (magnitude + scale));

    /// <summary>Projects some lanes, taking no notice of lots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Project(LaneMask lanes, ReadOnlySpan<double> raw, DeadEnds deadEnds)
    {
        solved.Clear();
        softened.Clear();
        flagged.Clear();
        for (int lane = lanes.Next(0); (uint)lane < (uint)tape.Count; lane = lanes.Next(lane + 1))
        {
            solved.Add(lane);
            Load(lane, raw);
            FlagCrossedBounds(lane, deadEnds);
            if (!solver.Solve())
            {
                ComeAsCloseAsPossible(lane, raw);
            }

            Store(lane);
            FlagBrokenRow(lane, deadEnds);
        }
    }

    /// <summary>Finds feasible lots for some lanes, after <see cref="Project"/> and rounding.</summary>
    public void ChooseLots(LaneMask lanes, ReadOnlySpan<double> raw, DeadEnds deadEnds)
    {
        for (int lane = lanes.Next(0); lane >= 0; lane = lanes.Next(lane + 1))
        {
            solved.Add(lane);
            bool wasDeadEnd = flagged.Contains(lane);
            Load(lane, raw);
            search!.Begin(lane);
            if (wasDeadEnd || !(search.Find() || (DropImpliedRows() && search.Find())))
            {
                search.GiveUp();
                softened.Add(lane);
            }

            Store(lane);
            StoreLots(lane, search.Chosen);
            if (!wasDeadEnd)
            {
                FlagBrokenRow(lane, deadEnds);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(Span<double> rawAdjoints, ReadOnlySpan<double> deadEndPrices, double heldShare)
    {
        Span<double> adjoints = tape.Adjoints;
        int width = tape.Width;
        for (int lane = solved.Next(0); lane >= 0; lane = solved.Next(lane + 1))
        {
            Begin(lane);
            for (int j = 0; j < size; j++)
            {
                solver.Point[j] = adjoints[slots[j].Value * width + lane] * scales[j];
            }

            solver.Differentiate(ActiveSet(lane), IsSoftened(lane) ? ActiveSetSolver.LeastViolation : 0, heldShare);
            for (int j = 0; j < size; j++)
            {
                rawAdjoints[slots[j].Decision * width + lane] = solver.Point[j] / scales[j];
            }

            // At the least violation s, the gradient of ‖s‖ with respect to the rests is s / ‖s‖.
            double price =
                IsSoftened(lane) && WorstRow(lane, out double violation) >= 0 ? deadEndPrices[lane] / violation : 0;
            for (int k = 0; k < restSlots.Length; k++)
            {
                double restBar = ((price == 0 ? 0 : price * Violation(k, lane)) - solver.Limits[k]) / norms[k];
                adjoints[restSlots[k] * width + lane] += restBar;
                if (multipliers.Length > 0)
                {
                    PassToCoefficients(k, lane, restBar);
                }
            }
        }
    }

    /// <summary>A coefficient shifts its row in proportion to its decision, and turns the direction of the projection.</summary>
    private void PassToCoefficients(int k, int lane, double restBar)
    {
        double pressure = IsSoftened(lane) ? 0 : multipliers[lane * restSlots.Length + k] / norms[k];
        for (int term = 0; term < termPositions[k].Length; term++)
        {
            int j = termPositions[k][term];
            double turning = ActiveSet(lane)[j] ? 0 : pressure * scales[j] * solver.Point[j];
            tape.Adjoints[coefficientSlots[k][term] * tape.Width + lane] +=
                restBar * tape.At(slots[j].Value, lane) - turning;
        }
    }

    private bool IsSoftened(int lane) => softened.Contains(lane);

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
        for (int k = 0; k < norms.Length; k++)
        {
            Span<double> row = matrix.AsSpan(k * stride, stride);
            for (int term = 0; term < termPositions[k].Length; term++)
            {
                row[termPositions[k][term]] = tape.At(coefficientSlots[k][term], lane) * scales[termPositions[k][term]];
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
    private void Load(int lane, ReadOnlySpan<double> raw)
    {
        Begin(lane);
        for (int j = 0; j < size; j++)
        {
            double high = slots[j].HighIn(tape, lane);
            solver.Lower[j] = Math.Min(slots[j].LowIn(tape, lane), high) / scales[j];
            solver.Upper[j] = high / scales[j];
            solver.Point[j] = raw[slots[j].Decision * tape.Width + lane] / scales[j];
        }

        for (int k = 0; k < restSlots.Length; k++)
        {
            solver.Limits[k] = -tape.At(restSlots[k], lane) / norms[k];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Store(int lane)
    {
        for (int j = 0; j < size; j++)
        {
            // Scaling back rounds, and a bound should hold exactly.
            double low = slots[j].LowIn(tape, lane);
            double high = slots[j].HighIn(tape, lane);
            double scaled = solver.Point[j];
            double value = scaled * scales[j];
            value = value < low || scaled <= low / scales[j] ? low : value;
            tape.At(slots[j].Value, lane) = value > high || scaled >= high / scales[j] ? high : value;
        }

        if (activeSets.Length > 0)
        {
            solver.SaveActiveSet(ActiveSet(lane));
        }

        if (multipliers.Length > 0)
        {
            solver.GetMultipliers(multipliers.AsSpan(lane * restSlots.Length, restSlots.Length));
        }
    }

    private void StoreLots(int lane, double[] chosen)
    {
        for (int j = 0; j < size; j++)
        {
            ref double value = ref tape.At(slots[j].Value, lane);
            if (slots[j].Step >= 0)
            {
                value = chosen[j];
            }
            else if (slots[j].Least >= 0)
            {
                value = chosen[j] > 0 ? Math.Max(value, tape.At(slots[j].Least, lane)) : Math.Min(value, 0);
            }
        }
    }

    private void FlagCrossedBounds(int lane, DeadEnds deadEnds)
    {
        for (int j = 0; j < size; j++)
        {
            double low = slots[j].LowIn(tape, lane);
            if (low - slots[j].HighIn(tape, lane) > Allowance(scales[j], Math.Abs(low)))
            {
                deadEnds.Add(lane, set.Lower[slots[j].Decision]!, 0);
            }
        }
    }

    private void FlagBrokenRow(int lane, DeadEnds deadEnds)
    {
        if ((IsSoftened(lane) || solver.HasExcused) && WorstRow(lane, out double violation) is >= 0 and int worst)
        {
            deadEnds.Add(lane, block.Rows[worst].Constraint, violation);
            flagged.Add(lane);
        }
    }

    /// <summary>Finds the least violation, and then puts the user's own rows before the implied ones, which only look ahead.</summary>
    private void ComeAsCloseAsPossible(int lane, ReadOnlySpan<double> raw)
    {
        for (int j = 0; j < size; j++)
        {
            solver.Point[j] = raw[slots[j].Decision * tape.Width + lane] / scales[j];
        }

        solver.Solve(ActiveSetSolver.LeastViolation);
        Span<double> nearest = stackalloc double[size];
        solver.Point.AsSpan(0, size).CopyTo(nearest);
        if (DropImpliedRows())
        {
            if (solver.Solve())
            {
                return;
            }

            nearest.CopyTo(solver.Point);
            solver.Solve(ActiveSetSolver.LeastViolation);
        }

        softened.Add(lane);
    }

    /// <summary>Returns whether there were any.</summary>
    private bool DropImpliedRows()
    {
        for (int k = 0; k < restSlots.Length; k++)
        {
            solver.Limits[k] = block.Rows[k].Constraint.IsImplied ? double.PositiveInfinity : solver.Limits[k];
        }

        return hasImpliedRows;
    }

    /// <summary>The user's row that the chosen decisions break the most, or −1, and the length of all their violations.</summary>
    private int WorstRow(int lane, out double length)
    {
        int worst = -1;
        double largest = 0;
        double squares = 0;
        for (int k = 0; k < restSlots.Length; k++)
        {
            double violation = Math.Abs(Violation(k, lane));
            squares += violation * violation;
            if (violation > largest)
            {
                worst = k;
                largest = violation;
            }
        }

        length = Math.Sqrt(squares);
        return worst;
    }

    /// <summary>A row's scaled violation; zero for an implied row, and for one within rounding.</summary>
    private double Violation(int k, int lane)
    {
        double gap = tape.At(restSlots[k], lane);
        double magnitude = Math.Abs(gap);
        for (int term = 0; term < termPositions[k].Length; term++)
        {
            double part = tape.At(coefficientSlots[k][term], lane) * tape.At(slots[termPositions[k][term]].Value, lane);
            gap += part;
            magnitude += Math.Abs(part);
        }

        bool isBroken = (isEquality[k] ? Math.Abs(gap) : gap) > Allowance(norms[k], magnitude);
        return isBroken && !block.Rows[k].Constraint.IsImplied ? gap / norms[k] : 0;
    }
}
