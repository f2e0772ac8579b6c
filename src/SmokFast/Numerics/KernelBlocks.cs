using System.Numerics.Tensors;

namespace SmokFast.Numerics;

/// <summary>
/// A kernel matrix, one block of atoms at a time. With many columns it takes ‖x‖² + ‖y‖² − 2x·y about the block's mean,
/// which is half the work of differences. Wherever that would cancel more than two bits, it takes differences after all.
/// </summary>
internal static unsafe class KernelBlocks<T>
    where T : unmanaged, IPack<T>
{
    // Packed atoms take at most half of a 256 KB L2 cache, and a strip of results under half of a 32 KB L1.
    private const int PackedDoubles = 128 * 1024 / sizeof(double);
    private const int AtomsPerBlock = 256;
    private const int StripRows = 6;

    /// <summary>With fewer columns, too many pairs are near each other for products to pay.</summary>
    private const int LeastColumnsForProducts = 16;

    /// <summary>A distance from products stands if it is over this share of ‖x‖² + ‖y‖².</summary>
    private const double LeastShare = 0.25;

    /// <summary>Redoing one pair costs about as much as this many pairs done in bulk.</summary>
    private const int RepairCost = 12;

    private static int Panel => 2 * T.Count;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Fill(
        ReadOnlySpan<double> points,
        ReadOnlySpan<double> atoms,
        int dimension,
        double factor,
        Span<double> destination
    )
    {
        int pointCount = points.Length / dimension;
        int atomCount = atoms.Length / dimension;
        Simd.Require(destination.Length == (long)pointCount * atomCount);
        int width = Math.Clamp(PackedDoubles / dimension / 32 * 32, 32, AtomsPerBlock);
        AlignedBuffer scratch = BufferPool.Rent(
            checked(width * (StripRows + 1 + dimension) + (StripRows + 1) * (dimension + 1)),
            zeroed: false
        );
        fixed (
            double* point = points,
                atom = atoms,
                to = destination,
                work = scratch.Span
        )
        {
            for (nint first = 0; first < atomCount; first += width)
            {
                var block = new Block(
                    atom + first * dimension,
                    (int)Math.Min(width, atomCount - first),
                    dimension,
                    work,
                    width,
                    factor,
                    to + first,
                    atomCount
                );
                nint done =
                    dimension >= LeastColumnsForProducts && pointCount >= 2 * StripRows
                        ? ByProducts(block, point, pointCount)
                        : 0;
                if (done < pointCount)
                {
                    ByDifferences(block, point, done, pointCount);
                }
            }
        }

        BufferPool.Return(ref scratch);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ByDifferences(in Block block, double* points, nint first, nint count)
    {
        new Span<double>(block.Center, block.Dimension).Clear();
        Pack(block);
        for (nint i = first; i < count; i += Distances.RowTile)
        {
            nint rows = Math.Min(Distances.RowTile, count - i);
            Distances.Tile<T>(
                points + i * block.Dimension,
                rows,
                block.Dimension,
                block.Packed,
                Panel,
                Panel * block.Dimension,
                block.Padded,
                block.Squares,
                block.Width,
                accumulate: false
            );
            block.Finish(i, rows);
        }
    }

    /// <summary>Returns how many points it did: it stops once near pairs are so common that differences are faster.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static nint ByProducts(in Block block, double* points, nint count)
    {
        int dimension = block.Dimension;
        Span<double> center = new(block.Center, dimension);
        center.Clear();
        for (nint j = 0; j < block.Count; j++)
        {
            TensorPrimitives.Add(center, new ReadOnlySpan<double>(block.Atoms + j * dimension, dimension), center);
        }

        TensorPrimitives.Divide(center, block.Count, center);
        Pack(block);
        for (int j = 0; j < block.Padded; j++)
        {
            block.AtomNorms[j] =
                j < block.Count ? Distances.Between(center, new(block.Atoms + (nint)j * dimension, dimension)) : 0;
        }

        nint i = 0;
        for (long repairs = 0; i < count && repairs * RepairCost <= (i + StripRows) * block.Count; i += StripRows)
        {
            nint rows = Math.Min(StripRows, count - i);
            for (int row = 0; row < StripRows; row++)
            {
                block.RowNorms[row] = Subtract(
                    points + (i + Math.Min(row, rows - 1)) * dimension,
                    block.Center,
                    dimension,
                    block.Rows + row * dimension
                );
            }

            for (int at = 0; at < block.Count; at += Panel)
            {
                if (
                    ProductTile(
                        block.Rows,
                        block.RowNorms,
                        dimension,
                        block.Packed + at * dimension,
                        block.AtomNorms + at,
                        block.Squares + at,
                        block.Width
                    )
                )
                {
                    repairs += Repair(block, points + i * dimension, rows, at);
                }
            }

            block.Finish(i, rows);
        }

        return i;
    }

    /// <summary>Stores the atoms, less the center, as [panel][column][lane].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Pack(in Block block)
    {
        int dimension = block.Dimension;
        double* center = block.Center;
        new Span<double>(block.Packed + (block.Padded - Panel) * dimension, Panel * dimension).Clear();
        for (nint j = 0; j < block.Count; j++)
        {
            double* atom = block.Atoms + j * dimension;
            double* lane = block.Packed + j / Panel * Panel * dimension + j % Panel;
            for (nint k = 0; k < dimension; k++)
            {
                lane[k * Panel] = atom[k] - center[k];
            }
        }
    }

    /// <summary>gap = point − center; returns ‖gap‖².</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Subtract(double* point, double* center, nint dimension, double* gap)
    {
        Quad sums = default;
        nint k = 0;
        for (; k + Simd.Width <= dimension; k += Simd.Width)
        {
            Quad part = Vector256.Load(point + k) - Vector256.Load(center + k);
            part.Store(gap + k);
            sums = Simd.MulAdd(part, part, sums);
        }

        double sum = Vector256.Sum(sums);
        for (; k < dimension; k++)
        {
            gap[k] = point[k] - center[k];
            sum += gap[k] * gap[k];
        }

        return sum;
    }

    /// <summary>Squared distances from six rows to one panel. Returns true if any of them cancelled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static bool ProductTile(
        double* rows,
        double* rowNorms,
        nint dimension,
        double* panel,
        double* atomNorms,
        double* result,
        nint stride
    )
    {
        T a0 = default;
        T a1 = default;
        T b0 = default;
        T b1 = default;
        T c0 = default;
        T c1 = default;
        T d0 = default;
        T d1 = default;
        T e0 = default;
        T e1 = default;
        T f0 = default;
        T f1 = default;
        nint third = 2 * dimension;
        for (
            double* row = rows, later = rows + 3 * dimension, end = rows + dimension;
            row < end;
            row++, later++, panel += Panel
        )
        {
            T low = T.Load(panel);
            T high = T.Load(panel + T.Count);
            AddTo(ref a0, ref a1, low, high, T.Of(*row));
            AddTo(ref b0, ref b1, low, high, T.Of(row[dimension]));
            AddTo(ref c0, ref c1, low, high, T.Of(row[third]));
            AddTo(ref d0, ref d1, low, high, T.Of(*later));
            AddTo(ref e0, ref e1, low, high, T.Of(later[dimension]));
            AddTo(ref f0, ref f1, low, high, T.Of(later[third]));
        }

        return (
                Expand(a0, a1, rowNorms[0], atomNorms, result)
                | Expand(b0, b1, rowNorms[1], atomNorms, result + stride)
                | Expand(c0, c1, rowNorms[2], atomNorms, result + 2 * stride)
                | Expand(d0, d1, rowNorms[3], atomNorms, result + 3 * stride)
                | Expand(e0, e1, rowNorms[4], atomNorms, result + 4 * stride)
                | Expand(f0, f1, rowNorms[5], atomNorms, result + 5 * stride)
            ) != 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddTo(ref T lowSum, ref T highSum, T low, T high, T value)
    {
        lowSum = T.MulAdd(low, value, lowSum);
        highSum = T.MulAdd(high, value, highSum);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Expand(T low, T high, double rowNorm, double* atomNorms, double* result) =>
        Expand(low, T.Of(rowNorm) + T.Load(atomNorms), result)
        | Expand(high, T.Of(rowNorm) + T.Load(atomNorms + T.Count), result + T.Count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Expand(T products, T norms, double* result)
    {
        T squares = norms - (products + products);
        T.Store(squares, result);
        return T.NotGreater(squares, norms * T.Of(LeastShare));
    }

    /// <summary>Takes differences for the pairs of one tile that cancelled or overflowed, and returns their number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int Repair(in Block block, double* points, nint rows, int first)
    {
        int repairs = 0;
        int dimension = block.Dimension;
        for (nint row = 0; row < rows; row++)
        {
            double* squares = block.Squares + row * block.Width;
            for (nint j = first; j < Math.Min(first + Panel, block.Count); j++)
            {
                if (!(squares[j] > (block.RowNorms[row] + block.AtomNorms[j]) * LeastShare))
                {
                    squares[j] = Distances.Between(
                        new(points + row * dimension, dimension),
                        new(block.Atoms + j * dimension, dimension)
                    );
                    repairs++;
                }
            }
        }

        return repairs;
    }

    /// <summary>Some atoms, their columns of the result, and the layout of the working memory.</summary>
    private readonly struct Block(
        double* atoms,
        int count,
        int dimension,
        double* work,
        int width,
        double factor,
        double* result,
        nint resultStride
    )
    {
        public double* Atoms => atoms;

        public int Count => count;

        public int Padded => Simd.RoundUp(count, Panel);

        public int Dimension => dimension;

        public int Width => width;

        public double* Squares => work;

        public double* AtomNorms => work + StripRows * width;

        public double* Packed => AtomNorms + width;

        public double* Center => Packed + width * dimension;

        public double* Rows => Center + dimension;

        public double* RowNorms => Rows + StripRows * dimension;

        /// <summary>Turns a strip of squared distances into rows of the result.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Finish(nint first, nint rows)
        {
            for (nint row = 0; row < rows; row++)
            {
                Exp.Base2(Squares + row * width, factor, result + (first + row) * resultStride, count);
            }
        }
    }
}
