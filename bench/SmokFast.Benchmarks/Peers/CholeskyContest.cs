using SmokFast.Numerics;
using SmokFast.Reference;

namespace SmokFast.Benchmarks;

/// <summary>Update, downdate and removal on a Cholesky factor.</summary>
internal sealed class CholeskyContest(string folder) : PeerContest(folder)
{
    private static readonly int[] Sizes = [16, 64, 256];

    public override void Prepare()
    {
        foreach (int size in Sizes)
        {
            double[][] rows = [.. Workloads.PositiveDefinite(size), .. Workloads.Updates(size)];
            Save($"cholesky-{size}.in", [.. rows.SelectMany(row => row)]);
        }
    }

    public override void Time()
    {
        foreach (int size in Sizes)
        {
            double[][] matrix = Workloads.PositiveDefinite(size);
            TimeRankOne(matrix);
            TimeRemoval(matrix);
        }
    }

    private static double[] Entries(CholeskyFactor factor) =>
        [.. Dense.Matrix(factor.Count, factor.Count, (i, j) => factor[i, j]).SelectMany(row => row)];

    private void TimeRankOne(double[][] matrix)
    {
        double[][] vectors = Workloads.Updates(matrix.Length);
        using CholeskyFactor factor = Workloads.Factor(matrix);
        void Reset() => Workloads.Factor(matrix, factor);
        void Update() => Array.ForEach(vectors, vector => factor.Update(vector));
        void Downdate() => Array.ForEach(vectors, vector => factor.TryDowndate(vector));
        void ResetAndUpdate()
        {
            Reset();
            Update();
        }

        Record($"update-{matrix.Length}", Fastest(Update, Reset) / vectors.Length, Entries(factor));
        Record($"downdate-{matrix.Length}", Fastest(Downdate, ResetAndUpdate) / vectors.Length, Entries(factor));
    }

    private void TimeRemoval(double[][] matrix)
    {
        // A small factor loses its row too quickly to time, so several copies do.
        int size = matrix.Length;
        CholeskyFactor[] copies =
        [
            .. Enumerable.Range(0, Math.Max(256 / size, 1)).Select(_ => Workloads.Factor(matrix)),
        ];
        void Reset() => Array.ForEach(copies, copy => Workloads.Factor(matrix, copy));
        void Remove() => Array.ForEach(copies, copy => copy.RemoveAt(size / 4));
        Record($"removal-{size}", Fastest(Remove, Reset) / copies.Length, Entries(copies[0]));
    }
}
