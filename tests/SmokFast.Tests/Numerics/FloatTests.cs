using SmokFast.Numerics;
using SmokFast.Reference;

namespace SmokFast.Tests;

/// <summary>The single-precision kernels of ongoing training, beside their formulas in double.</summary>
[Trait("Category", "Numeric")]
public class FloatTests
{
    private const int Width = FloatRows.Width;

    [SeededProperty]
    public void Combining_rows_is_a_matrix_product(Seed seed, bool isHalf)
    {
        var random = seed.Random();
        int lanes = isHalf ? Width / 2 : Width;
        double[][] factors = random.Rows(random.Next(12), random.Next(15));
        int rowCount = factors.FirstOrDefault()?.Length ?? 3;
        double[][] terms = random.Rows(factors.Length, Width);
        float[] result = new float[(rowCount + 1) * Width];
        FloatProducts.Combine(Floats(factors), Floats(terms), terms.Length, lanes, result, rowCount);

        double Expected(int row, int lane) =>
            row < rowCount && lane < lanes ? factors.Zip(terms, (factor, term) => factor[row] * term[lane]).Sum() : 0;
        Check.Close(Dense.Matrix(rowCount + 1, Width, Expected).Flat(), Doubles(result), 0, 2e-6);
    }

    [SeededProperty]
    public void Correlating_rows_sums_their_products_over_lanes_and_blocks(Seed seed)
    {
        var random = seed.Random();
        int leftCount = random.Next(15);
        int rightCount = random.Next(6);
        int blockRows = leftCount + rightCount + random.Next(2);
        int blocks = random.Next(1, 4);
        double[][] rows = random.Rows(blocks * blockRows, Width);
        double[] before = random.Vector(leftCount * rightCount);
        float[] all = Floats(rows);
        float[] result = Floats([before]);
        FloatProducts.Correlate(
            all,
            leftCount,
            all.AsSpan(leftCount * Width),
            rightCount,
            blocks,
            blockRows * Width,
            result
        );

        double Expected(int right, int left) =>
            before[right * leftCount + left]
            + Enumerable
                .Range(0, blocks)
                .Sum(block => Dense.Dot(rows[block * blockRows + left], rows[block * blockRows + leftCount + right]));
        Check.Close(Dense.Matrix(rightCount, leftCount, Expected).Flat(), Doubles(result), 0, 2e-5);
    }

    [SeededProperty]
    public void Kernels_keep_their_stated_error_near_and_far(Seed seed, bool isHalf)
    {
        var random = seed.Random();
        int lanes = isHalf ? Width / 2 : Width;
        double spread = Math.Pow(10, random.Between(-1, 1.5));
        double[][] atoms = random.Rows(FloatGaussians.AtomStep * random.Next(5), FloatGaussians.Dimensions, spread);
        double[][] coordinates = random.Rows(FloatGaussians.Dimensions, Width, spread);
        float[] packed = new float[atoms.Length * FloatGaussians.Moments];
        foreach ((int index, double[] atom) in atoms.Index())
        {
            FloatGaussians.PackAtom(atom, packed.AsSpan(index * FloatGaussians.Moments));
        }

        float[] kernels = new float[atoms.Length * Width];
        FloatGaussians.Kernels(packed, Floats(coordinates), lanes, kernels);
        for (int at = 0; at < atoms.Length * lanes; at++)
        {
            (int row, int lane) = Math.DivRem(at, lanes);
            double[] point = Array.ConvertAll(coordinates, coordinate => coordinate[lane]);
            double expected = Math.Max(NaiveKernel.Value(point, atoms[row], point.Length, 1), Math.ScaleB(1, -60));
            double error = 4e-6 + 3e-7 * (Dense.Dot(point, point) + Dense.Dot(atoms[row], atoms[row]));
            Check.Close(expected, kernels[row * Width + lane], error);
        }
    }

    [SeededProperty]
    public void Gathering_transposes_the_chosen_rows_and_shifts_them(Seed seed)
    {
        var random = seed.Random();
        int columns = FloatRows.ColumnStep * random.Next(4);
        int stride = columns + random.Next(3);
        float[] table = Floats(random.Rows(9, stride));
        float[] shifts = Floats(random.Rows(columns, Width));
        int[] rows = [.. Enumerable.Range(0, random.Next(1, Width + 1)).Select(_ => random.Next(9))];
        float[] lanes = new float[columns * Width];
        FloatRows.Gather(table, stride, rows, columns, shifts, lanes);
        for (int at = 0; at < columns * rows.Length; at++)
        {
            (int column, int lane) = Math.DivRem(at, rows.Length);
            Assert.Equal(
                table[rows[lane] * stride + column] + shifts[column * Width + lane],
                lanes[column * Width + lane]
            );
        }
    }

    [Theory]
    [InlineData(-1, 3)]
    [InlineData(2, 3)]
    [InlineData(2, 20)]
    [InlineData(int.MinValue, 16)]
    public void A_row_outside_its_table_is_never_read(int row, int count)
    {
        int[] rows = new int[count];
        rows[count / 2] = row;
        Assert.Throws<InvalidOperationException>(() =>
            FloatRows.Gather(new float[11], 4, rows, 4, new float[4 * Width], new float[4 * Width])
        );
        Assert.Throws<InvalidOperationException>(() =>
            Gather.Rows(new double[11], 4, rows, 4, Width, new double[4 * Width])
        );
    }

    [Fact]
    public void A_value_with_a_large_offset_keeps_its_digits_and_a_vast_one_is_held_to_the_limit()
    {
        double[] values = [1e9 + 0.25, 1e9 - 3, 1e300, -1e300, 1e9, 1e9, 1e9, 1e9];
        float[] result = new float[values.Length];
        FloatRows.Standardize(values, [.. values.Select(_ => 2.0)], -2e9, 100, result);
        Assert.Equal([0.5f, -6, 100, -100, 0, 0, 0, 0], result);
    }

    [Fact]
    public void Shifts_are_uniform_about_zero()
    {
        float[] draws = new float[40_000];
        new SplitMix(1).FillAroundZero(draws, 4);
        int[] quarters =
        [
            .. draws.CountBy(draw => (int)Math.Floor(draw)).OrderBy(pair => pair.Key).Select(pair => pair.Value),
        ];
        Assert.Equal(4, quarters.Length);
        Assert.Equal(-2, Math.Floor(draws.Min()));
        Assert.All(quarters, count => Assert.InRange(count, 9_700, 10_300));
    }

    private static float[] Floats(double[][] rows) => Array.ConvertAll(rows.Flat(), value => (float)value);

    private static double[] Doubles(float[] values) => Array.ConvertAll(values, value => (double)value);
}
