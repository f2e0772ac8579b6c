using System.Text;

namespace SmokFast.Cli.Commands;

internal sealed class InitCommand : ToolCommand
{
    private readonly Func<ParseResult, string> template,
        dataPath;
    private readonly Option<string?> output,
        target;
    private readonly SpellingFlags spelling;

    public InitCommand()
        : base("init", "Write a commented starter problem for a data file.")
    {
        (template, dataPath) = (
            Argument("TEMPLATE", "newsvendor, inventory, storage or shipment."),
            Argument("DATA", "The history; its header gives the names.")
        );
        output = Option<string?>(
            "--output",
            "The problem file to write (default: standard output). It must not exist yet.",
            "PROBLEM",
            "-o"
        );
        target = Option<string?>(
            "--uncertain",
            "The column of demand or price, or the start of those columns' names (default: a guess).",
            "COLUMN"
        );
        spelling = new(this);
    }

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        string? path = line.GetValue(output);
        OutputPaths.Check(path, false, dataPath(line));
        OutputPaths.RequireNew(path);
        (string text, string arguments) = Starter.Write(
            ParseChoice<Template>(template(line), "TEMPLATE"),
            dataPath(line),
            line.GetValue(target),
            spelling.Read(line, terminal)
        );
        terminal.Save(path, stream => stream.Write(Encoding.UTF8.GetBytes(text)));
        terminal.Note(
            $"Check the costs and the covariates, and then run: smokfast train {path ?? "PROBLEM.toml"} {dataPath(line)}{arguments} -o policy.json"
        );
        return Tool.Success;
    }
}
