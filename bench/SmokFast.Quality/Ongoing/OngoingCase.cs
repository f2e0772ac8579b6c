namespace SmokFast.Quality.Ongoing;

/// <summary>One series of a case.</summary>
/// <param name="Covariates">Its fixed facts.</param>
/// <param name="Draw">Its uncertain values over so many periods, a row after another.</param>
/// <param name="OptimalCosts">Each period's cost under the optimal rule, given the values; null if that is not known.</param>
internal sealed record Source(
    double[] Covariates,
    Func<Random, int, double[]> Draw,
    Func<double[], double[]>? OptimalCosts = null
);

/// <summary>
/// An ongoing problem on days from a Monday. Policies play from the first day, and are priced
/// on the days after the history, so that the empty shop at the start plays no part.
/// </summary>
/// <param name="Name">The name in the report.</param>
/// <param name="Text">The problem file.</param>
/// <param name="Sources">The series. Their optima take a while, so they are found only when the case is used.</param>
internal sealed record OngoingCase(string Name, Func<string> Text, Lazy<Source[]> Sources) : Case(Name)
{
    public static readonly DateTime FirstDay = new(2024, 1, 1);

    public int TrainingPeriods { get; init; } = 400;

    public int TestPeriods { get; init; } = 3_000;

    /// <summary>The uncertain values in a period.</summary>
    public int Width { get; init; } = 1;

    /// <summary>Whether the test starts from an empty shop after all.</summary>
    public bool Restarts { get; init; }

    /// <summary>What the history shows of a series' values, given its number.</summary>
    public Func<double[], int, double[]> AsRecorded { get; init; } = (values, _) => values;

    /// <summary>The reference where no optimum is known.</summary>
    public PlannerRule? Planner { get; init; }

    public override Trial Prepare(int seed, string folder)
    {
        double[][] demands = Draw(seed);
        Problem problem = ProblemFile.Parse(Text(), Name);
        File.WriteAllText(Path.Combine(folder, $"{Name}.toml"), Text());
        File.WriteAllLines(Path.Combine(folder, $"{Name}-train.csv"), Csv(problem, demands));
        return new(
            $"{Text().Length}-{demands.Sum(own => own.Sum()):R}",
            settings => Train(demands, settings.Options),
            policy => TestCosts(policy, demands).Average(),
            () =>
                Planner?.TestCost(demands, this)
                ?? Sources.Value.Zip(demands, (source, own) => OnTest(source.OptimalCosts!(own))).Average()
        );
    }

    public double[][] Draw(int seed)
    {
        var random = new Random(seed);
        return Array.ConvertAll(Sources.Value, source => source.Draw(random, TrainingPeriods + TestPeriods));
    }

    public Policy Train(double[][] demands, TrainingOptions options) =>
        Trainer
            .TrainOnSeries(
                Set(ProblemFile.Parse(Text(), Name), [.. demands.Select(AsRecorded)], TrainingPeriods),
                options
            )
            .Policy;

    /// <summary>Each series' mean cost on the test's days.</summary>
    public double[] TestCosts(Policy policy, double[][] demands)
    {
        int from = Restarts ? TrainingPeriods : 0;
        int end = TrainingPeriods + TestPeriods;
        double[] totals = policy.EvaluateSeries(Set(policy.Problem, demands, end), from).Totals.ToArray();
        return [.. totals.Chunk(end - from).Select(OnTest)];
    }

    public double OnTest(double[] costs) => costs[^TestPeriods..].Average();

    private SeriesSet Set(Problem problem, double[][] demands, int length) =>
        new(
            problem,
            Timeline.Every(FirstDay, TimeSpan.FromDays(1)),
            demands.Select(
                (own, index) =>
                    new Series($"{index + 1}", own.AsMemory(0, length * Width))
                    {
                        Covariates = Sources.Value[index].Covariates,
                    }
            )
        );

    private IEnumerable<string> Csv(Problem problem, double[][] demands) =>
        demands
            .SelectMany(
                (own, index) =>
                    AsRecorded(own, index)
                        .Chunk(Width)
                        .Take(TrainingPeriods)
                        .Select(
                            (row, day) =>
                                $"{index + 1},{FirstDay.AddDays(day):yyyy-MM-dd},{string.Join(',', Sources.Value[index].Covariates.Concat(row))}"
                        )
            )
            .Prepend($"item,day,{string.Join(',', problem.Columns)}");
}
