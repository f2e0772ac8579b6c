using SmokFast.Numerics;

namespace SmokFast.Benchmarks;

/// <summary>The kernel matrix, on near points and on points so distant that a plain exp would turn subnormal.</summary>
internal sealed class KernelContest(string folder) : PeerContest(folder)
{
    private static readonly int[] Columns = [4, 32, 100];

    private readonly double[] result = new double[Workloads.Points * Workloads.Atoms];

    public override void Prepare()
    {
        foreach (int columns in Columns)
        {
            (double[] points, double[] atoms, _) = Workloads.Kernel(Workloads.Points, columns, distant: false);
            Save($"kernel-{columns}.in", [.. points, .. atoms]);
        }
    }

    public override void Time()
    {
        foreach (int columns in Columns)
        {
            Print($"distant-{columns}", TimeMatrix(columns, distant: true));
            Record($"kernel-{columns}", TimeMatrix(columns, distant: false), result);
        }
    }

    private double TimeMatrix(int columns, bool distant)
    {
        (double[] points, double[] atoms, double bandwidth) = Workloads.Kernel(Workloads.Points, columns, distant);
        return Fastest(() => GaussianKernel.Matrix(points, atoms, columns, bandwidth, result));
    }
}
