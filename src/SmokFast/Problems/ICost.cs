namespace SmokFast;

/// <summary>A convex cost written in C#. Training calls it from several threads at once.</summary>
public interface ICost
{
    /// <summary>The total cost of one path under the given decisions, and a subgradient of it.</summary>
    /// <param name="path">The path's values, in the order of <see cref="Problem.Columns"/>.</param>
    /// <param name="decisions">The decisions of all stages, in the order of <see cref="Problem.Decisions"/>.</param>
    /// <param name="subgradient">Zero on entry; receives the cost's derivative with respect to each decision.</param>
    /// <returns>The cost, which must be finite.</returns>
    double Evaluate(ReadOnlySpan<double> path, ReadOnlySpan<double> decisions, Span<double> subgradient);
}
