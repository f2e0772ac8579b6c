using SmokFast.Numerics;

namespace SmokFast.Gate.Workloads;

/// <summary>The public numeric kernels.</summary>
internal static class Primitives
{
    /// <summary>In bandwidths: the exponents are then near −720, where doubles turn subnormal.</summary>
    public const double SubnormalDistance = 38;

    private const int Points = 1024;
    private const int Atoms = 256;

    /// <summary>The points' center lies so many bandwidths from the atoms'.</summary>
    public static Action KernelMatrix(int columns, double distance)
    {
        double spread = distance > 0 ? 0.2 : 1;
        double[] points = Values(Points * columns, seed: 1, spread, distance);
        double[] atoms = Values(Atoms * columns, seed: 2, spread, center: 0);
        double[] kernels = new double[Points * Atoms];
        return () => GaussianKernel.Matrix(points, atoms, columns, Math.Sqrt(columns), kernels);
    }

    public static Action UpdateAndDowndate(int size)
    {
        // A diagonal of the matrix's size dominates the other entries.
        var factor = new CholeskyFactor(size);
        for (int row = 0; row < size; row++)
        {
            factor.TryAppend(Values(row, seed: row, spread: 0.3, center: 0), size);
        }

        double[] vector = Values(size, seed: size, spread: 0.1, center: 0);
        return () =>
        {
            factor.Update(vector);
            factor.TryDowndate(vector);
        };
    }

    private static double[] Values(int count, int seed, double spread, double center)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count).Select(_ => center + spread * random.Noise())];
    }
}
