using SmokFast.Data;
using SmokFast.Examples;
using SmokFast.LinearPrograms;
using SmokFast.Policies;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Tests;

public class SolvedPeriodTests
{
    private static readonly TrainingOptions Solved = new() { SolvePeriods = true };
    private static readonly Problem GridProblem = new HydroGrid().Problem;
    private static readonly Lazy<Policy> GridPolicy = new(() => Trainer.Train(GridPaths(1500, 1)).Policy);

    [Fact]
    public void Of_the_grid_s_decisions_only_the_stored_volumes_carry_over()
    {
        Assert.Equal(["stored_north_2", "stored_south_2"], ((CutRule)GridPolicy.Value.Rule).Futures[1]!.Carried);
        Assert.Null(((CutRule)GridPolicy.Value.Rule).Futures[^1]);
        Assert.Empty(((CutRule)GridPolicy.Value.Rule).Futures[1]!.Features);
    }

    [Fact]
    public void Orders_that_later_periods_see_only_as_a_sum_carry_over_as_one_quantity()
    {
        var model = Suppliers().Build().Model;
        Assert.Equal(
            ["stock_1 + cheap_2 + dear_2"],
            model.StagedPeriods![1].Carryover.Names(model, variable => variable.Name)
        );
    }

    [Fact]
    public void A_path_gets_the_same_bits_alone_by_stage_in_any_batch_and_after_loading()
    {
        Policy policy = GridPolicy.Value;
        PathSet paths = GridPaths(150, 2);
        int width = GridProblem.Decisions.Count;
        double[] batch = new double[paths.Count * width];
        Policy
            .Load(new MemoryStream(policy.Bytes()))
            .DecideBatch(paths.Values, batch, new DecisionStatus[paths.Count], threads: 3);
        foreach (int row in Enumerable.Range(0, paths.Count).Reverse())
        {
            Assert.Equal(batch[(row * width)..((row + 1) * width)], policy.Decide(paths[row].ToArray()));
        }

        double[] byStage = new double[width];
        for (int stage = 1; stage <= HydroGrid.Months; stage++)
        {
            policy.DecideStage(stage, paths[0][..(2 * stage)], byStage);
        }

        Assert.Equal(batch[..width], byStage);
        Check.AllocatesNothing(() => policy.Decide(paths[1], byStage));
    }

    [Fact]
    public void Training_gives_the_same_policy_on_any_number_of_threads() =>
        Assert.Equal(
            Trainer.Train(GridPaths(200, 3), new() { Threads = 1 }).Policy.Bytes(),
            Trainer.Train(GridPaths(200, 3), new() { Threads = 3 }).Policy.Bytes()
        );

    [Fact]
    public void GLOP_reaches_the_same_cost() =>
        Check.Close(
            GridPolicy.Value.Evaluate(GridPaths(40, 4)).Mean,
            GridPolicy.Value.WithSolver(OrToolsSolver.Instance).Evaluate(GridPaths(40, 4)).Mean,
            2e-3
        );

    [Fact]
    public void The_value_of_water_is_the_dynamic_program_s()
    {
        // Whole volumes are kinks of the value, so the price lies between what a unit more saves and a unit less costs.
        double[,] later = HydroGrid.Values(HydroGrid.Months - 1);
        foreach ((int north, int south) in HydroGrid.Inflows)
        {
            double Cost(int extra) => HydroGrid.Best(5 + north + extra, 3 + south, later).Total;
            double[] path = [north, south, .. GridPaths(1, 5)[0][2..]];
            double price = PricesOn(GridPolicy.Value, path)["price_stored_north_1"];
            Assert.InRange(price, 0.92 * (Cost(0) - Cost(1)), 1.08 * (Cost(-1) - Cost(0)));
        }
    }

    [Fact]
    public void With_demand_seen_after_ordering_it_orders_up_to_the_critical_fractile()
    {
        // Demand is even over 40 to 59, and a unit short costs 4 times a unit left, so 55 to 56 is best; ordering costs nothing.
        Problem problem = Suppliers().Build();
        var random = new Random(1);
        double[][] columns =
        [
            .. Enumerable.Range(0, 3).Select(_ => Enumerable.Range(0, 400).Select(row => 40.0 + row % 20).ToArray()),
        ];
        Array.ForEach(columns, random.Shuffle);
        PathSet paths = problem.Paths(
            Enumerable.Range(0, 400).Select(row => Array.ConvertAll(columns, column => column[row]))
        );
        double[] orders = Trainer.Train(paths, Solved).Policy.Decide(50, 45, 50);
        Assert.InRange(orders[0] + orders[1], 55 - 1e-6, 56 + 1e-6);
        Assert.InRange(orders[..4].Sum() - 50, 55 - 1e-6, 56 + 1e-6);
        Check.Close(30, orders[0], 1e-9);
    }

