using System.Text;
using SmokFast.Data.Starters;

namespace SmokFast.Cli.Commands;

internal sealed class InitCommand : ToolCommand
{
    private const string UsualProblemName = "problem.toml";

    private readonly Func<ParseResult, string> template;
    private readonly Func<ParseResult, string> dataPath;
    private readonly Option<string?> output;
    private readonly Option<string?> quantity;

    private readonly Option<bool> ongoing;
    private readonly DataFlags data;

    public InitCommand()
        : base("init", "Write a commented starter problem for a data file, and print the command that trains it.")
    {
        template = Argument(
            "TEMPLATE",
            "Without end: shop, perishable, depot, supplier, battery or home. With a fixed horizon: newsvendor, inventory, storage or shipment."
        );
        dataPath = Argument("DATA", "The history.");
        output = Option<string?>(
            "--output",
            "The problem file to write (default: standard output). It must not exist yet.",
            "PROBLEM",
            "-o"
        );
        quantity = Option<string?>(
            "--uncertain",
            "The column of demand or price, or the start of those columns' names (default: a guess).",
            "COLUMN"
        );
        ongoing = Option<bool>("--ongoing", "Make newsvendor, inventory or storage a problem without end.");
        data = new(this, [ReadingOption.Series, ReadingOption.By, .. ReadingOption.Export, .. ReadingOption.Spelling]);
    }

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        string? path = line.GetValue(output);
        OutputPaths.Check(path, false, dataPath(line));
        OutputPaths.RequireNew(path);
        DataOptions given = data.Read(line, terminal);
        var request = new StarterRequest(Choices.Parse<Template>(template(line), "TEMPLATE"), given)
        {
            Quantity = line.GetValue(quantity),
            IsOngoing = line.GetValue(ongoing),
        };
        var starter = Starter.For(dataPath(line), request);
        terminal.Save(path, stream => stream.Write(Encoding.UTF8.GetBytes(starter.Text)));
        starter.Notes.ForEach(terminal.Note);
        if (starter.Fault is { } fault)
        {
            terminal.Warn($"the command below will be refused until this is settled: {fault}");
        }

        bool isSaved = !OutputPaths.IsStandardOutput(path);
        string command = CommandText.Train(isSaved ? path! : UsualProblemName, dataPath(line), starter.Options);
        string first = isSaved ? "Check" : $"Save this as {UsualProblemName}, check";
        terminal.Note($"{first} the costs and the covariates, and then run: {command}");
        return Tool.Success;
    }
}
