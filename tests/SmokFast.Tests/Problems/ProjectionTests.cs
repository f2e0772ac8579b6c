using System.Globalization;
using SmokFast.LinearPrograms;
using SmokFast.Reference;

namespace SmokFast.Tests;

[Trait("Category", "Numeric")]
public class ProjectionTests
{
    [SeededProperty(MaxTest = 400)]
    public void It_matches_a_brute_force_quadratic_program_on_degenerate_rows(Seed seed, byte variables, byte rowCount)
    {
        var random = seed.Random();
        var polytope = new Polytope(random, 1 + variables % 4, 1 + rowCount % 5, feasible: random.Next(3) > 0);
        double[] target = random.Vector(polytope.Size, 6),
            scales = [.. target.Select(_ => random.Between(0.3, 3))],
            decisions = new double[target.Length];
        double[]? nearest = NaiveProjection.Nearest(
            [.. target.Zip(scales, (a, b) => a / b)],
            [.. polytope.Inequalities.Select(row => row.Normal.Zip(scales, (a, b) => a * b).ToArray())],
            [.. polytope.Inequalities.Select(row => row.Limit)]
        );

        DecisionStatus status = Cases
            .Proposing(polytope.Problem("square(x0)"), target, scales)
            .Decide(polytope.Path, decisions);
        Assert.Equal(nearest is not null, status.IsFeasible);
        Assert.Equal(nearest is null, status.BrokenConstraint is not null);

        // Even at a dead end, each decision keeps its own limits exactly.
        Assert.All(decisions, (value, j) => Assert.InRange(value, -Polytope.Box, polytope.UpperLimit(j)));
        if (nearest is not null)
        {
            Check.Close([.. nearest.Zip(scales, (a, b) => a * b)], decisions, 0, 1e-7);
        }
    }

    [SeededProperty(MaxTest = 60)]
    public void On_larger_systems_a_linear_program_finds_no_nearer_point(Seed seed, byte variables, byte rowCount)
    {
        // x is the projection of y exactly when it also maximizes (y − x)·z over the polytope.
        var random = seed.Random();
        var polytope = new Polytope(random, 5 + variables % 30, 5 + rowCount % 50, feasible: true, boxed: true);
        double[] target = random.Vector(polytope.Size, 20),
            x = Cases.Proposing(polytope.Problem("square(x0)"), target).Decide(polytope.Path),
            away = [.. x.Zip(target, (a, b) => a - b)];
        Assert.All(polytope.Inequalities, row => Assert.True(Dense.Dot(row.Normal, x) <= row.Limit + 1e-7));
        double[] vertex = Cases
            .Proposing(polytope.Problem(Polytope.Sum(away)), target, null, exactLastStage: true)
            .WithSolver(OrToolsSolver.Instance)
            .Decide(polytope.Path);
        Check.Close(Dense.Dot(away, vertex), Dense.Dot(away, x), 1e-7, 1e-6);
    }

    [SeededProperty(MaxTest = 60)]
    public void The_engine_s_linear_solver_reaches_the_simplex_method_s_cost(Seed seed, byte variables, byte rowCount)
    {
        var random = seed.Random();
        var polytope = new Polytope(random, 2 + variables % 12, 1 + rowCount % 12, feasible: true, boxed: true);
        Problem problem = polytope.Problem(
            $"{Polytope.Sum(random.Vector(polytope.Size))} + 3 * max(x0 - x1, abs(x0) - 1) - min(x1, 0.5)"
        );
        Policy own = Cases.Proposing(problem, new double[polytope.Size], null, exactLastStage: true);
        Evaluation result = own.Evaluate(new(problem, polytope.Path));
        Check.Close(
            own.WithSolver(OrToolsSolver.Instance).Evaluate(new(problem, polytope.Path)).Mean,
            result.Mean,
            1e-7,
            1e-7
        );
        Assert.Equal(0, result.DeadEnds);
    }

    [Fact]
    public void A_dead_end_that_can_be_foreseen_is_never_entered()
    {
        Problem problem = new ProblemBuilder(4)
            .Decision("buy", stages: [1], min: "0")
            .Decision("sell", min: "0", max: "10")
            .State("stock", "lag(stock) + buy - sell", min: "0")
            .Constraint("stock == 0", 4)
            .Minimize("buy")
            .Build();
        Check.Close([40, 10, 10, 10, 10], Cases.Proposing(problem, [500, 0, 0, 0, 0]).Decide(), 0, 1e-9);
    }

