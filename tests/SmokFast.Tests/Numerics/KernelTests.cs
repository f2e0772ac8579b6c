using SmokFast.Numerics;
using SmokFast.Reference;

namespace SmokFast.Tests;

[Trait("Category", "Numeric")]
public class KernelTests
{
    private const double Ulp = 2.220446049250313e-16;

    [Fact]
    public void The_instruction_set_is_the_one_that_the_run_asked_for()
    {
        string expected =
            Environment.GetEnvironmentVariable("DOTNET_EnableHWIntrinsic") == "0" ? "scalar"
            : Environment.GetEnvironmentVariable("DOTNET_EnableAVX2") == "0"
            || !System.Runtime.Intrinsics.X86.Avx2.IsSupported
                ? "128"
            : "AVX2";
        Assert.StartsWith(expected, GaussianKernel.InstructionSet, StringComparison.Ordinal);
        Assert.False(Eight.IsFast && Environment.GetEnvironmentVariable("DOTNET_EnableAVX512") == "0");
    }

    [SeededProperty]
    public void Exp_is_within_four_ulp_at_any_length(Seed seed, byte length)
    {
        var random = seed.Random();
        double[] powers = [.. Enumerable.Range(0, length).Select(i => -random.Between(0, i % 2 == 0 ? 2 : 1020))],
            values = new double[length];
        Exp.Base2(powers, 1, values);
        Check.Close(Array.ConvertAll(powers, power => Math.Pow(2, power)), values, 4 * Ulp);
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(-1021, 4.450147717014403e-308)]
    [InlineData(-1021.6, 0)]
    [InlineData(-1e300, 0)]
    [InlineData(double.NegativeInfinity, 0)]
    [InlineData(double.NaN, double.NaN)]
    public void Exp_has_exact_edges_in_every_loop(double power, double expected)
    {
        double[] values = [.. Enumerable.Repeat(power, 23)];
        Exp.Base2(values, 1, values);
        Assert.All(values, value => Assert.Equal(expected, value));
    }

    [Fact]
    public void Every_small_shape_matches_and_writes_nothing_outside()
    {
        var random = new Random(1);
        for (int dimension = 1; dimension <= 9; dimension++)
        {
            for (int atoms = 0; atoms <= 35; atoms++)
            {
                for (int points = 0; points <= 5; points++)
                {
                    Compare(random.Rows(points, dimension), random.Rows(atoms, dimension), dimension, 0.8);
                }
            }
        }
    }

    [SeededProperty(MaxTest = 40)]
    public void Distant_equal_and_offset_points_match(Seed seed, byte columns, byte count, bool offset)
    {
        var random = seed.Random();
        int dimension = 1 + columns % 120;
        double[][] Cloud(int size) =>
            [
                .. random
                    .Rows(size, dimension)
                    .Select(row => random.Next(4) == 0 ? 40 / Math.Sqrt(dimension) : 1)
                    .Zip(random.Rows(size, dimension), (spread, row) =>
                        row.Select(value => spread * value + (offset ? 1.7e9 : 0)).ToArray()
                    ),
            ];
        double[][] points = Cloud(6);
        Compare(points, [.. Cloud(3 * count), .. points], dimension, random.Between(0.5, 3));
    }

    [SeededProperty(MaxTest = 40)]
    public void Products_lose_at_most_two_bits_however_the_points_cluster(
        Seed seed,
        byte columns,
        byte pointCount,
        byte atomCount,
        bool offset
    )
    {
        var random = seed.Random();
        int dimension = 16 + columns % 110;
        double[][] centers = random.Rows(1 + random.Next(40), dimension);
        double spread = random.Next(2) == 0 ? random.Between(0.3, 0.9) : Math.Pow(10, -random.Between(0, 8));
        double[][] Cloud(int size) =>
            [
                .. random
                    .Rows(size, dimension)
                    .Select(noise =>
                        centers[random.Next(centers.Length)]
                            .Zip(noise, (a, b) => a + spread * b + (offset ? 1.7e9 : 0))
                            .ToArray()
                    ),
            ];
        double[][] points = Cloud(12 + pointCount % 30);
        Compare(
            points,
            [.. Cloud(3 * atomCount), .. points],
            dimension,
            spread * Math.Sqrt(dimension) * random.Between(0.1, 2),
            lostBits: 2
        );
    }

    [Theory]
    [InlineData(1)]
    [InlineData(1e154)]
    [InlineData(1e300)]
    [InlineData(double.NaN)]
    public void With_products_equal_points_give_exactly_one_and_a_wild_point_harms_no_other(double wild)
    {
        double[][] points = new Random(1).Rows(40, 20);
        points[7][3] = wild;
        double[] matrix = new double[40 * 40],
            expected = NaiveKernel.Matrix(points, points, 3).Flat();
        GaussianKernel.Matrix(points.Flat(), points.Flat(), 20, 3, matrix);
        Assert.All(Enumerable.Range(0, 40).Where(i => i != 7), i => Assert.Equal(1, matrix[41 * i]));
        Assert.Equal(expected, matrix, (a, b) => a.Equals(b) || Math.Abs(a - b) <= 1e-14 * a);
    }

