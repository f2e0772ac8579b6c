using System.Globalization;
using System.Text;
using SmokFast.Data;

namespace SmokFast.Tests;

/// <summary>Whatever the text, a reader gives a value or an <see cref="InputException"/>.</summary>
public sealed class FuzzTests : IDisposable
{
    private static readonly string[] NumberParts =
    [
        .. "0 1 7 12 000 234 999999999 . , - + e E ( ) $ € ' − % true 1e308 ∞ NaN".Split(' '),
        " ",
        "\u00A0",
        "\0",
    ];

    private static readonly string[] CsvParts =
    [
        .. "\" \"\" =\" , ; | 1 1,5 1.234 -0 1e999 Total Somme #N/A day demand sep=; é \uFEFF \u0301 \uD83D".Split(' '),
        "\n",
        "\r",
        "\r\n",
        "\t",
        " ",
        "\0",
    ];

    private static readonly string[] TomlParts =
    [
        .. "[ ] [[ ]] { } = , . # \" ' \"\"\" ''' \\ \\u0 inf nan -1 0 0.5 1e99 99999999999999999999 0x10 true 2024-01-01 07:32:00 [] {} \"\" \"ongoing\" stages over values min initial é".Split(
            ' '
        ),
        "\n",
        " ",
        "\0",
        "\n[[decisions]]\n",
        "\n[sets]\n",
        "\nstates = 1\n",
    ];

    private static readonly string[] ExpressionParts =
    [
        .. "( ) [ ] , + - * / ^ < <= == >= > = ! 0 1 2.5 1e308 1e-320 . u d s c item stage weekday lag( max( min( abs( sum( if( sqrt( 'a' \" é 📦".Split(
            ' '
        ),
        " ",
        "\n",
    ];

    private const string Toml = """
        stages = 3
        covariates = ["x", "shop"]
        categories = ["shop"]
        minimize = [{ expr = "sum(cost * order) + max(stock, 0)", stages = [1, 2] }, "abs(stock)"]
        constraints = ["sum(order) <= 20"]
        risk = { cvar = 0.9, weight = 0.5 }
        [sets]
        item = ["a", "b"]
        [parameters]
        cost = { over = ["item"], values = [1, 2.5] }
        [uncertain]
        demand = { columns = "d_{stage}", seen = "before" } # sales
        [decisions]
        order = { over = ["item"], min = 0, max = "10", integer = true }
        [states.stock]
        equals = "lag(stock) + sum(order) - demand"
        initial = 1
        """;

    private readonly Folder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Any_text_is_a_finite_number_or_none()
    {
        var random = new Random(1);
        int numbers = 0;
        for (int trial = 0; trial < 100_000; trial++)
        {
            string text = string.Concat(random.GetItems(NumberParts, random.Next(7)));
            double value = NumberText.Parse(text, DecimalMark.Point);
            Assert.False(
                double.IsInfinity(value) || double.IsInfinity(NumberText.Parse(text, DecimalMark.Comma)),
                text
            );
            if (
                text.All("0123456789.+-eE".Contains)
                && double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double plain)
                && double.IsFinite(plain)
            )
            {
                Assert.Equal(plain, value);
                numbers++;
            }
        }

