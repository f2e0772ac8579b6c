using SmokFast.Faults;
using SmokFast.Rules;

namespace SmokFast;

/// <summary>
/// How to train. Every setting that is left null is chosen from the data. The paper's settings are in standardized
/// units: inputs and decisions divided by their spread, and costs by their typical slope.
/// </summary>
public sealed record TrainingOptions
{
    /// <summary>The method; <see cref="TrainingMethod.Auto"/> by default.</summary>
    public TrainingMethod Method { get; init; }

    /// <summary>The same seed gives the same policy, for any number of threads.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>The most threads to use; all cores by default.</summary>
    public int? Threads { get; init; }

    /// <summary>When to stop and return the best policy so far.</summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>Whether the paths are in time order, so that validation should use the latest.</summary>
    public bool TimeOrdered { get; init; }

    /// <summary>
    /// True if the paths list all that can happen, so that the rule should fit them exactly; false if they are a sample, on which it is
    /// validated. By default that is judged from their shape.
    /// </summary>
    public bool? AreScenarios { get; init; }

    /// <summary>A cap on the atoms of each stage.</summary>
    public int? MaxAtoms { get; init; }

    /// <summary>A policy for the same columns and decisions to start from.</summary>
    public Policy? WarmStart { get; init; }

    /// <summary>Whether a last stage with nothing uncertain and a piecewise-linear cost is solved as a linear program. True by default.</summary>
    public bool ExactLastStage { get; init; } = true;

    /// <summary>
    /// True to decide every period by a linear program, and learn only what the quantities that carry over are worth; false to
    /// learn the decisions themselves. By default periods are solved where they have many more decisions than they carry over.
    /// </summary>
    public bool? SolvePeriods { get; init; }

    /// <summary>The solver for those programs; the engine's own by default.</summary>
    public LinearSolver? Solver { get; init; }

    /// <summary>The kernel's bandwidth, the same for every input.</summary>
    public double? Bandwidth { get; init; }

    /// <summary>λ, the weight of the rule's norm.</summary>
    public double? Regularization { get; init; }

    /// <summary>
    /// For SMOK and MOK, ψ: the weight of a constraint's squared violation. For the default method, the price of a violation as a multiple
    /// of the cost's largest slope; about one path in so many breaks a penalized constraint. By default it is their number, from 50 to 1,000.
    /// </summary>
    public double? Penalty { get; init; }

    /// <summary>η, the step size. SMOK and MOK only.</summary>
    public double? StepSize { get; init; }

    /// <summary>P2: one step's pruning may change the rule by P2·η² in norm. SMOK only.</summary>
    public double? Parsimony { get; init; }

    /// <summary>The number of passes over the paths. SMOK and MOK only.</summary>
    public int? Epochs { get; init; }

    /// <summary>Whether step n has the size η / (1 + n / 1000) instead of η. SMOK and MOK only.</summary>
    public bool DiminishingSteps { get; init; }

    internal int ThreadCount => Threads ?? Environment.ProcessorCount;

    /// <exception cref="InputException">The warm start is of another kind.</exception>
    internal KernelRule? WarmRule =>
        WarmStart?.Rule switch
        {
            null => null,
            KernelRule rule => rule,
            _ => throw new InputException("the warm start solves its periods, so it has no rule to start from."),
        };

    internal void Validate()
    {
        Require(Enum.IsDefined(Method), "the method must be auto, smok or mok");
        Require(Threads is null or >= 1, "the number of threads must be at least 1");
        Require(TimeLimit is null || TimeLimit >= TimeSpan.Zero, "the time limit must not be negative");
        Require(MaxAtoms is null or >= 1, "the cap on atoms must be at least 1");
        Require(Epochs is null or (>= 1 and <= 1_000_000), "the number of epochs must be from 1 to 1,000,000");
        Require(Bandwidth is null or (>= 1e-6 and <= 1e6), "the bandwidth must be from 1e-6 to 1e6");
        Require(StepSize is null or (> 0 and <= 1e6), "the step size must be above 0, and at most 1e6");
        Require(
            new[] { Regularization, Penalty, Parsimony }.All(value => value is null or (>= 0 and <= 1e12)),
            "regularization, penalty and parsimony must be from 0 to 1e12"
        );
        Require(!(StepSize * Regularization >= 1), "the step size times the regularization must be below 1");
        Require(
            Method != TrainingMethod.Auto
                || (StepSize, Parsimony, Epochs, DiminishingSteps) is (null, null, null, false),
            "step size, parsimony, epochs and diminishing steps are settings of the methods smok and mok"
        );
        Require(
            Method != TrainingMethod.Mok || (MaxAtoms, Parsimony) is (null, null),
            "mok never prunes, so it takes no cap on atoms and no parsimony"
        );
        Require(
            SolvePeriods != true
                || (
                    Method == TrainingMethod.Auto
                    && ExactLastStage
                    && (MaxAtoms, Bandwidth, Regularization) is (null, null, null)
                ),
            "solved periods have no kernel rule and always an exact last stage, so they take no other method and none of its settings"
        );
        Limits.Check(MaxAtoms ?? 0, Limits.Atoms, "atoms", 16.0 * MaxAtoms * MaxAtoms ?? 0);
    }

    private static void Require(bool holds, string rule)
    {
        if (!holds)
        {
            throw new InputException($"{rule}.");
        }
    }
}
