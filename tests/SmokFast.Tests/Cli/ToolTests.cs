using System.Xml.Linq;

namespace SmokFast.Tests;

public sealed class ToolTests : IDisposable
{
    private readonly Folder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Generate_train_evaluate_and_compare_agree()
    {
        folder.Run("generate inventory -o @g --stages 2 --markets 2 --suppliers 2 --rows 60 --test-rows 50");
        Check.Mentions(
            folder.Run("train @g/problem.toml @g/train.csv -o @p.json --method smok").Out,
            "validation cost",
            "blind rule",
            "atoms kept",
            "step size",
            "stopped"
        );
        double mean = folder.Run("evaluate @p.json @g/test.csv --json").Json.GetProperty("mean").GetDouble();
        var compared = folder
            .Run("compare @g/problem.toml @g/train.csv @g/test.csv --methods smok,hindsight --json --report @c.html")
            .Json;
        Assert.Equal(mean, compared[0].GetProperty("mean").GetDouble());
        Assert.True(
            compared[1].GetProperty("mean").GetDouble() < mean && compared[1].GetProperty("seconds").GetDouble() > 0
        );
        Check.Mentions(File.ReadAllText(folder["c.html"]), "hindsight (bound)", "<svg");
        Check.Mentions(
            folder.Run("evaluate @p.json @g/test.csv").Out,
            "95% interval",
            "quantiles",
            "CVaR 90%",
            "order + lag(order) <= 100"
        );
        folder.Refuses("generate inventory -o @g", "exists", "--force");
    }

    [Fact]
    public void The_demo_needs_no_files_and_far_outdoes_the_simple_rule()
    {
        string output = folder.Run("demo").Out;
        double Figure(string before) =>
            Tables.Number(System.Text.RegularExpressions.Regex.Match(output, $"{before} +([0-9.]+)").Groups[1].Value);
        double cost = Figure("test cost, SmokFast");

        // On these test paths trained rules cost about 43, with a sampling margin of 0.8.
        Assert.InRange(cost, 41.5, 44.5);
        Assert.InRange(cost - Figure("95% interval"), 0.6, 1);
        Check.Close(119.53, Figure("test cost, simple rule"), 1e-3);
        Check.Mentions(output, Numerics.GaussianKernel.InstructionSet);
    }

    [Fact]
    public void One_policy_for_each_group_survives_a_group_that_fails()
    {
        folder.Write(
            "n.toml",
            "stages = 1\nminimize = 'abs(order - demand)'\nuncertain.demand = {}\ndecisions.order = {}"
        );
        folder.Write("d.csv", "store,demand\n../a,10\nB,500\nc,oops\n../a,10\nb,500\nc,3\n");
        ToolRun run = folder.Try("train @n.toml @d.csv --by store --separate -o @policies");
        Assert.Equal((2, 2), (run.Status, Directory.GetFiles(folder["policies"]).Length));
        Check.Mentions(run.Error, "'c' failed", "d.csv:4");
        folder.Write("new.csv", "store\nb\nc\n../a\n");
        Assert.Equal(
            ["500", "", "10"],
            folder
                .Run("decide @policies @new.csv")
                .Rows[1..]
                .Select(row =>
                    row[1].Length == 0
                        ? ""
                        : $"{Math.Round(double.Parse(row[1], System.Globalization.CultureInfo.InvariantCulture))}"
                )
        );
    }

