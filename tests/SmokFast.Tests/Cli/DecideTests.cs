using System.Globalization;

namespace SmokFast.Tests;

public sealed class DecideTests : IDisposable
{
    private readonly Folder folder = new();

    /// <summary>The policy orders 100 less the stock, which is easy to follow by hand.</summary>
    public DecideTests() =>
        InventorySample.OrderUpToMeanDemand(new(Cases.Inventory.Problem, [2, 100, 100, 100])).Save(folder["p.json"]);

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(
        "id,x,demand_1,demand_2,demand_3\na,2,90,70,1\nb,2,90,,\nc,2,,,\n",
        "",
        "id,order_1,order_2,order_3\na,100,90,70\nb,100,90,\nc,100,,\n"
    )]
    [InlineData("x\n2\n", "", "order_1,order_2,order_3\n100,,\n")]
    [InlineData("x,demand_1,demand_2,order_1\n2,90,,80\n", "", "order_1,order_2,order_3\n80,110,\n")]
    [InlineData(
        "id,stage,x,demand\na,2,2,\nb,1,2,\na,1,2,90\na,3,2,\n",
        " --path id",
        "id,stage,order\na,2,90\nb,1,100\na,1,100\na,3,\n"
    )]
    [InlineData(
        "day,x,demand\n1,2,90\n2,2,70\n3,2,1\n4,2,80\n5,2,\n",
        " --series day",
        "day,order\n1,100\n2,90\n3,70\n4,100\n5,80\n"
    )]
    [InlineData(
        "id,note,x\n=1+1,n,2\n-5,n,2\n\"@a,\"\"b\",n,2\n",
        " --keep id",
        "id,order_1,order_2,order_3\n'=1+1,100,,\n-5,100,,\n\"'@a,\"\"b\",100,,\n"
    )]
    [InlineData(
        "x,demand_1,demand_2\noops,1,1\n2,90,70\n",
        " --drop-bad-rows",
        "order_1,order_2,order_3\n,,\n100,90,70\n"
    )]
    public void It_writes_the_decisions_that_are_due(string data, string options, string expected)
    {
        folder.Write("d.csv", data);
        Assert.Equal(expected, folder.Run($"decide @p.json @d.csv{options}").Out);
    }

    [Theory]
    [InlineData("x,demand_1,demand_2\n2,,70\n", "d.csv:2", "'demand_1' is empty")]
    [InlineData("x,demand_1,demand_2\n,90,70\n", "'x' is empty")]
    [InlineData("x,demand_1,demnd_2\n2,90,70\n", "Did you mean 'demnd_2'?")]
    public void A_hole_is_not_taken_for_the_future_and_the_old_output_stays(string data, params string[] parts)
    {
        folder.Write("d.csv", data);
        folder.Write("out.csv", "old");
        folder.Refuses("decide @p.json @d.csv -o @out.csv", parts);
        Assert.Equal("old", File.ReadAllText(folder["out.csv"]));
    }

    [Fact]
    public void A_dead_end_late_in_a_long_file_is_flagged_by_name()
    {
        Cases
            .Proposing(
                new ProblemBuilder(1)
                    .Covariates("need")
                    .Decision("make", max: "10")
                    .Constraint("make >= need")
                    .Minimize("make")
                    .Build(),
                [0]
            )
            .Save(folder["p.json"]);
        folder.Write("d.csv", $"need\n{string.Concat(Enumerable.Repeat("4\n", 70_000))}12\n");
        ToolRun run = folder.Run("decide @p.json @d.csv");
        Assert.Equal(
            [
                ["make", "infeasible"],
                ["4", ""],
                ["10", "make >= need"],
            ],
            run.Rows.DistinctBy(row => row[0])
        );
        Assert.Equal(70_002, run.Rows.Length);
        Check.Mentions(run.Error, "1 path(s)", "d.csv:70002");
    }

    [Fact]
    public void Decisions_round_trip_and_a_far_covariate_warns()
    {
        Policy policy = Cases.InventoryPolicy(TrainingMethod.Smok);
        policy.Save(folder["p.json"]);
        folder.Write("d.csv", "x,demand_1,demand_2\n1.7,85.1,84\n99,85,85\n");
        ToolRun run = folder.Run("decide @p.json @d.csv");
        Assert.Equal(
            policy.Decide(1.7, 85.1, 84),
            run.Rows[1].Select(cell => double.Parse(cell, CultureInfo.InvariantCulture))
        );
        Check.Mentions(run.Error, "far outside", "d.csv:3", "'x'");
    }

    [Fact]
    public void An_output_never_overwrites_an_input_even_through_a_link()
    {
        folder.Write("d.csv", "x\n2\n");
        folder.Refuses("decide @p.json @d.csv -o @./d.csv", "also an input");
        folder.Refuses("evaluate @p.json @d.csv --report @p.json", "also an input");
        if (!OperatingSystem.IsWindows())
        {
            Directory.CreateSymbolicLink(folder["link"], folder[""]);
            folder.Refuses("decide @p.json @d.csv -o @link/d.csv", "also an input");
        }

        Assert.Equal("x\n2\n", File.ReadAllText(folder["d.csv"]));
    }
}
