using SmokFast.Fitting;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>Fits candidates on the folds, and offers each to the selection.</summary>
internal sealed class Fitter(TrainingRun run, Folds folds, InputChoice inputs, MethodParts parts)
{
    /// <summary>Enough for later stages to learn to correct a planner, and few enough not to blunt them on course.</summary>
    private const double OffCourseShare = 0.2;

    /// <summary>A search tries so many strengths of shrinkage, each a third of the one before.</summary>
    private const int Strengths = 4;
    private const double Weakening = 3;

    /// <summary>Paired fits are dear, and too noisy for the weakest strengths to differ.</summary>
    private const int PairedStrengths = 2;

    /// <summary>Features that are new need this many times the steps.</summary>
    private const double LongerForNewFeatures = 1.5;

    /// <summary>The nominal steps of a usual run, against which progress is reported.</summary>
    private const double UsualWork = 1400;
    private const double MostProgress = 0.95;

    private double workDone;

    /// <summary>
    /// On a few dozen paths, one of several kernel fits often wins by luck, and so does a rule that misses a real effect. It
    /// takes this many standard errors to add kernels there, or to turn down a candidate that wins ties.
    /// </summary>
    private const double DecisiveLead = 2;

    public Selection<Candidate> Selection { get; } = new(candidate => candidate.Score);

    /// <summary>The candidate with the lowest loss among some kinds.</summary>
    public Candidate? LowestOf(params RuleKind[] kinds) =>
        Selection.Offered.Where(candidate => kinds.Contains(candidate.Kind)).MinBy(candidate => candidate.Score.Loss);

    /// <summary>Of a kind that has been offered.</summary>
    public Candidate MostShrunk(RuleKind kind) =>
        Selection
            .Offered.Where(candidate => candidate.Kind == kind)
            .MaxBy(candidate => candidate.Schedule?.Strength ?? 0)!;

    /// <summary>Judges rules as they stand, and offers them.</summary>
    public Candidate Offer(RuleKind kind, KernelRule[] rules, Schedule? schedule = null, bool winsTies = false)
    {
        // A fit that was cut short has not settled, so it must prove itself.
        Candidate candidate = folds.Judge(kind, rules, schedule);
        Selection.Offer(candidate, LeadNeeded(candidate, winsTies && run.Interruption == StopReason.Finished));
        run.Report(
            Math.Min(workDone / UsualWork, MostProgress),
            $"fitted the {kind.Name} rule",
            Selection.Best!.Score.Cost
        );
        return candidate;
    }

    public void ThrowIfStopped()
    {
        if (run.ShouldStop())
        {
            throw new OperationCanceledException();
        }
    }

    /// <exception cref="OperationCanceledException">Training was stopped before it began. One that is stopped midway is offered as it stands.</exception>
    public Candidate Fit(RuleKind kind, KernelRule[] from, Schedule schedule, bool winsTies = false, int? length = null)
    {
        ThrowIfStopped();
        double nominal = (length ?? kind.Length) * (schedule.HasNewFeatures ? LongerForNewFeatures : 1);
        schedule = Complete(schedule, kind);
        schedule = schedule with { Steps = Budget.Steps(run, from[^1], schedule, nominal, folds.Count) };
        KernelRule[] rules = folds.Descend(from, schedule);
        workDone += nominal;
        return Offer(kind, rules, schedule, winsTies);
    }

    /// <summary>Weakens the shrinkage fit by fit, until that clearly hurts, and returns the candidate with the lowest loss.</summary>
    /// <param name="kind">The kind of rule.</param>
    /// <param name="from">Each fold's rule, with its new features.</param>
    /// <param name="first">The first fit's settings. Its strength is the strongest to try.</param>
    /// <param name="trustedStrength">If given, all strengths are tried, and those down to this one win ties.</param>
    public Candidate SearchStrength(RuleKind kind, KernelRule[] from, Schedule first, double? trustedStrength = null)
    {
        Candidate? lowest = null;
        Schedule schedule = first with { HasNewFeatures = true };
        foreach (
            double strength in StrengthsFrom(first.Strength).Take(first.PairsChoices ? PairedStrengths : Strengths)
        )
        {
            Candidate next = Fit(
                kind,
                from,
                schedule with
                {
                    Strength = strength,
                },
                winsTies: strength >= trustedStrength
            );
            lowest = lowest is null || next.Score.Loss < lowest.Score.Loss ? next : lowest;
            if (trustedStrength is null && next.Score.Loss > lowest.Score.Loss + next.Score.ErrorAgainst(lowest.Score))
            {
                break;
            }

            // Each fit goes on from the last, and has less far to go.
            from = next.Rules;
            schedule = first with { StepSize = first.StepSize / 2 };
        }

        return lowest!;
    }

    /// <summary>
    /// Where there is nothing to choose, one strength is fitted twice, the second time with shorter steps. A vast history can
    /// do without the strongest.
    /// </summary>
    private double[] StrengthsFrom(double strongest)
    {
        if (run.AreScenarios || !parts.HasFlag(MethodParts.Shrinkage))
        {
            return [0, 0];
        }

        if (run.Options.Regularization is { } given)
        {
            return [given, given];
        }

        double[] all = [.. Enumerable.Range(0, Strengths).Select(index => strongest / Math.Pow(Weakening, index))];
        return HistoryLength.IsVast(run) ? all[1..] : all;
    }

    private Schedule Complete(Schedule schedule, RuleKind kind)
    {
        // A tree's kernels sit on its nodes, and must stay there.
        bool learnsGeometry = !run.AreScenarios && run.Options.Bandwidth is null;
        bool goesOffCourse = !run.AreScenarios && kind != RuleKind.Constant && inputs.HasFeedback;
        return schedule with
        {
            Batch = Budget.Batch(run, isExacting: run.AreScenarios || inputs.IsEmpty, HistoryLength.IsVast(run)),
            Strength = run.AreScenarios || !parts.HasFlag(MethodParts.Shrinkage) ? 0 : schedule.Strength,
            OffCourseShare = goesOffCourse ? OffCourseShare : 0,
            LearnsBandwidths = learnsGeometry && parts.HasFlag(MethodParts.Bandwidths),
            MovesAtoms = learnsGeometry && parts.HasFlag(MethodParts.MovingAtoms),
        };
    }

    /// <summary>Scenarios have no noise. Elsewhere a candidate must clearly beat the best so far; or, if it wins ties, not be clearly beaten.</summary>
    private double LeadNeeded(Candidate candidate, bool winsTies)
    {
        if (run.AreScenarios)
        {
            return 0;
        }

        bool addsKernels = candidate.Rule.AtomCount > 0 && Selection.Best?.Rule.AtomCount == 0;
        double errors =
            HistoryLength.IsTiny(run) && (addsKernels || winsTies) ? DecisiveLead : Selection<Candidate>.ClearLead;
        return winsTies ? -errors : errors;
    }
}
