using System.Text;
using SmokFast.Data;

namespace SmokFast.Tests;

/// <summary>Parquet as input, and every format as output.</summary>
public sealed class FormatTests : IDisposable
{
    private static readonly string Arrow = Tables.Fixture("written-by-arrow.parquet");

    private readonly Folder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Parquet_that_Arrow_wrote_is_read_with_its_types_and_nulls() =>
        Assert.Equal(
            [
                "x|shop|demand_1|id|sku|day|naive|utc|millis|promo|price|small|unsigned|slot",
                "1.5|North|40.1|9007199254740993|00123|2024-03-01|2024-03-01 10:00:00|2024-03-01 10:00:00Z|2024-03-01 10:00:00|True|1.5|1|4000000000|12:00:00",
                "2|Köln||||2024-03-02||2024-03-01 10:00:00.25Z|2024-03-01 10:00:00||-2.25|-2|1|00:00:00",
                "3|South||-7|=1+1|2024-03-03|2024-03-02 00:00:00|2024-03-01 10:00:00Z|2024-03-01 10:00:00|False|0|3|2|01:30:00",
            ],
            Tables.Lines(Arrow)
        );

    [Fact]
    public void A_column_that_cannot_be_decoded_is_a_fault_only_where_it_is_used()
    {
        string path = Tables.Fixture("written-by-arrow-v2.parquet");
        Check.Close(
            Tables.NorthOrder,
            Tables.Number(folder.Decide(path, "--keep", "sku").Succeeded().Rows[1][1]),
            1e-12
        );
        Problem problem = new ProblemBuilder(1)
            .Covariates("promo")
            .Uncertain("x")
            .Decision("u")
            .Minimize("abs(u - x)")
            .Build();
        Check.Refused(() => DataFile.ReadHistory(path, problem), "parquet:2", "'promo'", "cannot be read");
    }

    [Theory]
    [InlineData("out.parquet")]
    [InlineData("out.xlsx")]
    public void Identifiers_come_out_as_they_went_in(string output)
    {
        string[] keep = ["--keep", "id,sku,day,naive,utc,promo,small"];
        string[] expected = Tables.Lines(
            folder.Write(
                "out.csv",
                folder.Decide(Arrow, keep).Succeeded().Out.Replace("'=", "=", StringComparison.Ordinal)
            )
        );
        folder.Decide(Arrow, [.. keep, "-o", folder[output]]).Succeeded();
        Assert.Equal(
            expected.Select(line => line.TrimEnd('|')),
            Tables.Lines(folder[output]).Select(line => line.TrimEnd('|'))
        );

        // A sheet has neither 16 digits nor time zones, so there those stay text.
        bool isSheet = output == "out.xlsx";
        Assert.Equal(
            [
                isSheet ? ColumnType.Text : ColumnType.Integer,
                ColumnType.Text,
                ColumnType.Date,
                ColumnType.LocalTime,
                isSheet ? ColumnType.Text : ColumnType.UtcTime,
                ColumnType.Boolean,
                ColumnType.Integer,
                ColumnType.Number,
            ],
            Tables.Types(folder[output])[..8]
        );
    }

    [Fact]
    public void Users_text_never_becomes_a_formula()
    {
        string[] names = ["=1+1", "@SUM(A1)", "+cmd|x", "-2+3", "-Infinity", "-5", "a\u001bb_x0041_"];
        string input = folder.Write("d.csv", $"=id,x,shop\n{string.Concat(names.Select(name => $"{name},1,North\n"))}");
        Assert.Equal(
            ["'=id", "'=1+1", "'@SUM(A1)", "'+cmd|x", "'-2+3", "'-Infinity", "-5", names[^1]],
            folder.Decide(input).Succeeded().Rows.Select(row => row[0])
        );
        folder.Decide(input, "-o", folder["out.xlsx"]).Succeeded();
        Assert.All(names.Zip(Tables.Lines(folder["out.xlsx"])[1..]), pair =>
            Assert.StartsWith($"{pair.First}|", pair.Second, StringComparison.Ordinal)
        );
        using var zip = System.IO.Compression.ZipFile.OpenRead(folder["out.xlsx"]);
        using Stream sheet = zip.GetEntry("xl/worksheets/sheet1.xml")!.Open();
        Assert.DoesNotContain(System.Xml.Linq.XElement.Load(sheet).Descendants(), element =>
            element.Name.LocalName == "f"
        );
    }

    [Theory]
    [InlineData("id;x;shop\n00,7;1,5;North\n", false, "id;order_1;order_2;order_3\n00,7;39,19")]
    [InlineData("id;x;shop\n\"a;b\";1.5;North\n", false, "id;order_1;order_2;order_3\n\"a;b\";39.19")]
    [InlineData("id\tx\tshop\na\t1,5\tNorth\n", false, "id\torder_1\torder_2\torder_3\na\t39,19")]
    [InlineData("id,x,shop\na,\"1,5\",North\n", false, "id,order_1,order_2,order_3\na,\"39,19")]
    [InlineData("id;x;shop\né;1,5;North\n", true, "\uFEFFid;order_1;order_2;order_3\né;39,19")]
    public void On_request_the_answer_is_spelt_like_the_input(string text, bool isLatin1, string start)
    {
        string input = folder.Write("d.csv", text, isLatin1 ? Encoding.Latin1 : null);
        Assert.StartsWith(start, folder.Decide(input, "--like-input").Succeeded().Out, StringComparison.Ordinal);
        Assert.StartsWith("id,order_1,", folder.Decide(input).Succeeded().Out, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("parquet")]
    [InlineData("xlsx")]
    public void Generated_data_is_the_same_in_every_format(string format)
    {
        folder.Run("generate inventory -o @csv --rows 40 --test-rows 1");
        folder.Run($"generate inventory -o @other --rows 40 --test-rows 1 --format {format}");
        Assert.Equal(
            DataFile.ReadHistory(folder["csv/train.csv"], Cases.Inventory.Problem).Values.ToArray(),
            DataFile.ReadHistory(folder[$"other/train.{format}"], Cases.Inventory.Problem).Values.ToArray()
        );
    }

    [Fact]
    public void Parquet_of_several_row_groups_is_read_in_order()
    {
        const int Width = 50;
        const int Rows = 25_000;
        using (FileStream stream = File.Create(folder["d.parquet"]))
        {
            using TableWriter writer = OutputFormat
                .Of("d.parquet")
                .Open(stream, [.. Enumerable.Range(0, Width).Select(column => OutputColumn.Number($"c{column}"))]);
            for (int row = 0; row < Rows; row++)
            {
                writer.Row([], [.. Enumerable.Repeat(row % 7 == 0 ? double.NaN : row, Width)]);
            }

            writer.Finish();
        }

        Assert.Equal(
            Enumerable.Range(0, Rows).Select(row => row % 7 == 0 ? "" : $"{row}"),
            Tables.Lines(folder["d.parquet"])[1..].Select(line => line[(line.LastIndexOf('|') + 1)..])
        );
    }
}
