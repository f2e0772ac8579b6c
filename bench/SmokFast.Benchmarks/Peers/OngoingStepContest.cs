using System.Globalization;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Training.Forecasting;
using SmokFast.Training.Ongoing;
using SmokFast.Training.Planning;

namespace SmokFast.Benchmarks;

/// <summary>A step of the default ongoing rule on weekly sales, with its plan, at the point of the recipe where most time goes.</summary>
internal sealed class OngoingStepContest : PeerContest
{
    /// <summary>The results are the first gradient, and the parameters after so many steps.</summary>
    private const int ComparedSteps = 10;
    private const int StepsInTiming = 10;
    private const int Seed = 1;
    private const string Left = "lag(left)";
    private const string Coming = "lag(order)";
    private const string Due = "lag(order, 2)";

    private readonly Workbench bench;
    private readonly KernelRule rule;
    private readonly Fit fit;

    public OngoingStepContest(string folder)
        : base(folder)
    {
        var random = new Random(Seed);
        var layout = new DataOptions { SeriesColumn = "time", By = ["item"] };
        SeriesSet history = DataFile.ReadSeries(PathOf("weekly.csv"), ProblemFile.Load(PathOf("weekly.toml")), layout);
        (bench, KernelRule affine) = SetUp(history, random);
        var fitter = new Fitter(bench, isPaired: false, regularization: 1, new(new(), null, default), random);
        Stretch[] rows = bench.Table.All;
        fitter.Settle(affine);
        fitter.Run(affine, FitKind.Affine, rows);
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
        (double gain, double[][] plans) = ProbePlan();
        IEnumerable<double> Row(int row) =>
            [
                .. Stage.Inputs[..signals].Select((input, at) => (table.Signal(row, at) - input.Center) / input.Scale),
                table.Column(row, 0),
                table.Signal(row, signals),
                .. plans[row],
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
            Settings(gain)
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

    /// <summary>The tuned plan with a correction of zero, as default training starts from it, on one thread.</summary>
    private static (Workbench Bench, KernelRule Start) SetUp(SeriesSet history, Random random)
    {
        var sample = new SeriesSample(history);
        var options = new TrainingOptions { Threads = 1 };
        var supervisor = new Supervisor(options, null, default);
        SeriesView forecasts = ForecastChoice.Of(sample, supervisor);
        sample = sample.AfterFirstCycle(forecasts);
        var sizing = new Sizing(sample, forecasts);
        var study = new SeriesStudy(history.Problem, sample, forecasts, sizing, options, RuleParts.Kernels);
        Candidate plan = new OngoingRecipe(study, options, supervisor, random).TunePlans()!;
        KernelRule start = RuleInputs.Widen(plan.Rule, study.Table, sizing);
        Workbench bench = study.BenchFor(start);
        return (bench, RuleInputs.Rescale(bench, start, random));
    }

    private static double[] Parameters(StageRule stage) =>
        [.. stage.Weights, .. stage.Groups!.Projections, .. stage.Groups.Atoms];

    /// <summary>
    /// The plan is target − gain · max(max(shelf − first load, 0) + coming − second load, 0). Its values at no stock and at a glut give
    /// the gain, and each row's two loads and its target.
    /// </summary>
    private (double Gain, double[][] Rows) ProbePlan()
    {
        const double Glut = 1e6;
        const int Width = FloatRows.Width;
        FloatRule played = bench.InFloats(rule);
        using var frame = new PeriodFrame(bench, played, Width, rounds: false);
        double[] PlanAt(int[] rows, string carry, double amount)
        {
            double[] carries = new double[bench.Model.Carries.Length * Width];
            carries.AsSpan(CarryOf(carry) * Width, Width).Fill(amount);
            frame.Play(rows, carries);
            return frame.Tape.Lanes(played.Stage.PlanSlots[0]).ToArray();
        }

        double gain = (PlanAt([0], Coming, Glut)[0] - PlanAt([0], Coming, 2 * Glut)[0]) / Glut;
        IEnumerable<double[]> Probe(int[] rows) =>
            PlanAt(rows, Left, 0)
                .Zip(PlanAt(rows, Left, Glut), PlanAt(rows, Coming, Glut))
                .Take(rows.Length)
                .Select(plan =>
                    (double[])[(plan.Second - plan.Third) / gain, Glut - (plan.First - plan.Third) / gain, plan.First]
                );
        return (gain, [.. Enumerable.Range(0, bench.Table.RowCount).Chunk(Width).SelectMany(Probe)]);
    }

    private int CarryOf(string name) => Array.FindIndex(bench.Model.Carries, carry => carry.Name == name);

    /// <summary>Last week's leftover, the orders of one and two weeks ago, and the weight of a window that starts here.</summary>
    private IEnumerable<double> StatesAt(int row) =>
        ((string[])[Left, Coming, Due])
            .Select(name => bench.Table.States[row * bench.Model.Carries.Length + CarryOf(name)])
            .Append(1 / bench.Table.Sizes[row]);

    private Dictionary<string, double> Settings(double gain) =>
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
            ["gain"] = gain,
            ["order_scale"] = rule.Scales[0],
            ["fade_from"] = Stage.Fade!.From,
            ["fade_to"] = Stage.Fade.To,
            ["center_0"] = Stage.Inputs[^3].Center,
            ["factor_0"] = 1 / Stage.Inputs[^3].Scale,
            ["center_1"] = Stage.Inputs[^2].Center,
            ["factor_1"] = 1 / Stage.Inputs[^2].Scale,
            ["center_2"] = Stage.Inputs[^1].Center,
            ["factor_2"] = 1 / Stage.Inputs[^1].Scale,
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
        int values = sizeof(double) * bench.Packed.Adapt(rule).TapeIn(bench.Model, TapeUse.Training).SlotCount;
        int slopes = sizeof(float) * Stage.Groups!.Directions;
        return (fit.Shape.Learning + 1) * PeriodBytes() + fit.Shape.Length * FloatRows.Width * (values + slopes);
    }
}
