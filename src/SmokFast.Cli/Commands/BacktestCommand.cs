namespace SmokFast.Cli.Commands;

internal sealed class BacktestCommand : ToolCommand
{
    private readonly Func<ParseResult, string> problemPath,
        dataPath;
    private readonly Option<int?> periods;
    private readonly Option<double?> firstShare;
    private readonly Option<bool> json;
    private readonly TrainingFlags training;
    private readonly DataFlags data;

    public BacktestCommand()
        : base("backtest", "Train on the past, score the following period, and roll forward.")
    {
        (problemPath, dataPath) = (
            Argument("PROBLEM", "The problem file (TOML)."),
            Argument("DATA", "The history, in time order or with --series.")
        );
        periods = Option<int?>("--periods", "How many periods to score (default: 4).", "N");
        firstShare = Option<double?>(
            "--first-share",
            "The share of the history before the first period (default: 0.5).",
            "X"
        );
        json = Option<bool>("--json", "Print one JSON object.");
        (training, data) = (new(this), new(this, learns: true, separates: true));
    }

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        TrainingOptions options = training.Read(line);
        History history = History.Read(
            dataPath(line),
            ProblemFile.Load(problemPath(line)),
            data.Read(line, terminal),
            Purpose.Training
        );
        terminal.Note(Summaries.Size(history.Problem, history.Count));
        if (history.Periods.Count == 0)
        {
            terminal.Warn(
                "the rows are taken to be in time order, oldest first and across all groups; name a column of dates with --series."
            );
        }

        int count = line.GetValue(periods) ?? 4;
        BacktestPeriod[] results = terminal.WithProgress("backtesting", report => Backtest
                .Run(history, count, line.GetValue(firstShare) ?? 0.5, options, cancellation)
                .Select(
                    (period, index) =>
                    {
                        report(
                            (index + 1.0) / count,
                            $"{period.From} to {period.To}: {Figures.Number(period.Evaluation.Mean)}"
                        );
                        return period;
                    }
                )
                .ToArray());
        if (results.Length == 0)
        {
            return terminal.Fail("cancelled before the first period was scored.", Tool.Failure);
        }

        Evaluation all = Evaluation.Pool(history.Problem, [.. results.Select(period => period.Evaluation)]);
        if (line.GetValue(json))
        {
            terminal.Json(writer => JsonResults.Backtest(writer, history.Problem, all, results));
            return Tool.Success;
        }

        terminal.Result(Summaries.Sense(history.Problem, all.Totals.Length));
        terminal.Table([
            ["from", "to", "trained on", "scored on", "mean", "95% interval"],
            .. results.Select(period =>
                (string[])
                    [
                        period.From,
                        period.To,
                        Figures.Count(period.Training.Length),
                        Figures.Count(period.Test.Length),
                        Figures.Number(period.Evaluation.Mean),
                        Figures.Interval(period.Evaluation.Mean, period.Evaluation.Margin),
                    ]
            ),
            [
                "all",
                "",
                "",
                Figures.Count(all.Totals.Length),
                Figures.Number(all.Mean),
                Figures.Interval(all.Mean, all.Margin),
            ],
        ]);
        return Tool.Success;
    }
}