    [Fact]
    public void Where_inflows_persist_it_keeps_more_water_after_a_dry_month()
    {
        double[] Persistent(Random random)
        {
            double level = random.Between(-1, 1) * 1.5;
            return
            [
                .. Enumerable
                    .Range(0, HydroGrid.Months)
                    .Select(_ => level = 0.9 * level + random.Between(-0.5, 0.5))
                    .SelectMany(wet => (double[])[3 * Math.Exp(0.7 * wet), 2.5 * Math.Exp(0.7 * wet)]),
            ];
        }

        var random = new Random(6);
        double[][] history = [.. Enumerable.Range(0, 300).Select(_ => Persistent(random))];
        PathSet test = GridProblem.Paths(Enumerable.Range(0, 400).Select(_ => Persistent(random)));
        double[][] shuffled =
        [
            .. history.Select(
                (_, row) =>
                    Enumerable.Range(0, 12).Select(column => history[(row + 37 * (column / 2)) % 300][column]).ToArray()
            ),
        ];
        Policy aware = Trainer.Train(GridProblem.Paths(history)).Policy;
        Assert.NotEmpty(((CutRule)aware.Rule).Futures[2]!.Features);
        Assert.InRange(
            aware.Evaluate(test).Mean / Trainer.Train(GridProblem.Paths(shuffled)).Policy.Evaluate(test).Mean,
            0.5,
            0.95
        );
    }

    [Fact]
    public void A_price_that_foretells_the_next_puts_paths_into_regimes()
    {
        // The price doubles or halves, as the sign says. Buying ahead pays only before a rise.
        Problem problem = new ProblemBuilder(2)
            .Covariates("sign")
            .Uncertain("price", seenBefore: true)
            .Decision("buy", min: "0")
            .State("stock", "lag(stock) + buy - 1", min: "0")
            .Minimize("price * buy")
            .Build();
        var random = new Random(7);
        PathSet paths = problem.Paths(
            Enumerable
                .Range(0, 200)
                .Select(row => (double[])[row % 2, 10, (row % 2 == 1 ? 20 : 5) + random.NextDouble()])
        );
        Policy policy = Trainer.Train(paths, Solved).Policy;
        Check.Close([2, 0], policy.Decide(1, 10, 20), 1e-9, 1e-9);
        Check.Close([1, 1], policy.Decide(0, 10, 5), 1e-9, 1e-9);
    }

    [Fact]
    public void Earlier_periods_steer_clear_of_a_dead_end()
    {
        // Thirty plants keep the lookahead from seeing that the last stage needs 4 in store.
        Problem problem = new ProblemBuilder(3)
            .Set("plant", 30)
            .Uncertain("need", seenBefore: true)
            .Decision("make", over: ["plant"], min: "0", max: "0.2")
            .State("stock", "lag(stock) + sum(make) - need", min: "0")
            .Minimize("sum(make) + 0.1 * stock")
            .Build();
        var random = new Random(8);
        PathSet paths = problem.Paths(
            Enumerable
                .Range(0, 60)
                .Select(row => (double[])[random.Between(0, 1), random.Between(0, 1), row % 2 == 0 ? 10 : 3])
        );
        Policy policy = Trainer.Train(paths).Policy;
        Assert.IsType<CutRule>(policy.Rule);
        Assert.Equal(0, policy.Evaluate(paths).DeadEnds);
    }

    [Fact]
    public void Stopping_at_once_still_gives_feasible_decisions()
    {
        TrainingResult result = Trainer.Train(GridPaths(200, 3), new() { TimeLimit = TimeSpan.Zero });
        Assert.Equal(StopReason.TimeLimit, result.StopReason);
        Assert.Equal(0, result.Policy.Evaluate(GridPaths(50, 4)).DeadEnds);
    }

    [Fact]
    public void What_cannot_be_solved_by_period_is_refused_with_the_reason()
    {
        PathSet Some(ProblemBuilder builder) => builder.Build().Paths(new Random(9).Rows(30, 3));
        Check.Refused(() => Trainer.Train(Some(Suppliers().Minimize("square(dear)")), Solved), "not piecewise linear");
        Check.Refused(() => Trainer.Train(Some(Suppliers().Risk(0.9, 0.5)), Solved), "risk");
        Check.Refused(
            () => Trainer.Train(Some(Suppliers().Constraint("stock >= 0")), Solved),
            "'stock >= 0'",
            "not yet seen"
        );
        Check.Refused(() => Trainer.Train(Some(Suppliers().Minimize("-9 * dear")), Solved), "unbounded");
    }

