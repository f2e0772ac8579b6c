using System.Globalization;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Training.Forecasting;
using SmokFast.Training.Ongoing;
using SmokFast.Training.Planning;

namespace SmokFast.Benchmarks;

/// <summary>A step of the default ongoing rule on weekly sales, at the point of the recipe where most time goes.</summary>
internal sealed class OngoingStepContest : PeerContest
{
    /// <summary>The results are the first gradient, and the parameters after so many steps.</summary>
    private const int ComparedSteps = 10;
    private const int StepsInTiming = 10;
    private const int Seed = 1;

    private readonly Workbench bench;
    private readonly KernelRule rule;
    private readonly Fit fit;

    public OngoingStepContest(string folder)
        : base(folder)
    {
        var random = new Random(Seed);
        var layout = new DataOptions { SeriesColumn = "time", By = ["item"] };
        SeriesSet history = DataFile.ReadSeries(PathOf("weekly.csv"), ProblemFile.Load(PathOf("weekly.toml")), layout);
        (bench, KernelRule affine) = SetUp(history);
        var fitter = new Fitter(bench, isPaired: false, regularization: 1, new(new(), null, default), random);
        Stretch[] rows = bench.Table.All;
        fitter.Run(affine, FitKind.FirstLook, rows);
        fitter.Settle(affine);
        rule = GroupChoice.AddGroups(bench, affine, fitter.Plan(affine, FitKind.Kernels, rows), int.MaxValue, random);
        fitter.Run(rule, FitKind.Affine, rows);
        fit = fitter.Plan(rule, FitKind.Kernels, rows);
    }

    private StageRule Stage => rule.Stages[0];

    public override void Prepare()
    {
        PeriodTable table = bench.Table;
        int signals = table.View.Signals.Length;
        var random = new Random(Seed);
        IEnumerable<double> Row(int row) =>
            [
                .. Stage.Inputs[..signals].Select((input, at) => (table.Signal(row, at) - input.Center) / input.Scale),
                table.Column(row, 0),
                table.Signal(row, signals),
            ];
        double[] ends = [.. table.All.SelectMany(series => Enumerable.Repeat((double)series.End, series.Count))];
        Save("ongoing-rows.in", [.. Enumerable.Range(0, table.RowCount).SelectMany(Row)]);
        Save("ongoing-ends.in", ends);
        Save("ongoing-states.in", [.. Enumerable.Range(0, table.RowCount).SelectMany(StatesAt)]);
        Save("ongoing-starts.in", [.. new WindowStarts(table, fit.Rows).Listed.Select(row => (double)row)]);
        Save(
            "ongoing-jitter.in",
            Array.ConvertAll(new Jitter(table.View, bench.Packed, fit.Jitter).Widths, width => (double)width)
        );
        Save("ongoing-seeds.in", [.. Enumerable.Range(0, fit.Blocks).Select(_ => (double)random.Next())]);
        Save("ongoing-rule.in", Parameters(Stage));
        File.WriteAllLines(
            PathOf("ongoing-settings.in"),
            Settings()
                .Select(setting => string.Create(CultureInfo.InvariantCulture, $"{setting.Key} {setting.Value:R}"))
        );
    }

    public override void Time()
    {
        KernelRule trained = rule.Copy();
        using var descent = new WindowDescent(bench, trained, fit, new(Seed));
        int step = 0;
        void Steps(int count)
        {
            for (int taken = 0; taken < count; taken++)
            {
                descent.Step(step++ % fit.Steps);
            }
        }

        Steps(1);
        double[] gradient = [.. descent.Slopes.Weights, .. descent.Slopes.Projections, .. descent.Slopes.Atoms];
        double largest = gradient.Max(Math.Abs);
        Steps(ComparedSteps - 1);
        double[] results = [.. gradient.Select(slope => slope / largest), .. Parameters(trained.Stages[0])];
        Record("ongoing", Fastest(() => Steps(StepsInTiming), seconds: 1) / StepsInTiming, results);
        Print("bytes", Allocated(() => Steps(StepsInTiming)));

        var team = new Team(2);
        using var shared = new WindowDescent(bench with { Team = team }, rule.Copy(), fit, new(Seed));
        void SharedSteps()
        {
            for (int taken = 0; taken < StepsInTiming; taken++)
            {
                shared.Step(step++ % fit.Steps);
            }
        }

        Print("threads", Fastest(SharedSteps, seconds: 1) / StepsInTiming, $"{Engine}-2");
    }

