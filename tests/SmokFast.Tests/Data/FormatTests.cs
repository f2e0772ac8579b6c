using System.Text;
using Apache.Arrow.Types;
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
    public void Truths_in_pages_of_version_2_are_read()
    {
        string[][] rows =
        [
            .. Tables.Lines(Tables.Fixture("written-by-arrow-v2.parquet")).Select(line => line.Split('|')),
        ];
        Assert.Equal(["promo", "True", "", "False"], rows.Select(row => row[Array.IndexOf(rows[0], "promo")]));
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
                isSheet ? "utf8" : "int64",
                "utf8",
                "date32",
                "timestamp",
                isSheet ? "utf8" : "timestamp",
                "bool",
                isSheet ? "int64" : "int8",
                "double",
            ],
            Tables.Types(folder[output])[..8]
        );
    }

    [Fact]
    public void Each_type_is_written_as_it_is_read()
    {
        (IArrowType Type, string Text)[] cells =
        [
            (Int8Type.Default, "-128"),
            (UInt16Type.Default, "65535"),
            (UInt64Type.Default, "18446744073709551615"),
            (Int64Type.Default, "-9223372036854775807"),
            (HalfFloatType.Default, "0.1"),
            (FloatType.Default, "0.1"),
            (DoubleType.Default, "1E-300"),
            (new Decimal128Type(9, 2), "-0.05"),
            (new Decimal256Type(76, 38), "12345678901234567890123456789012345678.5"),
            (Date32Type.Default, "9999-12-31"),
            (new TimestampType(TimeUnit.Nanosecond, (string?)null), "1969-12-31 23:59:59.25"),
            (new TimestampType(TimeUnit.Millisecond, "Europe/Berlin"), "2025-07-01 00:00:00+02:00"),
            (new TimestampType(TimeUnit.Microsecond, "-03:30"), "2025-07-01 00:00:00-03:30"),
            (new Time64Type(TimeUnit.Microsecond), "12:30:00"),
            (DurationType.Millisecond, "-1.02:00:00"),
        ];
        string[] row = [.. cells.Select(cell => cell.Text)];
        string path = Tables.WriteParquet(
            folder["d.parquet"],
            [.. cells.Select((cell, at) => ($"c{at}", cell.Type))],
            row,
            [.. row.Select(_ => "")]
        );
        Assert.Equal([string.Join('|', row), new('|', row.Length - 1)], Tables.Lines(path)[1..]);
        Assert.Equal(cells.Select(cell => cell.Type.Name), Tables.Types(path));
    }

    [Fact]
    public void A_partitioned_folder_is_one_table_and_a_fault_names_its_file()
    {
        (string, IArrowType)[] columns = [("time", Date32Type.Default), ("qty", StringType.Default)];
        Tables.WriteParquet(folder["sales/shop=K%C3%B6ln/part-10.parquet"], columns, ["2025-03-05", "3"]);
        Tables.WriteParquet(
            folder["sales/shop=K%C3%B6ln/part-9.parquet"],
            columns,
            ["2025-03-03", "1"],
            ["2025-03-04", "2"]
        );
        Tables.WriteParquet(
            folder["sales/shop=Ulm/part-0.parquet"],
            [columns[1], columns[0]],
            ["7", "2025-03-04"],
            ["many", "2025-03-05"]
        );
        folder.Write("sales/_SUCCESS", "");
        Assert.Equal(
            [
                "time|qty|shop",
                "2025-03-03|1|Köln",
                "2025-03-04|2|Köln",
                "2025-03-05|3|Köln",
                "2025-03-04|7|Ulm",
                "2025-03-05|many|Ulm",
            ],
            Tables.Lines(folder["sales"])
        );
        Check.Refused(
            () => DataFile.ReadSeries(folder["sales"], Sales.Ongoing, new() { SeriesColumn = "time", By = ["shop"] }),
            $"shop=Ulm{Path.DirectorySeparatorChar}part-0.parquet:3: column 'qty'"
        );

        Tables.WriteParquet(folder["sales/shop=Ulm/part-1.parquet"], columns[..1], ["2025-03-06"]);
        Check.Refused(() => Tables.Lines(folder["sales"]), "part-1.parquet: its columns are");
    }

    [Theory]
    [InlineData("2013-01-31 2013-02-28 2013-03-29 2013-04-30", "2013-05-31")]
    [InlineData("2013-02-28 2013-03-29 2013-04-30 2013-05-31", "2013-06-28")]
    [InlineData("2013-02-28 2013-03-31 2013-04-30 2013-05-31", "2013-06-30")]
    [InlineData("2013-02-01 2013-03-01 2013-04-01 2013-05-01", "2013-06-01")]
    [InlineData("2013-06-03 2013-07-01 2013-08-01 2013-09-02 2013-10-01 2013-11-01", "2013-12-02")]
    [InlineData("2013-03-31 2013-06-30 2013-09-30", "2013-12-31")]
    public void The_next_period_is_dated_as_the_file_dates_its_own(string dates, string next)
    {
        Tables.WriteParquet(
            folder["d.parquet"],
            [("time", Date32Type.Default), ("qty", Int32Type.Default)],
            [.. dates.Split(' ').Select(date => (string[])[date, "5"])]
        );
        folder.Write("p.toml", Sales.OngoingToml);
        folder.Run("train @p.toml @d.parquet --series time --time-limit 0 -o @p.json");
        folder.Run("decide @p.json @d.parquet --next -o @o.parquet");
        Assert.StartsWith($"{next}|", Tables.Lines(folder["o.parquet"])[1], StringComparison.Ordinal);
        Assert.Equal("date32", Tables.Types(folder["o.parquet"])[0]);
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
