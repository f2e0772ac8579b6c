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

    [UnmanagedCallersOnly(EntryPoint = "smokfast_explain")]
    public static Status Explain(ulong policy, ulong data, byte* options, ulong* reasons) =>
        Call.Giving(reasons, () =>
            Explain(PolicyObject.Of(policy).Policies, TableObject.Of(data).Input, OptionSet.Read(options))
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
        DecisionRequest request = Request(policies, data, given, table => decisions = table) with
        {
            Keep = given.Texts("keep"),
            AlwaysFlag = given.Flag("flag_column"),
            OmitsCarried = !given.Flag("carry", otherwise: true),
            Plan = given.Whole("plan"),
            Alerts = given.Flag("alerts") ? (OutputFormat.InMemory(table => alerts = table), Stream.Null) : null,
        };
        request = given.Flag("prices") ? request.WithPrices() : request;
        given.RefuseOthers();
        Array.ForEach(request.Write(Stream.Null), Call.Messages.Fail);
        return new(new("decisions", decisions!.Table), decisions) { Alerts = alerts };
    }

    private static TableObject Explain(PolicySet policies, DataInput data, OptionSet given)
    {
        int? row = given.Whole("row");
        if (row is < 0 or > int.MaxValue - RowPlaces.FirstLine)
        {
            throw new InputException($"the option 'row' takes a row's position from 0, and not {row}.");
        }

        var explanations = new Explanations(row + RowPlaces.FirstLine, most: int.MaxValue);
        DecisionRequest request = Request(policies, data, given, decisions => decisions.Table.Dispose()) with
        {
            Keep = [],
            Explanations = explanations,
        };
        given.RefuseOthers();
        Array.ForEach(request.Write(Stream.Null), Call.Messages.Fail);
        explanations.RequireAny(data);
        return ExplanationTable.Of(explanations);
    }

    /// <summary>With the options that settle what is decided, as opposed to what is written.</summary>
    private static DecisionRequest Request(
        PolicySet policies,
        DataInput data,
        OptionSet given,
        Action<WrittenTable> receive
    )
    {
        DataOptions layout = given.Data() with { OpenOrders = given.Handle("open_orders", TableObject.Of)?.Input };
        return new(policies, data, layout, OutputFormat.InMemory(receive))
        {
            From = given.Text("start"),
            Next = given.Flag("next"),
        };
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
