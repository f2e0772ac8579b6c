using SmokFast.Comparing;
using SmokFast.LinearPrograms;

namespace SmokFast.Native.Exports;

internal static unsafe class StudyExports
{
    [UnmanagedCallersOnly(EntryPoint = "smokfast_compare")]
    public static Status Compare(ulong problem, ulong data, byte* options, byte** json) =>
        Call.Giving(json, () =>
            Compare(ProblemObject.Of(problem).Problem, TableObject.Of(data).Input, OptionSet.Read(options))
        );

    [UnmanagedCallersOnly(EntryPoint = "smokfast_backtest")]
    public static Status Backtest(ulong problem, ulong data, byte* options, byte** json) =>
        Call.Giving(json, () =>
            Backtest(ProblemObject.Of(problem).Problem, TableObject.Of(data).Input, OptionSet.Read(options))
        );

    private static string Compare(Problem problem, DataInput data, OptionSet given)
    {
        var usual = new ComparisonOptions();
        var options = new ComparisonOptions
        {
            Methods = given.Texts("methods") is { Length: > 0 } chosen ? chosen : usual.Methods,
            TimeBudget = Choices.Seconds(given.Number("time_limit"), "time_limit") ?? usual.TimeBudget,
            Seed = given.Whole("seed") ?? usual.Seed,
            Threads = given.Whole("threads"),
            TimeOrdered = given.Flag("time_order"),
        };
        DataOptions layout = given.Data([ReadingOption.Weight, .. ReadingOption.Learning]);
        DataInput? test = given.Handle("test", TableObject.Of)?.Input;
        string? start = given.Text("start");
        MonitorObject monitor = given.Handle("monitor", MonitorObject.Of) ?? new();
        given.RefuseOthers();
        var job = new ComparisonJob(problem, data, test, start, layout, options, new Baselines(OwnSimplex.Shared));
        IReadOnlyList<MethodResult> results = job.Run(
            (done, result) => monitor.Report(new(done, result.Method, null)),
            monitor.Token
        );
        return Call.Json(json => StudyJson.Comparison(json, results));
    }

    private static string Backtest(Problem problem, DataInput data, OptionSet given)
    {
        TrainingOptions options = given.Training(OwnSimplex.Shared);
        DataOptions layout = given.Data([ReadingOption.Separate, .. ReadingOption.Learning]);
        (int? periods, double? firstShare) = (given.Whole("periods"), given.Number("first_share"));
        MonitorObject monitor = given.Handle("monitor", MonitorObject.Of) ?? new();
        given.RefuseOthers();
        var job = new BacktestJob(problem, data, layout, periods, firstShare);
        BacktestResult result = job.Run(
            options,
            (done, stretch) => monitor.Report(new(done, $"{stretch.From} to {stretch.To}", null)),
            monitor.Token
        ) ?? throw new OperationCanceledException("cancelled before the first stretch was scored.");
        return Call.Json(json => StudyJson.Backtest(json, result));
    }
}
