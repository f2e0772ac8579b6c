using SmokFast.Numerics;
using SmokFast.Paper;
using SmokFast.Reference;

namespace SmokFast.Benchmarks;

public class SmokStep
{
    private StepWorkload workload = StepWorkload.All[0];
    private StreamingLearner? handWritten,
        fromFile;

    [Params("T3-M15", "T10-M15", "T10-M60")]
    public string Case { get; set; } = "";

    /// <summary>The factors, atoms and weights. The paths stream through.</summary>
    public static long WorkingSet(string name)
    {
        StepWorkload workload = StepWorkload.All.Single(one => one.Name == name);
        using StreamingLearner learner = workload.Warm(handWritten: false);
        return 8L
            * learner.AtomCount
            * (
                Simd.RoundUp(workload.Stages) * (learner.AtomCount / 2 + workload.Width + 5)
                + workload.Paths.Problem.Columns.Count
            );
    }

    [GlobalSetup]
    public void Setup()
    {
        workload = StepWorkload.All.Single(one => one.Name == Case);
        (handWritten, fromFile) = (workload.Warm(handWritten: true), workload.Warm(handWritten: false));
    }

    [Benchmark(OperationsPerInvoke = StepWorkload.PathCount)]
    public void Engine() => workload.Pass(handWritten!);

    [Benchmark(OperationsPerInvoke = StepWorkload.PathCount)]
    public void FromFile() => workload.Pass(fromFile!);
}

/// <summary>One step of the naive reference from the dictionary that the engine has in the case T3-M15.</summary>
public class SmokStepReference
{
    private readonly NaiveSmok smok = new([1, 2, 3], [1, 1, 1], 1);
    private readonly double[] point = [0.1, 0.12, 0.08],
        path = [2.05, 103, 102, 103];

    [GlobalSetup]
    public void Setup()
    {
        using StreamingLearner learner = StepWorkload.All[0].Warm(handWritten: false);
        KernelExpansion rule = learner.Learner.Expansion;
        smok.Atoms.AddRange(Dense.Matrix(rule.Count, 3, rule.Atom));
        smok.Weights.AddRange(Dense.Matrix(rule.Count, 3, rule.Weight));
    }

    [Benchmark]
    public double Reference()
    {
        smok.Descend(
            point,
            NaiveInventory.Subgradient(path, [.. smok.Predict(point).Select(value => 100 + 25 * value)], 0.1),
            1e-3,
            1e-4
        );
        return smok.Prune(5e-3);
    }
}
