using SmokFast.LinearPrograms;

namespace SmokFast.Tests;

public class WeightedPathTests
{
    private static readonly double[] Inflows = [0, 50, 100],
        Chances = [0.5, 0.3, 0.2],
        Fuel = [50, 100, 150];

    private static readonly int[][] Scenarios =
    [
        .. Enumerable.Range(0, 27).Select(leaf => (int[])[leaf / 9, leaf / 3 % 3, leaf % 3]),
    ];

    [Theory]
    [InlineData(null)]
    [InlineData(true)]
    public void A_weighted_tree_is_solved_to_the_dynamic_program_s_optimum(bool? solvePeriods)
    {
        PathSet tree = Tree(Reservoir().Build());
        TrainingResult result = Trainer.Train(tree, new() { SolvePeriods = solvePeriods });
        Evaluation evaluation = Policy.Load(new MemoryStream(result.Policy.Bytes())).Evaluate(tree);
        Check.Close(Optimum(0, 100), evaluation.Mean, 1e-9);
        Check.Close(Optimum(0, 100), result.ValidationObjective!.Value, 1e-9);
        Assert.Equal((true, 0), (evaluation.IsExact, evaluation.Margin));
    }

    [Fact]
    public void Weights_count_as_repeated_rows_do()
    {
        Problem problem = Reservoir().Risk(0.8, 0.5).Build();
        PathSet tree = Tree(problem);
        PathSet repeated = problem.Paths(
            Enumerable
                .Range(0, 27)
                .SelectMany(leaf =>
                    Enumerable.Repeat(tree[leaf].ToArray(), (int)Math.Round(1000 * tree.RowWeights![leaf] / tree.Count))
                )
        );
        Policy policy = Trainer.Train(tree).Policy;
        Evaluation weighted = policy.Evaluate(tree),
            counted = policy.Evaluate(repeated);
        Check.Close(
            [counted.Mean, counted.Cvar, counted.Constraints[0].TightShare],
            [weighted.Mean, weighted.Cvar, weighted.Constraints[0].TightShare],
            1e-9
        );
        Check.Close(counted.Quantile(0.333), weighted.Quantile(0.333), 1e-9);
        Check.Close(weighted.RiskAdjusted, Trainer.Train(repeated).Policy.Evaluate(tree).RiskAdjusted, 1e-9);
        Assert.False(counted.IsExact);

        // The policy that ignores risk can only be worse by the risk-adjusted measure.
        Policy neutral = Trainer.Train(Tree(Reservoir().Build())).Policy;
        Assert.True(
            weighted.RiskAdjusted
                <= new Policy(problem, neutral.Rule, [], TrainingMethod.Auto, null).Evaluate(tree).RiskAdjusted + 1e-6
        );
    }

    [Theory]
    [InlineData(TrainingMethod.Auto)]
    [InlineData(TrainingMethod.Smok)]
    public void A_weighted_sample_moves_the_newsvendor_s_quantile(TrainingMethod method)
    {
        // Demand of 0 to 100 with a weight that grows in proportion has its 75% quantile at 100·√0.75.
        Problem problem = Cases.Newsvendor().Build();
        double[] demands = [.. Enumerable.Range(0, 400).Select(row => (row * 157 % 400 + 0.5) / 4)];
        PathSet paths = new PathSet(problem, demands).WithWeights(demands);
        Policy policy = Trainer.Train(paths, new() { Method = method, AreScenarios = false }).Policy;
        Check.Close(86.6, policy.Decide(0)[0], 0.03);
    }

