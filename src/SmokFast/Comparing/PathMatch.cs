using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.LinearPrograms;
using SmokFast.Numerics;
using SmokFast.Policies;
using SmokFast.Training.Horizon;

namespace SmokFast.Comparing;

/// <summary>The comparison of a fixed horizon: every method on the same test paths.</summary>
internal static class PathMatch
{
    public const string Hindsight = "hindsight";
    public const string IgnoresTargets = "it cannot aim at a target on means";

    /// <summary>The share of its time that a method which solves for each test path may spend on its settings.</summary>
    private const double TuningShare = 0.5;

    public static IReadOnlyList<string> Methods { get; } =
    ["auto", "smok", "mok", "affine", "adr", "saa", "saa-knn", "sro", "sro-knn", Hindsight];

    public static string[] Chosen(ComparisonOptions options, Baselines baselines) =>
        [.. options.Methods == Methods ? Methods.Where(baselines.Has) : options.Methods.Distinct()];

    public static IReadOnlyList<MethodResult> Run(
        PathSet history,
        PathSet test,
        ComparisonOptions options,
        Baselines baselines,
        IProgress<MethodResult>? progress,
        CancellationToken cancellation
    )
    {
        history.Problem.RequireSameColumns(test.Problem, "the test paths");
        options.Validate();
        List<MethodResult> results = [];
        foreach (string method in Chosen(options, baselines))
        {
            Func<Entry> Prepare(CancellationToken deadline)
            {
                Contestant contestant = Train(method, history, options, baselines, deadline);
                return () => contestant(test);
            }

            results.Add(Turn.Take(method, options, Prepare, cancellation));
            progress?.Report(results[^1]);
        }

        Pair(results, test.Problem);
        return results;
    }

    /// <summary>Sets each result's difference from the best policy that met every test path.</summary>
    public static void Pair(List<MethodResult> results, Problem problem)
    {
        Evaluation? best = results
            .Where(result => result is { Status: MethodStatus.Finished, IsBound: false })
            .Select(result => result.Evaluation!)
            .MinBy(evaluation => problem.Model.Sign * evaluation.RiskAdjusted);
        foreach (MethodResult result in results.Where(result => best is not null && result.Evaluation is not null))
        {
            Evaluation own = result.Evaluation!;
            Evaluation rival = result.Rows is { } rows ? best!.On(problem, rows) : best!;
            double[] differences =
            [
                .. Contributions(own, problem).Zip(Contributions(rival, problem), (one, other) => one - other),
            ];
            (double mean, double margin) = own.Weights is { } weights
                ? Weighted.MeanAndMargin(differences, weights)
                : Statistics.MeanAndMargin(differences);
            result.Difference = mean;
            result.DifferenceMargin = own.IsExact ? null : margin;
        }
    }

    private static double[] Contributions(Evaluation evaluation, Problem problem)
    {
        double sign = problem.Model.Sign;
        double[] costs = Array.ConvertAll(evaluation.Totals.ToArray(), total => sign * total);
        double[] weights = evaluation.Weights ?? Array.ConvertAll(costs, _ => 1.0);
        return Array.ConvertAll(Score.Contributions(costs, weights, problem.Model.Spec.Risk), cost => sign * cost);
    }

    private static Contestant Train(
        string method,
        PathSet history,
        ComparisonOptions options,
        Baselines baselines,
        CancellationToken deadline
    )
    {
        var training = new TrainingOptions
        {
            Method =
                method == "smok" ? TrainingMethod.Smok
                : method == "mok" ? TrainingMethod.Mok
                : TrainingMethod.Auto,
            Seed = options.Seed,
            Threads = options.Threads,
            TimeOrdered = options.TimeOrdered,
            Solver = baselines.Solver,
        };
        var contest = new Contest(history, training, deadline) { TuningTime = TuningShare * options.TimeBudget };
        return method switch
        {
            not ("auto" or "affine" or "smok" or "mok") when history.Problem.Model.Unrolled.Targets.Length > 0 =>
                throw new NotApplicableException(IgnoresTargets),
            Hindsight => baselines.Train(method, contest, options),
            _ when !Methods.Contains(method) => throw new NotApplicableException("it is for ongoing problems"),
            not ("auto" or "affine") when contest.Run.WhyNotConvex is { } why => throw new NotApplicableException(
                $"the problem is not convex ({why})"
            ),
            "smok" or "mok" when contest.Run.Model.Unrolled.Censorings.Length > 0 => throw new NotApplicableException(
                "it cannot allow for censored values"
            ),
            "mok" when contest.Run.Paths.Count > Limits.UnprunedAtoms => throw new NotApplicableException(
                "there are too many paths to keep them all as atoms"
            ),
            "auto" or "smok" or "mok" => Own(contest, MethodParts.All),
            "affine" => Own(contest, MethodParts.Affine),
            _ => baselines.Train(method, contest, options),
        };
    }

    private static Contestant Own(Contest contest, MethodParts parts)
    {
        TrainingResult result = Trainer.Train(contest.Run, parts);
        contest.Deadline.ThrowIfCancellationRequested();
        return test =>
            new(
                PolicyEvaluator.Run(result.Policy, test, contest.Threads),
                result.Policy.Rule.ParameterCount,
                parts == MethodParts.Affine ? "trained through the projection" : result.Policy.Rule.Summary,
                result.Policy
            );
    }
}
