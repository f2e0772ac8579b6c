using SmokFast.Fitting;

namespace SmokFast.Training.Horizon;

/// <summary>Keeps the best candidate. Held-out losses are noisy, so a close call goes to the rule that there is more reason to trust.</summary>
internal sealed class Selection(TrainingRun run)
{
    /// <summary>In standard errors of the difference: luck alone gives such a lead about one time in four.</summary>
    private const double ClearLead = 0.7;

    /// <summary>Several strengths of kernels get a try, and on a few dozen paths one of them often wins by luck.</summary>
    private const double ClearLeadForKernelsOnTinyHistory = 2;

    private readonly List<Candidate> offered = [];

    public Candidate? Best { get; private set; }

    /// <summary>A candidate must clearly beat the best so far; or, if it wins ties, only not be clearly beaten.</summary>
    public void Offer(Candidate candidate, bool winsTies)
    {
        offered.Add(candidate);
        if (Best is null || (winsTies ? !ClearlyBeats(Best, candidate) : ClearlyBeats(candidate, Best)))
        {
            Best = candidate;
        }
    }

    /// <summary>The candidate with the lowest loss among some kinds.</summary>
    public Candidate? LowestOf(params RuleKind[] kinds) =>
        offered.Where(candidate => kinds.Contains(candidate.Kind)).MinBy(candidate => candidate.Score.Loss);

    private bool ClearlyBeats(Candidate one, Candidate other)
    {
        double lead = other.Score.Loss - one.Score.Loss;
        if (run.AreScenarios || !double.IsFinite(lead))
        {
            return lead > 0;
        }

        bool addsKernels = one.Rule.AtomCount > 0 && other.Rule.AtomCount == 0;
        double needed = addsKernels && HistoryLength.IsTiny(run) ? ClearLeadForKernelsOnTinyHistory : ClearLead;
        return lead > needed * one.Score.ErrorAgainst(other.Score);
    }
}
