using ParquetSharp;
using SmokFast.Data;

namespace SmokFast.Gate.Workloads;

/// <summary>An ongoing shop that loses sales. Steady demand leaves a rule only its states to read; seasonal demand follows the week and drifts.</summary>
internal static class Shop
{
    private const int Items = 24;
    private const int ItemsRead = 100;
    private const int Days = 364;

    private static readonly DateTime FirstDay = new(2025, 1, 6);
    private static readonly double[] Week = [0.8, 0.8, 0.9, 1.0, 1.3, 1.6, 0.6];

    public static Action Training()
    {
        SeriesSet history = History(isSeasonal: true);
        return () => Trainer.TrainOnSeries(history, Inputs.OneThread);
    }

    public static TrainingResult Train(bool isSeasonal) => Trainer.TrainOnSeries(History(isSeasonal));

    public static Policy PolicyIn(string folder, bool isSeasonal) =>
        Inputs.Kept(folder, isSeasonal ? "seasonal" : "steady", () => Train(isSeasonal));

    /// <summary>A decision, and then the day's demand.</summary>
    public static Action Period(Policy policy, bool isSeasonal)
    {
        const int DaysInCalendar = 2_000_000;
        double[] demands = Demands(new(2), isSeasonal);
        double[] order = new double[1];
        Controller controller = policy.Start();
        int day = 0;
        return () =>
        {
            if (day == DaysInCalendar)
            {
                controller = policy.Start();
                day = 0;
            }

            controller.Decide(FirstDay.AddDays(day), [], order);
            controller.Observe(demands.AsSpan(day % Days, 1));
            day++;
        };
    }

    /// <summary>A year of 100 items, with a row for each item and day.</summary>
    public static Action Reading(string folder)
    {
        var random = new Random(3);
        IEnumerable<string> RowsOf(int item) =>
            Demands(random, isSeasonal: true)
                .Select((demand, day) => $"{FirstDay.AddDays(day):yyyy-MM-dd},item-{item},{demand:F0}");
        string path = Path.Combine(folder, "sales.csv");
        File.WriteAllLines(path, Enumerable.Range(0, ItemsRead).SelectMany(RowsOf).Prepend("date,item,demand"));
        return ReadingOf(path);
    }

    /// <summary>The same in typed columns.</summary>
    public static Action ParquetReading(string folder)
    {
        var random = new Random(3);
        string path = Path.Combine(folder, "sales.parquet");
        Column[] columns = [new Column<DateTime>("date"), new Column<string>("item"), new Column<double>("demand")];
        using var file = new ParquetFileWriter(path, columns);
        using RowGroupWriter rows = file.AppendRowGroup();
        void Write<T>(Func<int, IEnumerable<T>> cellsOfItem)
        {
            using LogicalColumnWriter<T> column = rows.NextColumn().LogicalWriter<T>();
            column.WriteBatch(Enumerable.Range(0, ItemsRead).SelectMany(cellsOfItem).ToArray());
        }

        Write(_ => Enumerable.Range(0, Days).Select(day => FirstDay.AddDays(day)));
        Write(item => Enumerable.Repeat($"item-{item}", Days));
        Write(_ => Demands(random, isSeasonal: true).Select(demand => Math.Round(demand)));
        file.Close();
        return ReadingOf(path);
    }

    private static Action ReadingOf(string path)
    {
        Problem problem = NewProblem();
        var options = new DataOptions { SeriesColumn = "date", By = ["item"] };
        return () => DataFile.ReadSeries(path, problem, options);
    }

    private static Problem NewProblem() =>
        ProblemBuilder
            .Ongoing()
            .Uncertain("demand")
            .Decision("order", min: "0")
            .State("shelf", "lag(stock) + lag(order, 2)")
            .State("stock", "max(shelf - demand, 0)")
            .Minimize("stock + 9 * max(demand - shelf, 0)")
            .Build();

    private static SeriesSet History(bool isSeasonal)
    {
        var random = new Random(1);
        Series Item(int item) => new($"{item}", Demands(random, isSeasonal));
        Timeline days = Timeline.Every(FirstDay, TimeSpan.FromDays(1));
        return new(NewProblem(), days, Enumerable.Range(0, Items).Select(Item));
    }

    private static double[] Demands(Random random, bool isSeasonal)
    {
        double size = isSeasonal ? 5 * Math.Pow(12, random.NextDouble()) : 20;
        double drift = 0;
        double[] values = new double[Days];
        for (int day = 0; day < Days; day++)
        {
            drift = 0.98 * drift + 0.04 * random.Noise();
            double expected = isSeasonal ? size * Math.Exp(drift) * Week[day % Week.Length] : size;
            values[day] = Math.Max(expected + Math.Sqrt(expected) * random.Noise(), 0);
        }

        return values;
    }
}
