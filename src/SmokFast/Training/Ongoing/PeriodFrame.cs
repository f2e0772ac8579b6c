using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Ongoing;

/// <summary>What every fit of one ongoing problem shares.</summary>
internal sealed record Workbench(
    Problem Problem,
    PeriodTable Table,
    PackedTable Packed,
    Units Units,
    ViolationPrices Prices,
    Team Team
) : IDisposable
{
    private readonly Dictionary<Stretch[], WindowStarts> starts = [];

    public Model Model => Problem.Model;

    public Courses Courses { get; init; } = new(Table);

    /// <summary>What a cost counts for one period later.</summary>
    public double Discount => Model.Spec.Discount ?? 1;

    /// <summary>See <see cref="Influence.Delay"/>.</summary>
    public int Delay { get; } = Influence.Delay(Problem.Model);

    /// <summary>The same array of rows gets the same starts, which take a while to list.</summary>
    public WindowStarts StartsIn(Stretch[] rows) =>
        starts.TryGetValue(rows, out WindowStarts? known) ? known : starts[rows] = new(Table, rows);

    public void Dispose() => Packed.Dispose();

    public FloatRule InFloats(KernelRule rule)
    {
        KernelRule played = Packed.Adapt(rule);
        return new(played, new(played, 0, Model, played.TapeIn(Model, TapeUse.Training)), Units.LargestSlope);
    }
}

/// <summary>
/// One period of training for a block of lanes. A window is a row of these, each kept for the backward pass. The rule runs in
/// single precision, and the problem in double, as its limits and lots need every digit.
/// </summary>
internal sealed class PeriodFrame : IDisposable
{
    private readonly Workbench bench;
    private readonly FloatRecords? ownRecords;

    /// <summary>A frame that only plays.</summary>
    public PeriodFrame(Workbench bench, FloatRule rule, int width, bool rounds)
        : this(bench, rule, new FloatRecords(rule, 1, width), width, rounds) { }

    /// <summary>A frame of a window, which owns the records.</summary>
    public PeriodFrame(Workbench bench, FloatRule rule, FloatPeriod period, int width, bool rounds)
    {
        this.bench = bench;
        Period = period;
        KernelRule whole = rule.Whole;
        var simulator = new Simulator(
            bench.Problem,
            TapeUse.Training,
            whole.Scales,
            width,
            null,
            whole.SignalCount,
            plan: whole.Plan
        );
        simulator.Lots.Rounds = rounds;
        Loss = new(simulator, bench.Prices, null);
        Rollout = new(simulator, rule.Stage, period);
        Handover = new(bench.Model, simulator.Tape.Tape);
    }

    private PeriodFrame(Workbench bench, FloatRule rule, FloatRecords records, int width, bool rounds)
        : this(bench, rule, new FloatPeriod(rule, records, 0, PeriodUse.Plays), width, rounds) => ownRecords = records;

    public FloatPeriod Period { get; }

    public Loss Loss { get; }

    public Rollout Rollout { get; }

    public CarryLanes Handover { get; }

    public LaneTape Tape => Loss.Simulator.Tape;

    /// <summary>Plays some rows of the table. <see cref="Loss"/> can then price them.</summary>
    /// <param name="rows">A row for each lane.</param>
    /// <param name="carries">What the period starts from on entry, and what it leaves behind on return, as [carry][lane].</param>
    /// <param name="perturbation">Changes the rule's answer.</param>
    /// <param name="jitter">Shifts the inputs that are data.</param>
    /// <param name="idle">The last so many rows only keep their lanes finite.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Play(
        ReadOnlySpan<int> rows,
        Span<double> carries,
        IPerturbation? perturbation = null,
        Jitter? jitter = null,
        int idle = 0
    )
    {
        bench.Packed.Load(rows, jitter is null ? bench.Packed.NoShifts : jitter.Shifts, Loss.Simulator, Period);
        bench.Table.Describe(Tape, rows[..^idle], jitter?.Crowding ?? 1);
        carries.CopyTo(Handover.CarriesOf(Tape));
        Rollout.Run(perturbation);
        Handover.WriteNext(Tape, carries);
    }

    public void Dispose()
    {
        Rollout.Dispose();
        Loss.Dispose();
        Period.Dispose();
        ownRecords?.Dispose();
    }
}
