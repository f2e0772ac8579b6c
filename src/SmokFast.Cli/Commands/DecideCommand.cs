using System.Globalization;
using SmokFast.Faults;
using SmokFast.Storage;

namespace SmokFast.Cli.Commands;

internal sealed class DecideCommand : ToolCommand
{
    private readonly Func<ParseResult, string> policyPath,
        dataPath;
    private readonly Func<ParseResult, string[]?> keep;
    private readonly Option<string?> output;
    private readonly Option<string?> from;
    private readonly Option<bool> next;
    private readonly Option<int?> plan;
    private readonly Option<string?> openOrders;
    private readonly Option<string?> alerts;
    private readonly Option<string?> explain;
    private readonly Option<bool> prices;
    private readonly Option<bool> flagColumn;
    private readonly Option<bool> likeInput;
    private readonly Option<int?> threads;
    private readonly DataFlags data;

    public DecideCommand()
        : base("decide", "Write the decisions that are due for each row.")
    {
        (policyPath, dataPath) = (
            Argument("POLICY", "A policy file, or a folder of them."),
            Argument("DATA", "The paths or series: CSV, .xlsx, .parquet, or - for standard input.")
        );
        output = Option<string?>(
            "--output",
            "The file to write: CSV, .xlsx or .parquet (default: CSV on standard output).",
            "DECISIONS",
            "-o"
        );
        from = Option<string?>(
            "--from",
            "For an ongoing problem: the period at which play starts. Earlier rows are its past.",
            "TIME"
        );
        next = Option<bool>(
            "--next",
            "For an ongoing problem: one row for each series, for its first period that is still open."
        );
        plan = Option<int?>(
            "--plan",
            "As --next, for N periods from that one on: the decisions, with the forecasts and the states that they lead to.",
            "N"
        );
        openOrders = Option<string?>(
            "--open-orders",
            "With --next: all that is on its way, with keys, a due date, and a quantity under the decision's name.",
            "FILE"
        );
        alerts = Option<string?>(
            "--alerts",
            "With --next: write what a buyer should look at, the costliest first.",
            "FILE"
        );
        explain = Option<string?>(
            "--explain",
            "Also show what moved the decisions on this line of DATA (default: each series' or path's latest).",
            "LINE"
        );
        explain.Arity = ArgumentArity.ZeroOrOne;
        prices = Option<bool>(
            "--prices",
            "Add the shadow price of each state and named constraint, such as the value of water."
        );
        likeInput = Option<bool>("--like-input", "Write CSV with the input's separator and decimal mark.");
        keep = List("--keep", "The columns to carry through (default: all that the problem does not use).", "COLUMNS");
        flagColumn = Option<bool>("--flag-column", "Write the column 'infeasible' even if no row needs it.");
        threads = Option<int?>("--threads", "The most threads to use (default: all cores).", "N");
        data = new(this, learns: false);
    }

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        string? target = line.GetValue(output);
        if (line.GetValue(threads) is < 1)
        {
            throw new InputException("--threads must be at least 1.");
        }

        string? alertsTarget = line.GetValue(alerts);
        string?[] inputs = [policyPath(line), dataPath(line), line.GetValue(openOrders), .. data.Joined(line)];
        OutputPaths.Check(target, false, inputs);
        OutputPaths.Check(alertsTarget, false, inputs);
        OutputPaths.RequireApart(target, alertsTarget, "--alerts");
        OutputFormat format = OutputFormat.Of(target, line.GetValue(likeInput));
        PolicySet policies = PolicySet.Load(policyPath(line), OrToolsSolver.ForLargePrograms, terminal.Warn);

        // Nothing is handed over until every row has been read, so a fault never leaves half a result behind.
        using FileStream whole = Source.TemporaryFile();
        using var found = new MemoryStream();
        DataOptions options = data.Read(line, terminal);
        options = line.GetValue(openOrders) is { } orders ? options with { OpenOrders = orders } : options;
        var request = new DecisionRequest(policies, dataPath(line), options, format)
        {
            Alerts = alertsTarget is null ? null : (OutputFormat.Of(alertsTarget, line.GetValue(likeInput)), found),
            Keep = keep(line),
            AlwaysFlag = line.GetValue(flagColumn),

            From = line.GetValue(from),
            Next = line.GetValue(next),
            Plan = line.GetValue(plan),
            Explanations = line.GetResult(explain) is null
                ? null
                : new(LineToExplain(line.GetValue(explain)), Reasons.Most),
        };
        request = line.GetValue(prices) ? request.WithPrices() : request;
        string[] errors = [];
        AtomicFile.Naming(target ?? "standard output", () => errors = request.Write(whole));
        request.Explanations?.RequireAny(dataPath(line));
        if (alertsTarget is not null)
        {
            terminal.Save(alertsTarget, found.WriteTo);
        }

        whole.Position = 0;
        terminal.Save(target, whole.CopyTo);
        if (request.Explanations is { } explanations)
        {
            Reasons.Show(terminal.Beside(target), explanations);
        }

        Array.ForEach(errors, error => terminal.Fail(error, Tool.InputFault));
        return errors.Length == 0 ? Tool.Success : Tool.InputFault;
    }

    private static int? LineToExplain(string? text) =>
        text is null ? null
        : int.TryParse(text, CultureInfo.InvariantCulture, out int number) && number > 0 ? number
        : throw new InputException($"--explain takes the number of a line, or nothing, and not {Quote.Of(text)}.");
}
