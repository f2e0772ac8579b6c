namespace SmokFast.Cli.Commands;

internal sealed class EvaluateCommand : ToolCommand
{
    private readonly Func<ParseResult, string> policyPath;
    private readonly Func<ParseResult, string> dataPath;
    private readonly Option<bool> json;
    private readonly Option<string?> report;
    private readonly Option<string?> from;
    private readonly DataFlags data;

    public EvaluateCommand()
        : base("evaluate", "Price a policy's decisions on complete paths, or on series.")
    {
        policyPath = Argument("POLICY", "A policy file, or a folder of them.");
        dataPath = Argument("DATA", "The paths or series: CSV, .xlsx, .parquet, or - for standard input.");
        json = Option<bool>("--json", "Print one JSON object.");
        report = Option<string?>("--report", "Also write a self-contained web page.", "FILE.html");
        from = Option<string?>(
            "--from",
            "For an ongoing problem: the period at which play starts. Earlier rows are its past.",
            "TIME"
        );
        data = new(this, learns: false, weighs: true);
    }

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        OutputPaths.CheckReport(line.GetValue(report), [policyPath(line), dataPath(line), .. data.Joined(line)]);
        PolicySet policies = PolicySet.Load(policyPath(line), OrToolsSolver.ForLargePrograms, terminal.Warn);
        Problem problem = policies.First.Problem;
        List<PlayedSeries> played = [];
        List<(Policy, SeriesSet)> runs = [];
        var pricing = new Pricing(
            policies,
            dataPath(line),
            data.Read(line, terminal),
            line.GetValue(from),
            (policy, set, start) =>
            {
                runs.Add((policy, set));
                return SeriesPage.Play(policy, set, start, played);
            }
        );
        int status = Tool.Success;
        foreach (string fault in pricing.LeftOut)
        {
            status = terminal.Fail(fault, Tool.InputFault);
        }

        if (pricing.Total is not { } evaluation)
        {
            return status;
        }

        if (line.GetValue(report) is { } path)
        {
            string title = $"{Path.GetFileName(policyPath(line))} on {Path.GetFileName(dataPath(line))}";
            Action<Page> addBehaviour = problem.IsOngoing
                ? page =>
                {
                    PlanPage.Add(page, "", runs);
                    SeriesPage.AddBehaviour(page, "", played);
                }
                : page => EvaluationPage.AddBehaviour(page, "", new(pricing.PathsPriced));
            EvaluationPage.Write(path, title, problem, evaluation, addBehaviour);
        }

        Show(problem, evaluation, line.GetValue(json), terminal);
        return status;
    }

    private static void Show(Problem problem, Evaluation evaluation, bool asJson, Terminal terminal)
    {
        if (asJson)
        {
            terminal.Json(writer => EvaluationJson.Write(writer, problem, evaluation));
            return;
        }

        terminal.Table(Summaries.Evaluation(problem, evaluation));
        terminal.Result("");
        terminal.Table(Summaries.Means(problem, evaluation));
        if (evaluation.Constraints.Count > 0)
        {
            terminal.Result("");
            terminal.Table(Summaries.Constraints(problem, evaluation));
        }
    }
}
