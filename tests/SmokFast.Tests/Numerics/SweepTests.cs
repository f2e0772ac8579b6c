using SmokFast.Numerics;
using SmokFast.Reference;

namespace SmokFast.Tests;

/// <summary>The kernels that serve a block of paths, at every width, beside their formulas.</summary>
[Trait("Category", "Numeric")]
public class SweepTests
{
    private static readonly int[] Widths = [4, 16, 32, 48, 64];

    [SeededProperty]
    public void A_sum_of_Gaussians_is_within_its_stated_error_and_has_the_same_bits_at_every_width(Seed seed)
    {
        var random = seed.Random();
        int width = Widths[random.Next(Widths.Length)];
        int columns = random.Next(1, 7);
        double[][] atoms = random.Rows(random.Next(12), columns, random.Between(0.1, 8.5) / Math.Sqrt(columns));
        double size = Math.Pow(10, random.Between(-90, 90));
        double[] weights = [.. atoms.Select(_ => random.Next(5) == 0 ? 0 : random.Between(-size, size))];
        GaussianSum sum = GaussianSum.TryCreate(atoms.Flat(), columns, weights)!;

        // Most points lie near an atom, where the error is largest. The others are anywhere up to far out of reach.
        double[] Point(int lane) =>
            lane < atoms.Length
                ? [.. atoms[lane].Select(value => value + random.Between(-0.3, 0.3))]
                : random.Vector(columns, Math.Pow(10, random.Between(-1, lane % 8 == 7 ? 20 : 2)));
        double[][] points = [.. Enumerable.Range(0, width).Select(Point)];
        double[] Evaluate(double[][] lanes)
        {
            double[] result = new double[lanes.Length];
            double[] norms = Array.ConvertAll(lanes, point => -Dense.Dot(point, point));
            sum.AddTo(Dense.Matrix(columns, lanes.Length, (k, lane) => lanes[lane][k]).Flat(), norms, result);
            return result;
        }

        double bandwidth = Math.Sqrt(0.5 * Exp.Log2E);
        double Expected(double[] point) => Dense.Dot(weights, NaiveKernel.Matrix([point], atoms, bandwidth)[0]);
        double bound = atoms
            .Zip(weights, (atom, weight) => Math.Abs(weight) * (1 + Dense.Dot(atom, atom)) * 2e-15)
            .Sum();
        Check.Close(Array.ConvertAll(points, Expected), Evaluate(points), 0, bound);
        Assert.Equal(Evaluate(points), points.Chunk(4).SelectMany(Evaluate));
    }

    [Theory]
    [InlineData(8.6, 1)]
    [InlineData(double.NaN, 1)]
    [InlineData(0, 1e101)]
    [InlineData(0, -1e-101)]
    public void A_sum_of_Gaussians_declines_what_is_beyond_its_range(double atom, double weight) =>
        Assert.Null(GaussianSum.TryCreate([1, atom], 1, [1, weight]));

    [SeededProperty]
    public void Rows_go_into_lanes_and_back(Seed seed)
    {
        var random = seed.Random();
        int width = Widths[random.Next(Widths.Length)];
        int columns = random.Next(8);
        double[][] table = random.Rows(width, columns + random.Next(3));
        double[] lanes = new double[(columns + 1) * width];
        Transposes.ToLanes(table.Flat(), table[0].Length, columns, width, lanes);
        Assert.Equal(Dense.Matrix(columns + 1, width, (k, lane) => k < columns ? table[lane][k] : 0).Flat(), lanes);

        int count = random.Next(width + 1);
        double[] rows = new double[(count + 1) * columns];
        Transposes.ToRows(lanes, width, count, columns, rows);
        Assert.Equal(Dense.Matrix(count + 1, columns, (lane, k) => lane < count ? table[lane][k] : 0).Flat(), rows);

        Array.Fill(lanes, -0.0);
        Transposes.ToRows(lanes, width, count, columns, rows);
        Assert.DoesNotContain(rows, double.IsNegative);
    }

    [SeededProperty]
    public void Rows_are_combined_and_clipped_as_one_lane_at_a_time(Seed seed)
    {
        var random = seed.Random();
        int width = Widths[random.Next(Widths.Length)];
        double[][] rows = random.Rows(6, width);
        ScaledRow[] Some() =>
            [.. random.Vector(random.Next(4)).Select(factor => new ScaledRow(random.Next(6), factor))];
        ScaledRow[] floors = Some();
        ScaledRow[] ceilings = Some();
        IEnumerable<double> At(ScaledRow[] some, int lane) => some.Select(one => one.Factor * rows[one.Row][lane]);
        double[] result = new double[width];

        int[] terms = Array.ConvertAll(floors, floor => floor.Row);
        LaneSweeps.Combine(rows.Flat(), terms, Array.ConvertAll(floors, floor => floor.Factor), 0.5, result);
        Check.Close([.. result.Select((_, lane) => 0.5 + At(floors, lane).Sum())], result, 0, 1e-15);

        var crossed = new LaneMask(width);
        LaneSweeps.Clip(rows[0], rows.Flat(), floors, ceilings, result, crossed);
        for (int lane = 0; lane < width; lane++)
        {
            double low = At(floors, lane).Append(double.NegativeInfinity).Max();
            double high = At(ceilings, lane).Append(double.PositiveInfinity).Min();
            Assert.Equal(Math.Min(Math.Max(rows[0][lane], low), high), result[lane]);
            Assert.Equal(low > high, crossed.Contains(lane));
        }
    }

    [Theory]
    [InlineData(double.NaN)]
    [InlineData(double.PositiveInfinity)]
    [InlineData(double.NegativeInfinity)]
    [InlineData(1.01)]
    [InlineData(-1.01)]
    public void A_stray_value_is_found_in_any_lane(double stray)
    {
        foreach (int width in Widths)
        {
            for (int lane = 0; lane < width; lane++)
            {
                double[] row = [.. Enumerable.Range(0, width).Select(i => i % 3 - 1.0)];
                Assert.False(LaneSweeps.AnyOutside(row, -1, 1));
                Assert.True(Extremes.AllWithin(row.AsSpan(0, lane + 1), 1));
                row[lane] = stray;
                Assert.Equal(double.IsFinite(stray), LaneSweeps.AllFinite(row));
                Assert.True(double.IsNaN(stray) || LaneSweeps.AnyOutside(row, -1, 1));
                Assert.False(Extremes.AllWithin(row.AsSpan(0, lane + 1), 1));
            }
        }
    }

    [Fact]
    public void A_row_outside_the_block_is_refused()
    {
        double[] row = new double[4];
        Assert.Throws<InvalidOperationException>(() => LaneSweeps.Combine(new double[8], [2], [1], 0, row));
        Assert.Throws<InvalidOperationException>(() =>
            LaneSweeps.Clip(row, new double[8], [new(-1, 1)], [], row, new(4))
        );
    }
}
