using SmokFast.Reference;
using SmokFast.Solvers;

namespace SmokFast.Tests;

[Trait("Category", "Numeric")]
public class PriceSolverTests
{
    [SeededProperty(MaxTest = 150)]
    public void Prices_find_the_nearest_point_and_never_break_a_row(Seed seed, bool isEquality)
    {
        var random = seed.Random();
        int items = random.Next(2, 5);
        int rows = isEquality ? 1 : random.Next(1, 4);
        var solver = new PriceSolver(items, rows) { Count = items };
        solver.IsEquality[0] = isEquality;
        for (int item = 0; item < items; item++)
        {
            solver.Wanted[item] = random.Between(-2, 6);
            solver.Highs[item] = random.Pick(3, 100);
            solver.Gives[item] = random.Between(0.2, 5);
            solver.Masses[item] = 1;
        }

        // In the coordinates x / √give it is a plain projection.
        double[] roots = Array.ConvertAll(solver.Gives, Math.Sqrt);
        List<(double[] Row, double Limit)> faces = [];
        for (int row = 0; row < rows; row++)
        {
            double[] coefficients =
            [
                .. Enumerable.Range(0, items).Select(item => item % rows == row ? 2 : random.Between(0.2, 1)),
            ];
            coefficients.CopyTo(solver.Row(row));
            solver.Rests[row] = -random.Between(0.5, 5);
            faces.Add(([.. coefficients.Zip(roots, (a, root) => a * root)], -solver.Rests[row]));
        }

        faces.AddRange(isEquality ? [(Array.ConvertAll(faces[0].Row, a => -a), -faces[0].Limit)] : []);
        double[] Axis(int item, double sign) => [.. roots.Select((root, other) => other == item ? sign * root : 0)];
        faces.AddRange(
            Enumerable
                .Range(0, items)
                .SelectMany(item => ((double[], double)[])[(Axis(item, -1), 0), (Axis(item, 1), solver.Highs[item])])
        );
        double[] nearest = NaiveProjection.Nearest(
            [.. solver.Wanted.Zip(roots, (wanted, root) => wanted / root)],
            [.. faces.Select(face => face.Row)],
            [.. faces.Select(face => face.Limit)]
        )!;

        solver.Solve();
        Check.Close([.. nearest.Zip(roots, (value, root) => value * root)], solver.Point, 0, 1e-8);
        Assert.All(Enumerable.Range(0, rows), row => Assert.True(solver.Gap(row).Gap <= (isEquality ? 1e-12 : 0)));
    }
}
