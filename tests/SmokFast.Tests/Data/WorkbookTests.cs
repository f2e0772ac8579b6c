using SmokFast.Data;

namespace SmokFast.Tests;

public sealed class WorkbookTests : IDisposable
{
    private static readonly object[] Header = ["x", "shop", "order_1"];

    private readonly Folder folder = new();

    private string Path => folder["d.xlsx"];

    public void Dispose() => folder.Dispose();

    [Fact]
    public void A_workbook_reads_as_the_clean_file_and_a_damaged_one_is_refused()
    {
        Problem problem = Cases.Newsvendor("day", "heat").Build();
        new Sheets()
            .Add(
                "Data",
                [
                    ["Sales"],
                    ["day", "heat", "demand"],
                    ["Mon", 1.234, 1234],
                    [],
                    ["Tue", "20", 7],
                ]
            )
            .Save(Path);
        Assert.Equal([0, 1.234, 1234, 1, 20, 7], DataFile.ReadHistory(Path, problem).Values.ToArray());
        Check.Refused(() => DataFile.ReadHistory(Path, problem, new() { Sheet = "Dat" }), "Did you mean 'Data'?");
        File.WriteAllBytes(Path, File.ReadAllBytes(Path)[..300]);
        Check.Refused(() => DataFile.ReadHistory(Path, problem), "not a workbook");
    }

    [Fact]
    public void A_hidden_sheet_is_skipped_unless_it_is_asked_for_and_the_sheet_read_is_named()
    {
        ToolRun run = folder.Decide(Tables.Fixture("hidden.xlsx")).Succeeded();
        Assert.Equal("TODAY", Assert.Single(run.Rows[1..])[0]);
        Check.Mentions(run.Error, "the sheet 'today'", "hidden", "'old'");
        Assert.NotEqual("TODAY", folder.Decide(Tables.Fixture("hidden.xlsx"), "--sheet", "OLD").Succeeded().Rows[1][0]);
    }

    [Fact]
    public void Two_sheets_that_fit_need_a_choice_even_if_one_has_more_columns()
    {
        folder.Decide(Tables.Fixture("two-sheets.xlsx")).Refused("'today', 'old'", "--sheet");
        Assert.Equal(
            "TODAY",
            folder.Decide(Tables.Fixture("two-sheets.xlsx"), "--sheet", "today").Succeeded().Rows[1][0]
        );
    }

    [Fact]
    public void The_one_sheet_that_fits_is_found_among_many()
    {
        var book = new Sheets();
        for (int other = 0; other < 300; other++)
        {
            book.Add(
                $"other {other}",
                [
                    ["shop", "manager"],
                    ["North", "Ada"],
                ]
            );
        }

        ToolRun run = folder.Decide(book.Add("today", [Header, [1.5, "North"]]).Save(Path)).Succeeded();
        Check.Close(Tables.NorthOrder, Tables.Number(run.Rows[1][0]), 1e-12);
        Check.Mentions(run.Error, "the sheet 'today'");
    }

    [Theory]
    [InlineData("<c><f>30*2</f><v></v></c>", "", "no stored value")]
    [InlineData("<c t='str'><f>30*2</f></c>", "", "no stored value")]
    [InlineData("<c><f>30*2</f><v>0</v></c>", "<calcPr fullCalcOnLoad='1'/>", "no stored value")]
    [InlineData("<c t='e'><f>1/0</f><v>#DIV/0!</v></c>", "", "'#DIV/0!'")]
    [InlineData("<c t='e'><v>#NAME?</v></c>", "", "'#NAME?'")]
    public void A_formula_that_failed_or_has_no_value_is_named(string cell, string settings, string cause)
    {
        folder
            .Decide(
                new Sheets { Settings = settings }
                    .Add("a", [Header, [1.5, "North", cell]])
                    .Save(Path)
            )
            .Refused("d.xlsx:2", "'order_1'", cause);
        folder
            .Decide(
                new Sheets { Settings = settings }
                    .Add("a", [Header, [1.5, cell]])
                    .Save(Path)
            )
            .Refused("d.xlsx:2", "'shop'", cause);
    }

    [Theory]
    [InlineData("<c><f>30*2</f><v>60</v></c>", 60)]
    [InlineData("<c><f>30*0</f><v>0</v></c>", 0)]
    [InlineData("<c t='str'><f>IF(1,\"\",2)</f><v></v></c>", Tables.NorthOrder)]
    public void A_formula_with_a_stored_value_is_that_value(string cell, double order)
    {
        ToolRun run = folder.Decide(new Sheets().Add("a", [Header, [1.5, "North", cell]]).Save(Path)).Succeeded();
        Check.Close(order, Tables.Number(run.Rows[1][0]), 1e-12);
    }

