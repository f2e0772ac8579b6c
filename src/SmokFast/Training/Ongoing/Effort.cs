using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>How many steps a fit gets. Work is counted in multiply-adds and never read from a clock, so that runs repeat.</summary>
internal static class Effort
{
    /// <summary>The most blocks of windows in a step, and so the most threads that it can use.</summary>
    public const int MostBlocks = 16;

    /// <summary>256 windows. With a dozen periods learning in each, a step is far less noisy than the history.</summary>
    private const int LeastBlocks = 4;

    /// <summary>For groups, which gain more from twice the steps, and for windows too long for the work.</summary>
    private const int FewestBlocks = 2;

    /// <summary>A fit that can have this many steps gains as much from wider ones as from more, and wider ones keep more cores busy.</summary>
    private const int EnoughSteps = 500;

    /// <summary>Where periods are independent there is less to find, and what limits a fit is the noise of its steps.</summary>
    private const int EnoughShuffledSteps = 250;

    /// <summary>A third of a second on two cores with AVX2. The history's noise then limits a fit, and twice as much gains nothing.</summary>
    private const double Work = 1.6e10;

    /// <summary>A group's lanes share their dates, so a wide one needs as many steps as a narrow one, up to this many times the work.</summary>
    private const double MostGroupAllowance = 9;
    private const double LeastGroupAllowance = 1.5;

    /// <summary>Independent periods pin a rule down finely. More than these get more work, up to a limit.</summary>
    private const double UsualPeriods = 20_000;
    private const double MostGrowth = 4;

    /// <summary>The search for a plan's numbers mostly ends long before this.</summary>
    private const double WorkOfPlan = 3.6e10;

    /// <summary>A pair gives one slope where a plain window gives a dozen, and needs no backward pass through its tail.</summary>
    private const double PairedAllowance = 5;

    /// <summary>An exp, with its distance and its adjoint; and loading, limiting and weighing a lane.</summary>
    private const int WorkOfKernel = 36;
    private const int WorkOfPeriod = 500;

    /// <summary>Fewer steps than this cannot find the optimum, however large the problem.</summary>
    private const int LeastSteps = 150;

    /// <summary>In the whole of training. A problem whose steps are cheap is also simple, and is solved long before its work is spent.</summary>
    private const int MostSteps = 5_000;
    private const int MostPairedSteps = 16_000;

    /// <summary>Playing each period of a short history more often than this in the whole of training only fits its noise.</summary>
    private const int MostPlaysOfPeriod = 4000;

    /// <summary>A correction whose fewest steps take this many times the work is not tried.</summary>
    private const double MostOverrun = 2;

    private const int LeastTrials = 80;
    private const int MostTrials = 1_000;

    public static (int Steps, int Blocks) Of(
        Workbench bench,
        KernelRule rule,
        WindowShape shape,
        double share,
        bool isPaired
    )
    {
        double perPeriod = WorkFor(bench, rule);
        int blocks = bench.Model.HasMembers && !isPaired ? FewestBlocks : LeastBlocks;
        double periods =
            Math.Min(WorkIn(bench) / perPeriod, (double)MostPlaysOfPeriod * bench.Table.RowCount)
            * (isPaired ? PairedAllowance : 1);
        double steps = periods / (blocks * bench.Table.Layout.WidthFor(isPaired ? 2 : 1) * shape.Length);
        steps = share * Math.Min(steps, isPaired ? MostPairedSteps : MostSteps);
        blocks = 2 * steps < LeastSteps ? FewestBlocks : blocks;
        steps = Math.Max(steps, LeastSteps);
        while (blocks < MostBlocks && steps >= 2 * (bench.Table.IsExchangeable ? EnoughShuffledSteps : EnoughSteps))
        {
            blocks *= 2;
            steps /= 2;
        }

        return ((int)steps, blocks);
    }

    /// <summary>Whether even the fewest steps of a fit are within reason. With a lead time of a hundred or so, the plan stands alone.</summary>
    public static bool CanCorrect(Workbench bench, KernelRule rule, WindowShape shape) =>
        (double)LeastSteps * FewestBlocks * bench.Table.Layout.WidthFor(1) * shape.Length * WorkFor(bench, rule)
        < MostOverrun * WorkIn(bench);

    /// <summary>The points that the search for a plan's numbers may try.</summary>
    public static int PlanTrials(Workbench bench, KernelRule rule, int periods) =>
        (int)
            Math.Clamp(
                ChoiceAllowance(bench.Model) * WorkOfPlan / (periods * WorkFor(bench, rule)),
                LeastTrials,
                MostTrials
            );

    /// <summary>A shared fee or truck is one draw for a whole group, so its cost takes more periods to measure.</summary>
    public static double ChoiceAllowance(Model model) => model.HasMembers && model.Switches.MostInStage > 0 ? 3 : 1;

    private static double WorkIn(Workbench bench)
    {
        double tiles = (double)bench.Table.Layout.WidthFor(1) / FloatRows.Width;
        double least = LeastGroupAllowance * ChoiceAllowance(bench.Model);
        double growth = bench.Table.IsExchangeable ? Math.Clamp(bench.Table.RowCount / UsualPeriods, 1, MostGrowth) : 1;
        return Work * (bench.Model.HasMembers ? Math.Clamp(tiles, least, MostGroupAllowance) : growth);
    }

    private static double WorkFor(Workbench bench, KernelRule rule)
    {
        StageRule stage = rule.Stages[0];
        int products = stage.Weights.Length + (stage.Groups?.Projections.Length ?? 0);
        int operands = rule.TapeIn(bench.Model, TapeUse.Training).Operands.Length;
        return WorkOfPeriod
            + 10 * (operands + stage.Inputs.Length)
            + 2 * products
            + WorkOfKernel * stage.GroupedAtomCount;
    }
}
