using System.Diagnostics;
using System.Numerics.Tensors;
using SmokFast.LinearPrograms.Ongoing;
using SmokFast.LinearPrograms.Planning;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Rules;
using SmokFast.Training.Ongoing;
using SmokFast.Training.Planning;

namespace SmokFast.LinearPrograms;

/// <summary>For an ongoing problem: prices SmokFast, what people do today and the hindsight bound on the same periods.</summary>
public static class SeriesComparison
{
    internal const string NeedsPaths = "it needs whole paths of a fixed horizon";

    /// <summary>The names of the methods that take an ongoing problem.</summary>
    public static IReadOnlyList<string> Methods { get; } =
    ["auto", "affine", "plan", "order-up-to", "rolling-lp", Comparison.HindsightName];

    /// <summary>Runs the methods one after another. One that runs out of time or does not apply is reported as such, and the rest go on.</summary>
    /// <param name="history">The series to train and tune on.</param>
    /// <param name="test">The series to price. They choose nothing, and may begin with the history as their past.</param>
    /// <param name="from">The period on the test's timeline where play starts.</param>
    /// <param name="options">Which methods, and their budget. By default all run, and those for fixed horizons say that they do not apply.</param>
    /// <param name="progress">Told of each result as it comes, before the differences are known.</param>
    /// <param name="cancellation">Ends the comparison with the results so far; it does not throw.</param>
    /// <exception cref="InputException">The problem, the series or an option is faulty.</exception>
    public static IReadOnlyList<MethodResult> Run(
        SeriesSet history,
        SeriesSet test,
        int from = 0,
        ComparisonOptions? options = null,
        IProgress<MethodResult>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(history);
        ArgumentNullException.ThrowIfNull(test);
        options ??= new();
        options.Validate();
        history.Problem.RequireSameColumns(test.Problem, "the test series");
        List<MethodResult> results = [];
        foreach (string method in Chosen(options))
        {
            results.Add(
                Turn.Take(
                    method,
                    options,
                    deadline => Train(method, new(history, test, from, options, deadline)),
                    cancellation
                )
            );
            progress?.Report(results[^1]);
        }

        AddDifferences([.. results.Where(result => result.Evaluation is not null)], history.Problem.Model.Sign);
        return results;
    }

    internal static string[] Chosen(ComparisonOptions options) =>
        options.Methods == Comparison.Methods
            ? [.. Methods.Union(Comparison.Methods)]
            : [.. options.Methods.Distinct()];

    private static Func<Entry> Train(string method, SeriesContest contest) =>
        method switch
        {
            "auto" => Own(contest, RuleParts.Kernels),
            "affine" => Own(contest, RuleParts.Affine),
            "plan" => Own(contest, RuleParts.Plan),
            "order-up-to" => Own(contest, RuleParts.Textbook),
            "rolling-lp" => Own(contest, RuleParts.Rolling),
            Comparison.HindsightName when contest.History.Problem.Model.Unrolled.Targets.Length > 0 =>
                throw new NotApplicableException(Comparison.IgnoresTargets),
            Comparison.HindsightName => SeriesHindsight.Prepare(contest),
            _ => throw new NotApplicableException(NeedsPaths),
        };

    private static Func<Entry> Own(SeriesContest contest, RuleParts parts)
    {
        if (parts == RuleParts.Rolling)
        {
            PlanModel.Of(contest.History.Problem.Model, Naming.Sums, keepsPenalized: true);
        }

        TrainingResult result = contest.Train(parts);
        contest.Deadline.ThrowIfCancellationRequested();
        Policy policy = result.Policy;
        if (parts == RuleParts.Textbook && policy.Rule is KernelRule { Plan.Name: Planner.FixedName })
        {
            throw new NotApplicableException("no decision supplies a stock");
        }

        return () =>
            new(
                SeriesEvaluator.Run(policy, contest.Test, contest.Play),
                policy.Rule.ParameterCount,
                policy.Rule.Summary,
                policy
            );
    }

    /// <summary>Differences are taken period by period, and as neighbouring periods are alike, only long stretches count as independent.</summary>
    private static void AddDifferences(MethodResult[] finished, double sign)
    {
        if (
            finished.Where(result => !result.IsBound).MinBy(result => sign * result.Evaluation!.Mean)?.Evaluation
            is not { } best
        )
        {
            return;
        }

        foreach (MethodResult result in finished)
        {
            Debug.Assert(
                result.Evaluation!.Periods.SequenceEqual(best.Periods),
                "The data alone settles which periods are priced."
            );
            double[] differences = new double[best.Totals.Length];
            TensorPrimitives.Subtract(result.Evaluation.Totals.Span, best.Totals.Span, differences);
            result.Difference = differences.Average();
            result.DifferenceMargin = BatchMeans.Margin(differences, best.Periods);
        }
    }
}
