using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>
/// One lane's numbers of a <see cref="LinearModel"/>, in units of the decisions' scales, so that tolerances and the price of
/// slack mean the same in any problem. The variables are the unknowns, the future's cost if there is one, and any slacks;
/// the rows are the model's, and then some for cuts. Numbers that are constants are written once.
/// </summary>
internal sealed class ScaledProgram
{
    /// <summary>What breaking a constraint costs, as a multiple of the largest cost of any decision.</summary>
    private const double SlackPrice = 100;

    private readonly LinearModel model;
    private readonly LaneTape tape;
    private readonly Number[] lower,
        upper,
        rests,
        costs,
        carriedRests;
    private readonly Number[][] coefficients,
        carriedCoefficients;
    private readonly int[] costPositions,
        withVaryingBounds;

    /// <summary>For each term of a carried quantity, its place in a cut's row.</summary>
    private readonly int[][] carriedPlaces;

    private readonly double[] scales,
        norms,
        reducedCosts;
    private readonly bool hasVaryingMatrix,
        hasVaryingCosts;
    private double loadedReach = double.NaN;

    /// <param name="model">The program.</param>
    /// <param name="tape">Holds those of its numbers that are not constants.</param>
    /// <param name="decisionScales">The scale of each of the problem's decisions.</param>
    /// <param name="isElastic">Whether constraints may be broken at a high price.</param>
    public ScaledProgram(LinearModel model, LaneTape tape, double[] decisionScales, bool isElastic)
    {
        this.model = model;
        this.tape = tape;
        Number Of(Node node) => node.Op == Op.Constant ? new(-1, node.Constant) : new(tape.Tape.SlotOf(node), 0);
        Number[] TermsOf(LinearForm form) => Array.ConvertAll(form.Terms, term => Of(term.Coefficient));
        lower = Array.ConvertAll(model.Lower, node => node is null ? new(-1, double.NegativeInfinity) : Of(node));
        upper = Array.ConvertAll(model.Upper, node => node is null ? new(-1, double.PositiveInfinity) : Of(node));
        rests = Array.ConvertAll(model.Rows, row => Of(row.Form.Rest));
        coefficients = Array.ConvertAll(model.Rows, row => TermsOf(row.Form));
        costs = TermsOf(model.Cost);
        costPositions = PositionsIn(model.Cost);
        carriedRests = Array.ConvertAll(model.Carried, form => Of(form.Rest));
        carriedCoefficients = Array.ConvertAll(model.Carried, TermsOf);
        withVaryingBounds = [.. Enumerable.Range(0, lower.Length).Where(j => lower[j].Varies || upper[j].Varies)];
        hasVaryingMatrix = coefficients.Concat(carriedCoefficients).Any(row => row.Any(number => number.Varies));
        hasVaryingCosts = hasVaryingMatrix || costs.Any(number => number.Varies);

        scales = new double[model.Unknowns.Length];
        decisionScales.AsSpan(model.FirstDecision, model.DecisionCount).CopyTo(scales);
        norms = new double[model.Rows.Length];
        reducedCosts = new double[model.Unknowns.Length];
        CutVariables = [.. model.Carried.SelectMany(PositionsIn).Distinct().Order()];
        carriedPlaces = Array.ConvertAll(model.Carried, form =>
            Array.ConvertAll(PositionsIn(form), j => Array.BinarySearch(CutVariables, j))
        );
        CarriedRows = Array.ConvertAll(model.Carried, _ => new double[CutVariables.Length]);
        CarriedRests = new double[model.Carried.Length];
        Program = Shape(isElastic);
        Solution = new double[Program.Cost.Length];
        Duals = new double[Program.Limits.Length];
    }

    public LinearProgram Program { get; }

    public double[] Solution { get; }

    public double[] Duals { get; }

    /// <summary>What one unit of the program's cost is worth.</summary>
    public double CostScale { get; private set; }

    /// <summary>The variable for the cost of later periods, if anything carries over.</summary>
    public int FutureVariable => model.Unknowns.Length;

    public int FirstCutRow => model.Rows.Length;

    /// <summary>No more cuts than one over the carried quantities can bind at a vertex, so two of these rows are always spare.</summary>
    public int CutRowCount => model.Carried.Length == 0 ? 0 : model.Carried.Length + 3;

