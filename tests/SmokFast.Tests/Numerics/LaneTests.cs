using SmokFast.Numerics;
using SmokFast.Reference;

namespace SmokFast.Tests;

/// <summary>The kernels on rows of lanes, beside the same work on one number at a time.</summary>
[Trait("Category", "Numeric")]
public class LaneTests
{
    private const int MostQuads = 16;

    [SeededProperty]
    public void Gathering_transposes_the_chosen_rows_and_repeats_the_last(Seed seed)
    {
        var random = seed.Random();
        int width = Simd.Width * random.Next(1, MostQuads + 1);
        int columns = random.Next(12);
        int stride = columns + random.Next(3);
        double[][] table = random.Rows(9, stride);
        int[] rows = [.. Enumerable.Range(0, random.Next(1, width + 1)).Select(_ => random.Next(table.Length))];
        double[] lanes = new double[(columns + 1) * width];
        Gather.Rows(table.Flat(), stride, rows, columns, width, lanes);

        double Expected(int column, int lane) =>
            column < columns ? table[rows[Math.Min(lane, rows.Length - 1)]][column] : 0;
        Assert.Equal(Dense.Matrix(columns + 1, width, Expected).Flat(), lanes);
    }

    [SeededProperty]
    public void Products_of_rows_are_summed_both_ways(Seed seed, bool sumsRows)
    {
        var random = seed.Random();
        int width = Simd.Width * random.Next(1, MostQuads + 1);
        int count = random.Next(10);
        double[][] rows = random.Rows(count, width);
        double[][] factors = random.Rows(count, width);
        double[] products = rows.Flat();
        double[] byLane = random.Vector(width);
        double[] before = random.Vector(sumsRows ? count : 0);
        double[] byRow = [.. before];
        RowSums.MultiplyAndSum(products, factors.Flat(), count, width, byLane, byRow);

        double[][] expected = Dense.Matrix(count, width, (row, lane) => rows[row][lane] * factors[row][lane]);
        Assert.Equal(expected.Flat(), products);
        Check.Close([.. byLane.Select((_, lane) => expected.Sum(row => row[lane]))], byLane, 0, 1e-14);
        Check.Close([.. before.Select((start, row) => start + expected[row].Sum())], byRow, 0, 1e-13);
    }

    [Fact]
    public void Work_on_one_row_matches_its_formula_at_every_length()
    {
        var random = new Random(1);
        for (int length = 0; length <= MostQuads * Simd.Width; length += Simd.Width)
        {
            double[] a = random.Vector(length);
            double[] b = random.Vector(length);
            double[] before = random.Vector(length);
            void Matches(Action<double[]> kernel, Func<int, double> formula)
            {
                double[] result = [.. before];
                kernel(result);
                Check.Close([.. Enumerable.Range(0, a.Length).Select(formula)], result, 1e-15, 1e-15);
            }

            Matches(row => Lanes.Affine(Quads(a), 3, -2, Quads(row)), i => 3 * a[i] - 2);
            Matches(row => Lanes.AddScaled(Quads(a), 3, Quads(row)), i => before[i] + 3 * a[i]);
            Matches(row => Lanes.AddProduct(Quads(a), Quads(b), Quads(row)), i => before[i] + a[i] * b[i]);
            Matches(row => Lanes.SubtractProduct(Quads(a), Quads(b), Quads(row)), i => before[i] - a[i] * b[i]);
            Matches(row => Lanes.Multiply(Quads(a), Quads(row)), i => before[i] * a[i]);
            Matches(row => Lanes.Divide(Quads(a), Quads(b), Quads(row)), i => a[i] / b[i]);
            Matches(
                row => Lanes.Standardize(Quads(a), 0.2, 3, 2, Quads([.. a]), 0.5, Quads(row)),
                i => 0.5 * Math.Clamp(3 * (a[i] - 0.2), -2, 2)
            );
            Check.Close(Dense.Dot(a, b), Lanes.Dot(Quads(a), Quads(b)), 0, 1e-13);
        }
    }

    [Theory]
    [InlineData(double.NaN)]
    [InlineData(double.NegativeInfinity)]
    public void A_value_that_is_not_finite_is_found_in_any_place(double bad)
    {
        for (int length = 0; length < 23; length++)
        {
            double[] values = [.. Enumerable.Repeat(double.MaxValue, length)];
            Assert.True(Lanes.AllFinite(values));
            for (int at = 0; at < length; at++)
            {
                Assert.False(Lanes.AllFinite((double[])[.. values[..at], bad, .. values[(at + 1)..]]));
            }
        }
    }

    private static Span<System.Runtime.Intrinsics.Vector256<double>> Quads(double[] values) => values.AsSpan().Quads();
}