    [Fact]
    public void A_dead_end_gets_the_least_violation_and_the_constraint_s_name()
    {
        Problem problem = new ProblemBuilder(2)
            .Uncertain("need", seenBefore: true)
            .Decision("make", min: "0", max: "10")
            .Decision("other", min: "0")
            .Constraint("make >= need")
            .Minimize("make + other")
            .Build();
        double[] decisions = new double[4];
        Assert.Equal(
            "make >= need at stage 2",
            Cases.Proposing(problem, [0, 3, 0, 3]).Decide([4, 12], decisions).BrokenConstraint
        );
        Assert.Equal([4, 3, 10, 3], decisions);
        Assert.Equal(
            "make >= need at stage 2",
            Cases
                .Proposing(problem, [0, 3, 0, 3], null, exactLastStage: true)
                .Decide([4, 12], decisions)
                .BrokenConstraint
        );
        Assert.Equal([4, 3, 10, 0], decisions);
    }

    /// <summary>Small whole coefficients make ties, and some rows are copies or sums of others. Limits are data, and so at times is a coefficient.</summary>
    private sealed class Polytope
    {
        public const double Box = 3;

        private readonly List<(double[] Normal, double Limit, bool IsEquality)> rows = [];
        private readonly bool[] hasUpper;
        private readonly bool dataCoefficients;

        public Polytope(Random random, int size, int rowCount, bool feasible, bool boxed = false)
        {
            (Size, dataCoefficients) = (size, random.Next(3) == 0);
            hasUpper = [.. Enumerable.Range(0, size).Select(_ => boxed || size == 1 || random.Next(2) == 0)];
            double[] inside = [.. hasUpper.Select(_ => (double)random.Next(-3, 4))];
            while (rows.Count < rowCount)
            {
                double[] normal =
                    rows.Count > 0 && random.Next(3) == 0
                        ?
                        [
                            .. rows[random.Next(rows.Count)]
                                .Normal.Zip(rows[random.Next(rows.Count)].Normal, (a, b) => a + b),
                        ]
                        : [.. inside.Select(_ => (double)random.Next(-2, 3))];
                bool isEquality = random.Next(5) == 0;
                if (normal.Any(value => value != 0))
                {
                    rows.Add(
                        (
                            normal,
                            Dense.Dot(normal, inside)
                                + (
                                    feasible
                                        ? isEquality
                                            ? 0
                                            : random.Next(3)
                                        : random.Next(-6, 2)
                                ),
                            isEquality
                        )
                    );
                }
            }
        }

        public int Size { get; }

        public double[] Path => [1, .. rows.Select(row => row.Limit)];

        public IEnumerable<(double[] Normal, double Limit)> Inequalities =>
            rows.SelectMany(row =>
                    row.IsEquality
                        ? [(row.Normal, row.Limit), ([.. row.Normal.Select(value => -value)], -row.Limit)]
                        : new[] { (row.Normal, row.Limit) }
                )
                .Concat(
                    Enumerable
                        .Range(0, Size)
                        .SelectMany(j =>
                            (hasUpper[j] ? [-1.0, 1] : new[] { -1.0 }).Select(sign =>
                                (hasUpper.Select((_, i) => i == j ? sign : 0).ToArray(), Box)
                            )
                        )
                );

        public double UpperLimit(int decision) => hasUpper[decision] ? Box : double.MaxValue;

        public static string Sum(double[] coefficients) =>
            string.Join(
                " + ",
                coefficients.Select((value, j) => string.Create(CultureInfo.InvariantCulture, $"{value:R} * x{j}"))
            );

        public Problem Problem(string cost)
        {
            ProblemBuilder builder = new ProblemBuilder(1)
                .Covariates(["one", .. rows.Select((_, k) => $"b{k}")])
                .Minimize(cost);
            for (int j = 0; j < Size; j++)
            {
                builder.Decision($"x{j}", min: "-3", max: hasUpper[j] ? "3" : null);
            }

            return rows.Index()
                .Aggregate(builder, (all, row) =>
                    all.Constraint(
                        $"{(dataCoefficients ? "one" : "1")} * ({Sum(row.Item.Normal)}) {(row.Item.IsEquality ? "==" : "<=")} b{row.Index}"
                    )
                )
                .Build();
        }
    }
}
