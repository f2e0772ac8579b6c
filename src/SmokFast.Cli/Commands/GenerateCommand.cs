using System.Text;
using SmokFast.Storage;

namespace SmokFast.Cli.Commands;

internal sealed class GenerateCommand : ToolCommand
{
    private readonly Func<ParseResult, string> kind;
    private readonly Func<ParseResult, FileKind?> fileKind;
    private readonly Option<string?> output;
    private readonly Option<int?> trainRows,
        testRows,
        seed,
        stages,
        markets,
        suppliers,
        facilities,
        locations;
    private readonly Option<bool> literal,
        force;

    public GenerateCommand()
        : base("generate", "Write one of the paper's problems, with training and test data, at any size.")
    {
        kind = Argument("KIND", "inventory or shipment.");
        output = Option<string?>(
            "--output",
            "The folder for problem.toml, train.csv and test.csv (default: KIND).",
            "FOLDER",
            "-o"
        );
        trainRows = Option<int?>("--rows", "Training paths (default: 2000 for inventory, 300 for shipment).", "N");
        testRows = Option<int?>("--test-rows", "Test paths (default: 1000).", "N");
        seed = Option<int?>("--seed", "The seed of the data (default: 1).", "N");
        stages = Option<int?>("--stages", "Inventory: T (default: 3).", "N");
        markets = Option<int?>("--markets", "Inventory: q, the demands in each stage (default: 1).", "N");
        suppliers = Option<int?>("--suppliers", "Inventory: r, the orders in each stage (default: 1).", "N");
        literal = Option<bool>(
            "--literal-limits",
            "Inventory: give every supplier the limits 150 and 200, instead of a share of them."
        );
        facilities = Option<int?>("--facilities", "Shipment (default: 4).", "N");
        locations = Option<int?>("--locations", "Shipment (default: 12).", "N");
        fileKind = Choice<FileKind>("--format", "The kind of the two data files (default: csv).");
        force = Option<bool>("--force", "Replace the three files if they exist.");
    }

    private enum Kind
    {
        Inventory,
        Shipment,
    }

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        int Size(Option<int?> option, int usual, int most = 2_000) =>
            line.GetValue(option) is not { } given ? usual
            : given >= 1 && given <= most ? given
            : throw new InputException($"{option.Name} must be from 1 to {Figures.Count(most)}.");
        bool inventory = ParseChoice<Kind>(kind(line), "KIND") == Kind.Inventory;
        SampleProblem sample = inventory
            ? new InventorySample(Size(stages, 3), Size(markets, 1), Size(suppliers, 1), line.GetValue(literal))
            : new ShipmentSample(Size(facilities, 4), Size(locations, 12));
        (int training, int testing, int first) = (
            Size(trainRows, inventory ? 2000 : 300, int.MaxValue),
            Size(testRows, 1000, int.MaxValue),
            line.GetValue(seed) ?? 1
        );
        string folder = line.GetValue(output) ?? kind(line).ToLowerInvariant(),
            size = Summaries.Size(sample.Problem, training);
        var format = new OutputFormat(fileKind(line) ?? FileKind.Csv);
        string extension = format.Kind.ToString().ToLowerInvariant();
        (string Path, Action<Stream> Write)[] files =
        [
            (Path.Combine(folder, "problem.toml"), stream => stream.Write(Encoding.UTF8.GetBytes(sample.Text))),
            (Path.Combine(folder, $"train.{extension}"), stream =>
                sample.Write(stream, format, training, unchecked(2 * first))
            ),
            (Path.Combine(folder, $"test.{extension}"), stream =>
                sample.Write(stream, format, testing, unchecked(2 * first + 1))
            ),
        ];
        OutputPaths.Check(folder, isFolder: true);
        Array.ForEach(files, file =>
            OutputPaths.RequireNew(line.GetValue(force) ? null : file.Path, ", or give --force")
        );
        Directory.CreateDirectory(folder);
        terminal.Note(size);
        foreach ((string path, Action<Stream> write) in files)
        {
            AtomicFile.Write(path, write);
            terminal.Result(path);
        }

        return Tool.Success;
    }
}
