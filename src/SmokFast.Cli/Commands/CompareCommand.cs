namespace SmokFast.Cli.Commands;

internal sealed class CompareCommand : ToolCommand
{
    private readonly Func<ParseResult, string> problemPath;
    private readonly Func<ParseResult, string> trainPath;
    private readonly Argument<string?> testPath;
    private readonly Func<ParseResult, string[]?> methods;
    private readonly Option<bool> json;
    private readonly Option<bool> timeOrder;
    private readonly Option<string?> report;
    private readonly Option<string?> from;
    private readonly Option<double?> timeLimit;
    private readonly Option<double?> radius;
    private readonly Option<int?> seed;
    private readonly Option<int?> threads;
    private readonly Option<int?> neighbours;
    private readonly DataFlags data;

    public CompareCommand()
        : base("compare", "Price SmokFast, the usual alternatives and the hindsight bound on the same test data.")
    {
        problemPath = Argument("PROBLEM", "The problem file (TOML).");
        trainPath = Argument("TRAIN", "The history.");
        testPath = new("TEST")
        {
            Description = "The test paths or series. An ongoing problem may take --from instead.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        Add(testPath);
        from = Option<string?>(
            "--from",
            "For an ongoing problem: the period at which the test starts. Without TEST, the earlier rows are trained on.",
            "TIME"
        );
        methods = List(
            "--methods",
            $"Any of {string.Join(',', Comparison.Methods)}; for an ongoing problem, {string.Join(',', SeriesComparison.Methods)} (default: all).",
            "A,B"
        );
        json = Option<bool>("--json", "Print a JSON list.");
        report = Option<string?>("--report", "Also write a self-contained web page.", "FILE.html");
        timeLimit = Option<double?>(
            "--time-limit",
            "Each method's budget for training and deciding (default: 60).",
            "SECONDS"
        );
        seed = Option<int?>("--seed", "The seed of training and validation (default: 1).", "N");
        threads = Option<int?>("--threads", "The most threads to use (default: all cores).", "N");
        timeOrder = Option<bool>("--time-order", "Validate on the latest rows, for history that drifts.");
        neighbours = Option<int?>("--neighbours", "k for saa-knn and sro-knn (default: by validation).", "K");
        radius = Option<double?>("--radius", "Epsilon for sro and sro-knn (default: by validation).", "X");
        data = new(this, learns: true, weighs: true);
    }

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        string? test = line.GetValue(testPath) is ""
            ? throw new InputException("TEST is empty.")
            : line.GetValue(testPath);
        OutputPaths.CheckReport(
            line.GetValue(report),
            [problemPath(line), trainPath(line), test, .. data.Joined(line)]
        );
        Problem problem = ProblemFile.Load(problemPath(line));
        DataInput? tested = test is null ? null : (DataInput)test;
        var job = new ComparisonJob(
            problem,
            trainPath(line),
            tested,
            line.GetValue(from),
            data.Read(line, terminal),
            ReadOptions(line),
            new OrToolsBaselines()
        );
        if (job.Paths?.History is { } history)
        {
            terminal.Note(Summaries.Size(history.Problem, history.Count));
        }

        static string Outcome(MethodResult result) =>
            $"{result.Method}: {(result.Evaluation is { } found ? Figures.Number(found.Mean) : result.Note)}";
        IReadOnlyList<MethodResult> results = terminal.WithProgress("comparing", step =>
            job.Run((done, result) => step(done, Outcome(result)), cancellation)
        );
        if (line.GetValue(report) is { } page)
        {
            string title = $"Methods compared on {Path.GetFileName(test ?? trainPath(line))}";
            ComparisonPage.Write(page, title, problem, results, job);
        }

        Show(problem, results, line.GetValue(json), terminal);
        return cancellation.IsCancellationRequested
            ? terminal.Fail("interrupted before every method had its turn.", Tool.Failure)
            : Tool.Success;
    }

    private static void Show(Problem problem, IReadOnlyList<MethodResult> results, bool asJson, Terminal terminal)
    {
        if (asJson)
        {
            terminal.Json(writer => StudyJson.Comparison(writer, results));
            return;
        }

        terminal.Result(Summaries.Sense(problem, results));
        terminal.Table(Summaries.Comparison(problem, results));
        if (Summaries.ForPathsOnly(results) is { } others)
        {
            terminal.Result(others);
        }
    }

    private ComparisonOptions ReadOptions(ParseResult line) =>
        new()
        {
            Methods = methods(line) is { Length: > 0 } chosen
                ? Array.ConvertAll(chosen, method => method.ToLowerInvariant())
                : Comparison.Methods,
            TimeBudget = Choices.Seconds(line.GetValue(timeLimit), timeLimit.Name)
                ?? new ComparisonOptions().TimeBudget,
            Seed = line.GetValue(seed) ?? 1,
            Threads = line.GetValue(threads),
            TimeOrdered = line.GetValue(timeOrder),
            Neighbours = line.GetValue(neighbours),
            Radius = line.GetValue(radius),
        };
}