    [SeededProperty]
    public void The_fused_kernel_gives_each_lane_the_same_bits_at_every_width(
        Seed seed,
        byte rowByte,
        byte columnByte,
        byte widthByte
    )
    {
        var random = seed.Random();
        (int rows, int columns, int width) = (rowByte % 11, columnByte % 10, 16 + widthByte % 4 * 16);
        double[][] atoms = random.Rows(rows, columns),
            lanes = random.Rows(columns, width);
        double[] wide = new double[rows * width],
            narrow = new double[rows * 4];
        Distances.KernelToLanes(atoms.Flat(), rows, columns, lanes.Flat(), width, GaussianKernel.Factor(1), wide);
        for (int lane = 0; lane < width; lane += 4)
        {
            Distances.KernelToLanes(
                atoms.Flat(),
                rows,
                columns,
                [.. lanes.SelectMany(column => column[lane..(lane + 4)])],
                4,
                GaussianKernel.Factor(1),
                narrow
            );
            Assert.Equal(narrow, wide.Chunk(width).SelectMany(row => row[lane..(lane + 4)]));
            Check.Close(
                Dense
                    .Matrix(rows, 4, (i, k) =>
                        NaiveKernel.Value(atoms[i], [.. lanes.Select(column => column[lane + k])], columns, 1)
                    )
                    .Flat(),
                narrow,
                1e-14
            );
        }
    }

    [Fact]
    public void Equal_points_give_exactly_one()
    {
        double[] value = new double[1];
        GaussianKernel.Matrix([1.7e9, -3], [1.7e9, -3], 2, 0.01, value);
        Assert.Equal(1, value[0]);
    }

    [Fact]
    public void Wrong_shapes_are_refused()
    {
        double[] shared = new double[4];
        Assert.Throws<ArgumentException>(() => GaussianKernel.Matrix([1, 2, 3], [1, 2], 2, 1, new double[1]));
        Assert.Throws<ArgumentException>(() => GaussianKernel.Row([1, 2], [1, 2, 3, 4], 1, new double[1]));
        Assert.Throws<ArgumentException>(() => GaussianKernel.Row([1], shared, 1, shared));
        Assert.Throws<ArgumentOutOfRangeException>(() => GaussianKernel.Row([1], [1], double.NaN, new double[1]));
    }

    [SeededProperty]
    public void Lane_products_and_distances_match_plain_loops(Seed seed, byte rowByte, byte termByte, byte widthByte)
    {
        var random = seed.Random();
        (int rows, int terms, int width) = (rowByte % 11, termByte % 14, widthByte % 5 == 0 ? 4 : widthByte % 5 * 16);
        double[][] coefficients = random.Rows(rows, terms),
            lanes = random.Rows(terms, width),
            left = random.Rows(rows, width);
        double[] Lane(int lane) => [.. lanes.Select(row => row[lane])];
        double[] result = new double[rows * width],
            sums = coefficients.Flat();

        LaneProducts.Combine(coefficients.Flat(), terms, 1, lanes.Flat(), terms, width, result, rows);
        Check.Close(
            Dense.Matrix(rows, width, (i, lane) => Dense.Dot(coefficients[i], Lane(lane))).Flat(),
            result,
            0,
            1e-14
        );

        LaneProducts.Correlate(left.Flat(), rows, lanes.Flat(), terms, width, sums, terms);
        Check.Close(
            Dense.Matrix(rows, terms, (i, k) => coefficients[i][k] + Dense.Dot(left[i], lanes[k])).Flat(),
            sums,
            0,
            1e-13
        );

        result = left.Flat();
        Distances.ToLanes(coefficients.Flat(), rows, terms, lanes.Flat(), width, result, accumulate: true);
        Check.Close(
            Dense
                .Matrix(rows, width, (i, lane) =>
                    left[i][lane] + coefficients[i].Zip(Lane(lane), (a, b) => (a - b) * (a - b)).Sum()
                )
                .Flat(),
            result,
            0,
            1e-13
        );
    }

    private static void Compare(double[][] points, double[][] atoms, int dimension, double bandwidth, int lostBits = 0)
    {
        const int Guard = 16;
        double[] expected = NaiveKernel.Matrix(points, atoms, bandwidth).Flat(),
            matrix = [.. Enumerable.Repeat(-1.0, expected.Length + 2 * Guard)],
            rows = new double[expected.Length];
        GaussianKernel.Matrix(points.Flat(), atoms.Flat(), dimension, bandwidth, matrix.AsSpan(Guard, expected.Length));
        for (int i = 0; i < points.Length; i++)
        {
            GaussianKernel.Row(points[i], atoms.Flat(), bandwidth, rows.AsSpan(i * atoms.Length, atoms.Length));
        }

        Assert.Equal(2 * Guard, matrix.Count(value => value == -1));
        for (int i = 0; i < expected.Length; i++)
        {
            // Rounding in the squared distance is magnified by the exponent; only subnormal results may be flushed.
            double tolerance = Ulp * (4 + (3 + Math.Sqrt(dimension)) * Math.Min(-Math.Log(expected[i]), 750));
            Check.Close(expected[i], matrix[Guard + i], tolerance * (1 << lostBits), expected[i] < 5e-308 ? 5e-308 : 0);
            Check.Close(expected[i], rows[i], tolerance, expected[i] < 5e-308 ? 5e-308 : 0);
        }
    }
}
