using SmokFast.Numerics;
using SmokFast.Reference;

namespace SmokFast.Benchmarks;

/// <summary>An update and the downdate that undoes it; the reference factors the matrix afresh for each.</summary>
public class CholeskyUpdate
{
    private double[][] matrix = [];
    private double[] vector = [];
    private CholeskyFactor? factor;

    [Params(16, 64, 256, 1536)]
    public int Size { get; set; }

    public static long WorkingSet(int size) => 4L * size * (size + 4);

    [GlobalSetup]
    public void Setup() =>
        (vector, factor) = (Workloads.Updates(Size)[0], Workloads.Factor(matrix = Workloads.PositiveDefinite(Size)));

    [Benchmark]
    public void Engine()
    {
        factor!.Update(vector);
        factor.TryDowndate(vector);
    }

    [Benchmark]
    public bool Reference() =>
        Dense.Cholesky(Dense.Matrix(Size, Size, (i, j) => matrix[i][j] + vector[i] * vector[j])) is not null
        && Dense.Cholesky(matrix) is not null;
}
