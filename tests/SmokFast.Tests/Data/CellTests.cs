using SmokFast.Data;
using SmokFast.Language;

namespace SmokFast.Tests;

/// <summary>Rows and cells that could be misread in silence.</summary>
public sealed class CellTests : IDisposable
{
    private readonly Folder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("x,shop,demand_1,demand_2,demand_3\n1.5,North,40.5,,\n1.5,North,40,5,,\n", 3)]
    [InlineData("x,shop,demand_1,demand_2,demand_3\n1.5,North,40,5,,\n", 2)]
    [InlineData("x,shop,demand_1,demand_2\n1,North,40,5,\n2,North,41,5,\n", 2)]
    [InlineData("x,shop,demand_1,note\n1.5,North,42,\n1.5,North,1,042,\n", 3)]
    [InlineData("x,shop,demand_1,note\n1,North,1,042,\n2,North,1,500,\n3,North,2,100,\n", 2)]
    [InlineData("x;shop;note;demand_1\n1;North;a;\n1;North;a;7;\n", 3)]
    public void A_row_whose_cells_are_shifted_is_refused_even_if_the_extra_one_is_empty(string text, int line) =>
        folder.Decide(folder.Write("d.csv", text)).Refused($"d.csv:{line}:", "cells", "needs quotes");

    [Theory]
    [InlineData("x,shop\n1.5,North,\n")]
    [InlineData("x;shop;demand_1\n1,5;North;40;\n")]
    [InlineData("x,shop,demand_1,demand_2\n1.5,North,40,41,\n2,South,42,4,\n3,North,40,41,\n")]
    [InlineData("x,shop,,\n1.5,North,,\n2,South\n")]
    public void A_separator_at_the_end_of_every_row_is_no_shift(string text) =>
        Check.Close(
            Tables.NorthOrder,
            Tables.Number(folder.Decide(folder.Write("d.csv", text)).Succeeded().Rows[1][0]),
            1e-12
        );

    [Theory]
    [InlineData("x,shop,note\n1,North,a\n1,North,\"\n2,North,\n3,North,\"\n4,North,\n", "d.csv:3", "line 5")]
    [InlineData("x,shop,note\r\n1,North,\"big order\r\n2,North,pipe 5\"\r\n4,North,\r\n", "d.csv:2", "line 3")]
    [InlineData("note;x;shop\n\";1;North\n\";2;North\n", "d.csv:2", "quote")]
    [InlineData("x,shop,note\n1,North,\"big\n2,North,\n", "d.csv:2", "not closed")]
    public void Stray_quotes_do_not_swallow_rows(string text, params string[] parts) =>
        folder.Decide(folder.Write("d.csv", text)).Refused(parts);

    [Fact]
    public void A_real_text_of_several_lines_is_one_cell()
    {
        const string Note = "Main St, back door\nBerlin, DE, floor 2\nring, wait, knock";
        Assert.Equal(
            ["x|shop|note", $"1|North|{Note}", "2|South|"],
            Tables.Lines(folder.Write("d.csv", $"x,shop,note\n1,North,\"{Note}\"\n2,South,\n"), null, "x", "shop")
        );
    }

    [Theory]
    [InlineData("Somme,1.5,\nNorth,2,\n")]
    [InlineData("North,1.5,\nSomme,1.5,\n")]
    [InlineData("North,1,40\nSouth,2,45\nColgate Total,4,38\nTotal Wine,2,9\n")]
    [InlineData("North,1,40\nSouth,2,45\nTotal,1.5,38\n")]
    [InlineData("North,1,3\nSouth,2,4\nSuma,5,7\nNorth,1,3\nSouth,2,9\nSuma,5,8\nNorth,1,3\nSouth,2,4\nSuma,5,2\n")]
    public void A_shop_may_be_named_like_a_total(string rows) =>
        Assert.Equal(
            rows.Count('\n') + 1,
            folder.Decide(folder.Write("d.csv", $"shop,x,demand_1\n{rows}")).Succeeded().Rows.Length
        );

    [Theory]
    [InlineData("shop,x,demand_1\nNorth,1,40\nSouth,2,45\nSomme,1.5,85\n", 4)]
    [InlineData("shop,x,demand_1\nTOTAL:,3,85\nNorth,1,40\nSouth,2,45\n", 2)]
    [InlineData("shop,x,demand_1\nNorth,1,40\nSouth,2,44\nAverage,1.5,42\n", 4)]
    [InlineData("shop,x,demand_1\nNorth,1,40\nGrand Total,7,99\n", 3)]
    [InlineData("shop,x,demand_1\nNorth,1,40\nSouth,2,45\nSouth,2,41\nTotal,2,400\n", 5)]
    [InlineData("shop,x,demand_1\nNorth,1,40\nNorth,2,45\nNorth Total,,85\nSouth,1,7\n", 4)]
    [InlineData("id,x,shop\n101,1,North\n102,2,South\nSumme,9,North\n", 4)]
    [InlineData("id,shop,x\na,North,1\nb,South,2\n,Total,3\n", 4)]
    public void A_total_is_known_by_what_it_holds(string text, int line) =>
        folder.Decide(folder.Write("d.csv", text)).Refused($"d.csv:{line}:", "a total");

    [Fact]
    public void Among_many_weeks_some_match_a_sum_by_chance()
    {
        var random = new Random(1);
        int[][] sales = [.. Enumerable.Range(0, 3).Select(_ => random.GetItems([0, 1, 2, 3], 150))];
        int[] sums = [.. sales[0].Zip(sales[1], (first, second) => first + second)];
        bool IsTotal(int[] third)
        {
            string Row(string name, IEnumerable<int> cells) => $"{name},{string.Join(',', cells)}\n";
            string text =
                Row("shop", Enumerable.Range(1, 150))
                + Row("Nord", sales[0])
                + Row("Oise", sales[1])
                + Row("Somme", third);
            using var table = new Table(folder.Write("d.csv", text), new(), ["shop"]);
            return table.Rows().Select(new TotalRows(table, null).Contains).ElementAt(2);
        }

        Assert.False(IsTotal(sales[2]));
        Assert.True(IsTotal(sums));
    }

    [Theory]
    [InlineData("Ｎｏｒｔｈ", "north", true)]
    [InlineData("K\u00F6ln", "KO\u0308LN", true)]
    [InlineData("Vi\u1EC7t", "Vie\u0302\u0323t", true)]
    [InlineData("\u0419\u043E\u0448", "\u0438\u0306\u043E\u0448", true)]
    [InlineData("\u30AC\u30B9", "\u30AB\u3099\u30B9", true)]
    [InlineData("\uD55C", "\u1112\u1161\u11AB", true)]
    [InlineData("\u1F82", "\u03B1\u0313\u0300\u0345", true)]
    [InlineData("K\u00F6ln", "Koln", false)]
    [InlineData("p\u00E9che", "pe\u0302che", false)]
    public void Names_match_however_their_accents_are_encoded(string first, string second, bool same)
    {
        Assert.Equal(same, new HashSet<string>([first], NameComparer.Instance).Contains(second));
        Assert.Equal(same, NameComparer.Instance.Equals(new string('a', 300) + first, new string('A', 300) + second));
    }

    [Fact]
    public void Accents_match_in_headings_keys_and_categories()
    {
        folder.Write(
            "p.toml",
            "stages = 1\nminimize = 'abs(order - demand)'\nuncertain.demand = { columns = 'quantit\u00E9' }\ndecisions.order = {}"
        );
        folder.Write(
            "d.csv",
            "caf\u00E9,quantite\u0301\n"
                + string.Concat(Enumerable.Repeat("K\u00F6ln,50\nKo\u0308ln,50\nBonn,10\n", 10))
        );
        folder.Write("new.csv", "cafe\u0301\nKo\u0308ln\nK\u00F6ln\n");
        foreach (string target in new[] { "@one.json", "@each --separate" })
        {
            folder.Run($"train @p.toml @d.csv --by caf\u00E9 -o {target}");
            ToolRun run = folder.Run($"decide {target.Split(' ')[0]} @new.csv");
            Assert.Equal(["Ko\u0308ln", "K\u00F6ln"], run.Rows[1..].Select(row => row[0]));
            Assert.All(run.Rows[1..], row => Check.Close(50, Tables.Number(row[1]), 0.02));
        }

        Assert.Equal(2, Directory.GetFiles(folder["each"]).Length);
        Assert.Equal(["Bonn", "K\u00F6ln"], Policy.Load(folder["one.json"]).Problem.Model.Columns[0].Categories!);
    }

    [Fact]
    public void True_and_false_are_one_and_zero()
    {
        string path = folder.Write("d.csv", "promo,demand\nTrue,1\nFALSE,2\nwahr,3\n0,４\n");
        Assert.Equal(
            [1, 1, 0, 2, 1, 3, 0, 4],
            DataFile.ReadHistory(path, Cases.Newsvendor("promo").Build()).Values.ToArray()
        );
    }

    [Fact]
    public void Codes_that_mix_a_number_with_letters_are_categories_however_late_the_letters_come()
    {
        string path = folder.Write(
            "d.csv",
            $"holiday,demand\n{string.Concat(Enumerable.Repeat("0,5\n", 3000))}a,1\nb,1\na,1\nc,1\n"
        );
        Assert.Equal(
            ["0", "a", "b", "c"],
            DataFile.ReadHistory(path, Cases.Newsvendor("holiday").Build()).Problem.Model.Columns[0].Categories!
        );
    }

    [Fact]
    public void Words_among_measurements_are_bad_cells_and_the_message_names_the_alternative()
    {
        string path = folder.Write(
            "d.csv",
            $"heat,demand\n{string.Concat(Enumerable.Range(0, 30).Select(heat => $"{heat},5\n"))}hot,1\nhot,1\nhot,1\n"
        );
        Check.Refused(
            () => DataFile.ReadHistory(path, Cases.Newsvendor("heat").Build()),
            "d.csv:32",
            "'hot' is not a number",
            "'categories'"
        );
    }

    [Fact]
    public void A_problem_copied_from_a_web_page_may_have_no_break_spaces()
    {
        const string Text =
            "stages = 1\ncovariates = ['a b']\nminimize = 'abs(u - d)'\nuncertain.d = { }\ndecisions.u = {}";
        Assert.Equal(["a\u00A0b", "d"], ProblemFile.Parse(Text.Replace(' ', '\u00A0')).Columns);
    }

    [Fact]
    public void Brackets_in_comments_and_strings_are_not_nesting()
    {
        string bands = string.Concat(Enumerable.Range(0, 100).Select(band => $"# band {band}: [0, {band})\n"));
        string open = new('[', 100);
        const string Rest = "stages = 1\nminimize = 'abs(u - d)'\nuncertain.d = {}\ndecisions.u = {}\n";
        Assert.Equal(
            [$"a\"{open}", $"b{open}", $"c{open}\"", "d"],
            ProblemFile
                .Parse($"{bands}covariates = [\"a\\\"{open}\", 'b{open}', \"\"\"c{open}\"\"\"\"]\n{Rest}")
                .Columns
        );
        Check.Refused(
            () => ProblemFile.Parse($"# ]]]\na = '#'\nb = {new string('[', 100_000)}"),
            "problem:3",
            "nested"
        );
    }
}
