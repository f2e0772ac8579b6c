namespace SmokFast.Fitting;

/// <summary>
/// Keeps the best of a trainer's candidates, by their results on what was held out. Those are noisy, so a close call goes to the one
/// that was offered first, which is the simpler.
/// </summary>
internal sealed class Selection<T>(Func<T, Score> scoreOf)
    where T : class
{
    /// <summary>In standard errors of the difference: luck alone gives such a lead about one time in four.</summary>
    public const double ClearLead = 0.7;

    private readonly List<T> offered = [];

    public T? Best { get; private set; }

    public IReadOnlyList<T> Offered => offered;

    /// <param name="candidate">The candidate.</param>
    /// <param name="lead">The standard errors by which it must beat the best so far. Below zero, it need only not be beaten by that many.</param>
    public void Offer(T candidate, double lead = ClearLead)
    {
        offered.Add(candidate);
        if (Best is null || scoreOf(candidate).Beats(scoreOf(Best), lead))
        {
            Best = candidate;
        }
    }
}
