using SmokFast.Numerics;
using SmokFast.Reference;

namespace SmokFast.Tests;

[Trait("Category", "Numeric")]
public class ReductionTests
{
    [SeededProperty]
    public void Every_length_agrees_with_the_plain_sums(Seed seed)
    {
        var random = seed.Random();
        for (int length = 0; length < 40; length++)
        {
            double[] x = random.Vector(length, 3);
            double[] y = random.Vector(length, 3);
            double[] gaps = [.. x.Zip(y, (a, b) => a - b)];
            Check.Close(
                [
                    x.Sum(),
                    x.Sum(Math.Abs),
                    Dense.Dot(x, y),
                    Math.Sqrt(Dense.Dot(x, x)),
                    Math.Sqrt(Dense.Dot(gaps, gaps)),
                ],
                [
                    Reductions.Sum(x),
                    Reductions.SumOfMagnitudes(x),
                    Reductions.Dot(x, y),
                    Reductions.Norm(x),
                    Reductions.Distance(x, y),
                ],
                0,
                1e-12
            );
        }
    }

    // CI runs this at each width. A sum in another order keeps or loses the ones differently.
    [Fact]
    public void The_order_of_a_sum_is_the_same_on_every_processor()
    {
        double[] values = new double[16];
        values[0] = 1e100;
        values[8] = -1e100;
        values[4] = values[2] = 1;
        Assert.Equal(2, Reductions.Sum(values));
        values[8] = 1;
        values[4] = -1e100;
        Assert.Equal(1, Reductions.Sum(values));
    }
}
