using SmokFast.Decisions;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Simulation;

/// <summary>A period that a linear program decides, on a simulator's lanes. One thread at a time.</summary>
internal sealed class SolvedPeriod : IDisposable
{
    private readonly LinearModel program;
    private readonly LaneTape tape;
    private readonly FutureValue? future;
    private readonly CutSet[] cuts;
    private readonly double[] features,
        markers;

    public SolvedPeriod(
        LinearModel program,
        FutureValue? future,
        LaneTape tape,
        double[] scales,
        LinearSolver solver,
        bool warm
    )
    {
        this.program = program;
        this.tape = tape;
        this.future = future;
        Solver = new(program, tape, scales, solver, warm);
        cuts = Array.ConvertAll(future?.Regimes ?? [], CutsOf);
        features = new double[future?.Features.Length ?? 0];
        markers = new double[future?.Markers.Length ?? 0];
    }

    public PeriodSolver Solver { get; }

    /// <summary>Makes the optimal decisions the raw ones, which are [decision][lane]. Unused lanes repeat the last.</summary>
    public void Decide(Span<double> raw, ReadOnlySpan<double> signals)
    {
        for (int lane = 0; lane < tape.Width; lane++)
        {
            if (lane < tape.Count)
            {
                Solve(lane, signals);
            }

            ReadOnlySpan<double> decisions = Solver.Decisions;
            for (int j = 0; j < decisions.Length; j++)
            {
                raw[(program.FirstDecision + j) * tape.Width + lane] = decisions[j];
            }
        }
    }

    public void Solve(int lane, ReadOnlySpan<double> signals)
    {
        if (future is null)
        {
            Solver.Solve(lane, null, []);
            return;
        }

        Read(future.Features, lane, signals, features);
        Read(future.Markers, lane, signals, markers);
        Solver.Solve(lane, cuts[future.RegimeOf(markers)], features);
    }

    public void Dispose() => Solver.Dispose();

    private void Read(Feature[] wanted, int lane, ReadOnlySpan<double> signals, Span<double> values)
    {
        for (int i = 0; i < wanted.Length; i++)
        {
            int signal = wanted[i].Column - tape.Tape.ColumnCount;
            values[i] = wanted[i]
                .Of(signal < 0 ? tape.At(wanted[i].Column, lane) : signals[signal * tape.Width + lane]);
        }
    }

    private CutSet CutsOf(Regime regime)
    {
        var set = new CutSet(future!.Carried.Length, future.Features.Length);
        for (int at = 0; at < regime.Cuts.Length; at += set.Length)
        {
            set.Add(regime.Cuts.AsSpan(at, set.Length));
        }

        return set;
    }
}