    /// <summary>The unknowns that any carried quantity holds. A cut's row has these, and then the future's cost.</summary>
    public int[] CutVariables { get; }

    /// <summary>Each carried quantity's slopes in <see cref="CutVariables"/>.</summary>
    public double[][] CarriedRows { get; }

    public double[] CarriedRests { get; }

    /// <param name="lane">Whose numbers.</param>
    /// <param name="violationPrice">The least that a unit of slack costs.</param>
    /// <param name="reach">No decision goes further than this many scales from zero.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Load(int lane, double violationPrice, double reach)
    {
        bool isFirst = double.IsNaN(loadedReach);
        if (isFirst || hasVaryingMatrix)
        {
            ScaleKinks(lane);
            LoadMatrix(lane);
        }

        if (isFirst || hasVaryingCosts)
        {
            LoadCosts(lane, violationPrice);
        }

        bool allBounds = hasVaryingMatrix || reach != loadedReach;
        for (int i = 0; i < (allBounds ? scales.Length : withVaryingBounds.Length); i++)
        {
            LoadBounds(allBounds ? i : withVaryingBounds[i], lane, reach);
        }

        loadedReach = reach;
        for (int k = 0; k < norms.Length; k++)
        {
            Program.Limits[k] = -Read(rests[k], lane) / norms[k];
        }

        for (int quantity = 0; quantity < carriedRests.Length; quantity++)
        {
            CarriedRests[quantity] = Read(carriedRests[quantity], lane);
        }
    }

    /// <summary>The largest limit of any row, in scales.</summary>
    public double LargestLimit()
    {
        double largest = 0;
        foreach (double limit in Program.Limits.AsSpan(0, norms.Length))
        {
            largest = Math.Abs(limit) < 1e9 ? Math.Max(largest, Math.Abs(limit)) : largest;
        }

        return largest;
    }

