using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Training.Solved;

/// <summary>
/// Stochastic dual dynamic programming on a lattice of the history. A forward pass plays a real path under the cuts so far;
/// a backward pass adds a cut at each point that it visited, last period first.
/// </summary>
internal sealed class Sddp : IDisposable
{
    /// <summary>A fixed number, so that which solves share a warm solver does not depend on the threads.</summary>
    private const int WorkerCount = 4;

    /// <summary>Workers share their cuts after each round. Early ones are short, as then every cut changes the picture.</summary>
    private const int MostPassesInRound = 4;

    /// <summary>The stopping rule looks at this many of the latest passes, once the wild first ones are no longer among them.</summary>
    private const int Window = 64;

    private readonly HorizonLattice lattice;
    private readonly Worker[] workers;
    private readonly CutBook[] books;
    private readonly List<Pass> passes = [];

    public Sddp(HorizonLattice lattice, SolverSettings settings, Random random)
    {
        this.lattice = lattice;
        books = [.. lattice.Outlooks.Select(_ => new CutBook())];
        workers = [.. Enumerable.Range(0, WorkerCount).Select(_ => new Worker(lattice, settings, new(random.Next())))];
    }

    public int PassCount => passes.Count;

    /// <summary>
    /// How far the cuts still fall short, as a share of the cost. The new cuts' rises along a path add up, on average, to the
    /// distance between the policy's cost and the lower bound, and with far less noise than the costs themselves have.
    /// </summary>
    public double Gap
    {
        get
        {
            Pass[] latest = [.. passes.TakeLast(Math.Min(Window, (passes.Count + 1) / 2))];
            (double mean, double deviation) = Statistics.MeanAndDeviation(Array.ConvertAll(latest, pass => pass.Cost));
            double shortfall = latest.Average(pass => pass.Shortfall);

            // A large fixed cost must not make a poor policy look close, nor a mean near zero a good one far.
            double size = Math.Clamp(Math.Abs(mean), 0.3 * deviation, 3 * deviation) + 1e-6 * Math.Abs(mean);
            return shortfall > 0 ? shortfall / size : 0;
        }
    }

    public bool HasConverged(double gap) => lattice.Outlooks.Count == 0 || (passes.Count >= 2 * Window && Gap <= gap);

    /// <summary>Every worker makes a few passes with its own copy of the cuts, and then all are pooled.</summary>
    public void Round(int threads)
    {
        int each = Math.Clamp(passes.Count / (8 * WorkerCount), 1, MostPassesInRound);
        bool isFirst = passes.Count == 0;
        Pass[] fresh =
        [
            .. Team.Map(WorkerCount, threads, worker =>
                    Enumerable.Range(0, each).Select(_ => workers[worker].Run(isFirst)).ToArray()
                )
                .SelectMany(made => made),
        ];
        passes.AddRange(fresh.Select(pass => pass with { Cuts = [] }));
        foreach (IGrouping<int, Cut> cuts in fresh.SelectMany(pass => pass.Cuts).GroupBy(cut => cut.Outlook))
        {
            foreach (Cut cut in cuts)
            {
                books[cuts.Key].Add(cut);
            }

            double[][] useful = books[cuts.Key].Useful();
            Array.ForEach(workers, worker => CutBook.Fill(worker.Cuts[cuts.Key], useful));
        }
    }

    /// <summary>Whether decisions still run as far as they can, with the cuts that were made out there.</summary>
    public bool RunsAway => passes.TakeLast(WorkerCount).All(pass => pass.RanAway);

    /// <summary>The value of what a period carries over; null if it carries nothing.</summary>
    public FutureValue? FutureOf(int period, string[] carried) =>
        lattice.Junctions[period] is not { } junction
            ? null
            : new(
                carried,
                junction.Features,
                junction.Regimes.Markers,
                [
                    .. junction.Regimes.Scores.Select(
                        (score, regime) =>
                            new Regime(
                                score,
                                [.. books[junction.FirstOutlook + regime].Useful().SelectMany(plane => plane)]
                            )
                    ),
                ]
            );

    public void Dispose() => Array.ForEach(workers, worker => worker.Dispose());

    /// <param name="Cost">What the path cost.</param>
    /// <param name="Shortfall">By how much the next period's mean exceeded the cuts, added up over the path.</param>
    /// <param name="RanAway">Whether a decision went as far as it could.</param>
    /// <param name="Cuts">The new cuts.</param>
    private sealed record Pass(double Cost, double Shortfall, bool RanAway, List<Cut> Cuts);

    private sealed class Worker(HorizonLattice lattice, SolverSettings settings, Random random) : IDisposable
    {
        private readonly PeriodBench[] benches = Array.ConvertAll(lattice.Circuits, circuit => new PeriodBench(
            circuit,
            settings
        ));

        public CutSet[] Cuts { get; } =
        [
            .. lattice.Outlooks.Select(outlook => new CutSet(
                outlook.Transition.Circuit.CarriedCount,
                outlook.Transition.Features.Length
            )),
        ];

        /// <param name="isFirst">Whether there are no cuts yet. A donor may go on in any regime, so then each gets one.</param>
        public Pass Run(bool isFirst)
        {
            int row = lattice.Rows.Rows[Clusters.Draw(lattice.Rows.Weights, random)];
            List<(int Period, double[] Point, double Expected)> visits = [];
            (double cost, bool ranAway) = Forward(row, visits);

            List<Cut> made = [];
            double shortfall = 0;
            foreach ((int period, double[] point, double expected) in Enumerable.Reverse(visits))
            {
                Junction junction = lattice.Junctions[period]!;
                int own = junction.OutlookOf(lattice.Rows[row]);
                foreach (
                    int outlook in isFirst
                        ? Enumerable.Range(junction.FirstOutlook, junction.Regimes.Scores.Length)
                        : [own]
                )
                {
                    double[] plane = benches[period + 1].Average(lattice.Outlooks[outlook], point, lattice.Rows, Cuts);
                    Cuts[outlook].Add(plane);
                    made.Add(new(outlook, plane, point));
                    shortfall += outlook == own ? Math.Max(Reductions.Dot(plane, point) - expected, 0) : 0;
                }
            }

            return new(cost, shortfall, ranAway, made);
        }

        public void Dispose() => Array.ForEach(benches, bench => bench.Dispose());

        private (double Cost, bool RanAway) Forward(int row, List<(int, double[], double)> visits)
        {
            double[] carried = [];
            double cost = 0;
            bool ranAway = false;
            foreach ((int period, Junction? junction) in lattice.Junctions.Index())
            {
                PeriodBench bench = benches[period];
                double[] features = lattice.Rows.Read(row, junction?.Features ?? []);
                CutSet? cuts = junction is null ? null : Cuts[junction.OutlookOf(lattice.Rows[row])];
                cost += bench.Play(carried, lattice.Rows[row], cuts, features);
                carried = bench.Player.Carried.ToArray();
                ranAway |= bench.Player.RanAway;
                if (junction is not null)
                {
                    visits.Add((period, [1, .. carried, .. features], bench.Player.FutureCost));
                }
            }

            return (cost, ranAway);
        }
    }
}
