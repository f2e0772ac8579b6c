using SmokFast.Data;
using SmokFast.LinearPrograms;
using SmokFast.Solvers;

namespace SmokFast.Tests;

/// <summary>Fixed horizons with whole numbers, fees and yes/no decisions, against optima found by trying everything.</summary>
public class ChoiceTests
{
    private const string Knapsack = """
        stages = 1
        maximize = "sum(value * take)"
        constraints = ["sum(size * take) <= 2"]
        sets.item = 6
        uncertain = { value = { over = ["item"], seen = "before" }, size = { over = ["item"], seen = "before" } }
        decisions.take = { over = ["item"], min = 0, max = 1, integer = true }
        """;

    [SeededProperty(MaxTest = 150)]
    public void Branch_and_bound_finds_what_trying_every_point_finds(Seed seed, bool warm, bool excludes)
    {
        var random = seed.Random();
        double[] steps = [1, 0.5, 2];
        double[] prices = random.Vector(3);
        double[] limits = random.Vector(2, 2);
        double[][] rows = random.Rows(2, 3);
        var program = new LinearProgram();
        Array.ForEach(steps, _ => program.AddVariable(-2.2, 2));
        prices.CopyTo(program.Cost);
        steps.CopyTo(program.Steps);
        foreach ((double[] row, double limit) in rows.Zip(limits))
        {
            program.AddRow(row.Select((value, j) => new Nonzero(j, value)), limit);
        }

        program.Exclusions.AddRange(excludes ? [new(0, 1, 0.5)] : []);
        IEnumerable<double> ValuesOf(int j) =>
            Enumerable.Range(-4, 9).Select(count => count * steps[j]).Where(value => Math.Abs(value) <= 2);
        double[] costs =
        [
            .. from x in ValuesOf(0)
            from y in ValuesOf(1)
            from z in ValuesOf(2)
            where rows.Zip(limits).All(row => Reference.Dense.Dot(row.First, [x, y, z]) <= row.Second)
            where !excludes || x == 0 || y == 0.5
            select Reference.Dense.Dot(prices, [x, y, z]),
        ];

        using ILinearSession session = LinearSolver.Default.Open(program, warm);
        var search = new BranchAndBound(program, session);
        double[] solution = new double[3];
        Assert.Equal(costs.Length > 0, search.Solve(solution, mostNodes: 10_000));
        Assert.True(search.IsProved);
        Check.Close(costs.DefaultIfEmpty().Min(), Reference.Dense.Dot(prices, solution), 0, 1e-6);
        Assert.Equal([-2.2, -2.2, -2.2, 2, 2, 2], (double[])[.. program.Lower, .. program.Upper]);
    }

    [SeededProperty(MaxTest = 40)]
    public void A_large_penalty_hides_no_small_gain_from_a_search(Seed seed, byte power, bool withScip)
    {
        const int Items = 8;
        Random random = seed.Random();
        (double Value, double Size)[] items =
        [
            .. Enumerable.Range(0, Items).Select(_ => (random.Between(1, 2), random.Between(1, 2))),
        ];
        var program = new LinearProgram();
        Array.ForEach(items, _ => program.AddVariable(0, 1));
        program.Steps.Fill(1);
        Array.ConvertAll(items, item => -item.Value).CopyTo(program.Cost);
        int excess = program.AddVariable(low: 0);
        program.Cost[excess] = Math.Pow(10, 6 + power % 6);
        program.AddRow([.. items.Select((item, j) => new Nonzero(j, item.Size)), new(excess, -1)], 6);

        double best = Enumerable
            .Range(0, 1 << Items)
            .Select(set => items.Where((_, j) => (set >> j & 1) == 1))
            .Max(taken => taken.Sum(item => item.Size) <= 6 ? taken.Sum(item => item.Value) : 0);
        double[] solution = new double[Items + 1];
        Assert.NotNull(
            (withScip ? OrToolsSolver.Instance : LinearSolver.Default).SolveInSteps(program, solution, () => false)
        );
        Check.Close(best, items.Zip(solution, (item, taken) => item.Value * taken).Sum(), 1e-6);
    }