    [Fact]
    public void Init_finds_the_series_in_a_file_and_decide_says_when_lags_are_missing()
    {
        folder.Write(
            "d.csv",
            "day,heat,store,sales\n"
                + string.Concat(
                    Enumerable
                        .Range(0, 60)
                        .Select(i => $"2025-01-{1 + i / 2:00},{i},{(i % 2 == 0 ? "north" : "south")},{10 + i % 7}\n")
                )
        );
        Check.Mentions(
            folder.Run("init newsvendor @d.csv -o @s.toml").Error,
            "--series \"day\" --by \"store\" --calendar"
        );
        folder.Run("train @s.toml @d.csv -o @p.json --time-limit 0 --series day --by store --calendar --lags 2");
        folder.Write("today.csv", "day,heat,store,sales\n2025-01-31,5,north,\n");
        Check.Mentions(
            folder.Try("decide @p.json @today.csv").Error,
            "today.csv:2",
            "no decision",
            "2 row(s) before it"
        );
        folder.Refuses("decide @p.json @today.csv", "no row could be decided");
        File.AppendAllText(folder["d.csv"], "2025-01-30,5,east,9\n");
        Check.Mentions(folder.Run("evaluate @p.json @d.csv").Error, "d.csv:62", "1 series are left out");
        folder.Refuses(
            "train @s.toml @d.csv -o @each --time-limit 0 --series day --by store --separate --lags 2",
            "'east' failed"
        );
    }

    [Fact]
    public void An_interrupted_training_still_writes_a_policy()
    {
        folder.Run("generate inventory -o @g --rows 50");
        ToolRun run = folder.Try("train @g/problem.toml @g/train.csv -o @p.json", new(canceled: true));
        Check.Mentions(run.Out, "interrupted");
        Assert.Equal(3, Policy.Load(folder["p.json"]).Decide(2, 100, 100).Length);

        folder.Write("good.json", "kept");
        Assert.Equal(1, folder.Try("train @g/problem.toml @g/train.csv -o @good.json", new(canceled: true)).Status);
        Assert.Equal("kept", File.ReadAllText(folder["good.json"]));
        Assert.Equal(1, folder.Try("compare @g/problem.toml @g/train.csv @g/test.csv", new(canceled: true)).Status);
    }

    [Theory]
    [InlineData("trian", "Did you mean 'train'?")]
    [InlineData("train a b -o c --metod smok", "Did you mean '--method'?")]
    [InlineData("train a b -o c --method smock", "Did you mean 'smok'?")]
    [InlineData("train a b -o c --seed x", "--seed", "as a whole number")]
    [InlineData("decide a b -o @out.xls", ".xlsx")]
    [InlineData("train a b", "--output")]
    [InlineData("train @none.toml b -o @p.json", "none.toml", "no such file")]
    [InlineData("train a b -o @nowhere/p.json", "folder does not exist")]
    public void A_fault_on_the_command_line_is_one_message_and_status_2(string line, params string[] parts) =>
        folder.Refuses(line, parts);

    [Fact]
    public void Users_text_stays_text_in_a_report_and_on_the_terminal()
    {
        const string Hostile = "<script>alert(1)</script>[red]\u001b[2J";
        Problem problem = new ProblemBuilder(1)
            .Category(Hostile, "<b>", "&")
            .Set("item", Hostile)
            .Uncertain("d")
            .Decision("u", ["item"], min: "0")
            .State("s", "sum(u) - d")
            .Minimize("abs(s)")
            .Build();
        Trainer.Train(new(problem, [0, 1, 1, 9])).Policy.Save(folder["p.json"]);
        folder.Write("d.csv", $"{Hostile},d\n{string.Concat(Enumerable.Repeat("<b>,1\n&,9\n", 5))}{Hostile},5\n");
        ToolRun run = folder.Run("evaluate @p.json @d.csv --report @r.html");
        Assert.DoesNotContain('\u001b', run.Out + run.Error);
        Check.Mentions(run.Error, "[red]\\u001B[2J");
        XElement page = XDocument.Parse(File.ReadAllText(folder["r.html"])).Root!;
        Assert.DoesNotContain(page.Descendants(), element =>
            element.Name.LocalName is "script" or "b"
            || element.Attribute("src") is not null
            || element.Attribute("href") is not null
        );
        Check.Mentions(
            page.Value,
            "u_<script>alert(1)</script>",
            "<b>",
            "Distribution of the cost",
            "Decisions by stage",
            "States by stage",
            "inputs that matter",
            "Constraint use"
        );
    }
}
