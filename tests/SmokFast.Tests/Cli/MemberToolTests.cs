namespace SmokFast.Tests;

/// <summary>Shops a and b sell exactly 10 and 20 a day, and draw on one depot. A van takes 40.</summary>
public sealed class MemberToolTests(MemberToolTests.Trained trained) : IClassFixture<MemberToolTests.Trained>
{
    private const string Facts = "--with @shops.csv";

    private readonly Folder folder = trained.Folder;

    [Fact]
    public void The_whole_s_decisions_and_prices_stand_on_a_row_with_no_member_and_only_there()
    {
        string[][] rows = folder.Run($"decide @p.json @sales.csv {Facts} --next --prices").Rows;
        Assert.Equal(["site", "day", "buy", "ship", "price_depot", "price_van"], rows[0]);
        Assert.Equal(["a 61 -+--", "b 61 -+--", " 61 +-++"], rows[1..].Select(Shape));
        Check.Close([10, 20, 30], [Cell(rows, "a", 3), Cell(rows, "b", 3), Cell(rows, "", 2)], 0.03);

        rows = folder.Run($"decide @p.json @sales.csv {Facts} --from 59").Rows;
        Assert.Equal(
            ["a 59 -+", "a 60 -+", "b 59 -+", "b 60 -+", " 59 +-", " 60 +-"],
            rows[1..].Select(Shape).Where(shape => shape.Contains('+', StringComparison.Ordinal))
        );
    }

    [Fact]
    public void Evaluate_prices_what_decide_writes()
    {
        string[][] rows = folder.Run($"decide @p.json @sales.csv {Facts}").Rows[1..];
        double Taken(string site, int day) =>
            day < 1 ? 0 : Tables.Number(rows.Single(row => row[0] == site && row[1] == $"{day}")[site == "" ? 2 : 3]);
        (double depot, double a, double b, double cost) = (0, 0, 0, 0);
        for (int day = 1; day <= 60; day++)
        {
            depot += Taken("", day - 1) - Taken("a", day) - Taken("b", day);
            (a, b) = (a + Taken("a", day - 1) - 10, b + Taken("b", day - 2) - 20);
            cost += 0.1 * depot + Math.Max(a, -4 * a) + Math.Max(b, -4 * b);
            (a, b) = (Math.Max(a, 0), Math.Max(b, 0));
        }

        ToolRun run = folder.Run($"evaluate @p.json @sales.csv {Facts} --json");
        Check.Close(cost / 60, run.Json.GetProperty("mean").GetDouble(), 1e-9);
    }

