using System.Globalization;
using System.Text;
using Apache.Arrow.Types;
using SmokFast.Data;
using Field = SmokFast.Data.Columns.Field;

namespace SmokFast.Tests;

/// <summary>Each fast way of reading, against a plain one.</summary>
public sealed class BatchTests : IDisposable
{
    private static readonly string[] Spellings =
    [
        "yyyy-MM-dd HH:mm:ss",
        "dd.MM.yyyy HH:mm",
        "M/d/yyyy h:mm:ss tt",
        "yyyy-MM-ddTHH:mm:ss.fff+05:30",
    ];

    private readonly Folder folder = new();

    public void Dispose() => folder.Dispose();

    [SeededProperty(MaxTest = 200)]
    public void A_file_has_the_same_cells_and_lines_wherever_it_is_cut(Seed seed)
    {
        Random random = seed.Random();
        string[] pool = ["", "a", "12", "Köln", "two words", "x,y", "say \"hi\"", "up\ndown", "up\r\ndown", "📦"];
        string end = random.GetItems(["\n", "\r\n", "\r"], 1)[0];
        string[][] rows =
        [
            .. Enumerable
                .Range(0, random.Next(1, 30))
                .Select(_ => (string[])["r", .. random.GetItems(pool, random.Next(4))]),
        ];
        string Written(string cell) =>
            cell.AsSpan().ContainsAny(",\"\n") || random.Next(4) == 0
                ? $"\"{cell.Replace("\"", "\"\"", StringComparison.Ordinal)}\""
            : random.Next(4) == 0 ? $" {cell} "
            : cell;
        string text =
            string.Join(end, rows.Select(row => string.Join(',', row.Select(Written))))
            + (random.Next(2) == 0 ? end : "");

        using var source = Source.Open(folder.Write("d.csv", text));
        IEnumerable<Batch> chunks = new CsvRows(new(source, null), ',', 0, 0).Chunks(random.Next(1, 60));
        (int Line, string[] Cells)[] read = [.. Row.In(chunks).Select(row => (row.Line, row.ToArray()))];
        Assert.Equal(rows, read.Select(row => row.Cells));
        Assert.Equal(
            rows.Select((_, at) => 1 + at + rows[..at].Sum(row => string.Concat(row).Count('\n'))),
            read.Select(row => row.Line)
        );
    }

    [SeededProperty(MaxTest = 60)]
    public void Rows_that_are_copied_read_as_they_do_one_by_one(Seed seed) =>
        CompareReadings(seed.Random(), rowCount: 300);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Many_batches_on_several_threads_read_as_they_do_one_by_one(int seed) =>
        CompareReadings(new(seed), rowCount: 50_000);

    [Fact]
    public void The_first_fault_in_the_file_is_the_one_that_threads_report()
    {
        IEnumerable<string> rows = Enumerable
            .Range(1, 200_000)
            .Select(at => at is 70_000 or 150_000 ? $"{at},\"a,\"b,\",1\"" : $"{at},a,1");
        Check.Refused(
            () => folder.ReadSeries(Sales.Csv("time,note,qty", rows), new() { Threads = 4 }),
            "d.csv:70001:",
            "quote"
        );
    }

    [SeededProperty(MaxTest = 80)]
    public void Receipts_fall_in_their_periods_and_keep_their_order_though_their_times_are_rounded(Seed seed)
    {
        Random random = seed.Random();
        int minutes = random.GetItems([15, 60, 120, 1440], 1)[0];
        string spelling = random.GetItems(Spellings, 1)[0];
        bool isParquet = random.Next(3) == 0;
        int unit = isParquet || spelling.Contains("ss", StringComparison.Ordinal) ? 1 : 60;
        DateTime start = new(2025, 1, 14);
        int[] seconds =
        [
            .. Enumerable.Range(0, 400).Select(_ => random.Next(6 * minutes * 60) / unit * unit).Distinct(),
        ];
        static int Amount(int second) => second * 37 % 1009;
        string[][] rows =
        [
            .. seconds.Select(second =>
                (string[])[start.AddSeconds(second).Text(isParquet ? Spellings[0] : spelling), $"{Amount(second)}"]
            ),
        ];
        string path = isParquet
            ? Parquet([("time", ColumnTypes.LocalTime), ("qty", Int32Type.Default)], rows)
            : folder.Write("d.csv", Sales.Csv("time;qty", rows.Select(row => string.Join(';', row))));

        double[] Read(string way) =>
            DataFile
                .ReadSeries(
                    path,
                    Sales.Ongoing,
                    new()
                    {
                        SeriesColumn = "time",
                        Every = $"{minutes}min",
                        Combine = way,
                    }
                )
                .Series[0]
                .Numbers();
        IGrouping<int, int>[] periods =
        [
            .. seconds.GroupBy(second => second / 60 / minutes).OrderBy(period => period.Key),
        ];
        Assert.Equal(periods.Select(period => (double)period.Sum(Amount)), Read("sum"));
        Assert.Equal(periods.Select(period => (double)Amount(period.Max())), Read("last"));
    }

    [Fact]
    public void A_rounded_time_is_quoted_as_it_was_written() =>
        Check.Refused(
            () =>
                folder.ReadLabels(
                    ["2025-02-27 10:11:12", "2025-02-28 10:11:12", "2025-02-30 10:41:27"],
                    new() { Every = "1d", Combine = "sum" }
                ),
            "d.csv:4",
            "'2025-02-30 10:41:27' is not a date"
        );

    [SeededProperty(MaxTest = 50)]
    public void A_column_of_numbers_holds_what_a_list_does(Seed seed)
    {
        Random random = seed.Random();
        double[] pool =
        [
            0,
            1,
            -7,
            double.NaN,
            short.MaxValue,
            .. random.GetItems([short.MinValue, 32_768, 65_536, 0.5, 1e99, 3], 1),
        ];
        var column = new NumberColumn(random.Next(20));
        double[] list = [.. Enumerable.Repeat(double.NaN, 120)];
        for (int step = 0; step < 10; step++)
        {
            double[] values = random.GetItems(pool, random.Next(6));
            int start = random.Next(100);
            column.Set(start, values);
            values.CopyTo(list, start);
        }

        Assert.Equal(list, list.Select((_, row) => column[row]));
    }

    [SeededProperty(MaxTest = 50)]
    public void A_book_gives_the_codes_that_a_dictionary_does(Seed seed)
    {
        Random random = seed.Random();
        string[] pool =
        [
            .. Enumerable.Range(0, 12).Select(_ => new string(random.GetItems(['a', 'b'], random.Next(11)))),
        ];
        var book = new CodeBook();
        Dictionary<string, int> codes = [];
        for (int step = 0, at = 0; step < 300; step++)
        {
            at = (at + random.GetItems([0, 0, 1, 1, 5], 1)[0]) % pool.Length;
            codes.TryAdd(pool[at], codes.Count);
            Assert.Equal(codes[pool[at]], book.CodeOf(pool[at]));
        }
    }

    private static string Describe(TypedRows rows, Field[] fields)
    {
        var text = new StringBuilder();
        for (int row = 0; row < rows.Count; row++)
        {
            IEnumerable<string> values = rows.Given.Select(field =>
                fields[field].Book is { } book && rows.Values[field]![row] >= 0
                    ? book.Names[(int)rows.Values[field]![row]]
                    : $"{rows.Values[field]![row]}"
            );
            text.AppendLine(
                CultureInfo.InvariantCulture,
                $"{rows.LineOf(row)} {rows.KeyCodes[row]} {rows.TimeTexts.TextOf(rows.TimeCodes[row])} {rows.Rests?[row]} {string.Join(' ', values)} {rows.FaultOf(row)}"
            );
        }

        foreach (int key in Enumerable.Range(0, rows.Keys.Count))
        {
            text.AppendLine(
                CultureInfo.InvariantCulture,
                $"{string.Join(' ', rows.Keys.CellsOf(key))} {rows.KeyLines[key]} {rows.Facts[0]?[key]} {rows.KeyFaults.GetValueOrDefault(key)}"
            );
        }

        return $"{text}{rows.Excluded}";
    }

    private void CompareReadings(Random random, int rowCount)
    {
        bool isParquet = random.Next(3) == 0;
        bool ongoing = random.Next(2) == 0;
        string Mostly(string usual, params string[] odd) => random.Next(25) == 0 ? random.GetItems(odd, 1)[0] : usual;
        string[] RowAt(int at)
        {
            int item = random.Next(2) == 0 ? at % 7 : at * 7 / rowCount;
            return
            [
                Mostly($"n{at}", "", "Grand Total"),
                Mostly(
                    new DateTime(2025, 1, 1).AddSeconds(97 * at).Text(Spellings[0]),
                    isParquet ? [""] : ["", "soon"]
                ),
                Mostly($"s{item % 2}", "", "S0", "#N/A"),
                $"{item}",
                Mostly(item % 2 == 0 ? "big" : "small", "", "BIG"),
                Mostly($"{random.Next(9)}", "", "2.5", "1e200", isParquet ? "-3" : "NA", isParquet ? "70000" : "lots"),
                Mostly("paid", "void"),
            ];
        }

        (string Name, IArrowType Type)[] columns =
        [
            ("note", StringType.Default),
            ("time", ColumnTypes.LocalTime),
            ("shop", StringType.Default),
            ("item", Int16Type.Default),
            ("size", StringType.Default),
            ("qty", DoubleType.Default),
            ("status", StringType.Default),
        ];
        string[][] rows = [.. Enumerable.Range(0, rowCount).Select(RowAt)];
        string Line(string[] row) => string.Join(',', row) + Mostly("", "\n", ",7", ",");
        using var table = new Table(
            isParquet
                ? Parquet(columns, rows)
                : folder.Write(
                    "d.csv",
                    Sales.Csv(string.Join(',', columns.Select(column => column.Name)), rows.Select(Line))
                ),
            new(),
            ["time", "qty"]
        );
        var options = new DataOptions { Where = random.Next(2) == 0 ? ["status!=void"] : [], Threads = 3 };
        TimeGrain? grain = random.Next(2) == 0 ? new(3600) : null;

        string Read(bool copiesRows)
        {
            Field[] fields = [new("size", Role.Covariate) { Book = new() }, new("qty", Role.Uncertain)];
            var plan = new RowPlan(table, [KeyPart.Of(table, 2), KeyPart.Of(table, 3)], [1], [4, 5])
            {
                Filters = RowFilter.Of(table, options),
            };
            return Describe(TypedRowReader.Read(plan, fields, options, ongoing, grain, copiesRows), fields);
        }

        Assert.Equal(Read(copiesRows: false), Read(copiesRows: true));
    }

    private string Parquet((string Name, IArrowType Type)[] columns, string[][] rows) =>
        Tables.WriteParquet(folder["d.parquet"], columns, rows);
}
