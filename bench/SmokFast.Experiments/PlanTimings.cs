using System.Diagnostics;
using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Experiments;

/// <summary>One period's numbers of a plan, as HiGHS takes them, and its optimum.</summary>
internal sealed record PlanNumbers(
    double[] Cost,
    double[] Lower,
    double[] Upper,
    double[] Floors,
    double[] Limits,
    double Optimum
);

/// <summary>
/// Times a rolling plan of one day beside HiGHS on the same programs, both warm. The engine's time includes working out the
/// numbers; HiGHS is handed them, and counts with the fastest of its settings.
/// </summary>
internal static class PlanTimings
{
    private const int Steps = 300;
    private const int Rounds = 5;

    private const string Store = """
        stages = "ongoing"
        decisions = { charge = { min = 0, max = 3 }, discharge = { min = 0, max = 3 } }
        states.level = { equals = "lag(level) + HOURS * (0.95 * charge - discharge / 0.95)", min = 0, max = 10 }
        uncertain = { price = { seen = "before" }, load = { seen = "before" } }

        """;

    private const string Trader = Store + "minimize = \"price * (charge - discharge) + 2 * discharge\"";

    private const string Home =
        Store
        + "minimize = \"(price + 20) * max(load + charge - discharge, 0) - 5 * max(discharge - charge - load, 0)\"";

    /// <summary>Its strategies of simplex (dual, or its own choice), of pricing (Dantzig, Devex, its own choice) and of scaling.</summary>
    private static readonly (string, int)[][] HighsOptions =
    [
        .. from method in (int[])[1, 0]
        from pricing in (int[])[0, 1, -1]
        from scaling in (int[])[0, 2]
        select new[]
        {
            ("simplex_strategy", method),
            ("simplex_dual_edge_weight_strategy", pricing),
            ("simplex_scale_strategy", scaling),
        },
    ];

    public static int Print()
    {
        Console.WriteLine(
            $"| Plan | Periods | Rows | Pivots | Engine, µs | HiGHS {Highs.Version}, µs | Ratio |\n|---|--:|--:|--:|--:|--:|--:|"
        );
        foreach (
            (string name, string problem, bool knowsPrices) in (ReadOnlySpan<(string, string, bool)>)
                [
                    ("A battery, prices known", Trader, true),
                    ("A battery, prices forecast", Trader, false),
                    ("A solar home, load forecast", Home, true),
                ]
        )
        {
            foreach (int periods in (int[])[24, 96, 288])
            {
                Console.WriteLine($"| {name} | {periods} | {Measure(problem, periods, knowsPrices)} |");
            }
        }

        return 0;
    }

    private static string Measure(string problem, int periods, bool knowsPrices)
    {
        Model model = ProblemFile.Parse(problem.Replace("HOURS", $"(24 / {periods})", StringComparison.Ordinal)).Model;
        using var data = new PlanData(
            model,
            Linearization.OfWhole(model, Naming.Sums, keepsPenalized: true, out _)!,
            periods
        );
        var solver = new PlanSolver(data, new([1, 1], Discount: 1, IsConvex: true, MostNodes: 0));
        double[][] prices = Outlooks(periods, step => 50 - 20 * Math.Sin(4 * Math.PI * step / periods), 8, knowsPrices);
        double[][] loads = Outlooks(
            periods,
            step => 0.3 + 2 * Math.Cos(2 * Math.PI * step / periods),
            0.5,
            isKnown: false
        );
        double Play(Action? afterEach)
        {
            double[] basis = new double[solver.BasisLength];
            double[] level = [0];
            long started = 0;
            for (int step = 0; step <= Steps; step++)
            {
                prices[step].CopyTo(data.Column(0));
                loads[step].CopyTo(data.Column(1));
                data.Compute(level);
                solver.Solve(level, basis);
                level[0] = solver.Solution[solver.Plan.Copies[0][data.Linear.Carried[0]]];
                afterEach?.Invoke();
                started = step == 0 ? Stopwatch.GetTimestamp() : started;
            }

            return Stopwatch.GetElapsedTime(started).TotalMicroseconds / Steps;
        }

        List<PlanNumbers> numbers = [];
        Play(() => numbers.Add(Record(solver.Plan.Program, solver.Solution)));
        double pivots = (double)solver.PivotCount / Steps;
        double own = Enumerable.Range(0, 10 * Rounds).Min(_ => Play(null));
        var settings = HighsOptions.SelectMany(
            options => (bool[])[true, false],
            (options, shifts) => (options, shifts)
        );
        var best = settings.MinBy(setting => TimeHighs(solver.Plan, numbers, setting.options, setting.shifts));
        double peer = Enumerable.Range(0, Rounds).Min(_ => TimeHighs(solver.Plan, numbers, best.options, best.shifts));
        return FormattableString.Invariant(
            $"{solver.Plan.Program.RowCount} | {pivots:0.0} | {own:0.0} | {peer:0} | {peer / own:0.0}"
        );
    }

