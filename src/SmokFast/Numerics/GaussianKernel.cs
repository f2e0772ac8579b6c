namespace SmokFast.Numerics;

/// <summary>
/// The Gaussian kernel exp(−‖x − y‖² / (2·bandwidth²)). Equal points give exactly 1, values below 3e-308 give 0,
/// and a NaN coordinate gives NaN. The destination must not overlap the inputs.
/// </summary>
public static class GaussianKernel
{
    /// <summary>The vector instructions that the engine uses on this machine.</summary>
    public static string InstructionSet => Simd.InstructionSet;

    /// <summary>The kernel between one point and each atom.</summary>
    /// <param name="point">The point's coordinates.</param>
    /// <param name="atoms">The atoms, one after another, each as long as the point.</param>
    /// <param name="bandwidth">The kernel's width, above zero.</param>
    /// <param name="destination">Receives one value for each atom.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Row(
        ReadOnlySpan<double> point,
        ReadOnlySpan<double> atoms,
        double bandwidth,
        Span<double> destination
    )
    {
        int dimension = point.Length;
        int count = CheckShapes(point, atoms, dimension, bandwidth, destination);
        for (int j = 0; j < count; j++)
        {
            destination[j] = Distances.Between(point, atoms.Slice(j * dimension, dimension));
        }

        Exp.Base2(destination, Factor(bandwidth), destination);
    }

    /// <summary>The kernel between every point and every atom.</summary>
    /// <remarks>From 16 columns on, a squared distance may have up to two bits fewer than in <see cref="Row"/>.</remarks>
    /// <param name="points">The points, one after another.</param>
    /// <param name="atoms">The atoms, one after another.</param>
    /// <param name="dimension">The number of coordinates in a point.</param>
    /// <param name="bandwidth">The kernel's width, above zero.</param>
    /// <param name="destination">Receives one row for each point, with one value for each atom.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Matrix(
        ReadOnlySpan<double> points,
        ReadOnlySpan<double> atoms,
        int dimension,
        double bandwidth,
        Span<double> destination
    )
    {
        CheckShapes(points, atoms, dimension, bandwidth, destination);
        if (Eight.IsFast)
        {
            KernelBlocks<Eight>.Fill(points, atoms, dimension, Factor(bandwidth), destination);
        }
        else
        {
            KernelBlocks<Four>.Fill(points, atoms, dimension, Factor(bandwidth), destination);
        }
    }

    /// <summary>What multiplies a squared distance to give the kernel's exponent in base 2.</summary>
    internal static double Factor(double bandwidth) => -0.5 * Exp.Log2E / (bandwidth * bandwidth);

    /// <summary>Returns the number of atoms.</summary>
    private static int CheckShapes(
        ReadOnlySpan<double> points,
        ReadOnlySpan<double> atoms,
        int dimension,
        double bandwidth,
        Span<double> destination
    )
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(dimension);
        if (bandwidth is not (>= 1e-150 and <= 1e150))
        {
            throw new ArgumentOutOfRangeException(
                nameof(bandwidth),
                bandwidth,
                "The bandwidth must be between 1e-150 and 1e150."
            );
        }

        if (points.Length % dimension != 0 || atoms.Length % dimension != 0)
        {
            throw new ArgumentException(
                $"Points and atoms must each hold a whole number of rows of {dimension} values."
            );
        }

        int pointCount = points.Length / dimension;
        int atomCount = atoms.Length / dimension;
        if (destination.Length != (long)pointCount * atomCount)
        {
            throw new ArgumentException(
                $"The destination must hold {pointCount} × {atomCount} values.",
                nameof(destination)
            );
        }

        return destination.Overlaps(points) || destination.Overlaps(atoms)
            ? throw new ArgumentException("The destination must not overlap the inputs.", nameof(destination))
            : atomCount;
    }
}
