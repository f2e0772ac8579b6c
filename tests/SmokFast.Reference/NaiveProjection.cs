namespace SmokFast.Reference;

/// <summary>A quadratic program solved by brute force: the projection lies on some face, so try them all.</summary>
public static class NaiveProjection
{
    /// <summary>The point nearest the target with rows·x ≤ limits; null if there is none. An equality is two rows.</summary>
    public static double[]? Nearest(double[] target, double[][] rows, double[] limits) =>
        Subsets(rows.Length, target.Length)
            .Select(face =>
                OntoFace(target, Array.ConvertAll(face, k => rows[k]), Array.ConvertAll(face, k => limits[k]))
            )
            .Where(point =>
                point is not null && Dense.Times(rows, point).Zip(limits).All(pair => pair.First <= pair.Second + 1e-9)
            )
            .MinBy(point => point!.Zip(target, (a, b) => (a - b) * (a - b)).Sum());

    private static double[]? OntoFace(double[] target, double[][] rows, double[] limits) =>
        Dense.Solve(
            Dense.Matrix(rows.Length, rows.Length, (i, j) => Dense.Dot(rows[i], rows[j])),
            [.. Dense.Times(rows, target).Zip(limits, (a, b) => a - b)],
            1e-10
        )
            is { } multipliers
            ?
            [
                .. target.Select(
                    (value, j) => value - rows.Zip(multipliers, (row, multiplier) => row[j] * multiplier).Sum()
                ),
            ]
            : null;

    private static IEnumerable<int[]> Subsets(int count, int largest) =>
        largest == 0
            ?
            [
                [],
            ]
            : Enumerable
                .Range(0, count)
                .SelectMany(last => Subsets(last, largest - 1).Select(rest => (int[])[.. rest, last]))
                .Prepend([]);
}