    [Fact]
    public void A_knapsack_whose_items_are_all_seen_is_packed_optimally_on_every_new_row()
    {
        Problem problem = ProblemFile.Parse(Knapsack);
        var random = new Random(1);
        double[] Row() => [.. Enumerable.Range(0, 12).Select(_ => random.Between(0.2, 1))];
        TrainingResult result = Trainer.Train(problem.Paths(Enumerable.Range(0, 30).Select(_ => Row())));
        Check.Mentions(Assert.Single(result.Warnings), "not convex", "integer program");

        Policy policy = Policy.Load(new MemoryStream(result.Policy.Bytes()));
        foreach (double[] row in Enumerable.Range(0, 40).Select(_ => Row()))
        {
            double Total(int subset, int first) =>
                row.Skip(first).Take(6).Where((_, item) => (subset >> item & 1) == 1).Sum();
            int best = Enumerable.Range(0, 64).Where(subset => Total(subset, 6) <= 2).MaxBy(subset => Total(subset, 0));
            Assert.Equal(Enumerable.Range(0, 6).Select(item => (double)(best >> item & 1)), policy.Decide(row));
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Known_demands_with_an_order_fee_get_the_plan_of_Wagner_and_Whitin(bool withOrTools)
    {
        // Orders in stages 1, 4 and 6 cost three fees, and hold 70 + 20 + 30 units.
        Problem problem = ProblemFile.Parse(
            """
            stages = 6
            minimize = "if(order > 0, 100, 0) + stock"
            uncertain.demand = { seen = "before" }
            decisions.order = { min = 0 }
            states.stock = { min = 0, equals = "lag(stock) + order - demand" }
            """
        );
        double[] demands = [40.1, 50, 20, 90.7, 30, 110.3];
        Policy policy = Trainer
            .Train(new PathSet(problem, demands), new() { Solver = withOrTools ? OrToolsSolver.Instance : null })
            .Policy;
        Check.Close([110.1, 0, 0, 120.7, 0, 110.3], policy.Decide(demands), 1e-6);
        Check.Close(420, policy.Evaluate(new(problem, demands)).Mean, 1e-6);
    }

    [Theory]
    [InlineData("integer = true", 0, 1, true)]
    [InlineData("multiple_of = 3, min_if_positive = 6", 6, 3, true)]
    [InlineData("multiple_of = 3, min_if_positive = 6", 6, 3, false)]
    public void A_small_tree_with_lots_and_a_fee_gets_its_dynamic_program_s_optimum(
        string lots,
        int least,
        int step,
        bool withOrTools
    )
    {
        Problem problem = ProblemFile.Parse(
            $$"""
            stages = 3
            minimize = "if(order > 0, 7, 0) + max(stock, 0) + 4 * max(-stock, 0)"
            uncertain.demand = {}
            decisions.order = { min = 0, max = 15, {{lots}} }
            states.stock = { equals = "lag(stock) + order - demand" }
            """
        );
        int[] demands = [1, 5];
        int[] orders = [.. Enumerable.Range(0, 16).Where(order => order % step == 0 && (order == 0 || order >= least))];
        double From(int stage, int stock) =>
            stage == 3
                ? 0
                : orders.Min(order =>
                    (order > 0 ? 7 : 0) + demands.Average(demand => After(stage, stock + order - demand))
                );
        double After(int stage, int stock) => Math.Max(stock, -4 * stock) + From(stage + 1, stock);

        PathSet tree = problem.Paths(
            Enumerable
                .Range(0, 8)
                .Select(path => (double[])[demands[path & 1], demands[path >> 1 & 1], demands[path >> 2]])
        );
        TrainingResult result = Trainer.Train(tree, new() { Solver = withOrTools ? OrToolsSolver.Instance : null });
        Check.Close(From(0, 0), result.Policy.Evaluate(tree).Mean, 1e-9);
        Check.Mentions(result.Settings[0].Value, "exact optimum", "integer program");
    }

    [Fact]
    public void A_fee_is_paid_only_where_the_order_is_worth_it()
    {
        // Demand is uniform on 0 to 20, so the best level is 15 and costs 7.5. Below a stock of 5 the fee of 10 is worth paying.
        Problem problem = ProblemFile.Parse(
            """
            stages = 1
            covariates = ["opening"]
            minimize = "if(order > 0, 10, 0) + max(stock, 0) + 3 * max(-stock, 0)"
            uncertain.demand = {}
            decisions.order = { min = 0 }
            states.stock = { initial = "opening", equals = "lag(stock) + order - demand" }
            """
        );
        var random = new Random(1);
        TrainingResult result = Trainer.Train(
            problem.Paths(
                Enumerable.Range(0, 1500).Select(_ => (double[])[random.Between(-5, 15), random.Between(0, 20)])
            )
        );
        Check.Mentions(Assert.Single(result.Warnings), "not convex", "local optimum");
        Assert.All([-4.0, 0, 3.5], opening => Check.Close(15 - opening, result.Policy.Decide(opening)[0], 0, 1));
        Assert.All([6.5, 10, 14], opening => Assert.Equal(0, result.Policy.Decide(opening)[0]));
    }

    [Theory]
    [InlineData(TrainingMethod.Smok)]
    [InlineData(TrainingMethod.Mok)]
    public void The_paper_s_algorithms_say_that_they_need_a_convex_problem(TrainingMethod method)
    {
        PathSet paths = ProblemFile.Parse(Knapsack).Paths(new Random(1).Rows(8, 12));
        Check.Refused(
            () => Trainer.Train(paths, new() { Method = method }),
            "only to convex problems",
            "whole number",
            "auto"
        );
        Check.Refused(() => new StreamingLearner(paths).Dispose(), "streaming learner", "only to convex problems");
    }
}
