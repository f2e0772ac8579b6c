using SmokFast.Faults;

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
        DataOptions layout = policies.Adapt(data.Read(line, terminal));
        if (!problem.IsOngoing && line.GetValue(from) is not null)
        {
            throw new InputException("--from is for ongoing problems, and this policy has a fixed horizon.");
        }

        Priced priced = problem.IsOngoing
            ? OnSeries(
                policies,
                SeriesHistory.Read(dataPath(line), problem, layout, Purpose.Pricing),
                line.GetValue(from)
            )
            : OnPaths(policies, History.Read(dataPath(line), problem, layout, Purpose.Pricing));
        int status = Tool.Success;
        foreach ((string group, string fault) in priced.GroupFaults)
        {
            status = terminal.Fail($"the group {Quote.Of(History.Label(group))} is left out: {fault}", Tool.InputFault);
        }

        if (priced.Parts.Count == 0)
        {
            return status;
        }

        Evaluation evaluation = priced.Parts is [var only] ? only : Evaluation.Pool(problem, priced.Parts);
        if (line.GetValue(report) is { } page)
        {
            string title = $"{Path.GetFileName(policyPath(line))} on {Path.GetFileName(dataPath(line))}";
            EvaluationPage.Write(page, title, problem, evaluation, priced.AddBehaviour);
        }

        Show(problem, evaluation, line.GetValue(json), terminal);
        return status;
    }

    private static Priced OnPaths(PolicySet policies, History history)
    {
        List<(Policy Policy, PathSet Paths)> parts = policies.IsSeparate ? [] : [(policies.First, history.Paths())];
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

        return new(parts.ConvertAll(part => part.Policy.Evaluate(part.Paths)), history.GroupFaults, page =>
            EvaluationPage.AddBehaviour(page, "", new(parts))
        );
    }

    private static Priced OnSeries(PolicySet policies, SeriesHistory history, string? from)
    {
        int start = history.PeriodOf(from);
        NoteRecordsPassedOver(history, start);
        List<Evaluation> parts = [];
        List<PlayedSeries> played = [];
        foreach (
            IGrouping<Policy?, int> group in Enumerable
                .Range(0, history.Count)
                .GroupBy(series => policies.For(history.GroupOf(series)))
        )
        {
            if (group.Key is not { } policy)
            {
                group
                    .ToList()
                    .ForEach(series => history.GroupFaults[history.GroupOf(series)] = "there is no policy for it.");
                continue;
            }

            // A series with a policy of its own may have ended before play starts, which is no fault.
            SeriesSet set = history.Set(policy.Problem, group);
            if (set.End > start || !policies.IsSeparate)
            {
                parts.Add(SeriesPage.Play(policy, set, start, played));
            }
        }

        return parts.Count == 0 && history.GroupFaults.Count == 0
            ? throw new InputException(history.Name, "no series has a period to price.")
            : new(parts, history.GroupFaults, page => SeriesPage.AddBehaviour(page, "", played));
    }

    private static void NoteRecordsPassedOver(SeriesHistory history, int start)
    {
        bool HasAnyFrom(Series series, ReadOnlyMemory<double> cells, int width) =>
            cells
                .Span[(int)Math.Clamp((long)(start - series.First) * width, 0, cells.Length)..]
                .ContainsAnyExcept(double.NaN);
        bool HasRecords(Series series) =>
            HasAnyFrom(series, series.RecordedDecisions, history.Problem.Decisions.Count)
            || HasAnyFrom(series, series.RecordedStates, history.Problem.States.Count);
        if (Enumerable.Range(0, history.Count).Any(series => HasRecords(history[series])))
        {
            history.Options.Warn?.Invoke(
                $"the decisions and states that the file records from {history.LabelOf(start)} on are passed over, as it is the policy's own that are priced."
            );
        }
    }

    private static void Show(Problem problem, Evaluation evaluation, bool asJson, Terminal terminal)
    {
        if (asJson)
        {
            terminal.Json(writer => JsonResults.Evaluation(writer, problem, evaluation));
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

    /// <summary>Each policy's evaluation, the groups that were left out, and how to show what the policies did.</summary>
    private sealed record Priced(
        List<Evaluation> Parts,
        Dictionary<string, string> GroupFaults,
        Action<Page> AddBehaviour
    );
}
