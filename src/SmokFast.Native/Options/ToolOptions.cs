namespace SmokFast.Native.Options;

/// <summary>The tool's options, under its names with underscores for dashes.</summary>
internal static class ToolOptions
{
    /// <summary>How any table is laid out and spelt.</summary>
    public static DataOptions Data(this OptionSet given) =>
        new()
        {
            PathColumn = given.Text("path"),
            StageColumn = given.Text("stage"),
            SeriesColumn = given.Text("series"),
            By = given.Texts("by") ?? [],
            SkipClosedDays = given.Flag("skip_closed_days"),
            Every = given.Text("every"),
            Combine = given.Text("combine"),
            Absent = given.Choice<AbsentPeriods>("absent"),
            TimeZone = given.Text("time_zone"),
            WithTables = Joined(given.Value("join")),
            Whole = given.Handle("whole", TableObject.Of)?.Input,
            WindowStart = given.Text("window_start"),
            DropBadRows = given.Flag("drop_bad_rows"),
            DecimalMark = given.Choice<DecimalMark>("decimal"),
            DateOrder = given.Choice<DateOrder>("dates"),
            Encoding = given.Text("encoding"),
            Sheet = given.Text("sheet"),
            Warn = Call.Messages.Warn,
            Note = Call.Messages.Note,
        };

    /// <summary>Those, and the column that weighs paths.</summary>
    public static DataOptions WeightedData(this OptionSet given) =>
        given.Data() with
        {
            WeightColumn = given.Text("weight"),
        };

    /// <summary>Those, and what only a history has.</summary>
    public static DataOptions HistoryData(this OptionSet given) =>
        given.WeightedData() with
        {
            Separate = given.Flag("separate"),
            Calendar = given.Flag("calendar"),
            Lags = given.Whole("lags") ?? 0,
        };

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