    [Theory]
    [InlineData("00000", "123", "00123")]
    [InlineData("000\\-0000", "51234", "005-1234")]
    [InlineData("\"SKU-\"0000_);[Red]0", "7", "SKU-0007")]
    [InlineData("0000000000000", "4006381333931", "4006381333931")]
    [InlineData("General", "4006381333931", "4006381333931")]
    [InlineData("0.00", "1.1", "1.10")]
    [InlineData("0.00", "1.126", "1.126")]
    [InlineData("00000", "1.5", "1.5")]
    [InlineData("#,##0 \"days\"", "1234", "1234")]
    [InlineData("[$€-407]#,##0.00;[Red]-0.00", "-2.5", "-2.5")]
    [InlineData("0.00E+00", "1500", "1500")]
    [InlineData("h:mm", "0.5", "12:00")]
    [InlineData("h:mm:ss AM/PM", "0.75", "18:00:00")]
    [InlineData("hh:mm", "1", "24:00")]
    [InlineData("[h]:mm", "1.5", "36:00")]
    [InlineData("dd/mm/yyyy", "45300", "2024-01-09")]
    [InlineData("[$-409]mmm\\-yy;@", "45292", "2024-01-01")]
    [InlineData("yyyy-mm-dd hh:mm", "45300.45833332334", "2024-01-09 11:00:00")]
    [InlineData("yyyy-mm-dd hh:mm", "45300.99999999", "2024-01-10 00:00:00")]
    [InlineData("hh:mm", "45300.5", "2024-01-09 12:00:00")]
    public void A_number_means_what_the_sheet_shows(string format, string stored, string text) =>
        Assert.Equal(
            ["id", text],
            Tables.Lines(
                new Sheets { Formats = [format] }
                    .Add(
                        "a",
                        [
                            ["id"],
                            [$"<c s='1'><v>{stored}</v></c>"],
                        ]
                    )
                    .Save(Path)
            )
        );

    [Fact]
    public void A_padded_code_is_still_the_category_that_a_policy_knows_without_its_zeros()
    {
        Problem problem = Cases.Newsvendor().Category("sku", "7", "123", "00007").Build();
        object[][] rows =
        [
            ["sku", "demand"],
            ["<c s='1'><v>123</v></c>", 5],
            ["<c s='1'><v>7</v></c>", 6],
        ];
        new Sheets { Formats = ["00000"] }
            .Add("a", rows)
            .Save(Path);
        Assert.Equal([1, 5, 2, 6], DataFile.ReadPaths(Path, problem).Values.ToArray());
    }

    [Fact]
    public void Shared_texts_gaps_truths_and_the_calendar_of_1904_are_read()
    {
        var book = new Sheets
        {
            Formats = ["d-mmm-yy"],
            Strings =
            [
                "",
                "<r><t>Nor</t></r><r><rPr><b/></rPr><t>th</t></r><rPh><t>hint</t></rPh>",
                "<t>a_x000A_b_x005F_x0041_</t>",
            ],
            Settings = "<workbookPr date1904='1'/>",
        };
        object[] row =
        [
            "<c t='s'><v>1</v></c>",
            "<c s='1'/>",
            "<c r='D2' t='s'><v>2</v></c>",
            "<c t='b'><v>1</v></c>",
            "<c s='1'><v>43838</v></c>",
        ];
        Assert.Equal(
            "North|||a\nb_x0041_|True|2024-01-09",
            Tables.Lines(
                book.Add(
                        "a",
                        [
                            ["id"],
                            row,
                        ]
                    )
                    .Save(Path),
                null,
                "id"
            )[1]
        );
    }

    [Fact]
    public void A_merged_name_holds_for_all_its_rows_and_a_merged_amount_for_its_first()
    {
        new Sheets { AfterRows = "<mergeCells><mergeCell ref='A2:A4'/><mergeCell ref='C3:C4'/></mergeCells>" }
            .Add(
                "a",
                [
                    ["shop", "time", "qty"],
                    [7, 1, 10],
                    ["<c/>", 2, 20],
                    ["<c/>", 3],
                    [8, 1, 30],
                ]
            )
            .Save(Path);
        SeriesSet set = DataFile.ReadSeries(Path, Sales.Ongoing, new() { SeriesColumn = "time", By = ["shop"] });
        Assert.Equal(
            [
                [10, 20, double.NaN],
                [30],
            ],
            set.Series.Select(series => series.Numbers())
        );
    }

    [Fact]
    public void An_old_workbook_of_1904_keeps_its_times_and_its_formulas_with_no_value_are_named() =>
        Assert.Equal(
            ["day|opens|stock", $"2025-01-06|12:30|{SheetErrors.Uncalculated}"],
            Tables.Lines(Tables.Fixture("written-by-xlwt.xls"))
        );

    [Fact]
    public void The_errors_in_an_old_workbook_are_not_empty_cells() =>
        Assert.Equal(["x|demand", "1|#DIV0!", "2|#NA!"], Tables.Lines(Tables.Fixture("errors.xls")));

    [Fact]
    public void Files_that_other_programs_wrote_keep_their_codes_and_times()
    {
        Assert.Equal(["00123", "12:00"], folder.Decide(Tables.Fixture("padded.xlsx")).Succeeded().Rows[1][..2]);
        folder.Decide(Tables.Fixture("formula.xlsx")).Refused("formula.xlsx:2", "'order_1'", "no stored value");
        Assert.Equal(
            ["sku|x|shop|day|slot|promo", "00123|1.5|North|2024-03-01|12:00|True"],
            Tables.Lines(Tables.Fixture("excel-97.xls"), null, "x", "shop")
        );
    }
}
