namespace SmokFast.Gate.Workloads;

/// <param name="Name">One word.</param>
/// <param name="Prepare">Gives the call to time. It may keep files in a folder, which later rounds on the same build get again.</param>
internal sealed record Workload(string Name, Func<string, Action> Prepare);

/// <summary>What the gate watches, all on one thread.</summary>
internal static class Catalog
{
    // Lambdas and not method groups, so that a member which an old build lacks stops only the workload that uses it.
    public static Workload[] All { get; } =
    [
        new("train-ongoing", _ => Shop.Training()),
        new("train-members", _ => Depot.Training()),
        new("train-horizon", _ => Inventory.Training()),
        new("period-steady", folder => Shop.Period(Shop.PolicyIn(folder, isSeasonal: false), isSeasonal: false)),
        new("period-seasonal", folder => Shop.Period(Shop.PolicyIn(folder, isSeasonal: true), isSeasonal: true)),
        new("period-ahead", folder => Battery.Period(folder)),
        new("period-members", folder => Depot.Period(folder)),
        new("small-lp", folder => Shipment.Decisions(folder)),
        new("read-series", folder => Shop.Reading(folder)),
        new("read-parquet", folder => Shop.ParquetReading(folder)),
        new("read-paths", folder => Inventory.Reading(folder)),
        new("decide-1", _ => Inventory.OneDecision()),
        new("decide-1000", _ => Inventory.Batch(1000)),
        new("smok-steps-T3-M15", _ => Inventory.SmokSteps(stages: 3, markets: 1, atoms: 15)),
        new("smok-steps-T10-M15", _ => Inventory.SmokSteps(stages: 10, markets: 10, atoms: 15)),
        new("smok-steps-T10-M60", _ => Inventory.SmokSteps(stages: 10, markets: 10, atoms: 60)),
        new("kernel-4", _ => Primitives.KernelMatrix(columns: 4, distance: 0)),
        new("kernel-4-distant", _ => Primitives.KernelMatrix(columns: 4, Primitives.SubnormalDistance)),
        new("kernel-100", _ => Primitives.KernelMatrix(columns: 100, distance: 0)),
        new("cholesky-16", _ => Primitives.UpdateAndDowndate(16)),
        new("cholesky-256", _ => Primitives.UpdateAndDowndate(256)),
    ];

    public static Workload Named(string name) => All.Single(workload => workload.Name == name);
}
