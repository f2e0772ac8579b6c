namespace SmokFast.Problems;

/// <summary>Calls a user's cost function, and stops a NaN there before it can reach the weights.</summary>
internal static class CheckedCost
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Evaluate(
        ICost cost,
        ReadOnlySpan<double> path,
        ReadOnlySpan<double> decisions,
        Span<double> subgradient
    )
    {
        subgradient.Clear();
        double value = cost.Evaluate(path, decisions, subgradient);
        return double.IsFinite(value) && Numerics.Lanes.AllFinite(subgradient) ? value : throw Fault(cost);
    }

    private static InputException Fault(ICost cost) =>
        new($"the cost function {cost.GetType().Name} returned a value or a subgradient that is not finite.");
}
