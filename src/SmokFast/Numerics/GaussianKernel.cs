using static SmokFast.Numerics.Distances;

namespace SmokFast.Numerics;

/// <summary>
/// The Gaussian kernel exp(−‖x − y‖² / (2·bandwidth²)). Equal points give exactly 1, values below 3e-308 give 0,
/// and a NaN coordinate gives NaN. The destination must not overlap the inputs.
/// </summary>
public static unsafe class GaussianKernel
{
    // Packed atoms take at most half of a 256 KB L2 cache, and four result rows at most half of a 32 KB L1.
    private const int PackedDoubles = 128 * 1024 / sizeof(double);
    private const int AtomsPerBlock = 512;

    /// <summary>The vector instructions that the engine uses on this machine.</summary>
    public static string InstructionSet => Simd.InstructionSet;

    /// <summary>The kernel between one point and each atom.</summary>
    /// <param name="point">The point's coordinates.</param>
    /// <param name="atoms">The atoms, one after another, each as long as the point.</param>
    /// <param name="bandwidth">The kernel's width, above zero.</param>
    /// <param name="destination">Receives one value for each atom.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Row(ReadOnlySpan<double> point, ReadOnlySpan<double> atoms, double bandwidth, Span<double> destination)
    {
        int dimension = point.Length;
        (_, int count) = CheckShapes(point, atoms, dimension, bandwidth, destination);
        ReadOnlySpan<Quad> wide = point.Quads();
        for (int j = 0; j < count; j++)
        {
            ReadOnlySpan<double> atom = atoms.Slice(j * dimension, dimension);
            ReadOnlySpan<Quad> atomWide = atom.Quads();
            Quad sums = default;
            for (int k = 0; k < wide.Length; k++)
            {
                Quad gap = wide[k] - atomWide[k];
                sums = Simd.MulAdd(gap, gap, sums);
            }

            double sum = Vector256.Sum(sums);
            for (int k = wide.Length * Simd.Width; k < dimension; k++)
            {
                sum += (point[k] - atom[k]) * (point[k] - atom[k]);
            }

            destination[j] = sum;
        }

        Exp.Base2(destination, Factor(bandwidth), destination);
    }

    /// <summary>The kernel between every point and every atom.</summary>
    /// <param name="points">The points, one after another.</param>
    /// <param name="atoms">The atoms, one after another.</param>
    /// <param name="dimension">The number of coordinates in a point.</param>
    /// <param name="bandwidth">The kernel's width, above zero.</param>
    /// <param name="destination">Receives one row for each point, with one value for each atom.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Matrix(ReadOnlySpan<double> points, ReadOnlySpan<double> atoms, int dimension, double bandwidth, Span<double> destination)
    {
        (int pointCount, int atomCount) = CheckShapes(points, atoms, dimension, bandwidth, destination);
        double factor = Factor(bandwidth);
        int block = Math.Clamp(PackedDoubles / dimension / 16 * 16, 16, AtomsPerBlock);
        AlignedBuffer scratch = BufferPool.Rent(checked(block * (dimension + RowTile)), zeroed: false);
        fixed (double* point = points, to = destination, squares = scratch.Span)
        {
            double* packed = squares + block * RowTile;
            for (int first = 0; first < atomCount; first += block)
            {
                int count = Math.Min(block, atomCount - first), padded = Simd.RoundUp(count, Panel);
                Pack(atoms.Slice(first * dimension, count * dimension), dimension, new Span<double>(packed, padded * dimension));
                for (nint i = 0; i < pointCount; i += RowTile)
                {
                    nint rows = Math.Min(RowTile, pointCount - i);
                    Tile(point + i * dimension, rows, dimension, packed, Panel, Panel * dimension, padded, squares, block, accumulate: false);
                    for (nint row = 0; row < rows; row++)
                    {
                        Exp.Base2(squares + row * block, factor, to + (i + row) * atomCount + first, count);
                    }
                }
            }
        }

        BufferPool.Return(ref scratch);
    }

    /// <summary>What multiplies a squared distance to give the kernel's exponent in base 2.</summary>
    internal static double Factor(double bandwidth) => -0.5 * Exp.Log2E / (bandwidth * bandwidth);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Pack(ReadOnlySpan<double> atoms, int dimension, Span<double> panels)
    {
        panels[^(Panel * dimension)..].Clear();
        for (int j = 0; j * dimension < atoms.Length; j++)
        {
            ReadOnlySpan<double> atom = atoms.Slice(j * dimension, dimension);
            Span<double> lane = panels[(j / Panel * Panel * dimension + j % Panel)..];
            for (int k = 0; k < atom.Length; k++)
            {
                lane[k * Panel] = atom[k];
            }
        }
    }

    private static (int Points, int Atoms) CheckShapes(ReadOnlySpan<double> points, ReadOnlySpan<double> atoms, int dimension, double bandwidth, Span<double> destination)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(dimension);
        if (bandwidth is not (>= 1e-150 and <= 1e150))
        {
            throw new ArgumentOutOfRangeException(nameof(bandwidth), bandwidth, "The bandwidth must be between 1e-150 and 1e150.");
        }

        if (points.Length % dimension != 0 || atoms.Length % dimension != 0)
        {
            throw new ArgumentException($"Points and atoms must each hold a whole number of rows of {dimension} values.");
        }

        (int pointCount, int atomCount) = (points.Length / dimension, atoms.Length / dimension);
        if (destination.Length != (long)pointCount * atomCount)
        {
            throw new ArgumentException($"The destination must hold {pointCount} × {atomCount} values.", nameof(destination));
        }

        return destination.Overlaps(points) || destination.Overlaps(atoms)
            ? throw new ArgumentException("The destination must not overlap the inputs.", nameof(destination))
            : (pointCount, atomCount);
    }
}