    /// <summary>Whether the solution is held by the reach alone, and not by a bound of the problem's.</summary>
    public bool IsAtReach()
    {
        foreach (double value in Solution.AsSpan(0, model.DecisionCount))
        {
            if (Math.Abs(value) >= 0.99 * loadedReach)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>The decisions in the user's units. Scaling back rounds, so one at a bound is given that bound exactly.</summary>
    public void ReadDecisions(int lane, Span<double> decisions)
    {
        for (int j = 0; j < decisions.Length; j++)
        {
            double low = Read(lower[j], lane),
                high = Read(upper[j], lane);
            decisions[j] =
                Solution[j] >= high / scales[j] ? high
                : Solution[j] <= low / scales[j] ? low
                : Solution[j] * scales[j];
        }
    }

    /// <summary>The optimal cost's slope in a row's gap.</summary>
    public double Slope(int row) => -Duals[row] * CostScale / norms[row];

    /// <summary>Adds the optimal cost's slope in every limit that varies to the tape's adjoints.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddSlopes(int lane, ReadOnlySpan<double> carriedSlopes)
    {
        for (int k = 0; k < rests.Length; k++)
        {
            AddSlope(rests[k], lane, Slope(k));
        }

        for (int quantity = 0; quantity < carriedRests.Length; quantity++)
        {
            AddSlope(carriedRests[quantity], lane, carriedSlopes[quantity]);
        }

        if (withVaryingBounds.Length > 0)
        {
            ComputeReducedCosts();
        }

        foreach (int j in withVaryingBounds)
        {
            AddSlope(reducedCosts[j] > 0 ? lower[j] : upper[j], lane, reducedCosts[j] * CostScale / scales[j]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Read(Number number, int lane) => number.Varies ? tape.At(number.Slot, lane) : number.Constant;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddSlope(Number number, int lane, double slope)
    {
        if (number.Varies)
        {
            tape.Adjoints[number.Slot * tape.Width + lane] += slope;
        }
    }

    private int[] PositionsIn(LinearForm form) => Array.ConvertAll(form.Terms, term => model.PositionOf(term.Unknown));

    private LinearProgram Shape(bool isElastic)
    {
        int firstSlack = FutureVariable + (CutRowCount > 0 ? 1 : 0);
        int count = firstSlack;
        int[] SlacksOf(LinearRow row) =>
            !isElastic || row.Constraint is null ? []
            : row.IsEquality ? [count++, count++]
            : [count++];
        int[][] variables =
        [
            .. model.Rows.Select(row => (int[])[.. PositionsIn(row.Form), .. SlacksOf(row)]),
            .. Enumerable.Repeat<int[]>([.. CutVariables, FutureVariable], CutRowCount),
        ];
        var program = new LinearProgram(
            count,
            variables,
            [.. model.Rows.Select(row => row.IsEquality), .. new bool[CutRowCount]]
        )
        {
            PassingRows = CutRowCount,
        };
        program.Upper.AsSpan(firstSlack).Fill(double.PositiveInfinity);
        return program;
    }

    /// <summary>A kink takes the scale of the largest term that defines it. Its rows come after those of the kinks inside it.</summary>
    private void ScaleKinks(int lane)
    {
        Span<double> kinks = scales.AsSpan(model.DecisionCount);
        kinks.Clear();
        for (int k = 0; k < norms.Length; k++)
        {
            int[] variables = Program.Variables[k];
            int own = model.Rows[k].Constraint is null ? coefficients[k].Length - 1 : -1;
            for (int term = 0; term < own; term++)
            {
                double size = Math.Abs(Read(coefficients[k][term], lane)) * scales[variables[term]];
                scales[variables[own]] = Math.Max(scales[variables[own]], size);
            }
        }

        kinks.Replace(0, 1);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LoadMatrix(int lane)
    {
        for (int k = 0; k < norms.Length; k++)
        {
            double[] row = Program.Coefficients[k];
            int terms = coefficients[k].Length;
            double largest = 0;
            for (int term = 0; term < terms; term++)
            {
                row[term] = Read(coefficients[k][term], lane) * scales[Program.Variables[k][term]];
                largest = Math.Max(largest, Math.Abs(row[term]));
            }

            norms[k] = largest > 0 ? largest : 1;
            for (int term = 0; term < terms; term++)
            {
                row[term] /= norms[k];
            }

            // One slack takes up an excess, and an equality's second one a shortfall.
            for (int slack = terms; slack < row.Length; slack++)
            {
                row[slack] = slack == terms ? -1 : 1;
            }
        }

        for (int quantity = 0; quantity < carriedPlaces.Length; quantity++)
        {
            for (int term = 0; term < carriedPlaces[quantity].Length; term++)
            {
                int place = carriedPlaces[quantity][term];
                CarriedRows[quantity][place] =
                    Read(carriedCoefficients[quantity][term], lane) * scales[CutVariables[place]];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LoadCosts(int lane, double violationPrice)
    {
        double largest = 0;
        for (int term = 0; term < costs.Length; term++)
        {
            largest = Math.Max(largest, Math.Abs(Read(costs[term], lane) * scales[costPositions[term]]));
        }

        double fallback = violationPrice > 0 ? violationPrice : 1;
        CostScale = largest > 0 ? largest : fallback;
        for (int term = 0; term < costs.Length; term++)
        {
            Program.Cost[costPositions[term]] = Read(costs[term], lane) * scales[costPositions[term]] / CostScale;
        }

        Program
            .Cost.AsSpan(FutureVariable + (CutRowCount > 0 ? 1 : 0))
            .Fill(Math.Max(SlackPrice, violationPrice / CostScale));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void LoadBounds(int j, int lane, double reach)
    {
        double high = Read(upper[j], lane) / scales[j];
        double low = Math.Min(Read(lower[j], lane) / scales[j], high);
        bool isDecision = j < model.DecisionCount;
        Program.Upper[j] = isDecision ? Math.Max(Math.Min(high, reach), low) : high;
        Program.Lower[j] = isDecision ? Math.Min(Math.Max(low, -reach), high) : low;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ComputeReducedCosts()
    {
        Program.Cost.AsSpan(0, reducedCosts.Length).CopyTo(reducedCosts);
        for (int k = 0; k < Duals.Length; k++)
        {
            int[] variables = Program.Variables[k];
            for (int term = 0; Duals[k] != 0 && term < variables.Length; term++)
            {
                if (variables[term] < reducedCosts.Length)
                {
                    reducedCosts[variables[term]] -= Duals[k] * Program.Coefficients[k][term];
                }
            }
        }
    }

    /// <summary>A slot of the tape, or else a constant.</summary>
    private readonly record struct Number(int Slot, double Constant)
    {
        public bool Varies => Slot >= 0;
    }
}
