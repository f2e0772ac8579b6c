using SmokFast.Numerics;
using SmokFast.Reference;

namespace SmokFast.Tests;

[Trait("Category", "Numeric")]
public class CholeskyTests
{
    [SeededProperty]
    public void Any_sequence_of_operations_matches_a_fresh_factorization(Seed seed, byte initial, byte[] operations) =>
        Replay(seed.Random(), 40, initial % 41, operations, 0.6);

    [SeededProperty(MaxTest = 12)]
    public void So_does_one_on_columns_long_enough_for_the_widest_vectors(Seed seed, byte initial, byte[] operations) =>
        Replay(seed.Random(), 90, 60 + initial % 31, [2, 3, 4, .. operations], 0.12);

    [Fact]
    public void A_downdate_to_a_singular_matrix_and_NaNs_are_refused_without_harm()
    {
        using var factor = new CholeskyFactor(3);
        Assert.True(factor.TryAppend([], 4) && factor.TryAppend([2], 5));
        Assert.False(
            factor.TryDowndate([2, 1])
                || factor.TryDowndate([double.NaN, 0])
                || factor.TryAppend([2, 1], 1)
                || factor.TryAppend([double.NaN, 0], 1)
        );
        Assert.Throws<ArgumentException>(() => factor.Update([double.PositiveInfinity, 0]));
        Assert.Equal([2, 0, 1, 2], Entries(factor));
    }

    [Fact]
    public void Misuse_throws()
    {
        var factor = new CholeskyFactor(1);
        factor.TryAppend([], 1);
        Assert.Throws<InvalidOperationException>(() => factor.TryAppend([0], 1));
        Assert.Throws<ArgumentOutOfRangeException>(() => factor.Update([1, 2]));
        Assert.Throws<ArgumentOutOfRangeException>(() => factor.RemoveAt(1));
        factor.Dispose();
        factor.Dispose();
        Assert.Throws<ObjectDisposedException>(() => factor.TryAppend([], 1));
    }

    private static void Replay(Random random, int capacity, int initial, byte[] operations, double largest)
    {
        using var factor = new CholeskyFactor(capacity);
        double[][] matrix = [];
        foreach (
            int operation in Enumerable
                .Repeat(0, initial)
                .Concat(operations.Take(40).Select(operation => operation % 5))
        )
        {
            int n = matrix.Length,
                index = random.Next(Math.Max(n, 1));
            double[] x = random.Vector(n, random.Between(largest / 12, largest));
            double diagonal = random.Between(0.2, 4);
            double[][] next = operation switch
            {
                0 or 1 when n < factor.Capacity =>
                [
                    .. matrix.Select((row, i) => (double[])[.. row, x[i]]),
                    [.. x, diagonal],
                ],
                2 when n > 0 =>
                [
                    .. matrix.Where((_, i) => i != index).Select(row => row.Where((_, j) => j != index).ToArray()),
                ],
                _ => Dense.Matrix(n, n, (i, j) => matrix[i][j] + (operation == 4 ? -1 : 1) * x[i] * x[j]),
            };
            double[] before = Entries(factor);
            bool accepted =
                next.Length > n ? factor.TryAppend(x, diagonal)
                : next.Length < n ? Done(() => factor.RemoveAt(index))
                : operation == 4 ? factor.TryDowndate(x)
                : Done(() => factor.Update(x));

            Assert.Equal(Dense.Cholesky(next) is not null, accepted);
            matrix = accepted ? next : matrix;
            Check.Close(accepted ? Dense.Cholesky(matrix)!.Flat() : before, Entries(factor), 0, accepted ? 1e-9 : 0);
        }

        double[] rightSide = random.Vector(matrix.Length),
            solution = [.. rightSide];
        factor.Solve(solution);
        Check.Close(rightSide, Dense.Times(matrix, solution), 0, 1e-9);
    }

    private static bool Done(Action action)
    {
        action();
        return true;
    }

    private static double[] Entries(CholeskyFactor factor) =>
        Dense.Matrix(factor.Count, factor.Count, (i, j) => factor[i, j]).Flat();
}
