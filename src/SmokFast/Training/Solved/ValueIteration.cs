using System.Numerics.Tensors;
using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Training.Solved;

/// <summary>
/// Learns the cuts of a problem without end. Each sweep plays the history under the cuts so far to find more points, and then
/// makes every outlook's cuts anew at all its points. Old cuts cannot stay as they do with a fixed horizon: without a discount
/// the cost rises with every period looked ahead, and only cuts of the same sweep share that rise.
/// </summary>
internal sealed class ValueIteration : IDisposable
{
    /// <summary>A fixed number, so that which solves share a warm solver does not depend on the threads.</summary>
    private const int WorkerCount = 4;

    private readonly CyclicLattice lattice;
    private readonly double discount;
    private readonly Worker[] workers;
    private readonly List<double[]>[] points;
    private readonly double[][][] planes;

    public ValueIteration(CyclicLattice lattice, double discount, SolverSettings settings, Random random)
    {
        this.lattice = lattice;
        this.discount = discount;
        workers = [.. Enumerable.Range(0, WorkerCount).Select(_ => new Worker(lattice, settings, new(random.Next())))];
        points = Array.ConvertAll(lattice.Outlooks, _ => new List<double[]>());
        planes = Array.ConvertAll(lattice.Outlooks, _ => Array.Empty<double[]>());
    }

    /// <summary>Whether decisions still run as far as they can.</summary>
    public bool RunsAway => workers.All(worker => worker.RanAway);

    /// <param name="periods">How many periods to play for new points.</param>
    /// <param name="threads">The most threads to use.</param>
    public void Sweep(int periods, int threads)
    {
        // One worker starts afresh in each sweep, so that the way in from the initial values stays known.
        (int Outlook, double[] Point)[] visits =
        [
            .. Team.Map(WorkerCount, threads, worker =>
                    workers[worker].Play(periods / WorkerCount + 1, restarts: worker == 0)
                )
                .SelectMany(found => found),
        ];
        foreach (
            (int outlook, double[] point) in visits.Where(visit =>
                !points[visit.Outlook].Exists(known => known.AsSpan().SequenceEqual(visit.Point))
            )
        )
        {
            points[outlook].Add(point);
        }

        foreach ((int outlook, List<double[]> own) in points.Index())
        {
            // An outlook that no play has reached borrows a point, as other outlooks' donors may lead to it.
            Renew(outlook, own.Count > 0 ? own : [visits[^1].Point], threads);
        }
    }

    public FutureValue Future(string[] carried) =>
        new(
            carried,
            lattice.Junction.Features,
            lattice.Junction.Regimes.Markers,
            [
                .. lattice.Junction.Regimes.Scores.Zip(planes, (score, cuts) =>
                    new Regime(score, [.. cuts.SelectMany(plane => plane)])
                ),
            ]
        );

    public void Dispose() => Array.ForEach(workers, worker => worker.Dispose());

    private void Renew(int outlook, List<double[]> at, int threads)
    {
        double[][][] chunks = [.. at.Chunk((at.Count + WorkerCount - 1) / WorkerCount)];
        double[][] fresh =
        [
            .. Team.Map(chunks.Length, threads, worker =>
                    Array.ConvertAll(chunks[worker], point => workers[worker].Average(outlook, point))
                )
                .SelectMany(made => made),
        ];

        // Only differences within an outlook matter, so the cost at its latest point is taken as zero.
        double level = Reductions.Dot(fresh[^1], at[^1]);
        var book = new CutBook();
        foreach ((double[] plane, double[] point) in fresh.Zip(at))
        {
            plane[0] -= level;
            TensorPrimitives.Multiply(plane, discount, plane);
            book.Add(new(outlook, plane, point));
        }

        planes[outlook] = book.Useful();
        Array.ForEach(workers, worker => CutBook.Fill(worker.Cuts[outlook], planes[outlook]));
    }

    private sealed class Worker(CyclicLattice lattice, SolverSettings settings, Random random) : IDisposable
    {
        private readonly PeriodBench opening = new(lattice.Opening, settings);
        private readonly PeriodBench next = new(lattice.Circuit, settings);
        private double[]? carried;

        /// <summary>The position among the rows of the period that was decided last.</summary>
        private int position;

        public CutSet[] Cuts { get; } =
            Array.ConvertAll(lattice.Outlooks, _ => new CutSet(
                lattice.Circuit.CarriedCount,
                lattice.Junction.Features.Length
            ));

        public bool RanAway { get; private set; }

        public double[] Average(int outlook, double[] point) =>
            next.Average(lattice.Outlooks[outlook], point, lattice.Rows, Cuts);

        /// <summary>Goes on through the history from where it stopped, and from a series' end into the next one's start.</summary>
        public List<(int Outlook, double[] Point)> Play(int periods, bool restarts)
        {
            DataRows rows = lattice.Rows;
            List<(int, double[])> visits = [];
            carried = restarts || RanAway ? null : carried;
            RanAway = false;
            while (visits.Count < periods)
            {
                position = carried is null ? random.Next(rows.Count) : position;
                int from = rows.Rows[position];
                int row = carried is null ? from : from + 1;
                int outlook = lattice.Junction.OutlookOf(rows[row]);
                double[] features = rows.Read(row, lattice.Junction.Features);
                PeriodBench bench = carried is null ? opening : next;
                position = carried is null ? position : (position + 1) % rows.Count;
                bench.Play(carried, rows[from], Cuts[outlook], features);
                carried = bench.Player.Carried.ToArray();
                RanAway |= bench.Player.RanAway;
                visits.Add((outlook, [1, .. carried, .. features]));
            }

            return visits;
        }

        public void Dispose()
        {
            opening.Dispose();
            next.Dispose();
        }
    }
}
