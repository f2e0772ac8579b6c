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
    private const int CacheLine = 64 / sizeof(double);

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
        Pack(block);
        Center(block);
        int aheadForEachPanel = StripRows * dimension * Panel / block.Padded;
        nint i = 0;
        for (long repairs = 0; i < count && repairs * RepairCost <= (i + StripRows) * block.Count; i += StripRows)
        {
            nint rows = Math.Min(StripRows, count - i);
            for (int row = 0; row < StripRows; row++)
            {
                block.RowNorms[row] = PrepareRow(
                    points + (i + Math.Min(row, rows - 1)) * dimension,
                    block.Center,
                    dimension,
                    block.Rows + row * dimension
                );
            }

            // The next strip's points are fetched a little at a time behind the products.
            double* ahead = points + (i + StripRows) * dimension;
            for (int at = 0; at < block.Count; at += Panel)
            {
                for (double* end = ahead + aheadForEachPanel; ahead < end; ahead += CacheLine)
                {
                    Simd.Prefetch(ahead);
                }

                double* panel = block.Packed + at * dimension;
                if (
                    !ProductTile(
                        block.Rows,
                        block.RowNorms,
                        dimension,
                        panel,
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

    /// <summary>Stores the atoms as [panel][column][lane]. The last one is repeated to fill its panel.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Pack(in Block block)
    {
        ReadOnlySpan<int> inOrder = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
        int dimension = block.Dimension;
        for (int first = 0; first < block.Count; first += Panel)
        {
            int count = Math.Min(Panel, block.Count - first);
            var atoms = new ReadOnlySpan<double>(block.Atoms + (nint)first * dimension, count * dimension);
            var panel = new Span<double>(block.Packed + (nint)first * dimension, Panel * dimension);
            Gather.Rows(atoms, dimension, inOrder[..count], dimension, Panel, panel);
        }
    }

    /// <summary>Finds the atoms' mean, and leaves −2 · (atom − mean) packed and ‖atom − mean‖² as each norm.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Center(in Block block)
    {
        nint dimension = block.Dimension;
        double* center = block.Center;
        Span<double> mean = new(center, block.Dimension);
        mean.Clear();
        for (nint j = 0; j < block.Count; j++)
        {
            TensorPrimitives.Add(mean, new ReadOnlySpan<double>(block.Atoms + j * dimension, mean.Length), mean);
        }

        TensorPrimitives.Divide(mean, block.Count, mean);
        double* column = block.Packed;
        for (nint first = 0; first < block.Count; first += Panel)
        {
            Twofold<T> norms = default;
            for (nint k = 0; k < dimension; k++, column += Panel)
            {
                Twofold<T> gap = Twofold<T>.Load(column) - Twofold<T>.Of(center[k]);
                Twofold<T>.AddProduct(ref norms, gap, gap);
                Twofold<T>.Store(gap * Twofold<T>.Of(-2), column);
            }

            Twofold<T>.Store(norms, block.AtomNorms + first);
        }
    }

    /// <summary>Stores point − center, and returns its squared norm.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double PrepareRow(double* point, double* center, nint dimension, double* row)
    {
        Twofold<Twofold<Four>> wideSums = default;
        Four sums = default;
        nint k = PrepareRow(point, center, 0, dimension, row, ref wideSums);
        k = PrepareRow(point, center, k, dimension, row, ref sums);
        double sum = Vector256.Sum(Twofold<Twofold<Four>>.SumOfQuads(wideSums) + Four.SumOfQuads(sums));
        for (; k < dimension; k++)
        {
            double gap = point[k] - center[k];
            row[k] = gap;
            sum += gap * gap;
        }

        return sum;
    }

    /// <summary>Does the whole packs from column k on, and returns where they end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint PrepareRow<TPack>(
        double* point,
        double* center,
        nint k,
        nint dimension,
        double* row,
        ref TPack sums
    )
        where TPack : unmanaged, IPack<TPack>
    {
        for (; k + TPack.Count <= dimension; k += TPack.Count)
        {
            TPack gap = TPack.Load(point + k) - TPack.Load(center + k);
            TPack.Store(gap, row + k);
            TPack.AddProduct(ref sums, gap, gap);
        }

        return k;
    }

    /// <summary>Squared distances from six rows to one panel. Returns false if any of them cancelled.</summary>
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
        Twofold<T> a = default;
        Twofold<T> b = default;
        Twofold<T> c = default;
        Twofold<T> d = default;
        Twofold<T> e = default;
        Twofold<T> f = default;
        nint third = 2 * dimension;
        double* later = rows + 3 * dimension;
        for (double* row = rows, end = rows + dimension; row < end; row++, later++, panel += Panel)
        {
            Twofold<T> column = Twofold<T>.Load(panel);
            AddTo(ref a, column, *row);
            AddTo(ref b, column, row[dimension]);
            AddTo(ref c, column, row[third]);
            AddTo(ref d, column, *later);
            AddTo(ref e, column, later[dimension]);
            AddTo(ref f, column, later[third]);
        }

        T sound = AddNorms(a, rowNorms[0], atomNorms, result);
        sound &= AddNorms(b, rowNorms[1], atomNorms, result + stride);
        sound &= AddNorms(c, rowNorms[2], atomNorms, result + 2 * stride);
        sound &= AddNorms(d, rowNorms[3], atomNorms, result + 3 * stride);
        sound &= AddNorms(e, rowNorms[4], atomNorms, result + 4 * stride);
        sound &= AddNorms(f, rowNorms[5], atomNorms, result + 5 * stride);
        return T.Bits(sound) == (1u << T.Count) - 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddTo(ref Twofold<T> sum, Twofold<T> column, double value) =>
        Twofold<T>.AddProduct(ref sum, column, Twofold<T>.Of(value));

    /// <summary>Stores one row's squared distances, and returns a mask of the lanes where both of its packs kept their digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T AddNorms(Twofold<T> products, double rowNorm, double* atomNorms, double* result)
    {
        Twofold<T> norms = Twofold<T>.Of(rowNorm) + Twofold<T>.Load(atomNorms);
        Twofold<T> squares = norms + products;
        Twofold<T>.Store(squares, result);
        Twofold<T> sound = Twofold<T>.Greater(squares, norms * Twofold<T>.Of(LeastShare));
        return sound.First & sound.Second;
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
