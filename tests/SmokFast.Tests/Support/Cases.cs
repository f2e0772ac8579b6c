using SmokFast.Rules;

namespace SmokFast.Tests;

/// <summary>Problems and policies that several tests share.</summary>
internal static class Cases
{
    public static readonly InventorySample Inventory = new(3);

    private static readonly Lazy<Policy> Refitted = new(() => Trainer.Train(Inventory.Paths(1000, 1)).Policy);
    private static readonly Lazy<Policy> Pruned = new(() => Trainer.Train(Inventory.Paths(500, 1), QuickSmok).Policy);

    public static TrainingOptions QuickSmok =>
        new()
        {
            Method = TrainingMethod.Smok,
            StepSize = 0.03,
            Regularization = 1e-4,
            Penalty = 1,
            Bandwidth = 1,
            Parsimony = 4,
            Epochs = 4,
        };

    public static Policy InventoryPolicy(TrainingMethod method) =>
        (method == TrainingMethod.Auto ? Refitted : Pruned).Value;

    public static ProblemBuilder Newsvendor(params string[] covariates) =>
        new ProblemBuilder(1)
            .Covariates(covariates)
            .Uncertain("demand")
            .Decision("order", min: "0")
            .Minimize("max(order - demand, 0) + 3 * max(demand - order, 0)");

    public static PathSet Paths(this Problem problem, IEnumerable<double[]> rows) => new(problem, rows.Flat());

    public static double[] Decide(this Policy policy, params double[] path)
    {
        double[] decisions = new double[policy.Problem.Decisions.Count];
        Assert.True(policy.Decide(path, decisions).IsFeasible);
        return decisions;
    }

    /// <summary>A policy that always proposes the given decisions, so that what comes out is their projection.</summary>
    public static Policy Proposing(Problem problem, double[] raw, double[]? scales = null, bool exactLastStage = false)
    {
        var model = problem.Model;
        StageRule[] stages =
        [
            .. Enumerable
                .Range(0, problem.Stages)
                .Select(stage =>
                    StageRule.None with
                    {
                        Weights = new double[exactLastStage && stage == model.LastStage ? 0 : model.DecisionsAt(stage)],
                    }
                ),
        ];
        return new(
            problem,
            new KernelRule(stages, raw, scales ?? [.. raw.Select(_ => 1.0)], exactLastStage),
            [],
            TrainingMethod.Auto,
            null
        );
    }

    public static KernelRule Learned(this Policy policy) => (KernelRule)policy.Rule;

    public static byte[] Bytes(this Policy policy)
    {
        using var stream = new MemoryStream();
        policy.Save(stream);
        return stream.ToArray();
    }
}
