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
        locations,
        items,
        days;
    private readonly Option<bool> literal,
        force;

    public GenerateCommand()
        : base("generate", "Write a shop's daily sales, or one of the paper's problems with its data, at any size.")
    {
        kind = Argument("KIND", "shop, inventory or shipment.");
        output = Option<string?>(
            "--output",
            "The folder for problem.toml and two data files (default: KIND).",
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
        items = Option<int?>("--items", "Shop (default: 12).", "N");
        days = Option<int?>("--days", "Shop (default: 365).", "N");
        fileKind = Choice<FileKind>("--format", "The kind of the two data files (default: csv).");
        force = Option<bool>("--force", "Replace the three files if they exist.");
    }

    private enum Kind
    {
        Inventory,
        Shipment,
        Shop,
    }

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        Kind chosen = Choices.Parse<Kind>(kind(line), "KIND");
        string folder = line.GetValue(output) ?? kind(line).ToLowerInvariant();
        var format = new OutputFormat(fileKind(line) ?? FileKind.Csv);
        Product product = chosen == Kind.Shop ? Shop(line, format) : FromPaper(chosen, line, format);
        string extension = format.Kind.ToString().ToLowerInvariant();
        (string Path, Action<Stream> Write)[] files =
        [
            (Path.Combine(folder, "problem.toml"), stream => stream.Write(Encoding.UTF8.GetBytes(product.Problem))),
            .. product.Tables.Select(table => (Path.Combine(folder, $"{table.Name}.{extension}"), table.Write)),
        ];
        OutputPaths.Check(folder, isFolder: true);
        Array.ForEach(files, file =>
            OutputPaths.RequireNew(line.GetValue(force) ? null : file.Path, ", or give --force")
        );
        Directory.CreateDirectory(folder);
        terminal.Note(product.Size);
        foreach ((string path, Action<Stream> write) in files)
        {
            AtomicFile.Write(path, write);
            terminal.Result(path);
        }

        return Tool.Success;
    }

    private static int Size(ParseResult line, Option<int?> option, int usual, int most = 2_000) =>
        line.GetValue(option) is not { } given ? usual
        : given >= 1 && given <= most ? given
        : throw new InputException($"{option.Name} must be from 1 to {Figures.Count(most)}.");

    private Product Shop(ParseResult line, OutputFormat format)
    {
        if (line.GetValue(trainRows) is not null || line.GetValue(testRows) is not null)
        {
            throw new InputException("a shop's size is given by --items and --days.");
        }

        int itemCount = Size(line, items, 12, 10_000);
        int dayCount = Size(line, days, 365);
        var shop = new ShopSample(itemCount, dayCount, line.GetValue(seed) ?? 1);
        return new(
            ShopSample.Text,
            $"{Figures.Count(itemCount)} item(s), {Figures.Count(dayCount)} day(s)",
            [("sales", stream => shop.WriteSales(stream, format)), ("stock", stream => shop.WriteStock(stream, format))]
        );
    }

    private Product FromPaper(Kind chosen, ParseResult line, OutputFormat format)
    {
        SampleProblem sample =
            chosen == Kind.Inventory
                ? new InventorySample(
                    Size(line, stages, 3),
                    Size(line, markets, 1),
                    Size(line, suppliers, 1),
                    line.GetValue(literal)
                )
                : new ShipmentSample(Size(line, facilities, 4), Size(line, locations, 12));
        int training = Size(line, trainRows, chosen == Kind.Inventory ? 2000 : 300, int.MaxValue);
        int testing = Size(line, testRows, 1000, int.MaxValue);
        int firstSeed = unchecked(2 * (line.GetValue(seed) ?? 1));
        return new(
            sample.Text,
            Summaries.Size(sample.Problem, training),
            [
                ("train", stream => sample.Write(stream, format, training, firstSeed)),
                ("test", stream => sample.Write(stream, format, testing, firstSeed + 1)),
            ]
        );
    }

    /// <summary>A problem file's text, the data's size in words, and how to write each data file.</summary>
    private sealed record Product(string Problem, string Size, (string Name, Action<Stream> Write)[] Tables);
}
