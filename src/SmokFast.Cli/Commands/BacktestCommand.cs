namespace SmokFast.Cli.Commands;

internal sealed class BacktestCommand : ToolCommand
{
    private readonly Func<ParseResult, string> problemPath;
    private readonly Func<ParseResult, string> dataPath;
    private readonly Option<int?> periods;
    private readonly Option<double?> firstShare;
    private readonly Option<bool> json;
    private readonly TrainingFlags training;
    private readonly DataFlags data;

    public BacktestCommand()
        : base("backtest", "Train on the past, score the following stretch of time, and roll forward.")
    {
        problemPath = Argument("PROBLEM", "The problem file (TOML).");
        dataPath = Argument("DATA", "The history, in time order or with --series.");
        periods = Option<int?>("--periods", "How many stretches to score (default: 4).", "N");
        firstShare = Option<double?>(
            "--first-share",
            "The share of the history before the first stretch (default: 0.5).",
            "X"
        );
        json = Option<bool>("--json", "Print one JSON object.");
        training = new(this);
        data = new(this, learns: true, separates: true);
    }

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        TrainingOptions options = training.Read(line);
        Problem problem = ProblemFile.Load(problemPath(line));
        DataOptions layout = data.Read(line, terminal);
        int count = line.GetValue(periods) ?? 4;
        double share = line.GetValue(firstShare) ?? 0.5;
        SeriesBacktest? ongoing = problem.IsOngoing
            ? new(SeriesHistory.Read(dataPath(line), problem, layout, Purpose.Training), count, share)
            : null;
        IEnumerable<ScoredStretch> stretches = ongoing?.Run(options, cancellation)
            ?? Backtest.Run(ReadPaths(dataPath(line), problem, layout, terminal), count, share, options, cancellation);

        List<ScoredStretch> results = terminal.WithProgress("backtesting", report => Collect(stretches, count, report));
        if (results.Count == 0)
        {
            return terminal.Fail("cancelled before the first stretch was scored.", Tool.Failure);
        }

        Evaluation all = ongoing?.Whole(results)
            ?? Evaluation.Pool(problem, results.ConvertAll(stretch => stretch.Evaluation));
        if (line.GetValue(json))
        {
            terminal.Json(writer => JsonResults.Backtest(writer, problem, all, results));
            return Tool.Success;
        }

        terminal.Result(Summaries.Sense(problem, all.Totals.Length));
        terminal.Table([
            ["from", "to", "trained on", "scored on", "mean", "95% interval"],
            .. results.Select(stretch =>
                Row(stretch.From, stretch.To, Figures.Count(stretch.TrainedOn), stretch.Evaluation)
            ),
            Row("all", "", "", all),
        ]);
        if (Summaries.Censored(problem, all) is { } censored)
        {
            terminal.Result($"Censored: {censored}.");
        }

        return Tool.Success;
    }

    private static History ReadPaths(string path, Problem problem, DataOptions layout, Terminal terminal)
    {
        History history = History.Read(path, problem, layout, Purpose.Training);
        terminal.Note(Summaries.Size(history.Problem, history.Count));
        if (history.Periods.Count == 0)
        {
            terminal.Warn(
                "the rows are taken to be in time order, oldest first and across all groups; name a column of dates with --series."
            );
        }

        return history;
    }

    private static List<ScoredStretch> Collect(
        IEnumerable<ScoredStretch> stretches,
        int count,
        Action<double, string> report
    )
    {
        List<ScoredStretch> results = [];
        foreach (ScoredStretch stretch in stretches)
        {
            results.Add(stretch);
            report(
                (double)results.Count / count,
                $"{stretch.From} to {stretch.To}: {Figures.Number(stretch.Evaluation.Mean)}"
            );
        }

        return results;
    }

    private static string[] Row(string from, string to, string trainedOn, Evaluation evaluation) =>
        [
            from,
            to,
            trainedOn,
            Figures.Count(evaluation.Totals.Length),
            Figures.Number(evaluation.Mean),
            Figures.Interval(evaluation.Mean, evaluation.Margin),
        ];
}
