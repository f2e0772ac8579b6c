using SmokFast.Fitting;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>One of the fits in the recipe.</summary>
/// <param name="Share">Its share of the work.</param>
/// <param name="StepSize">Its first step size, in scales of the decisions. The nearer its start is to the end, the smaller.</param>
/// <param name="FirstSpacing">How far apart paired amounts are at first, in scales.</param>
/// <param name="LastSpacing">And at last.</param>
internal sealed record FitKind(double Share, double StepSize, double FirstSpacing, double LastSpacing)
{
    public static FitKind FirstLook { get; } = new(0.04, 0.1, 2, 1);

    public static FitKind Affine { get; } = new(0.2, 0.05, 1, 0.2);
    public static FitKind Kernels { get; } = new(0.5, 0.02, 1, 0.2);
    public static FitKind AffineRefit { get; } = new(0.08, 0.01, 0.3, 0.1);
    public static FitKind KernelRefit { get; } = new(0.35, 0.01, 0.3, 0.1);
    public static FitKind Rounding { get; } = new(0.3, 0.002, 1, 0.2);
}

/// <summary>Runs the recipe's fits, with the settings that carry over from one to the next.</summary>
internal sealed class Fitter(
    Workbench bench,
    bool isPaired,
    double regularization,
    Supervisor supervisor,
    Random random
)
{
    /// <summary>The weight decay that suited pooled shops with this many periods. It falls with the root of their number.</summary>
    private const double UsualDecay = 0.3;
    private const double UsualPeriods = 30_000;

    /// <summary>Under Adam no weight can exceed one over the decay, and a real effect needs up to a scale.</summary>
    private const double MostDecay = 1;

    /// <summary>A window learns for this many periods for each one of its tail, which costs as much and teaches nothing.</summary>
    private const double LearningPerTail = 1.5;

    /// <summary>See <see cref="Jitter"/>. A few signals were each chosen for a clear effect, which it would only blunt.</summary>
    private const double UsualJitter = 0.15;

    /// <summary>A shared choice is one draw for a whole group, so a step of pairs sees few. It is this much shorter.</summary>
    private const double PairedGroupPace = 0.4;

    public WindowShape Shape { get; private set; } = ShapeFor(Influence.FirstTail(bench));

    /// <summary>Whether lots are rounded, and choices learned from pairs.</summary>
    public bool IsPaired => isPaired;

    public Fitter Paired() => new(bench, isPaired: true, regularization, supervisor, random) { Shape = Shape };

    /// <summary>Fits a rule in place.</summary>
    public void Run(KernelRule rule, FitKind kind, Stretch[] rows)
    {
        if (supervisor.ShouldStop())
        {
            return;
        }

        using var descent = new WindowDescent(bench, rule, Plan(rule, kind, rows), random);
        descent.Run(supervisor.ShouldStop);
    }

    public Fit Plan(KernelRule rule, FitKind kind, Stretch[] rows)
    {
        // A pair tells only about the choice in its first period.
        WindowShape shape = IsPaired ? Shape with { Learning = 1 } : Shape;

        // Shuffled periods never repeat a window, so there is nothing to overfit.
        double decay = bench.Table.IsExchangeable
            ? 0
            : Math.Min(UsualDecay * Math.Sqrt(UsualPeriods / bench.Table.RowCount), MostDecay);
        kind = IsPaired && bench.Model.HasMembers ? kind with { StepSize = PairedGroupPace * kind.StepSize } : kind;
        (int steps, int blocks) = Effort.Of(bench, rule, shape, kind.Share, IsPaired);
        return new(kind, rows, shape, steps, blocks)
        {
            IsPaired = IsPaired,
            Decay = Math.Min(regularization * decay, 1 / kind.StepSize),
            Jitter = bench.Table.HasManySignals && !(IsPaired && bench.Model.HasMembers) ? UsualJitter : 0,
        };
    }

    /// <summary>Brings the starting states and the windows' length up to date with a rule.</summary>
    public void Settle(KernelRule rule)
    {
        bench.Courses.RenewStates(bench, rule, IsPaired, random);
        Stretch[] rows = bench.Table.Earlier;
        Shape = ShapeFor(
            IsPaired ? Influence.TailOfCycles(bench, rule, rows, random) : Influence.Tail(bench, rule, rows, random)
        );
    }

    private static WindowShape ShapeFor(int tail) => new(Math.Max((int)(LearningPerTail * tail), 1), tail);
}
