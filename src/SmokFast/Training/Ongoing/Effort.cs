using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>How many steps a fit gets. Work is counted in multiply-adds and never read from a clock, so that runs repeat.</summary>
internal static class Effort
{
    // Each fit's share of the work.
    public static readonly double Exploring = Knob.Of("EE", 0.02);
    public static readonly double Affine = Knob.Of("EA", 0.08);
    public static readonly double Kernels = Knob.Of("EK", 0.5);
    public static readonly double Refit = Knob.Of("EF", 0.35);
    public static readonly double Rounding = Knob.Of("ER", 0.4);

    /// <summary>A few seconds on two cores with AVX2.</summary>
    private static readonly double Work = Knob.Of("WORK", 1) * 6e10;

    /// <summary>A pair gives one slope where a plain window gives a dozen, so paired fits get more.</summary>
    private static readonly double PairedAllowance = Knob.Of("PAIRED", 1.5);

    /// <summary>An exp, with its distance and its adjoint; and loading, limiting and weighing a lane.</summary>
    private const int WorkOfKernel = 36;
    private const int WorkOfPeriod = 500;

    /// <summary>Fewer steps than this cannot find the optimum, however large the problem.</summary>
    private const int LeastSteps = 150;

    /// <summary>Playing each period of a short history more often than this in the whole of training only fits its noise.</summary>
    private const int MostPlaysOfPeriod = 4000;

    public static int Steps(Workbench bench, Rule rule, WindowShape shape, double share, bool isPaired)
    {
        StageRule stage = rule.Stages[0];
        int products = stage.Weights.Length + (stage.Groups?.Projections.Length ?? 0);
        int operands = bench.Model.TapeFor(TapeUse.Training, exactLastStage: false).Operands.Length;
        double perPeriod =
            WorkOfPeriod + 10 * (operands + stage.Inputs.Length) + 2 * products + WorkOfKernel * stage.GroupedAtomCount;
        double periods =
            Math.Min(Work / perPeriod, (double)MostPlaysOfPeriod * bench.Table.RowCount)
            * (isPaired ? 1.5 * PairedAllowance : 1);
        return (int)Math.Max(share * periods / (WindowDescent.Blocks * Window.Width * shape.Length), LeastSteps);
    }
}
