namespace SmokFast.Reference;

/// <summary>Textbook linear algebra on arrays of rows. Nothing here is shared with the engine, and nothing is meant to be fast.</summary>
public static class Dense
{
    public static double[][] Matrix(int rows, int columns, Func<int, int, double> entry) =>
        [.. Enumerable.Range(0, rows).Select(i => Enumerable.Range(0, columns).Select(j => entry(i, j)).ToArray())];

    public static double Dot(double[] a, double[] b)
    {
        double sum = 0;
        for (int i = 0; i < a.Length; i++)
        {
            sum += a[i] * b[i];
        }

        return sum;
    }

    public static double[] Times(double[][] matrix, double[] vector) =>
        Array.ConvertAll(matrix, row => Dot(row, vector));

    /// <summary>The lower triangular factor, from scratch; null unless the matrix is positive definite.</summary>
    public static double[][]? Cholesky(double[][] matrix)
    {
        double[][] lower = Matrix(matrix.Length, matrix.Length, (_, _) => 0);
        for (int i = 0; i < matrix.Length; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                double rest = matrix[i][j];
                for (int k = 0; k < j; k++)
                {
                    rest -= lower[i][k] * lower[j][k];
                }

                if (i == j && !(rest > 0))
                {
                    return null;
                }

                lower[i][j] = i == j ? Math.Sqrt(rest) : rest / lower[j][j];
            }
        }

        return lower;
    }

    /// <summary>Gaussian elimination with row pivoting; null if a pivot is below the threshold.</summary>
    public static double[]? Solve(double[][] matrix, double[] rightSide, double singular = 0)
    {
        int n = rightSide.Length;
        double[][] rows = [.. matrix.Select((row, i) => (double[])[.. row, rightSide[i]])];
        for (int k = 0; k < n; k++)
        {
            int pivot = Enumerable.Range(k, n - k).MaxBy(i => Math.Abs(rows[i][k]));
            (rows[k], rows[pivot]) = (rows[pivot], rows[k]);
            if (Math.Abs(rows[k][k]) <= singular)
            {
                return null;
            }

            for (int i = k + 1; i < n; i++)
            {
                double factor = rows[i][k] / rows[k][k];
                for (int j = k; j <= n; j++)
                {
                    rows[i][j] -= factor * rows[k][j];
                }
            }
        }

        double[] solution = new double[n];
        for (int i = n - 1; i >= 0; i--)
        {
            solution[i] = (rows[i][n] - Dot(solution, rows[i])) / rows[i][i];
        }

        return solution;
    }
}
