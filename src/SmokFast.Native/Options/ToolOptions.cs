namespace SmokFast.Native.Options;

/// <summary>The tool's options, under its names with underscores for dashes.</summary>
internal static class ToolOptions
{
    /// <summary>How any table is laid out and spelt.</summary>
    public static DataOptions Data(this OptionSet given, params ReadingOption[] more)
    {
        var options = new DataOptions
        {
            WithTables = Joined(given.Value("join")),
            Whole = given.Handle("whole", TableObject.Of)?.Input,
            Threads = given.Whole("threads") ?? Environment.ProcessorCount,
            Warn = Call.Messages.Warn,
            Note = Call.Messages.Note,
        };
        return options.Threads < 1
            ? throw new InputException("the number of threads must be at least 1.")
            : ReadingOption
                .Usual.Concat(more)
                .Aggregate(options, (all, option) =>
                    given.ValuesOf(option) is { Length: > 0 } values ? option.Set(all, values) : all
                );
    }

    public static TrainingOptions Training(this OptionSet given, LinearSolver solver)
    {
        var options = new TrainingOptions
        {
            Method = given.Choice<TrainingMethod>("method") ?? TrainingMethod.Auto,
            Seed = given.Whole("seed") ?? 1,
            Threads = given.Whole("threads"),
            TimeLimit = Choices.Seconds(given.Number("time_limit"), "time_limit"),
            TimeOrdered = given.Flag("time_order"),
            AreScenarios = given.Choice<PathKind>("treat_as") is { } kind ? kind == PathKind.Scenarios : null,
            MaxAtoms = given.Whole("max_atoms"),
            WarmStart = given.Handle("warm_start", PolicyObject.Of)?.Only("a warm start"),
            ExactLastStage = given.Flag("exact_last_stage", otherwise: true),
            SolvePeriods = given.Choice<PeriodKind>("decisions") is { } way ? way == PeriodKind.Solved : null,
            Solver = solver,
            Bandwidth = given.Number("bandwidth"),
            Regularization = given.Number("regularization"),
            Penalty = given.Number("penalty"),
            StepSize = given.Number("step_size"),
            Parsimony = given.Number("parsimony"),
            Epochs = given.Whole("epochs"),
            DiminishingSteps = given.Flag("diminishing_steps"),
        };
        options.Validate();
        return options;
    }

    private static string[]? ValuesOf(this OptionSet given, ReadingOption option)
    {
        string name = option.Name.Replace('-', '_');
        return option.Form switch
        {
            OptionForm.Flag => given.Flag(name) ? [""] : null,
            OptionForm.Number => given.Whole(name) is { } number ? [$"{number}"] : null,
            OptionForm.List => given.Texts(name),
            OptionForm.Repeated when given.Value(name) is { ValueKind: JsonValueKind.Array } => given.Texts(name),
            _ => given.Text(name) is { } text ? [text] : null,
        };
    }

    /// <summary>A list whose items are a table, or a name for its cells and a table.</summary>
    private static (string? Name, DataInput Data)[] Joined(JsonElement? list)
    {
        const string Name = "join";
        DataInput InputOf(JsonElement handle) => TableObject.Of(OptionSet.HandleOf(Name, handle)).Input;
        (string?, DataInput) Read(JsonElement item) =>
            item.ValueKind == JsonValueKind.Array && item.GetArrayLength() == 2
                ? (OptionSet.TextOf(Name, item[0]), InputOf(item[1]))
                : (null, InputOf(item));
        return list switch
        {
            null => [],
            { ValueKind: JsonValueKind.Array } items => [.. items.EnumerateArray().Select(Read)],
            { } other => throw OptionSet.Misfit(Name, "a list of tables", other),
        };
    }
}