    /// <summary>The correction alone, around a constant order, on one thread.</summary>
    private static (Workbench Bench, KernelRule Start) SetUp(SeriesSet history)
    {
        var sample = new SeriesSample(history);
        var options = new TrainingOptions { Threads = 1 };
        SeriesView forecasts = ForecastChoice.Of(sample, new(options, null, default));
        sample = sample.AfterFirstCycle(forecasts);
        var sizing = new Sizing(sample, forecasts);
        var study = new SeriesStudy(history.Problem, sample, forecasts, sizing, options, RuleParts.Kernels);
        KernelRule wide = RuleInputs.Widen(study.Blank with { Plan = study.Drafts[0].Plan }, study.Table, sizing);
        KernelRule start = wide with { Plan = null, Centers = [sizing.FirstGuess(0)] };
        Workbench bench = study.BenchFor(start);
        return (bench, start);
    }

    private static double[] Parameters(StageRule stage) =>
        [.. stage.Weights, .. stage.Groups!.Projections, .. stage.Groups.Atoms];

    /// <summary>Last week's leftover, and the orders of one and two weeks ago.</summary>
    private IEnumerable<double> StatesAt(int row)
    {
        Carry[] carries = bench.Model.Carries;
        return ((string[])["lag(left)", "lag(order)", "lag(order, 2)"]).Select(name =>
            bench.Table.States[row * carries.Length + Array.FindIndex(carries, carry => carry.Name == name)]
        );
    }

    private Dictionary<string, double> Settings() =>
        new()
        {
            ["signals"] = bench.Table.View.Signals.Length,
            ["atoms"] = Stage.GroupedAtomCount,
            ["blocks"] = fit.Blocks,
            ["lanes"] = FloatRows.Width,
            ["learning"] = fit.Shape.Learning,
            ["tail"] = fit.Shape.Tail,
            ["unlearned"] = bench.Table.All[0].End - WindowStarts.LearningEnd(bench.Table, bench.Table.All[0]),
            ["delay"] = bench.Delay,
            ["steps"] = fit.Steps,
            ["compared_steps"] = ComparedSteps,
            ["step_size"] = fit.Kind.StepSize,
            ["decay"] = fit.Decay,
            ["slope"] = bench.Units.Slopes[0],
            ["order_center"] = rule.Centers[0],
            ["order_scale"] = rule.Scales[0],
            ["shelf_center"] = Stage.Inputs[^2].Center,
            ["shelf_scale"] = Stage.Inputs[^2].Scale,
            ["coming_center"] = Stage.Inputs[^1].Center,
            ["coming_scale"] = Stage.Inputs[^1].Scale,
            ["period_bytes"] = PeriodBytes(),
            ["window_bytes"] = WindowBytes(),
            ["table_bytes"] = bench.Table.RowCount * (sizeof(float) * bench.Packed.Inputs + 2 * sizeof(double)),
        };

    private int PeriodBytes()
    {
        using var records = new FloatRecords(bench.InFloats(rule), 1);
        return sizeof(float) * records.Stride;
    }

    /// <summary>The records of the periods that learn; and in all periods, the problem's values and the rule's slopes.</summary>
    private int WindowBytes()
    {
        int values = sizeof(double) * bench.Model.TapeFor(TapeUse.Training, exactLastStage: false).SlotCount;
        int slopes = sizeof(float) * Stage.Groups!.Directions;
        return (fit.Shape.Learning + 1) * PeriodBytes() + fit.Shape.Length * FloatRows.Width * (values + slopes);
    }
}
