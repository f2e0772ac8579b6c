namespace SmokFast.Native.Exports;

internal static unsafe class PolicyExports
{
    [UnmanagedCallersOnly(EntryPoint = "smokfast_problem")]
    public static Status Problem(byte* source, ulong* problem) =>
        Call.Giving(problem, () => new ProblemObject(Pointers.Text(source, "the problem")));

    [UnmanagedCallersOnly(EntryPoint = "smokfast_train")]
    public static Status Train(ulong problem, ulong data, byte* options, ulong* policy) =>
        Call.Giving(policy, () =>
            new TrainingCall(
                ProblemObject.Of(problem).Problem,
                TableObject.Of(data).Input,
                OptionSet.Read(options)
            ).Run()
        );

    [UnmanagedCallersOnly(EntryPoint = "smokfast_load")]
    public static Status Load(byte* path, byte* options, ulong* policy) =>
        Call.Giving(policy, () => Load(Pointers.Path(path), OptionSet.Read(options)));

    [UnmanagedCallersOnly(EntryPoint = "smokfast_from_text")]
    public static Status FromText(byte* text, ulong* policy) =>
        Call.Giving(policy, () => PolicyObject.Parse(Pointers.Text(text, "the policy's text")));

    [UnmanagedCallersOnly(EntryPoint = "smokfast_decide")]
    public static Status Decide(ulong policy, ulong data, byte* options, ulong* decisions) =>
        Call.Giving(decisions, () =>
            Decide(PolicyObject.Of(policy).Policies, TableObject.Of(data).Input, OptionSet.Read(options))
        );

    [UnmanagedCallersOnly(EntryPoint = "smokfast_alerts")]
    public static Status AlertsOf(ulong decisions, ulong* alerts) =>
        Call.Giving(alerts, () =>
            TableObject.Of(decisions).Alerts is { } found
                ? new TableObject(new("alerts", found.Table), found)
                : throw new BadCallException("this table was not made by smokfast_decide with the option \"alerts\".")
        );

    [UnmanagedCallersOnly(EntryPoint = "smokfast_evaluate")]
    public static Status Evaluate(ulong policy, ulong data, byte* options, byte** json) =>
        Call.Giving(json, () =>
            Evaluate(PolicyObject.Of(policy).Policies, TableObject.Of(data).Input, OptionSet.Read(options))
        );

    [UnmanagedCallersOnly(EntryPoint = "smokfast_monitor")]
    public static Status Monitor(ulong* monitor) => Call.Giving(monitor, () => new MonitorObject());

    [UnmanagedCallersOnly(EntryPoint = "smokfast_cancel")]
    public static Status Cancel(ulong monitor) => Call.Run(() => MonitorObject.Of(monitor).Cancel());

    private static PolicyObject Load(string path, OptionSet given)
    {
        TableObject? groups = given.Handle("groups", TableObject.Of);
        given.RefuseOthers();
        return PolicyObject.Load(path, groups);
    }

    private static TableObject Decide(PolicySet policies, DataInput data, OptionSet given)
    {
        WrittenTable? decisions = null;
        WrittenTable? alerts = null;
        var request = new DecisionRequest(
            policies,
            data,
            given.Data() with
            {
                OpenOrders = given.Handle("open_orders", TableObject.Of)?.Input,
            },
            OutputFormat.InMemory(table => decisions = table)
        )
        {
            Keep = given.Texts("keep"),
            AlwaysFlag = given.Flag("flag_column"),
            OmitsCarried = !given.Flag("carry", otherwise: true),
            From = given.Text("start"),
            Next = given.Flag("next"),
            Plan = given.Whole("plan"),
            Alerts = given.Flag("alerts") ? (OutputFormat.InMemory(table => alerts = table), Stream.Null) : null,
        };
        request = given.Flag("prices") ? request.WithPrices() : request;
        given.RefuseOthers();
        Array.ForEach(request.Write(Stream.Null), Call.Messages.Fail);
        return new(new("decisions", decisions!.Table), decisions) { Alerts = alerts };
    }

    private static string Evaluate(PolicySet policies, DataInput data, OptionSet given)
    {
        DataOptions layout = given.Data(ReadingOption.Weight);
        string? start = given.Text("start");
        given.RefuseOthers();
        var pricing = new Pricing(policies, data, layout, start, (policy, series, from) =>
            policy.EvaluateSeries(series, from)
        );
        Evaluation total = pricing.Total ?? throw new InputException(pricing.LeftOut.First());
        pricing.LeftOut.ToList().ForEach(Call.Messages.Warn);
        return Call.Json(json => EvaluationJson.Write(json, policies.First.Problem, total));
    }
}