    /// <summary>For each step, the coming periods' values: a daily wave with noise that lasts a few hours, as it comes or as it is expected.</summary>
    private static double[][] Outlooks(int periods, Func<int, double> usual, double deviation, bool isKnown)
    {
        var random = new Random(1);
        double memory = Math.Pow(0.7, 24.0 / periods);
        double[] noise = new double[Steps + periods + 1];
        for (int step = 1; step < noise.Length; step++)
        {
            noise[step] =
                memory * noise[step - 1]
                + deviation * Math.Sqrt(12 * (1 - memory * memory)) * (random.NextDouble() - 0.5);
        }

        double At(int step, int ahead) =>
            usual(step + ahead) + (isKnown ? noise[step + ahead] : noise[step] * Math.Pow(memory, ahead));
        return
        [
            .. Enumerable
                .Range(0, Steps + 1)
                .Select(step => Enumerable.Range(0, periods).Select(ahead => At(step, ahead)).ToArray()),
        ];
    }

    private static PlanNumbers Record(LinearProgram program, ReadOnlySpan<double> solution)
    {
        double[] limits = [.. program.Limits];
        double[] floors = [.. limits.Select((limit, row) => program.IsEquality[row] ? limit : double.NegativeInfinity)];
        return new(
            [.. program.Cost],
            [.. program.Lower],
            [.. program.Upper],
            floors,
            limits,
            Reductions.Dot(program.Cost, solution)
        );
    }

    /// <param name="plan">The program's shape.</param>
    /// <param name="numbers">Each step's numbers.</param>
    /// <param name="options">HiGHS's.</param>
    /// <param name="shifts">Whether its basis is moved on by a period, or kept with its factors.</param>
    private static double TimeHighs(PlanProgram plan, List<PlanNumbers> numbers, (string, int)[] options, bool shifts)
    {
        using var highs = new Highs(plan.Program, numbers[0], options);
        (bool, bool) changes = (
            !numbers[0].Cost.SequenceEqual(numbers[1].Cost),
            !numbers[0].Limits.SequenceEqual(numbers[1].Limits)
        );
        highs.Solve();
        long started = Stopwatch.GetTimestamp();
        foreach (PlanNumbers step in numbers.Skip(1))
        {
            highs.Change(step, changes, plan.Opening);
            if (shifts)
            {
                highs.ReadBasis();
                highs
                    .VariableStatuses.AsSpan(plan.Opening + plan.VariablesInPeriod)
                    .CopyTo(highs.VariableStatuses.AsSpan(plan.Opening));
                highs.RowStatuses.AsSpan(plan.RowsInPeriod).CopyTo(highs.RowStatuses);
                highs.WriteBasis();
            }

            highs.Solve();
            if (
                Math.Abs(Reductions.Dot(step.Cost, highs.Solution) - step.Optimum)
                > 1e-6 * (1 + Math.Abs(step.Optimum))
            )
            {
                throw new InvalidOperationException("The solvers disagree.");
            }
        }

        return Stopwatch.GetElapsedTime(started).TotalMicroseconds / Steps;
    }
}