    [Fact]
    public void The_tool_takes_weights_in_both_layouts_and_gives_a_whole_tree_no_interval()
    {
        using var folder = new Folder();
        folder.Write(
            "p.toml",
            """
            stages = 2
            minimize = "max(order - demand, 0) + 3 * max(demand - order, 0)"
            uncertain.demand = {}
            decisions.order = { min = 0 }
            """
        );
        folder.Write("wide.csv", "p,demand_1,demand_2\n0.8,10,10\n0.1,20,10\n0.1,20,30\n");
        folder.Write("long.csv", "id,stage,demand,p\na,1,10,8\na,2,10,\nb,1,20,1\nb,2,10,1\nc,1,20,1\nc,2,30,1\n");
        folder.Run("train @p.toml @wide.csv --weight p -o @p.json");

        // Order 10, and then 10 or 30: 0.2·30 in the first stage, and 0.1·20 in the second.
        foreach (string data in (string[])["@wide.csv", "@long.csv --path id"])
        {
            var json = folder.Run($"evaluate @p.json {data} --weight p --json").Json;
            Check.Close(8, json.GetProperty("mean").GetDouble(), 1e-9);
            Assert.Equal(System.Text.Json.JsonValueKind.Null, json.GetProperty("interval").ValueKind);
        }

        Check.Mentions(folder.Run("evaluate @p.json @wide.csv").Error, "all paths count the same", "--weight");
        var compared = folder
            .Run("compare @p.toml @wide.csv @wide.csv --weight p --methods auto,hindsight --json")
            .Json;
        Check.Close(-8, compared[1].GetProperty("difference").GetDouble(), 1e-9);

        folder.Write("bad.csv", "p,demand_1,demand_2\n0.8,10,10\n-0.1,20,10\n");
        folder.Refuses("train @p.toml @bad.csv --weight p -o @q.json", "bad.csv:3", "negative");
        folder.Refuses("train @p.toml @wide.csv --weight chance -o @q.json", "'chance'");
        folder.Refuses("train @p.toml @wide.csv --weight demand_1 -o @q.json", "cannot also be the weight");
        folder.Write("differs.csv", "id,stage,demand,p\na,1,10,8\na,2,10,7\n");
        folder.Refuses("evaluate @p.json @differs.csv --path id --weight p", "differs.csv:3", "whole path");
    }

    [Fact]
    public void A_bound_that_stands_for_none_trains_with_either_solver()
    {
        Problem problem = new ProblemBuilder(2)
            .Uncertain("demand", stages: [1])
            .Decision("make", min: "0", max: "150", stages: [1])
            .Decision("rush", min: "0", max: "1e99", stages: [2])
            .Minimize("make + 3 * rush")
            .Constraint("lag(make) + rush >= lag(demand)", 2)
            .Build();
        var paths = new PathSet(problem, [40, 50, 60, 70]);
        foreach (LinearSolver? solver in (LinearSolver?[])[null, OrToolsSolver.Instance])
        {
            Check.Close(
                [60, 10],
                Trainer.Train(paths, new() { Solver = solver, AreScenarios = true }).Policy.Decide(70),
                1e-9
            );
        }
    }

    [Fact]
    public void A_solver_that_gives_up_is_not_blamed_on_the_problem()
    {
        Policy policy = Cases
            .Proposing(Reservoir().Build(), new double[9], null, exactLastStage: true)
            .WithSolver(new GivesUp());
        Check.Mentions(Assert.Throws<SolverException>(() => policy.Decide(50, 50, 50)).Message, "solver failed");
    }

    private static ProblemBuilder Reservoir() =>
        new ProblemBuilder(3)
            .Parameter("fuel", ["stage"], Fuel)
            .Uncertain("inflow", seenBefore: true)
            .Decision("hydro", min: "0")
            .Decision("spill", min: "0")
            .Decision("burn", min: "0")
            .State("stored", "lag(stored) + inflow - hydro - spill", initial: "100", min: "0", max: "150")
            .Constraint("hydro + burn == 100")
            .Minimize("fuel * burn");

    private static PathSet Tree(Problem problem) =>
        problem
            .Paths(Scenarios.Select(branches => Array.ConvertAll(branches, branch => Inflows[branch])))
            .WithWeights(
                Array.ConvertAll(Scenarios, branches =>
                    branches.Aggregate(1.0, (chance, branch) => chance * Chances[branch])
                )
            );

    /// <summary>All volumes are multiples of 50, and so are the optimal releases.</summary>
    private static double Optimum(int stage, double stored) =>
        stage == Fuel.Length
            ? 0
            : Inflows
                .Zip(Chances, (inflow, chance) =>
                    chance
                    * Inflows
                        .Where(hydro => hydro <= stored + inflow)
                        .Min(hydro =>
                            Fuel[stage] * (100 - hydro) + Optimum(stage + 1, Math.Min(stored + inflow - hydro, 150))
                        )
                )
                .Sum();

    private sealed class GivesUp : LinearSolver, Solvers.ILinearSession
    {
        public Solvers.LinearOutcome Solve(Span<double> solution) => Solvers.LinearOutcome.Failed;

        public Solvers.LinearOutcome SolveWithNewRow(int row, Span<double> solution) => Solvers.LinearOutcome.Failed;

        public double Dual(int row) => double.NaN;

        public double ReducedCost(int variable) => double.NaN;

        public void Dispose() { }

        internal override Solvers.ILinearSession Open(Solvers.LinearProgram program, bool warm) => this;

        internal override bool IsPractical(long rows) => true;
    }
}
