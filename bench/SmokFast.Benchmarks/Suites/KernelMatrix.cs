using SmokFast.Numerics;
using SmokFast.Reference;

namespace SmokFast.Benchmarks;

public class KernelMatrix
{
    private (double[] Points, double[] Atoms, double Bandwidth) near,
        far;
    private double[][] pointRows = [],
        atomRows = [];
    private double[] result = [];

    [Params(Workloads.Points, 8 * Workloads.Points)]
    public int Points { get; set; }

    [Params(4, 32, 100)]
    public int Columns { get; set; }

    public static long WorkingSet(int points, int columns) =>
        8L * (points * Workloads.Atoms + (points + Workloads.Atoms) * columns);

    [GlobalSetup]
    public void Setup()
    {
        (near, far, result) = (
            Workloads.Kernel(Points, Columns, distant: false),
            Workloads.Kernel(Points, Columns, distant: true),
            new double[Points * Workloads.Atoms]
        );
        (pointRows, atomRows) = ([.. near.Points.Chunk(Columns)], [.. near.Atoms.Chunk(Columns)]);
    }

    [Benchmark]
    public void Engine() => GaussianKernel.Matrix(near.Points, near.Atoms, Columns, near.Bandwidth, result);

    [Benchmark]
    public void Distant() => GaussianKernel.Matrix(far.Points, far.Atoms, Columns, far.Bandwidth, result);

    [Benchmark]
    public double[][] Reference() => NaiveKernel.Matrix(pointRows, atomRows, near.Bandwidth);
}
