using SmokFast.Fitting;

namespace SmokFast.Training.Horizon;

/// <summary>Keeps the best candidate. Held-out losses are noisy, so a close call goes to the rule that there is more reason to trust.</summary>
internal sealed class Selection(TrainingRun run)
{
    /// <summary>In standard errors of the difference: luck alone gives such a lead about one time in four.</summary>
    private const double ClearLead = 0.7;

    /// <summary>
    /// On a few dozen paths, one of several kernel fits often wins by luck, and so does a rule that misses a real effect. It
    /// takes this lead to add kernels there, or to turn down a candidate that wins ties.
    /// </summary>
    private const double DecisiveLead = 2;

    private readonly List<Candidate> offered = [];

    public Candidate? Best { get; private set; }

    /// <summary>A candidate must clearly beat the best so far; or, if it wins ties, only not be clearly beaten.</summary>
    public void Offer(Candidate candidate, bool winsTies)
    {
        offered.Add(candidate);
        if (Best is null || Replaces(candidate, Best, winsTies))
        {
            Best = candidate;
        }
    }

    /// <summary>The candidate with the lowest loss among some kinds.</summary>
    public Candidate? LowestOf(params RuleKind[] kinds) =>
        offered.Where(candidate => kinds.Contains(candidate.Kind)).MinBy(candidate => candidate.Score.Loss);

    /// <summary>Of a kind that has been offered.</summary>
    public Candidate MostShrunk(RuleKind kind) =>
        offered.Where(candidate => candidate.Kind == kind).MaxBy(candidate => candidate.Schedule?.Strength ?? 0)!;

    private bool Replaces(Candidate candidate, Candidate best, bool winsTies)
    {
        double lead = best.Score.Loss - candidate.Score.Loss;
        if (run.AreScenarios || !double.IsFinite(lead))
        {
            return lead > 0;
        }

        bool addsKernels = candidate.Rule.AtomCount > 0 && best.Rule.AtomCount == 0;
        double errors = HistoryLength.IsTiny(run) && (addsKernels || winsTies) ? DecisiveLead : ClearLead;
        double margin = errors * candidate.Score.ErrorAgainst(best.Score);
        return winsTies ? lead >= -margin : lead > margin;
    }
}
