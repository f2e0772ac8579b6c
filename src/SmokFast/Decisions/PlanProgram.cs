using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>
/// A plan as one program: a copy of the period for each lane of its data, which takes over what the one before hands on. The
/// variables are those that the first period takes over, and then each period's in turn. So are the rows.
/// </summary>
internal sealed class PlanProgram
{
    /// <summary>Of the least cost that matters: too little to change a choice that matters, and far above the solver's tolerance.</summary>
    private const double TieBreak = 1e-7;

    private readonly PlanData data;

    /// <param name="data">The numbers.</param>
    /// <param name="writer">Has written nothing yet, and reads the data's tape.</param>
    /// <param name="weightOf">What a period's cost is multiplied by.</param>
    public PlanProgram(PlanData data, ProgramWriter writer, Func<int, double> weightOf)
    {
        this.data = data;
        Writer = writer;
        Copies = new int[data.Periods][];
        int[] handedOn = [];
        for (int period = 0; period < Copies.Length; period++)
        {
            int[] copy = Copies[period] = writer.AddCopy(period, weightOf(period), handedOn);
            handedOn = Array.ConvertAll(data.Linear.Carried, at => copy[at]);
        }

        VariablesInPeriod = (Program.VariableCount - Opening) / data.Periods;
        RowsInPeriod = Program.RowCount / data.Periods;
    }

    public ProgramWriter Writer { get; }

    public LinearProgram Program => Writer.Program;

    /// <summary>For each period, the variable of each unknown.</summary>
    public int[][] Copies { get; }

    /// <summary>The number of variables before the first period's own.</summary>
    public int Opening => data.Linear.TakenOver.Length;

    public int VariablesInPeriod { get; }

    public int RowsInPeriod { get; }

    /// <summary>Reads the data, once that is computed, and holds the first variables at what the plan starts from.</summary>
    public void Load(ReadOnlySpan<double> carries)
    {
        Writer.Fill();
        for (int variable = 0; variable < Opening; variable++)
        {
            Program.Lower[variable] = Program.Upper[variable] = carries[data.Linear.TakenOver[variable]];
        }
    }

    /// <summary>
    /// Of plans that cost the same, has the one come first that does least, does it latest, and keeps its kinks. Each period's extra
    /// costs are the same share of the one's before, so moving on by a period leaves the order of plans as it was.
    /// </summary>
    /// <param name="leastCost">See <see cref="PlanData.LeastCost"/>.</param>
    public void BreakTies(double leastCost)
    {
        LinearModel linear = data.Linear;
        for (int j = Opening; j < linear.Unknowns.Length; j++)
        {
            Unknown unknown = linear.Unknowns[j];
            if (unknown is not { Lower: not null, Step: null } || linear.RowNaming(unknown.Node) >= 0)
            {
                continue;
            }

            double size = TieBreak * leastCost * (1 + GoldenSequence.At(j)) / Program.Units[Copies[0][j]];
            for (int period = 0; period < Copies.Length; period++)
            {
                Writer.AddCost(Copies[period][j], size * Math.Pow(0.5, (double)period / Copies.Length));
            }
        }
    }

    /// <summary>A period's own cost in some solution.</summary>
    public double CostOf(int period, double[] solution)
    {
        LinearForm cost = data.Linear.Cost;
        return Writer.ValueOf(cost.Rest, period)
            + Writer.TermsOf(cost, Copies[period], period).Sum(term => term.Value * solution[term.Index]);
    }
}
