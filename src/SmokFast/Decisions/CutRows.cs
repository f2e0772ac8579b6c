using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>
/// Solves a period's program under hundreds of cuts while it holds only a few. It solves, finds the cut that the solution
/// breaks most, puts it in place of the one with the most slack, and solves again: a pivot or two each time.
/// </summary>
internal sealed class CutRows
{
    /// <summary>A cut must beat those in the program by this share of its size to be worth a pivot.</summary>
    private const double Gain = 1e-11;

    /// <summary>The future's cost never has a coefficient below this share of its row's largest, so that it stays a safe pivot.</summary>
    private const double LeastCoefficient = 1e-3;

    private readonly LinearProgram program;
    private readonly ProgramWriter writer;
    private readonly bool warm;
    private readonly int firstRow;

    /// <summary>The variable for the cost of later periods.</summary>
    private readonly int future;

    /// <summary>For each carried quantity, its variable, and the row that names it or −1.</summary>
    private readonly (int Variable, int Row)[] quantities;

    private readonly double[] carried;
    private readonly double[] offsets;

    /// <summary>The cut in each row.</summary>
    private readonly double[][] held;

    private (CutSet? Set, int Version) source;
    private int heldCount;

    /// <summary>The unit of the future's cost. A warm session keeps it with its cuts, or every change of prices would change its rows.</summary>
    private double unit;

    /// <summary>Adds its variable and its rows to a period's program.</summary>
    public CutRows(LinearModel model, ProgramWriter writer, int[] copy, bool warm)
    {
        this.writer = writer;
        this.warm = warm;
        program = writer.Program;
        quantities = Array.ConvertAll(model.Carried, at => (copy[at], model.RowNaming(model.Unknowns[at].Node)));
        carried = new double[quantities.Length];

        // No more cuts than one over the carried quantities can bind at a vertex, so two rows are always spare.
        held = new double[quantities.Length + 3][];
        offsets = new double[held.Length];
        firstRow = program.RowCount;
        future = program.AddVariable();
        program.PassingRows = held.Length;
        Nonzero[] terms = [.. quantities.Select(quantity => new Nonzero(quantity.Variable, 0)), new(future, 0)];
        Array.ForEach(held, _ => program.AddRow(terms, double.PositiveInfinity));
    }

    /// <summary>The carried quantities at the solution.</summary>
    public ReadOnlySpan<double> Carried => carried;

    /// <summary>The cost of later periods at the solution.</summary>
    public double FutureCost { get; private set; }

    /// <summary>Enough to close in on a vertex many times over. Stopping there leaves a solution that is feasible, and all but optimal.</summary>
    private int MostRounds => 100 + 30 * carried.Length;

    /// <summary>Solves the program as loaded. With no cuts, the future is free.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LinearOutcome Solve(
        ILinearSession session,
        CutSet cuts,
        ReadOnlySpan<double> features,
        Span<double> solution
    )
    {
        Prepare(cuts, features);
        LinearOutcome outcome = session.Solve(solution);
        for (int round = 0; outcome == LinearOutcome.Optimal; round++)
        {
            FutureCost = unit * solution[future];
            for (int quantity = 0; quantity < carried.Length; quantity++)
            {
                carried[quantity] = solution[quantities[quantity].Variable];
            }

            if (heldCount == 0 || round == MostRounds)
            {
                break;
            }

            int cut = cuts.Highest(carried, out double height);
            int lowest = LowestHeld(out double highestHeld);
            if (cut < 0 || !(height - highestHeld > Gain * Math.Abs(height)))
            {
                break;
            }

            int row = heldCount < held.Length ? heldCount++ : lowest;
            cuts.CopyTo(cut, held[row]);
            Write(row, features);
            outcome = session.SolveWithNewRow(firstRow + row, solution);
        }

        return outcome;
    }

    /// <summary>The future cost's slopes at the solution, in the carried quantities and then the features: the binding cuts, mixed by their duals.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ReadSlopes(ILinearSession session, Span<double> slopes)
    {
        slopes.Clear();
        for (int row = 0; row < heldCount; row++)
        {
            double share = -session.Dual(firstRow + row);
            for (int term = 0; share != 0 && term < slopes.Length; term++)
            {
                slopes[term] += share * held[row][1 + term];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Prepare(CutSet cuts, ReadOnlySpan<double> features)
    {
        cuts.Condition(features);
        if (!warm || (cuts, cuts.Version) != source || heldCount == 0)
        {
            source = (cuts, cuts.Version);
            unit = UnitFor(cuts);
            for (int row = 0; row < held.Length; row++)
            {
                held[row] = held[row]?.Length == cuts.Length ? held[row] : new double[cuts.Length];
                program.Coefficients[program.TermsOf(firstRow + row)].Clear();
                program.Limits[firstRow + row] = double.PositiveInfinity;
            }

            heldCount = Math.Min(cuts.Count, 1);
            if (heldCount > 0)
            {
                cuts.CopyTo(FirstCut(cuts), held[0]);
            }
        }

        program.Cost[future] = unit;
        program.Lower[future] = heldCount == 0 ? 0 : double.NegativeInfinity;
        program.Upper[future] = heldCount == 0 ? 0 : double.PositiveInfinity;
        for (int row = 0; row < heldCount; row++)
        {
            Write(row, features);
        }
    }

    /// <summary>The highest where the period decides nothing.</summary>
    private int FirstCut(CutSet cuts)
    {
        for (int quantity = 0; quantity < carried.Length; quantity++)
        {
            carried[quantity] = quantities[quantity].Row < 0 ? 0 : -program.Limits[quantities[quantity].Row];
        }

        return Math.Max(cuts.Highest(carried, out _), 0);
    }

    private double UnitFor(CutSet cuts)
    {
        double steepest = 0;
        for (int quantity = 0; quantity < carried.Length; quantity++)
        {
            steepest = Math.Max(steepest, cuts.Steepest[quantity] * program.Units[quantities[quantity].Variable]);
        }

        return Math.Max(writer.LargestCost(), LeastCoefficient * steepest);
    }

    /// <summary>offset + slopes · carried − future ≤ 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Write(int row, ReadOnlySpan<double> features)
    {
        double[] cut = held[row];
        double offset = cut[0];
        for (int feature = 0; feature < features.Length; feature++)
        {
            offset += cut[1 + carried.Length + feature] * features[feature];
        }

        offsets[row] = offset;
        Span<double> coefficients = program.Coefficients[program.TermsOf(firstRow + row)];
        cut.AsSpan(1, carried.Length).CopyTo(coefficients);
        coefficients[^1] = -unit;
        program.Limits[firstRow + row] = -offset;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int LowestHeld(out double highest)
    {
        int lowestRow = 0;
        double lowest = double.PositiveInfinity;
        highest = double.NegativeInfinity;
        for (int row = 0; row < heldCount; row++)
        {
            double height = offsets[row];
            for (int quantity = 0; quantity < carried.Length; quantity++)
            {
                height += held[row][1 + quantity] * carried[quantity];
            }

            highest = Math.Max(highest, height);
            if (height < lowest)
            {
                lowest = height;
                lowestRow = row;
            }
        }

        return lowestRow;
    }
}
