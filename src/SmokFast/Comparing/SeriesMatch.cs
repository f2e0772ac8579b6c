using SmokFast.LinearPrograms;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Rules;
using SmokFast.Training.Ongoing;
using SmokFast.Training.Planning;

namespace SmokFast.Comparing;

/// <summary>The comparison of an ongoing problem: every method on the same periods.</summary>
internal sealed class SeriesMatch
{
    public const string NeedsPaths = "it needs whole paths of a fixed horizon";
    public const string Textbook = "order-up-to";

    private readonly SeriesSet history;
    private readonly SeriesSet test;
    private readonly int from;
    private readonly ComparisonOptions options;
    private readonly Baselines baselines;
    private readonly RecordedPractice practice;
    private readonly List<MethodResult> results = [];

    public SeriesMatch(SeriesSet history, SeriesSet test, int from, ComparisonOptions options, Baselines baselines)
    {
        options.Validate();
        history.Problem.RequireSameColumns(test.Problem, "the test series");
        (this.history, this.test, this.from, this.options, this.baselines) = (history, test, from, options, baselines);
        practice = new(test, from);
        Chosen =
            options.Methods == PathMatch.Methods
                ?
                [
                    .. Methods
                        .Union(PathMatch.Methods)
                        .Where(method =>
                            baselines.Has(method) && (method != RecordedPractice.Name || practice.IsThere)
                        ),
                ]
                : [.. options.Methods.Distinct()];
    }

    public static IReadOnlyList<string> Methods { get; } =
    ["auto", "affine", "plan", Textbook, "rolling-lp", RecordedPractice.Name, PathMatch.Hindsight];

    public string[] Chosen { get; }

    public SeriesSet Test => test;

    /// <summary>Whether some series have no count before the test, so that each method plays its way into it.</summary>
    public bool RunsIn => RunIn.IsNeeded(test, from) && RunInStart < from;

    private int RunInStart => RunIn.StartBefore(from, test.Problem.Model, practice);

    /// <summary>The policy with the best result so far.</summary>
    private Policy? Best =>
        results.Where(result => result.Policy is not null).MinBy(result => Sign * result.Evaluation!.Mean)?.Policy;

    private double Sign => history.Problem.Model.Sign;

    public IReadOnlyList<MethodResult> Run(IProgress<MethodResult>? progress, CancellationToken cancellation)
    {
        // These two borrow from a policy that has been trained.
        foreach (string method in Chosen.OrderBy(method => method is RecordedPractice.Name or PathMatch.Hindsight))
        {
            Func<Entry> Prepare(CancellationToken deadline) =>
                Train(method, new(history, test, from, options, baselines.Solver, deadline));
            results.Add(Turn.Take(method, options, Prepare, cancellation));
            progress?.Report(results[^1]);
        }

        AddDifferences();
        return [.. results.OrderBy(result => Array.IndexOf(Chosen, result.Method))];
    }

    /// <summary>The test as a policy meets it.</summary>
    public SeriesSet OpenedBy(Policy policy, PlayOptions play) => RunIn.Play(policy, test, play, RunInStart);

    private Func<Entry> Train(string method, SeriesContest contest) =>
        method switch
        {
            "auto" => Own(contest, RuleParts.Kernels),
            "affine" => Own(contest, RuleParts.Affine),
            "plan" => Own(contest, RuleParts.Plan),
            Textbook => Own(contest, RuleParts.Textbook),
            "rolling-lp" => Own(contest, RuleParts.Rolling),
            RecordedPractice.Name => Recorded(contest),
            PathMatch.Hindsight when history.Problem.Model.Unrolled.Targets.Length > 0 =>
                throw new NotApplicableException(PathMatch.IgnoresTargets),
            PathMatch.Hindsight => Bound(contest),
            _ => throw new NotApplicableException(NeedsPaths),
        };

    private Func<Entry> Own(SeriesContest contest, RuleParts parts)
    {
        if (parts == RuleParts.Rolling)
        {
            PlanModel.Of(history.Problem.Model, Naming.Sums, keepsPenalized: true);
        }

        Policy policy = contest.Train(parts).Policy;
        contest.Deadline.ThrowIfCancellationRequested();
        if (parts == RuleParts.Textbook && policy.Rule is KernelRule { Plan.Name: Planner.FixedName })
        {
            throw new NotApplicableException("no decision supplies a stock");
        }

        return () =>
            new(
                SeriesEvaluator.Run(policy, OpenedBy(policy, contest.Play), contest.Play),
                policy.Rule.ParameterCount,
                policy.Rule.Summary,
                policy
            );
    }

    private Func<Entry> Recorded(SeriesContest contest)
    {
        if (practice.WhyNot is { } cause)
        {
            throw new NotApplicableException(cause);
        }

        Policy host = Best ?? contest.Train(RuleParts.Plan).Policy;
        return () => new(practice.Price(host, test, contest.Play), null, practice.Note);
    }

    /// <summary>It starts from where the best policy's run-in ends. It is then a bound on that one, and so on all the others.</summary>
    private Func<Entry> Bound(SeriesContest contest)
    {
        PlanModel.Of(history.Problem.Model, Naming.Sums, keepsPenalized: false);
        return baselines.Bound(
            RunsIn
                ? contest with
                {
                    Test = OpenedBy(Best ?? contest.Train(RuleParts.Plan).Policy, contest.Play),
                }
                : contest
        );
    }

    private void AddDifferences()
    {
        MethodResult[] finished = [.. results.Where(result => result.Evaluation is not null)];
        Evaluation? best = finished
            .Where(result => !result.IsBound)
            .MinBy(result => Sign * result.Evaluation!.Mean)
            ?.Evaluation;
        Evaluation? recorded = Array.Find(finished, result => result.Method == RecordedPractice.Name)?.Evaluation;
        foreach (MethodResult result in finished)
        {
            Paired? difference = best is null ? null : Paired.Difference(result.Evaluation!, best);
            Paired? saving = recorded is null ? null : Paired.Saving(result.Evaluation!, recorded, history.Problem);
            (result.Difference, result.DifferenceMargin) = (difference?.Mean, difference?.Margin);
            (result.Saving, result.SavingMargin) = (saving?.Mean, saving?.Margin);
        }
    }
}
