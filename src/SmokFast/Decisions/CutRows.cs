using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>
/// Solves a period's program under hundreds of cuts while it holds only a few. It solves, finds the cut that the solution
/// breaks most, puts it in place of the one with the most slack, and solves again: a pivot or two each time.
/// </summary>
internal sealed class CutRows(ScaledProgram scaled, bool warm)
{
    /// <summary>A cut must beat those in the program by this share of its size to be worth a pivot.</summary>
    private const double Gain = 1e-11;

    /// <summary>The future's cost never has a coefficient below this share of its row's largest, so that it stays a safe pivot.</summary>
    private const double LeastCoefficient = 1e-3;

    private readonly double[] carried = new double[scaled.CarriedRests.Length];
    private readonly double[] offsets = new double[scaled.CutRowCount];

    /// <summary>The cut in each row.</summary>
    private readonly double[][] held = new double[scaled.CutRowCount][];

    private (CutSet? Set, int Version) source;
    private int heldCount;

    /// <summary>The unit of the future's cost. A warm session keeps it with its cuts, or every change of prices would change its rows.</summary>
    private double unit;

    /// <summary>The carried quantities at the solution.</summary>
    public ReadOnlySpan<double> Carried => carried;

    /// <summary>The cost of later periods at the solution.</summary>
    public double FutureCost => heldCount == 0 ? 0 : unit * scaled.Solution[scaled.FutureVariable];

    /// <summary>Enough to close in on a vertex many times over. Stopping there leaves a solution that is feasible, and all but optimal.</summary>
    private int MostRounds => 100 + 30 * carried.Length;

    /// <summary>Solves the program as loaded. With no cuts, the future is free.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LinearOutcome Solve(ILinearSession session, CutSet cuts, ReadOnlySpan<double> features)
    {
        Prepare(cuts, features);
        LinearOutcome outcome = session.Solve(scaled.Solution, scaled.Duals);
        for (int round = 0; outcome == LinearOutcome.Optimal; round++)
        {
            ComputeCarried();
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
            outcome = session.SolveWithNewRow(scaled.FirstCutRow + row, scaled.Solution, scaled.Duals);
        }

        return outcome;
    }

    /// <summary>The future cost's slopes at the solution, in the carried quantities and then the features: the binding cuts, mixed by their duals.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ReadSlopes(Span<double> slopes)
    {
        slopes.Clear();
        for (int row = 0; row < heldCount; row++)
        {
            double share = -scaled.Duals[scaled.FirstCutRow + row] * scaled.CostScale / unit;
            for (int term = 0; share != 0 && term < slopes.Length; term++)
            {
                slopes[term] += share * held[row][1 + term];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Prepare(CutSet cuts, ReadOnlySpan<double> features)
    {
        LinearProgram program = scaled.Program;

        cuts.Condition(features);
        if (!warm || (cuts, cuts.Version) != source || heldCount == 0)
        {
            source = (cuts, cuts.Version);
            unit = UnitFor(cuts);
            for (int row = 0; row < held.Length; row++)
            {
                held[row] = held[row]?.Length == cuts.Length ? held[row] : new double[cuts.Length];
                Array.Clear(program.Coefficients[scaled.FirstCutRow + row]);
                program.Limits[scaled.FirstCutRow + row] = double.PositiveInfinity;
            }

            heldCount = Math.Min(cuts.Count, 1);
            if (heldCount > 0)
            {
                cuts.CopyTo(Math.Max(cuts.Highest(scaled.CarriedRests, out _), 0), held[0]);
            }
        }

        program.Cost[scaled.FutureVariable] = unit / scaled.CostScale;
        program.Lower[scaled.FutureVariable] = heldCount == 0 ? 0 : double.NegativeInfinity;
        program.Upper[scaled.FutureVariable] = heldCount == 0 ? 0 : double.PositiveInfinity;
        for (int row = 0; row < heldCount; row++)
        {
            Write(row, features);
        }
    }

    private double UnitFor(CutSet cuts)
    {
        double largest = scaled.CostScale;
        for (int quantity = 0; quantity < carried.Length; quantity++)
        {
            foreach (double term in scaled.CarriedRows[quantity])
            {
                largest = Math.Max(largest, LeastCoefficient * cuts.Steepest[quantity] * Math.Abs(term));
            }
        }

        return largest;
    }

    /// <summary>offset + slopes · (rests + rows · unknowns) − future ≤ 0.</summary>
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
        Span<double> coefficients = scaled.Program.Coefficients[scaled.FirstCutRow + row];
        coefficients.Clear();
        for (int quantity = 0; quantity < carried.Length; quantity++)
        {
            offset += cut[1 + quantity] * scaled.CarriedRests[quantity];
            double slope = cut[1 + quantity] / unit;
            double[] terms = scaled.CarriedRows[quantity];
            for (int place = 0; place < terms.Length; place++)
            {
                coefficients[place] += slope * terms[place];
            }
        }

        coefficients[^1] = -1;
        scaled.Program.Limits[scaled.FirstCutRow + row] = -offset / unit;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ComputeCarried()
    {
        int[] variables = scaled.CutVariables;
        for (int quantity = 0; quantity < carried.Length; quantity++)
        {
            double value = scaled.CarriedRests[quantity];
            double[] terms = scaled.CarriedRows[quantity];
            for (int place = 0; place < variables.Length; place++)
            {
                value += terms[place] * scaled.Solution[variables[place]];
            }

            carried[quantity] = value;
        }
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