    [Fact]
    public void Without_end_the_grid_comes_near_the_long_run_optimum()
    {
        using var folder = new Folder();
        string text = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "grid", "problem.toml"));
        Problem problem = ProblemFile.Load(
            folder.Write("grid.toml", text.Replace("stages = 6", "stages = \"ongoing\"", StringComparison.Ordinal))
        );
        SeriesSet Months(int seed) => new(problem, Timeline.Numbered(), [new Series("", GridPaths(400, seed).Values)]);
        Policy policy = Policy.Load(new MemoryStream(Trainer.TrainOnSeries(Months(1)).Policy.Bytes()));
        Assert.IsType<CutRule>(policy.Rule);

        double[,] values = HydroGrid.Values(60);
        double[] inflows = Months(2).Series[0].Values.ToArray();
        (int North, int South) stored = (5, 3);
        double optimal = 0;
        foreach (double[] inflow in inflows.Chunk(2))
        {
            (_, double cost, stored.North, stored.South) = HydroGrid.Best(
                stored.North + (int)inflow[0],
                stored.South + (int)inflow[1],
                values
            );
            optimal += cost / (inflows.Length / 2);
        }

        Check.Close(optimal, policy.EvaluateSeries(Months(2)).Mean, 0.005);
    }

    [Fact]
    public void Decide_writes_the_prices_of_the_stages_that_are_due()
    {
        using var folder = new Folder();
        GridPolicy.Value.Save(folder["grid.json"]);
        folder.Write("wide.csv", "inflow_north_1,inflow_south_1\n2.5,3\n");
        string[][] wide = folder.Run("decide @grid.json @wide.csv --prices").Rows;
        string Cell(string heading) => wide[1][Array.IndexOf(wide[0], heading)];
        Assert.Equal("", Cell("price_power_north_2"));

        // While the turbines have room, a unit of power costs a unit of water.
        Assert.InRange(double.Parse(Cell("hydro_north_1"), null), 0.1, 5.9);
        Check.Close(
            double.Parse(Cell("price_stored_north_1"), null),
            double.Parse(Cell("price_power_north_1"), null),
            1e-9
        );

        folder.Write("long.csv", "id,stage,inflow_north,inflow_south\na,1,2.5,3\n");
        string[][] byStage = folder.Run("decide @grid.json @long.csv --path id --prices").Rows;
        Assert.Equal(Cell("price_stored_north_1"), byStage[1][Array.IndexOf(byStage[0], "price_stored_north")]);

        Cases.InventoryPolicy(TrainingMethod.Smok).Save(folder["rule.json"]);
        folder.Refuses("decide @rule.json @wide.csv --prices", "learned rule", "--decisions solved");
    }

    [Fact]
    public void An_exact_last_stage_prices_its_named_constraints()
    {
        Problem problem = new ProblemBuilder(1)
            .Uncertain("demand", seenBefore: true)
            .Decision("cheap", min: "0")
            .Decision("dear", min: "0")
            .Minimize("2 * cheap + 5 * dear")
            .NamedConstraint("served", "cheap + dear >= demand")
            .NamedConstraint("room", "0 <= 2 * cheap <= 20")
            .Build();
        Policy policy = Cases.Proposing(problem, [0, 0], null, exactLastStage: true);
        Check.Close([5, 1.5], [.. PricesOn(policy, [14]).Values], 1e-12);
        Check.Close([2, 0], [.. PricesOn(policy, [7]).Values], 1e-12);
        Check.Refused(() => Suppliers().NamedConstraint("stock", "dear <= 9").Build(), "'stock'", "already");
        Check.Refused(() => Suppliers().NamedConstraint("a b", "dear <= 9").Build(), "'a b'");
    }

    private static ProblemBuilder Suppliers() =>
        new ProblemBuilder(3)
            .Uncertain("demand")
            .Decision("cheap", min: "0", max: "30")
            .Decision("dear", min: "0")
            .State("stock", "lag(stock) + cheap + dear - demand")
            .Minimize("0.001 * dear + max(stock, 0) + 4 * max(-stock, 0)");

    private static PathSet GridPaths(int count, int seed)
    {
        var random = new Random(seed);
        IEnumerable<(int North, int South)> months = Enumerable
            .Range(0, count * HydroGrid.Months)
            .Select(_ => HydroGrid.Inflows[random.Next(HydroGrid.Inflows.Count)]);
        return GridProblem.Paths(months.Select(inflow => (double[])[inflow.North, inflow.South]));
    }

    private static Dictionary<string, double> PricesOn(Policy policy, double[] path)
    {
        string[] names = [.. ShadowPrices.TagsOf(policy.Problem.Model, policy.Rule.Solving).Select(tag => tag.Name)];
        double[] prices = new double[names.Length];
        using var pricer = new PathPricer(policy);
        pricer.Price(path, policy.Decide(path), prices);
        return names.Zip(prices).ToDictionary();
    }
}