    [Theory]
    [InlineData("site,day,left,depot,ship,buy\na,59,,,10,\na,60,0,,10,\nb,59,,,20,\nb,60,0,,20,\n,60,,0,,12\n")]
    [InlineData("site,day,left,depot,ship,buy\na,59,,,10,\na,60,0,0,10,12\nb,59,,,20,\nb,60,0,0,20,12\n")]
    public void A_count_of_the_depot_limits_what_is_shipped(string records)
    {
        folder.Write("counts.csv", records);
        ToolRun run = folder.Run($"decide @p.json @sales.csv {Facts} --with @counts.csv --next");
        Check.Close(12, Cell(run.Rows, "a", 3) + Cell(run.Rows, "b", 3), 1e-9);
        Assert.DoesNotContain("warning", run.Error, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(4_006_381_333_931, 30, "counts.csv:4")]
    [InlineData(30_000, 30, "1,000 periods of its usual sales")]
    [InlineData(30, 30_000, "where it usually sells 30 in a period")]
    public void A_depot_s_count_and_orders_are_judged_by_the_sales_of_all_its_shops(
        long count,
        int bought,
        string cause
    )
    {
        ToolRun run = Night(count, $",61,{bought},");
        Assert.Equal(["a 61 --", "b 61 --", " 61 --"], run.Rows[1..].Select(Shape));
        Check.Mentions(
            run.Error.Split('\n').First(line => line.StartsWith("error", StringComparison.Ordinal)),
            "the whole",
            cause
        );

        // Eighty days for all would be 240 for the smaller shop.
        run = Night(2_400, ",61,30,");
        Assert.Equal(["a 61 -+", "b 61 -+", " 61 +-"], run.Rows[1..].Select(Shape));
        Assert.DoesNotContain("warning", run.Error, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("a,62,30,", "'buy' is decided for all members together")]
    [InlineData(",61,,30", "'ship'")]
    public void An_open_order_on_the_wrong_kind_of_row_is_refused(string row, string cause)
    {
        ToolRun run = Night(30, row);
        Assert.Equal(2, run.Status);
        Check.Mentions(run.Error, "open.csv:5", cause);
    }

    [Fact]
    public void A_controller_doubts_a_depot_s_count_and_takes_no_member_that_it_cannot_decide_for()
    {
        Controller controller = Policy.Load(folder["p.json"]).Start();
        Check.Mentions(
            Assert.Throws<InputException>(() => controller.Join(["a", "far"], [1, 9])).Message,
            "'far'",
            "'lead' is 9"
        );
        Assert.Empty(controller.Members);
        controller.Join(["a", "b"], [1, 2]);
        Array.ForEach([.. Enumerable.Range(1, 20)], day => controller.Remember(day, [10, 20]));
        bool IsWithheld(double depot)
        {
            controller.Count([depot, 10, 10, 20, 20]);
            return controller.Plan(21, [], new double[10]).Alerts.HasFlag(Alerts.Withheld);
        }

        Assert.Equal((false, true), (IsWithheld(2_400), IsWithheld(30_000)));
    }

    [Fact]
    public void A_whole_that_decides_nothing_has_no_row()
    {
        folder.Run("init supplier @sales.csv -o @joint.toml");
        folder.Run("train @joint.toml @sales.csv --series day -o @joint.json");
        Assert.Equal(["a 61 +", "b 61 +"], folder.Run("decide @joint.json @sales.csv --next").Rows[1..].Select(Shape));
    }

    [Fact]
    public void What_members_share_may_stand_on_all_rows_on_its_own_row_or_in_a_file_of_its_own()
    {
        static int Rate(int day) => day % 7 == 0 ? 2 : 1;
        string Days(Func<int, string> rows) => string.Concat(Enumerable.Range(1, 60).Select(rows));
        static string OfB(int day, string rate) => day is 21 or 22 ? "" : $"b,{day},20,{rate}\n";
        folder.Write(
            "rated.toml",
            Trained.Problem.Replace("0.1 * depot", "rate * buy", StringComparison.Ordinal)
                + "uncertain.rate = { ahead = 0 }\n"
        );
        folder.Write(
            "all.csv",
            "site,day,demand,rate\n" + Days(day => $"a,{day},10,{Rate(day)}\n{OfB(day, $"{Rate(day)}")}")
        );
        folder.Write(
            "own.csv",
            "site,day,demand,rate\n" + Days(day => $"a,{day},10,\n{OfB(day, "")},{day},,{Rate(day)}\n")
        );
        folder.Write("none.csv", "site,day,demand,other\n" + Days(day => $"a,{day},10,\n{OfB(day, "")}"));
        folder.Write("rates.csv", "day,rate\n" + Days(day => $"{day},{Rate(day)}\n"));
        folder.Run($"train @rated.toml @all.csv --series day --absent zero {Facts} -o @rated.json");
        string Priced(string data) => folder.Run($"evaluate @rated.json {data} {Facts} --json").Out;
        Assert.Equal(Priced("@all.csv"), Priced("@own.csv"));
        Assert.Equal(Priced("@all.csv"), Priced("@none.csv --with @rates.csv"));

        folder.Write("odd.csv", "site,day,demand,rate\na,1,10,1\nb,1,20,1\na,2,10,1\nb,2,20,3\na,3,10,1\n");
        folder.Refuses($"evaluate @rated.json @odd.csv {Facts}", "odd.csv:5", "'rate'", "differs from line 4", "share");
    }

    [Fact]
    public void Members_come_and_go_without_training_again()
    {
        folder.Write("later.csv", Trained.Sales(("a", 10, 1, 60), ("b", 20, 1, 40), ("c", 15, 30, 60)));
        ToolRun run = folder.Run($"decide @p.json @later.csv {Facts} --next");
        Assert.Equal(["a 61 -+", "b 61 --", "c 61 -+", " 61 +-"], run.Rows[1..].Select(Shape));
        Check.Close(15, Cell(run.Rows, "c", 3), 0.05);
        Check.Mentions(run.Error, "the shop 'b'");
    }

    [Fact]
    public void Groups_that_a_joined_file_names_each_have_their_own_whole_and_limits()
    {
        folder.Write("four.csv", Trained.Sales(("a", 10, 1, 60), ("b", 20, 1, 60), ("c", 30, 1, 60), ("d", 30, 1, 60)));
        foreach (string target in (string[])["@regions.json", "@regions --separate"])
        {
            folder.Run($"train @p.toml @four.csv --series day --by region {Facts} -o {target}");
            string[][] rows = folder.Run($"decide {target.Split(' ')[0]} @four.csv {Facts} --next").Rows;
            Assert.Equal(
                ["region site", "n a", "n b", "s c", "s d", "n ", "s "],
                rows.Select(row => $"{row[0]} {row[1]}")
            );
            double Shipped(Range some) => rows[some].Sum(row => Tables.Number(row[4]));
            Check.Close([30, 40], [Shipped(1..3), Shipped(3..5)], 0.05);
        }

        Assert.Equal(2, Directory.GetFiles(folder["regions"]).Length);
        folder.Write("stray.csv", Trained.Sales(("a", 10, 1, 60), ("z", 20, 60, 60)));
        folder.Refuses(
            $"decide @regions.json @stray.csv {Facts} --next",
            "stray.csv:62",
            "'z'",
            "no 'region'",
            "shops.csv"
        );
    }

    [Fact]
    public void A_whole_and_its_members_each_explain_their_own_decisions()
    {
        string[] parts = folder
            .Run($"decide @p.json @sales.csv {Facts} --next --explain -o @next.csv")
            .Out.Split("\n\n");
        Check.Mentions(parts[0], "decision: buy");
        Check.Mentions(parts[1], "a, 61", "decision: ship");
        Assert.DoesNotContain("decision: ship", parts[0], StringComparison.Ordinal);
        Assert.DoesNotContain("decision: buy", parts[1], StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("site,day,demand\na,1,10\na,2,10\nz,2,5\na,3,10\n", "bad.csv:4", "the shop 'z'", "no value for 'lead'")]
    [InlineData("site,day,demand\na,1,10\n,1,\na,2,10\n,2,5\na,3,10\n", "bad.csv:5", "'site'", "member's 'demand'")]
    [InlineData("shop,day,demand\na,1,10\n", "bad.csv:1", "'site'", "column")]
    public void A_fault_is_named_with_its_place(string data, params string[] parts)
    {
        folder.Write("bad.csv", data);
        folder.Refuses($"train @p.toml @bad.csv --series day {Facts} -o @bad.json", parts);
    }

    [Fact]
    public void A_member_s_count_needs_its_name()
    {
        folder.Write("nameless.csv", "day,left\n60,5\n");
        folder.Refuses(
            $"decide @p.json @sales.csv {Facts} --with @nameless.csv --next",
            "nameless.csv:1",
            "'left'",
            "'site'"
        );
    }

    [Theory]
    [InlineData("depot", "store", "--series day --by sku -o", "sku,store,day,buy,ship")]
    [InlineData("supplier", "sku", "--series day --by vendor,store -o", "vendor,store,sku,day,order")]
    public void A_starter_finds_the_members_and_their_groups_and_its_command_runs(
        string template,
        string member,
        string options,
        string header
    )
    {
        IEnumerable<string> rows =
            from sku in Enumerable.Range(1, 4)
            from store in Enumerable.Range(1, 2)
            from day in Enumerable.Range(1, 40)
            select $"{day},s{store},k{sku},v{sku % 2},{1.5 * sku},{(day + sku) % 9 / 8},{sku * store + day % 3},{day / 40}";
        folder.Write("till.csv", string.Join('\n', rows.Prepend("day,store,sku,vendor,weight,promo,qty,sold_out")));
        ToolRun run = folder.Run($"init {template} @till.csv -o @{template}.toml");
        Check.Mentions(run.Error.Replace("\"", "", StringComparison.Ordinal), options);
        Check.Mentions(
            File.ReadAllText(folder[$"{template}.toml"]),
            $"{{ column = \"{member}\" }}",
            "weight = { over",
            "promo = { over",
            "censored"
        );
        folder.Run($"train @{template}.toml @till.csv {options} @{template}.json");
        Assert.Equal(header, string.Join(',', folder.Run($"decide @{template}.json @till.csv --next").Rows[0]));
    }

    /// <summary>A row's member and day, and which of its numbers are filled.</summary>
    private static string Shape(string[] row) =>
        $"{row[0]} {row[1]} {string.Concat(row[2..].Select(cell => cell.Length > 0 ? '+' : '-'))}";

    private static double Cell(string[][] rows, string site, int column) =>
        Tables.Number(rows.Single(row => row[0] == site)[column]);

    private ToolRun Night(long depot, string openOrder)
    {
        folder.Write("counts.csv", $"site,day,left,depot\na,60,0,\nb,60,0,\n,60,,{depot}\n");
        folder.Write("open.csv", $"site,due,buy,ship\na,61,,10\nb,61,,20\nb,62,,20\n{openOrder}\n");
        return folder.Try($"decide @p.json @sales.csv {Facts} --with @counts.csv --open-orders @open.csv --next");
    }

    public sealed class Trained : IDisposable
    {
        internal const string Problem = """
            stages = "ongoing"
            minimize = "0.1 * depot + sum(left + 4 * max(demand - shelf, 0))"
            constraints = [{ name = "van", expr = "sum(ship) <= 40" }]
            sets.shop = { column = "site" }
            parameters.lead = { over = ["shop"] }
            uncertain.demand = { over = ["shop"] }
            decisions = { buy = { min = 0 }, ship = { over = ["shop"], min = 0 } }
            states.depot = { equals = "lag(depot) + lag(buy) - sum(ship)", min = 0 }
            states.shelf = { over = ["shop"], equals = "lag(left) + lag(ship, lead)" }
            states.left = { over = ["shop"], equals = "max(shelf - demand, 0)" }

            """;

        public Trained()
        {
            Folder.Write("p.toml", Problem);
            Folder.Write("shops.csv", "site,lead,region\na,1,n\nb,2,n\nc,1,s\nd,2,s\n");
            Folder.Write("sales.csv", Sales(("a", 10, 1, 60), ("b", 20, 1, 60)));
            Folder.Run($"train @p.toml @sales.csv --series day {Facts} -o @p.json");
        }

        internal Folder Folder { get; } = new();

        public void Dispose() => Folder.Dispose();

        internal static string Sales(params (string Site, int Demand, int First, int Last)[] shops) =>
            "site,day,demand\n"
            + string.Concat(
                shops.SelectMany(shop =>
                    Enumerable
                        .Range(shop.First, shop.Last - shop.First + 1)
                        .Select(day => $"{shop.Site},{day},{shop.Demand}\n")
                )
            );
    }
}
