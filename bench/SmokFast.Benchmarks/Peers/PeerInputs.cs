using System.Runtime.InteropServices;
using SmokFast.Paper;
using SmokFast.Rules;

namespace SmokFast.Benchmarks;

/// <summary>Writes every workload as files of raw doubles, so that all contestants read the same bits.</summary>
internal static class PeerInputs
{
    public static readonly int[] KernelColumns = [4, 32, 100],
        CholeskySizes = [16, 64, 256];

    public static void Save(string folder, string name, ReadOnlySpan<double> values) =>
        File.WriteAllBytes(Path.Combine(folder, name), MemoryMarshal.AsBytes(values));

    public static void Write(string folder)
    {
        foreach (int columns in KernelColumns)
        {
            (double[] points, double[] atoms, _) = Workloads.Kernel(Workloads.Points, columns, distant: false);
            Save(folder, $"kernel-{columns}.in", [.. points, .. atoms]);
        }

        foreach (int size in CholeskySizes)
        {
            Save(
                folder,
                $"cholesky-{size}.in",
                [.. Workloads.PositiveDefinite(size).Concat(Workloads.Updates(size)).SelectMany(row => row)]
            );
        }

        foreach (StepWorkload step in StepWorkload.All)
        {
            using var learner = new StreamingLearner(step.Paths, step.Options);
            (SmokSetup setup, SmokSettings settings) = (learner.Setup, learner.Learner.Settings);
            RuleInput[] inputs = [.. setup.Start.Stages.SelectMany(stage => stage.Inputs)];
            Save(
                folder,
                $"step-{step.Name}.in",
                [
                    step.Stages,
                    step.Width,
                    settings.StepSize,
                    settings.Regularization,
                    StepWorkload.Penalty(setup),
                    settings.Bandwidth,
                    settings.Parsimony,
                    setup.CostScale,
                    .. inputs.Select(input => input.Center),
                    .. inputs.Select(input => input.Scale),
                    .. setup.Start.Centers,
                    .. setup.Start.Scales,
                    .. step.Paths.Values.Span,
                ]
            );
        }

        Workloads.InventoryPolicy.Save(Path.Combine(folder, "policy.json"));
        Save(folder, "batch.in", new InventorySample(3).Paths(Workloads.BatchPaths, 2).Values.Span);
    }
}
