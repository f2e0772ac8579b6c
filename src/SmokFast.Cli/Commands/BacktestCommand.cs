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
        var job = new BacktestJob(
            problem,
            dataPath(line),
            data.Read(line, terminal),
            line.GetValue(periods),
            line.GetValue(firstShare)
        );
        if (job.Paths is { } history)
        {
            terminal.Note(Summaries.Size(history.Problem, history.Count));
        }

        BacktestResult? result = terminal.WithProgress("backtesting", report =>
            job.Run(
                options,
                (done, stretch) =>
                    report(done, $"{stretch.From} to {stretch.To}: {Figures.Number(stretch.Evaluation.Mean)}"),
                cancellation
            )
        );
        if (result is null)
        {
            return terminal.Fail("cancelled before the first stretch was scored.", Tool.Failure);
        }

        if (line.GetValue(json))
        {
            terminal.Json(writer => StudyJson.Backtest(writer, result));
            return Tool.Success;
        }

        terminal.Result(Summaries.Sense(problem, result.All.Evaluation.Totals.Length));
        string[] recorded = result.All.Recorded is null ? [] : ["recorded", "saving", "its interval"];
        terminal.Table([
            ["from", "to", "trained on", "scored on", "mean", "95% interval", .. recorded],
            .. result.Stretches.Append(result.All).Select(stretch => Row(stretch, result.SavingIn(stretch))),
        ]);
        if (Summaries.Censored(problem, result.All.Evaluation) is { } censored)
        {
            terminal.Result($"Censored: {censored}.");
        }

        return Tool.Success;
    }

    private static string[] Row(ScoredStretch stretch, Paired? saving) =>
        [
            stretch.From,
            stretch.To,
            stretch.TrainedOn > 0 ? Figures.Count(stretch.TrainedOn) : "",
            Figures.Count(stretch.Evaluation.Totals.Length),
            Figures.Number(stretch.Evaluation.Mean),
            Figures.Interval(stretch.Evaluation.Interval),
            .. saving is null
                ? []
                : (string[])
                    [
                        Figures.Number(stretch.Recorded!.Mean),
                        Figures.Number(saving.Mean),
                        Figures.Interval(saving.Mean, saving.Margin),
                    ],
        ];
}
