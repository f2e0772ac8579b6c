namespace SmokFast.Native.Exports;

internal static unsafe class ControllerExports
{
    [UnmanagedCallersOnly(EntryPoint = "smokfast_start")]
    public static Status Start(ulong policy, byte* options, ulong* controller) =>
        Call.Giving(controller, () => new ControllerObject(PolicyObject.Of(policy), OptionSet.Read(options)));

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
            if (knownCount % (nuint)Math.Max(controller.ValueCount, 1) != 0)
            {
                throw new BadCallException(
                    $"the list of known values has a length of {knownCount}, and each period has {controller.ValueCount}."
                );
            }

            controller.Step(
                time,
                Pointers.Span(known, knownCount, "the list of known values"),
                Pointers.Span(decisions, decisionCount, controller.Problem.Decisions.Count, "the list of decisions")
            );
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
            Problem problem = controller.Problem;
            controller.Observe(
                Pointers.Span(values, valueCount, controller.ValueCount, "the list of values"),
                decisionCount == 0
                    ? []
                    : Pointers.Span(taken, decisionCount, problem.Decisions.Count, "the list of decisions"),
                stateCount == 0 ? [] : Pointers.Span(counted, stateCount, problem.States.Count, "the list of states")
            );
        });

    [UnmanagedCallersOnly(EntryPoint = "smokfast_states")]
    public static Status States(ulong handle, double* states, nuint stateCount) => Run(handle, controller =>
        {
            controller.CopyStates(
                Pointers.Span(states, stateCount, controller.Problem.States.Count, "the list of states")
            );
        });

    private static Status Run(ulong handle, Action<ControllerObject> work) =>
        Call.Run(() => ControllerObject.Of(handle).TakeTurn(work));
}
