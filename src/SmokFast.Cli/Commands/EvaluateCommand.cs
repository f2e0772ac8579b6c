using SmokFast.Faults;

namespace SmokFast.Cli.Commands;

internal sealed class EvaluateCommand : ToolCommand
{
    private readonly Func<ParseResult, string> policyPath,
        dataPath;
    private readonly Option<bool> json;
    private readonly Option<string?> report;
    private readonly Option<string?> from;
    private readonly DataFlags data;

    public EvaluateCommand()
        : base("evaluate", "Price a policy's decisions on complete paths.")
    {
        (policyPath, dataPath) = (
            Argument("POLICY", "A policy file, or a folder of them."),
            Argument("DATA", "The paths: CSV, .xlsx, or - for standard input.")
        );
        json = Option<bool>("--json", "Print one JSON object.");
        report = Option<string?>("--report", "Also write a self-contained web page.", "FILE.html");
        from = Option<string?>(
            "--from",
            "For an ongoing problem: the period at which play starts. Earlier rows are its past.",
            "TIME"
        );
        data = new(this, learns: false);
    }

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        OutputPaths.CheckReport(line.GetValue(report), policyPath(line), dataPath(line));
        PolicySet policies = PolicySet.Load(policyPath(line), OrToolsSolver.ForLargePrograms, terminal.Warn);
        Problem problem = policies.First.Problem;
        if (problem.IsOngoing)
        {
            return RunOnSeries(policies, line, terminal);
        }

        if (line.GetValue(from) is not null)
        {
            throw new InputException("--from is for ongoing problems, and this policy has a fixed horizon.");
        }

        History history = History.Read(
            dataPath(line),
            problem,
            policies.Adapt(data.Read(line, terminal)),
            Purpose.Pricing
        );
        List<(Policy Policy, PathSet Paths)> parts = policies.IsSeparate ? [] : [(policies.First, history.Paths())];
        int status = Tool.Success;
        foreach (IGrouping<string, int> group in policies.IsSeparate ? history.Groups.ToArray() : [])
        {
            if (policies.For(group.Key) is { } policy)
            {
                parts.Add((policy, history.Paths(policy.Problem, group)));
            }
            else
            {
                history.GroupFaults[group.Key] = "there is no policy for it.";
            }
        }

        foreach ((string group, string fault) in history.GroupFaults)
        {
            status = terminal.Fail($"the group {Quote.Of(History.Label(group))} is left out: {fault}", Tool.InputFault);
        }

        if (parts.Count == 0)
        {
            return status;
        }

        Evaluation evaluation = parts is [var only]
            ? only.Policy.Evaluate(only.Paths)
            : Evaluation.Pool(problem, [.. parts.Select(part => part.Policy.Evaluate(part.Paths))]);
        if (line.GetValue(report) is { } page)
        {
            EvaluationPage.Write(
                page,
                $"{Path.GetFileName(policyPath(line))} on {Path.GetFileName(dataPath(line))}",
                evaluation,
                parts
            );
        }

        Show(problem, evaluation, line, terminal);
        return status;
    }

    private int RunOnSeries(PolicySet policies, ParseResult line, Terminal terminal)
    {
        if (line.GetValue(report) is not null)
        {
            throw new InputException("--report is not written for ongoing problems.");
        }

        Problem problem = policies.First.Problem;
        SeriesHistory history = SeriesHistory.Read(
            dataPath(line),
            problem,
            policies.Adapt(data.Read(line, terminal)),
            Purpose.Pricing
        );
        int start = history.PeriodOf(line.GetValue(from));
        List<Evaluation> parts = [];
        foreach (
            IGrouping<Policy?, int> group in Enumerable
                .Range(0, history.Count)
                .GroupBy(series => policies.For(history.GroupOf(series)))
        )
        {
            if (group.Key is { } policy)
            {
                parts.Add(policy.EvaluateSeries(history.Set(policy.Problem, group), start));
            }
            else
            {
                group
                    .ToList()
                    .ForEach(series => history.GroupFaults[history.GroupOf(series)] = "there is no policy for it.");
            }
        }

        int status = Tool.Success;
        foreach ((string group, string fault) in history.GroupFaults)
        {
            status = terminal.Fail($"the group {Quote.Of(History.Label(group))} is left out: {fault}", Tool.InputFault);
        }

        if (parts.Count > 0)
        {
            Show(problem, parts is [var only] ? only : Evaluation.Pool(problem, parts), line, terminal);
        }

        return status;
    }

    private void Show(Problem problem, Evaluation evaluation, ParseResult line, Terminal terminal)
    {
        if (line.GetValue(json))
        {
            terminal.Json(writer => JsonResults.Evaluation(writer, problem, evaluation));
            return;
        }

        terminal.Table(Summaries.Evaluation(problem, evaluation));
        if (evaluation.Constraints.Count > 0)
        {
            terminal.Result("");
            terminal.Table(Summaries.Constraints(evaluation));
        }
    }
}
