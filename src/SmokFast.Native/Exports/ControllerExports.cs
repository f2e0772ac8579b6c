namespace SmokFast.Native.Exports;

internal static unsafe class ControllerExports
{
    [UnmanagedCallersOnly(EntryPoint = "smokfast_start")]
    public static Status Start(ulong policy, byte* options, ulong* controller) =>
        Call.Giving(controller, () => new ControllerObject(PolicyObject.Of(policy), OptionSet.Read(options)));

    [UnmanagedCallersOnly(EntryPoint = "smokfast_join")]
    public static Status Join(ulong handle, byte* members) =>
        Run(handle, controller => controller.Join(Pointers.Text(members, "the text of the members")));

    [UnmanagedCallersOnly(EntryPoint = "smokfast_leave")]
    public static Status Leave(ulong handle, byte* member) =>
        Run(handle, controller => controller.Leave(Pointers.Text(member, "the member's name")));

    [UnmanagedCallersOnly(EntryPoint = "smokfast_remember")]
    public static Status Remember(ulong handle, long time, double* values, nuint valueCount) =>
        Run(handle, controller =>
        {
            controller.Remember(time, Pointers.Span(values, valueCount, controller.ValueCount, "the list of values"));
        });

    [UnmanagedCallersOnly(EntryPoint = "smokfast_step")]
    public static Status Step(
        ulong handle,
        long time,
        double* known,
        nuint knownCount,
        double* decisions,
        nuint decisionCount
    ) => Run(handle, controller =>
        {
            controller.Step(
                time,
                Known(controller, known, knownCount),
                Pointers.Span(decisions, decisionCount, controller.DecisionCount, "the list of decisions")
            );
        });

    [UnmanagedCallersOnly(EntryPoint = "smokfast_plan")]
    public static Status Plan(
        ulong handle,
        long time,
        double* known,
        nuint knownCount,
        double* rows,
        nuint cellCount
    ) => Run(handle, controller =>
        {
            int width = controller.DecisionCount + controller.ValueCount + controller.StateCount;
            controller.Plan(time, Known(controller, known, knownCount), Periods(rows, cellCount, width, "the plan"));
        });

    [UnmanagedCallersOnly(EntryPoint = "smokfast_observe")]
    public static Status Observe(
        ulong handle,
        double* values,
        nuint valueCount,
        double* taken,
        nuint decisionCount,
        double* counted,
        nuint stateCount
    ) => Run(handle, controller =>
        {
            controller.Observe(
                Pointers.Span(values, valueCount, controller.ValueCount, "the list of values"),
                decisionCount == 0
                    ? []
                    : Pointers.Span(taken, decisionCount, controller.DecisionCount, "the list of decisions"),
                stateCount == 0 ? [] : Pointers.Span(counted, stateCount, controller.StateCount, "the list of states")
            );
        });

    [UnmanagedCallersOnly(EntryPoint = "smokfast_count")]
    public static Status Count(ulong handle, double* counted, nuint stateCount) => Run(handle, controller =>
        {
            controller.Count(Pointers.Span(counted, stateCount, controller.StateCount, "the list of states"));
        });

    [UnmanagedCallersOnly(EntryPoint = "smokfast_expect")]
    public static Status Expect(ulong handle, double* arriving, nuint cellCount) => Run(handle, controller =>
        {
            controller.Expect(Periods(arriving, cellCount, controller.DecisionCount, "the list of what is on its way"));
        });

    [UnmanagedCallersOnly(EntryPoint = "smokfast_states")]
    public static Status States(ulong handle, double* states, nuint stateCount) => Run(handle, controller =>
        {
            controller.CopyStates(Pointers.Span(states, stateCount, controller.StateCount, "the list of states"));
        });

    private static Span<double> Known(ControllerObject controller, double* known, nuint count) =>
        Periods(known, count, controller.ValueCount, "the list of known values");

    private static Span<double> Periods(double* cells, nuint count, int width, string name) =>
        count % (nuint)Math.Max(width, 1) == 0
            ? Pointers.Span(cells, count, name)
            : throw new BadCallException($"{name} has a length of {count}, and each period has {width}.");

    private static Status Run(ulong handle, Action<ControllerObject> work) =>
        Call.Run(() => ControllerObject.Of(handle).TakeTurn(work));
}
