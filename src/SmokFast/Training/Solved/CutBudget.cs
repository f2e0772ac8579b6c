using SmokFast.Periods;

namespace SmokFast.Training.Solved;

/// <summary>How much work a fit may do. Work is counted and never timed, so that a seed gives the same policy on any machine.</summary>
internal static class CutBudget
{
    /// <summary>Warm solves of a program of the usual size. On Brazil's grid, twice as many gain a quarter of a percent.</summary>
    private const double Solves = 1e6;

    /// <summary>Rows times variables of that program.</summary>
    private const double UsualEntries = 2_000;

    /// <summary>The share of its time that goes to the cuts, and does not shrink with the program.</summary>
    private const double FixedShare = 0.3;

    /// <summary>A value that also depends on data needs more cuts, up to this many times as many.</summary>
    private const double MostGrowth = 2;

    /// <summary>The cuts that may be made in all.</summary>
    /// <param name="outlooks">Where they are made.</param>
    /// <param name="periods">The periods, or seasons, that those outlooks belong to.</param>
    public static double Cuts(IReadOnlyList<Outlook> outlooks, int periods)
    {
        if (outlooks.Count == 0)
        {
            return 0;
        }

        double dimensions = outlooks.Average(outlook =>
            (outlook.Transition.CutLength - 1.0) / outlook.Transition.Circuit.CarriedCount
        );
        double regimes = (double)outlooks.Count / periods;
        return Solves * Math.Min(dimensions * Math.Sqrt(regimes), MostGrowth) / outlooks.Average(WorkOfCut);
    }

    private static double WorkOfCut(Outlook outlook)
    {
        LinearModel program = outlook.Transition.Circuit.Program;
        double entries = (program.Rows.Length + program.Carried.Length + 3.0) * program.Unknowns.Length;
        return outlook.Donors.Length * (FixedShare + (1 - FixedShare) * entries / UsualEntries);
    }
}
