using System.Text;
using SmokFast.Data;

namespace SmokFast.Tests;

public sealed class SpellingTests : IDisposable
{
    private static readonly Problem Problem = Cases.Newsvendor("day", "heat").Build();

    private readonly Folder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("day,heat,demand\nMön,-1.5,1234\nTue,20,7\n", "utf-8")]
    [InlineData("day,heat,demand\nMön,-1.5,1234\nTue,20,7\n", "utf-16")]
    [InlineData("day,heat,demand\nMön,-1.5,1234\nTue,20,7\n", "utf-16BE")]
    [InlineData("day,heat,demand\nMön,-1.5,1234\nTue,20,7\n", "windows-1252")]
    [InlineData("day,heat,demand\rMön,-1.5,1234\rTue,20,7")]
    [InlineData("day;heat;demand\r\nMön;-1,5;1.234\r\nTue;20;7\r\n")]
    [InlineData("sep=;\ndemand;heat;day\n1.234;-1,5;Mön\n7;20;Tue\n")]
    [InlineData("day\theat\tdemand\nMön\t−1,5\t1\u00A0234\nTue\t2e1\t+7\n")]
    [InlineData("\"day\",\"heat\",\"demand\"\n\"Mön\",\"(1.5)\",\"1,234\"\n\"Tue\",\"20\",\"$7.00\"\n")]
    [InlineData(
        "Sales, \"north\n\n,,\n DAY , Heat ,demand,note,\n\nMön , -1.5 , 1'234,\"a, \"\"b\"\"\nc\",\n,,\n tue,20,7,,\n\n"
    )]
    public void Files_as_people_save_them_read_as_the_clean_one(string text, string? encoding = null)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        PathSet paths = DataFile.ReadHistory(
            folder.Write("d.csv", text, encoding is null ? null : Encoding.GetEncoding(encoding)),
            Problem
        );
        Assert.Equal([0, -1.5, 1234, 1, 20, 7], paths.Values.ToArray());
        Assert.Equal((0, 1), (paths.Problem.CategoryCode("day", "MÖN"), paths.Problem.CategoryCode("day", "Tue")));
    }

    [Theory]
    [InlineData("day,heat,demand\nMon,1,\"1,234\"\n", "d.csv:2", "'demand'", "ambiguous", "--decimal")]
    [InlineData("day;heat;demand\nMon;1;1.234\n", "ambiguous", "--decimal")]
    [InlineData("day;heat;demand\nMon;1.5;2\nMon;1,5;2\n", "d.csv:3", "another decimal mark", "line 2")]
    [InlineData("day,heat,demand\nMon,1,2\nMon,1,\n", "d.csv:3", "'demand' is empty", "--drop-bad-rows")]
    [InlineData("day,heat,demand\nMon,1,2\nMon,n/a,3\n", "d.csv:3", "'heat'", "'n/a' is not a number")]
    [InlineData("day,heat,demand\nMon,1,2\nMon,1,NaN\n", "'NaN' is not a number")]
    [InlineData("day,heat,demand\nMon,5%,2\nMon,7%,3\n", "'5%' is not a number")]
    [InlineData("day,heat,demand\nMon,1,12 34\n", "'12 34' is not a number")]
    [InlineData("day,heat,demand\nMon,1,1,234\n", "d.csv:2", "4 cells")]
    [InlineData("day,heat,demand,id\nMon,1,9\n", "3 cells")]
    [InlineData("day,heat,demand\nMon,1,2\nTotal,1,2\n", "d.csv:3", "total")]
    [InlineData("id,day,heat,demand\n5\" pipe,Mon,1,2\n6\" pipe,Tue,1,2\n", "d.csv:2", "quote")]
    [InlineData("day,heat,demnd\nMon,1,2\n", "d.csv:1", "Did you mean 'demnd'?")]
    [InlineData("day,heat,demand,demand\nMon,1,2,3\n", "more than one column 'demand'")]
    [InlineData("day,heat,demand\n", "no complete rows")]
    [InlineData("", "empty")]
    public void What_is_ambiguous_or_faulty_is_named(string text, params string[] parts) =>
        Check.Refused(() => DataFile.ReadHistory(folder.Write("d.csv", text), Problem), parts);

    [Fact]
    public void One_stray_byte_does_not_turn_a_whole_file_into_another_encoding()
    {
        File.WriteAllBytes(folder["d.csv"], [.. "day,heat,demand\nMön,1,2\nMön"u8, 0xE9, .. ",1,2\n"u8]);
        Check.Refused(() => DataFile.ReadHistory(folder["d.csv"], Problem), "d.csv:3", "--encoding");
    }

    [Theory]
    [InlineData("café", "utf-8")]
    [InlineData("Jalapeño", "windows-1252")]
    [InlineData("£3.50", "windows-1252")]
    [InlineData("a\u00A0b", "windows-1252")]
    public void A_single_accent_far_down_a_file_is_read(string name, string encoding)
    {
        string text = $"name,n\n{string.Concat(Enumerable.Repeat("plain,1\n", 20_000))}{name},2";
        File.WriteAllBytes(folder["d.csv"], TextFile.Named(encoding).GetBytes(text));
        Assert.Equal($"{name}|2", Tables.Lines(folder["d.csv"])[^1]);
    }

    [Fact]
    public void A_policy_remembers_its_code_page_which_leaves_Unicode_alone()
    {
        const string Item = "Chleb żytni Łódź";
        folder.Write("p.toml", Sales.OngoingToml);
        File.WriteAllBytes(
            folder["d.csv"],
            TextFile.Named("windows-1250").GetBytes($"time,item,qty\n1,{Item},4\n2,{Item},5\n")
        );
        folder.Write("stock.csv", $"item,stock\n{Item},900\n");
        folder.Run("train @p.toml @d.csv --series time --by item --encoding windows-1250 --time-limit 0 -o @p.json");
        ToolRun run = folder.Run("decide @p.json @d.csv --with @stock.csv --next");
        Assert.Equal(Item, run.Rows[1][0]);
        Assert.DoesNotContain("adds nothing", run.Error, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(DecimalMark.Point, 1234)]
    [InlineData(DecimalMark.Comma, 1.234)]
    public void An_option_settles_the_decimal_mark(DecimalMark mark, double demand) =>
        Assert.Equal(
            demand,
            DataFile.ReadHistory(
                folder.Write("d.csv", "day;heat;demand\nMon;1;1,234\n"),
                Problem,
                new() { DecimalMark = mark }
            )[0][2]
        );

    [Fact]
    public void Bad_rows_can_be_dropped_and_are_counted_and_an_unseen_category_warns()
    {
        List<string> warnings = [];
        PathSet history = DataFile.ReadHistory(
            folder.Write("d.csv", "day,heat,demand\nMon,1,2\nSun,1,\nMon,1,x\nTue,3,4\n"),
            Problem,
            new() { DropBadRows = true, Warn = warnings.Add }
        );
        Assert.Equal([0, 1, 2, 1, 3, 4], history.Values.ToArray());
        Assert.Equal(
            -1,
            DataFile.ReadPaths(
                folder.Write("t.csv", "day,heat,demand\nTues,1,2\n"),
                history.Problem,
                new() { Warn = warnings.Add }
            )[0][0]
        );
        Check.Mentions(
            string.Join('\n', warnings),
            "dropped 2 of 4",
            "d.csv:3",
            "'Tues' in 'day' was not seen",
            "Did you mean 'Tue'?"
        );
    }
}
