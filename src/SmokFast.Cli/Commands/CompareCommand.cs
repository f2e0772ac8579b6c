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
        var files = new Files(trainPath(line), test, line.GetValue(from), data.Read(line, terminal));
        ComparisonOptions options = ReadOptions(line);
        Match match = problem.IsOngoing
            ? OnSeries(problem, files, options, terminal, cancellation)
            : OnPaths(problem, files, options, terminal, cancellation);

        int done = 0;
        IReadOnlyList<MethodResult> results = terminal.WithProgress("comparing", step => match.Run(
                new Relay<MethodResult>(result =>
                {
                    if (!Summaries.IsForPathsOnly(result))
                    {
                        string outcome = result.Evaluation is { } found ? Figures.Number(found.Mean) : result.Note;
                        step((double)++done / match.MethodCount, $"{result.Method}: {outcome}");
                    }
                })
            ));
        if (line.GetValue(report) is { } page)
        {
            string title = $"Methods compared on {Path.GetFileName(test ?? trainPath(line))}";
            ComparisonPage.Write(page, title, problem, results, match.AddBehaviour);
        }

        Show(problem, results, line.GetValue(json), terminal);
        return cancellation.IsCancellationRequested
            ? terminal.Fail("interrupted before every method had its turn.", Tool.Failure)
            : Tool.Success;
    }

    private static Match OnPaths(
        Problem problem,
        Files files,
        ComparisonOptions options,
        Terminal terminal,
        CancellationToken cancellation
    )
    {
        if (files.Test is null || files.From is not null)
        {
            throw new InputException(
                "a problem with a fixed horizon needs a TEST file; --from is for ongoing problems."
            );
        }

        History past = History.Read(files.Train, problem, files.Layout, Purpose.Training);
        PathSet history = past.Paths();
        DataOptions alike = files.Layout with { Trained = past.Options.Trained };
        PathSet test = History.Read(files.Test, history.Problem, alike, Purpose.Pricing).Paths();
        terminal.Note(Summaries.Size(history.Problem, history.Count));
        return new(
            options.Methods.Count,
            progress => Comparison.Run(history, test, options, progress, cancellation),
            (page, whose, policy) => EvaluationPage.AddBehaviour(page, whose, new([(policy, test)]))
        );
    }

    private static Match OnSeries(
        Problem problem,
        Files files,
        ComparisonOptions options,
        Terminal terminal,
        CancellationToken cancellation
    )
    {
        if (files.Test is null && files.From is null)
        {
            throw new InputException(
                "name a TEST file, or give --from TIME to test on the history's own periods from then on."
            );
        }

        SeriesHistory past = SeriesHistory.Read(files.Train, problem, files.Layout, Purpose.Training);
        SeriesSet history = past.Set();
        SeriesTest test;
        if (files.Test is null)
        {
            int start = past.PeriodOf(files.From);
            test = new(history, start, $"play starts at {past.LabelOf(start)}, and the earlier rows are trained on");
            history =
                start > history.Start
                    ? history.Until(start)
                    : throw new InputException(
                        "--from is the history's first period, which leaves nothing to train on."
                    );
        }
        else
        {
            DataOptions alike = files.Layout with { Trained = past.Options.Trained };
            test = SeriesTest.Of(
                history,
                SeriesHistory.Read(files.Test, history.Problem, alike, Purpose.Pricing),
                files.From
            );
        }

        terminal.Note(test.Start);
        void AddBehaviour(Page page, string whose, Policy policy)
        {
            List<PlayedSeries> played = [];
            SeriesPage.Play(policy, test.Set, test.From, played);
            SeriesPage.AddBehaviour(page, whose, played);
        }

        return new(
            SeriesComparison.Chosen(options).Intersect(SeriesComparison.Methods).Count(),
            progress => SeriesComparison.Run(history, test.Set, test.From, options, progress, cancellation),
            AddBehaviour
        );
    }

    private static void Show(Problem problem, IReadOnlyList<MethodResult> results, bool asJson, Terminal terminal)
    {
        if (asJson)
        {
            terminal.Json(writer => JsonResults.Comparison(writer, results));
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

    private sealed record Files(string Train, string? Test, string? From, DataOptions Layout);

    /// <summary>A comparison whose data has been read, and how to show what one of its policies does.</summary>
    private sealed record Match(
        int MethodCount,
        Func<IProgress<MethodResult>, IReadOnlyList<MethodResult>> Run,
        Action<Page, string, Policy> AddBehaviour
    );
}
