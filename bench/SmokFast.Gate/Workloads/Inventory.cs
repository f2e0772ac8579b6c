using SmokFast.Data;

namespace SmokFast.Gate.Workloads;

/// <summary>The paper's inventory problem, which has a fixed horizon.</summary>
internal static class Inventory
{
    private const int Stages = 3;

    /// <summary>A stored policy with 60 Gaussians, so that the work does not change with what training finds.</summary>
    public static Policy StoredPolicy()
    {
        using Stream file = Inputs.Resource("inventory-policy.json");
        return Policy.Load(file);
    }

    public static Action Training()
    {
        PathSet history = Paths(Stages, markets: 1, count: 2000);
        return () => Trainer.Train(history, Inputs.OneThread);
    }

    /// <summary>1,000 paths of 30 stages, with all their digits.</summary>
    public static Action Reading(string folder)
    {
        PathSet paths = Paths(stages: 30, markets: 1, count: 1000);
        IReadOnlyList<string> columns = paths.Problem.Columns;
        IEnumerable<string> rows = paths.Values.ToArray().Chunk(columns.Count).Select(row => string.Join(',', row));
        string path = Path.Combine(folder, "paths.csv");
        File.WriteAllLines(path, rows.Prepend(string.Join(',', columns)));
        return () => DataFile.ReadHistory(path, paths.Problem);
    }

    public static Action OneDecision()
    {
        Policy policy = StoredPolicy();
        PathSet paths = Paths(Stages, markets: 1, count: 1);
        double[] decisions = new double[Stages];
        return () => policy.Decide(paths[0], decisions);
    }

    public static Action Batch(int count, int threads = 1)
    {
        Policy policy = StoredPolicy();
        PathSet paths = Paths(Stages, markets: 1, count);
        double[] decisions = new double[Stages * count];
        var statuses = new DecisionStatus[count];
        return () => policy.DecideBatch(paths.Values, decisions, statuses, threads);
    }

    /// <summary>100 steps, with a dictionary that is always full.</summary>
    public static Action SmokSteps(int stages, int markets, int atoms)
    {
        const int Steps = 100;
        PathSet paths = Paths(stages, markets, count: 2000);
        var options = new TrainingOptions
        {
            Method = TrainingMethod.Smok,
            StepSize = 0.004,
            Regularization = 1e-4,
            Penalty = 1,
            Bandwidth = markets,
            Parsimony = 1e-6,
            MaxAtoms = atoms,
        };
        var learner = new StreamingLearner(paths, options);
        return () =>
        {
            for (int step = 0; step < Steps; step++)
            {
                learner.Learn(paths[(int)(learner.Steps % paths.Count)]);
            }
        };
    }

    private static PathSet Paths(int stages, int markets, int count)
    {
        string text = $$"""
            stages = {{stages}}
            covariates = ["x"]
            minimize = "2 * max(stock, 0) + max(-stock, 0)"
            constraints = ["order + lag(order) <= {{200 / markets}}"]
            sets.market = {{markets}}
            uncertain.demand = { over = ["market"] }
            decisions.order = { over = ["market"], min = 0, max = {{150 / markets}} }
            states.stock = { equals = "lag(stock) + sum(order) - sum(demand)" }
            """;
        var random = new Random(1);
        IEnumerable<double> Path(int row)
        {
            double x = 2 + 0.5 * random.Noise();
            double Demand(int column) => 50 * x / markets + random.Noise() / Math.Sqrt(markets);
            return Enumerable.Range(0, stages * markets).Select(Demand).Prepend(x);
        }

        return new(ProblemFile.Parse(text), [.. Enumerable.Range(0, count).SelectMany(Path)]);
    }
}
