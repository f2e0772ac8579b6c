namespace SmokFast.Cli.Commands;

internal sealed class CompareCommand : ToolCommand
{
    private readonly Func<ParseResult, string> problemPath,
        trainPath,
        testPath;
    private readonly Func<ParseResult, string[]?> methods;
    private readonly Option<bool> json,
        timeOrder;
    private readonly Option<string?> report;
    private readonly Option<double?> timeLimit,
        radius;
    private readonly Option<int?> seed,
        threads,
        neighbours;
    private readonly DataFlags data;

    public CompareCommand()
        : base("compare", "Price SmokFast, the usual alternatives and the hindsight bound on the same test paths.")
    {
        (problemPath, trainPath, testPath) = (
            Argument("PROBLEM", "The problem file (TOML)."),
            Argument("TRAIN", "The history."),
            Argument("TEST", "The test paths.")
        );
        methods = List("--methods", $"Any of {string.Join(',', Comparison.Methods)} (default: all).", "A,B");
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
        data = new(this, learns: true);
    }

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        OutputPaths.CheckReport(line.GetValue(report), problemPath(line), trainPath(line), testPath(line));
        DataOptions layout = data.Read(line, terminal);
        History past = History.Read(trainPath(line), ProblemFile.Load(problemPath(line)), layout, Purpose.Training);
        PathSet history = past.Paths();
        DataOptions alike = layout with { Trained = past.Options.Trained };
        PathSet test = History.Read(testPath(line), history.Problem, alike, Purpose.Pricing).Paths();
        var options = new ComparisonOptions
        {
            Methods = methods(line) is { Length: > 0 } chosen
                ? Array.ConvertAll(chosen, method => method.ToLowerInvariant())
                : Comparison.Methods,
            TimeBudget = Seconds(line.GetValue(timeLimit), timeLimit.Name) ?? new ComparisonOptions().TimeBudget,
            Seed = line.GetValue(seed) ?? 1,
            Threads = line.GetValue(threads),
            TimeOrdered = line.GetValue(timeOrder),
            Neighbours = line.GetValue(neighbours),
            Radius = line.GetValue(radius),
        };
        terminal.Note(Summaries.Size(history.Problem, history.Count));
        int done = 0;
        IReadOnlyList<MethodResult> results = terminal.WithProgress("comparing", step =>
            Comparison.Run(
                history,
                test,
                options,
                new Relay<MethodResult>(result =>
                    step(
                        (double)++done / options.Methods.Count,
                        $"{result.Method}: {(result.Evaluation is { } found ? Figures.Number(found.Mean) : result.Note)}"
                    )
                ),
                cancellation
            )
        );
        if (line.GetValue(report) is { } page)
        {
            ComparisonPage.Write(page, $"Methods compared on {Path.GetFileName(testPath(line))}", results, test);
        }

        if (line.GetValue(json))
        {
            terminal.Json(writer => JsonResults.Comparison(writer, results));
        }
        else
        {
            terminal.Result(Summaries.Sense(history.Problem, test.Count));
            terminal.Table(Summaries.Comparison(history.Problem, results));
        }

        return cancellation.IsCancellationRequested
            ? terminal.Fail("interrupted before every method had its turn.", Tool.Failure)
            : Tool.Success;
    }
}
