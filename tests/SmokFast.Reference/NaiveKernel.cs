namespace SmokFast.Reference;

public static class NaiveKernel
{
    /// <summary>The Gaussian kernel over the first coordinates of two points.</summary>
    public static double Value(double[] x, double[] y, int coordinates, double bandwidth)
    {
        double squares = 0;
        for (int k = 0; k < coordinates; k++)
        {
            squares += (x[k] - y[k]) * (x[k] - y[k]);
        }

        return Math.Exp(-squares / (2 * bandwidth * bandwidth));
    }

    public static double[][] Matrix(double[][] points, double[][] atoms, double bandwidth) =>
        Dense.Matrix(points.Length, atoms.Length, (i, j) => Value(points[i], atoms[j], points[i].Length, bandwidth));
}
