using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Ongoing;

/// <summary>What every fit of one ongoing problem shares.</summary>
internal sealed record Workbench(Problem Problem, PeriodTable Table, Units Units, ViolationPrices Prices, Team Team)
{
    public Model Model => Problem.Model;

    /// <summary>What a cost counts for one period later.</summary>
    public double Discount => Model.Spec.Discount ?? 1;

    public StageEvaluator[] Evaluators(Rule rule) =>
        StageEvaluator.AllOf(rule, Model, Model.TapeFor(TapeUse.Training, exactLastStage: false));
}

/// <summary>One period of training for a block of lanes. A window is a row of these, each kept for the backward pass.</summary>
internal sealed class PeriodFrame : IDisposable
{
    private readonly PeriodTable table;

    public PeriodFrame(Workbench bench, Rule rule, StageEvaluator[] stages, int width, bool rounds)
    {
        table = bench.Table;
        var simulator = new Simulator(bench.Problem, TapeUse.Training, rule.Scales, width, null, rule.SignalCount);
        simulator.Lots.Rounds = rounds;
        Loss = new(simulator, bench.Prices, null);
        Rollout = new(simulator, stages, keepsFeatures: true);
        Handover = new(bench.Model, simulator.Tape.Tape);
    }

    public Loss Loss { get; }

    public Rollout Rollout { get; }

    public CarryLanes Handover { get; }

    public LaneTape Tape => Loss.Simulator.Tape;

    /// <summary>Plays and prices some rows of the table.</summary>
    /// <param name="rows">A row for each lane.</param>
    /// <param name="carries">What the period starts from on entry, and what it leaves behind on return, as [carry][lane].</param>
    /// <param name="perturbation">Changes the rule's answer.</param>
    /// <param name="jitter">Added to the first signals, as [signal][lane].</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Play(
        ReadOnlySpan<int> rows,
        Span<double> carries,
        IPerturbation? perturbation = null,
        ReadOnlySpan<double> jitter = default
    )
    {
        table.Load(Loss.Simulator, rows);
        Lanes.AddScaled(jitter.Quads(), 1, Loss.Simulator.Signals[..jitter.Length].Quads());
        carries.CopyTo(Handover.CarriesOf(Tape));
        Rollout.Run(perturbation);
        Loss.Price();
        Handover.WriteNext(Tape, carries);
    }

    public void Dispose()
    {
        Rollout.Dispose();
        Loss.Dispose();
    }
}