        Assert.InRange(numbers, 5_000, 95_000);
    }

    [Fact]
    public void Digits_signs_and_exponents_in_any_order_read_as_in_dotnet()
    {
        var random = new Random(3);
        string Digits(int most) => new(random.GetItems<char>("0012345678999", random.Next(most)));
        for (int trial = 0; trial < 100_000; trial++)
        {
            string text = (trial % 3) switch
            {
                0 => BitConverter.Int64BitsToDouble(random.NextInt64()).ToString(CultureInfo.InvariantCulture),
                1 => $"{Digits(25)}.{Digits(40)}e{random.Next(-340, 320)}",
                _ => Digits(3)
                    + new string(random.GetItems<char>("0123456789..+-eE", random.Next(7)))
                    + random.Next(10),
            };
            bool isNumber = double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double plain);
            double expected = isNumber && double.IsFinite(plain) ? plain : double.NaN;
            Assert.Equal((text, expected), (text, NumberText.Parse(text, DecimalMark.Point)));
        }
    }

    [Fact]
    public void An_unfinished_number_is_none() =>
        Assert.All(["", ".", "-", "+", "-.", "1e", "1e+", ".e1", "-e1", "1.e", "1..", "--1", "+-1"], text =>
            Assert.Equal(double.NaN, NumberText.Parse(text, DecimalMark.Point))
        );

    [Theory]
    [InlineData(",", ".", DecimalMark.Point)]
    [InlineData(".", ",", DecimalMark.Comma)]
    [InlineData("\u202F", ",", DecimalMark.Comma)]
    [InlineData("'", ".", DecimalMark.Point)]
    [InlineData("", ",", DecimalMark.Comma)]
    public void A_number_reads_back_exactly_in_every_convention(string thousands, string point, DecimalMark mark)
    {
        var random = new Random(2);
        var convention = new NumberFormatInfo { NumberGroupSeparator = thousands, NumberDecimalSeparator = point };
        for (int trial = 0; trial < 10_000; trial++)
        {
            double value = random.Between(-1, 1) * Math.Pow(10, random.Next(16));
            int decimals = random.Next(9);
            double expected = Tables.Number(value.ToString($"F{decimals}", CultureInfo.InvariantCulture));
            Assert.Equal(expected, NumberText.Parse(value.ToString($"N{decimals}", convention), mark));
        }
    }

    [Fact]
    public void Any_text_is_a_history_or_refused()
    {
        Problem problem = Cases.Newsvendor("day", "heat").Build();
        const string Csv = "Sales\nday,heat,demand,note\nMon,-1.5,\"1,234\",\"a\nb\"\nTue,20,7,\nWed,3,4,x\n";
        Survives(
            600,
            random => Mutate(Csv, CsvParts, random),
            text =>
            {
                File.WriteAllBytes(folder["d.csv"], Encoding.UTF8.GetBytes(text));
                Assert.All(DataFile.ReadHistory(folder["d.csv"], problem).Values.ToArray(), value =>
                    Assert.True(double.IsFinite(value))
                );
            }
        );
    }

    [Theory]
    [InlineData("padded.xlsx")]
    [InlineData("excel-97.xls")]
    [InlineData("written-by-arrow.parquet")]
    public void A_damaged_binary_file_is_read_or_refused(string fixture)
    {
        byte[] whole = File.ReadAllBytes(Tables.Fixture(fixture));
        Survives(
            150,
            random => $"{random.Next(whole.Length)} {random.Next(256)}",
            damage =>
            {
                int[] parts = Array.ConvertAll(damage.Split(' '), int.Parse);
                byte[] bytes = [.. whole];
                bytes[parts[0]] = (byte)parts[1];
                File.WriteAllBytes(folder[fixture], bytes);
                Tables.Lines(folder[fixture]);
            }
        );
    }

    /// <summary>These formats have checksums over their cells, though Parquet has none over its headings.</summary>
    [Theory]
    [InlineData("xlsx")]
    [InlineData("parquet")]
    public void A_damaged_file_never_reads_as_other_cells(string format)
    {
        folder.Run($"generate shop -o @shop --items 3 --days 40 --format {format}");
        string path = folder[$"shop/sales.{format}"];
        byte[] whole = File.ReadAllBytes(path);
        string[] rows = Tables.Lines(path)[1..];
        Survives(
            400,
            random => $"{random.Next(8 * whole.Length)}",
            damage =>
            {
                (int at, int bit) = Math.DivRem(int.Parse(damage, CultureInfo.InvariantCulture), 8);
                byte[] bytes = [.. whole];
                bytes[at] ^= (byte)(1 << bit);
                File.WriteAllBytes(path, bytes);
                Assert.Equal(rows, Tables.Lines(path, null, "date", "item")[1..]);
            }
        );
    }

    [Fact]
    public void Any_text_is_a_problem_or_refused() =>
        Survives(2_000, random => Mutate(Toml, TomlParts, random), text => ProblemFile.Parse(text));

    [Fact]
    public void Any_text_is_an_expression_or_refused()
    {
        string[] seeds =
        [
            "max(s, 0) + 3 * abs(d - sum(u))",
            "if(c > 1, lag(s, 2), -d / 2) ^ 2",
            "sum(u * c, item) - min(lag(d), 1e3)",
            "0 <= sum(u) - s <= 2 * c",
        ];
        Survives(
            3_000,
            random => Mutate(random.GetItems(seeds, 1)[0], ExpressionParts, random),
            text =>
            {
                ProblemBuilder builder = new ProblemBuilder(3)
                    .Covariates("c")
                    .Set("item", "a", "b")
                    .Uncertain("d")
                    .Decision("u", ["item"], min: "0")
                    .State("s", "lag(s) + sum(u) - d");
                _ = text.Contains("<=", StringComparison.Ordinal)
                    ? builder.Minimize("abs(s)").Constraint(text).Build()
                    : builder.Minimize(text).Build();
            }
        );
    }

    /// <summary>Puts parts in, or over short stretches of, a valid text, so that most trials get past the first check.</summary>
    private static string Mutate(string text, string[] parts, Random random)
    {
        for (int edits = random.Next(1, 4); edits > 0; edits--)
        {
            int at = random.Next(text.Length + 1);
            int cut = Math.Min(random.GetItems([0, 0, 1, 2, 6], 1)[0], text.Length - at);
            text = string.Concat(
                text.AsSpan(0, at),
                string.Concat(random.GetItems(parts, random.Next(3))),
                text.AsSpan(at + cut)
            );
        }

        return text;
    }

    private static void Survives(int trials, Func<Random, string> draw, Action<string> read)
    {
        var random = new Random(3);
        int refused = 0;
        for (int trial = 0; trial < trials; trial++)
        {
            string text = draw(random);
            Exception? fault = Record.Exception(() => read(text));
            Assert.True(fault is null or InputException, $"{text}\n{fault}");
            refused += fault is null ? 0 : 1;
        }

        Assert.InRange(refused, 1, trials - trials / 100);
    }
}
