namespace SmokFast.Cli.Commands;

/// <summary>The options that say how to train.</summary>
internal sealed class TrainingFlags(ToolCommand command)
{
    private readonly Func<ParseResult, TrainingMethod?> method = command.Choice<TrainingMethod>(
        "--method",
        "How to train (default: auto)."
    );
    private readonly Option<int?> seed = command.Option<int?>(
        "--seed",
        "The same seed gives the same policy (default: 1).",
        "N"
    );
    private readonly Option<int?> threads = command.Option<int?>(
        "--threads",
        "The most threads to use (default: all cores).",
        "N"
    );
    private readonly Option<double?> timeLimit = command.Option<double?>(
        "--time-limit",
        "Stop after this long, with the best policy so far.",
        "SECONDS"
    );
    private readonly Option<bool> timeOrder = command.Option<bool>(
        "--time-order",
        "Validate on the latest rows, for history that drifts."
    );
    private readonly Func<ParseResult, PathKind?> treatAs = command.Choice<PathKind>(
        "--treat-as",
        "Whether the paths are a sample, or list all that can happen (default: judged from their shape)."
    );
    private readonly Option<int?> maxAtoms = command.Option<int?>(
        "--max-atoms",
        "A cap on the kernel atoms of each stage.",
        "N"
    );
    private readonly Option<string?> warmStart = command.Option<string?>(
        "--warm-start",
        "Start from this policy.",
        "POLICY"
    );
    private readonly Func<ParseResult, PeriodKind?> periods = command.Choice<PeriodKind>(
        "--decisions",
        "Whether a linear program decides each period, or a learned rule does (default: solved where that pays)."
    );
    private readonly Option<bool> noExact = command.Option<bool>(
        "--no-exact-last-stage",
        "Learn a rule for the last stage even where it could be solved exactly."
    );
    private readonly Option<double?> bandwidth = command.Option<double?>(
        "--bandwidth",
        "The kernel's bandwidth, in standard deviations of the inputs.",
        "X"
    );
    private readonly Option<double?> regularization = command.Option<double?>(
        "--regularization",
        "Lambda, the weight of the rule's norm.",
        "X"
    );
    private readonly Option<double?> penalty = command.Option<double?>(
        "--penalty",
        "The price of breaking a penalized constraint (default: the number of paths or periods, from 50 to 1,000). For smok and mok, psi.",
        "X"
    );
    private readonly Option<double?> stepSize = command.Option<double?>("--step-size", "Eta (smok and mok).", "X");
    private readonly Option<double?> parsimony = command.Option<double?>(
        "--parsimony",
        "P2, which sets the pruning budget (smok).",
        "X"
    );
    private readonly Option<int?> epochs = command.Option<int?>(
        "--epochs",
        "Passes over the rows (smok and mok).",
        "N"
    );
    private readonly Option<bool> diminishing = command.Option<bool>(
        "--diminishing-steps",
        "Let the step size fall as 1 / n (smok and mok)."
    );

    public TrainingOptions Read(ParseResult line)
    {
        var options = new TrainingOptions
        {
            Method = method(line) ?? TrainingMethod.Auto,
            Seed = line.GetValue(seed) ?? 1,
            Threads = line.GetValue(threads),
            TimeLimit = Choices.Seconds(line.GetValue(timeLimit), timeLimit.Name),
            TimeOrdered = line.GetValue(timeOrder),
            AreScenarios = treatAs(line) is { } kind ? kind == PathKind.Scenarios : null,
            MaxAtoms = line.GetValue(maxAtoms),
            WarmStart = line.GetValue(warmStart) is { } path ? Policy.Load(path) : null,
            ExactLastStage = !line.GetValue(noExact),
            SolvePeriods = periods(line) is { } way ? way == PeriodKind.Solved : null,
            Solver = OrToolsSolver.ForLargePrograms,
            Bandwidth = line.GetValue(bandwidth),
            Regularization = line.GetValue(regularization),
            Penalty = line.GetValue(penalty),
            StepSize = line.GetValue(stepSize),
            Parsimony = line.GetValue(parsimony),
            Epochs = line.GetValue(epochs),
            DiminishingSteps = line.GetValue(diminishing),
        };
        options.Validate();
        return options;
    }

    public string? WarmStartPath(ParseResult line) => line.GetValue(warmStart);
}
