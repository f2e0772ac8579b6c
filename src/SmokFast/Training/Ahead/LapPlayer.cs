using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Simulation;
using SmokFast.Training.Ongoing;

namespace SmokFast.Training.Ahead;

/// <summary>What every look-ahead of one problem is played on.</summary>
internal sealed record Track(
    Problem Problem,
    PeriodTable Table,
    SeriesReader Reader,
    ViolationPrices Prices,
    Outlooks Outlooks
);

/// <summary>Plays a look-ahead on rows of the table, one after another, and prices them. One thread at a time.</summary>
internal sealed class LapPlayer : IDisposable
{
    private readonly Track track;
    private readonly Loss loss;
    private readonly CarryLanes handover;
    private readonly double[] next;

    public LapPlayer(Track track, LookaheadRule rule, Lever[]? levers = null)
    {
        this.track = track;
        var simulator = new Simulator(track.Problem, TapeUse.Training, rule.Scales, Simd.Width, null);
        simulator.Lots.Rounds = true;
        loss = new(simulator, track.Prices, null);
        handover = new(simulator.Model, simulator.Tape.Tape);
        Lookahead = new(rule, track.Reader, simulator) { Levers = levers ?? rule.Correction?.Levers ?? [] };
        Carries = new double[handover.Count];
        next = new double[handover.Count * Simd.Width];
    }

    public Lookahead Lookahead { get; }

    /// <summary>What the next row starts from.</summary>
    public double[] Carries { get; }

    /// <inheritdoc cref="Decisions.PlanSolver.Work"/>
    public long Work => Lookahead.Solver.Work;

    /// <summary>Starts in a row from the problem's initial values.</summary>
    public void Start(int row)
    {
        track.Table.InitialStates.AsSpan(row * Carries.Length, Carries.Length).CopyTo(Carries);
        Lookahead.BasisOf(0).Clear();
    }

    /// <summary>Returns a row's cost, and that with its penalties.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double Cost, double Loss) Play(int row)
    {
        Simulator simulator = loss.Simulator;
        track.Table.Load(simulator.Tape, [row]);
        simulator.DeadEnds.Clear();
        Span<Quad> opening = handover.CarriesOf(simulator.Tape).Quads();
        for (int carry = 0; carry < Carries.Length; carry++)
        {
            opening[carry] = Vector256.Create(Carries[carry]);
        }

        track.Outlooks[row].CopyTo(Lookahead.Open(0));
        Lookahead.Decide();
        simulator.Tape.Forward(1);
        loss.Price();
        handover.WriteNext(simulator.Tape, next);
        for (int carry = 0; carry < Carries.Length; carry++)
        {
            Carries[carry] = next[carry * Simd.Width];
        }

        return (loss.Costs[0], loss.Losses[0]);
    }

    public void Dispose()
    {
        Lookahead.Dispose();
        loss.Dispose();
    }
}
