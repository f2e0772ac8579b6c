using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Policies;
using SmokFast.Training.Horizon;

namespace SmokFast.LinearPrograms;

/// <summary>Prices SmokFast's methods, the usual alternatives and the hindsight bound on the same test paths.</summary>
public static class Comparison
{
    internal const string HindsightName = "hindsight";
    internal const string IgnoresTargets = "it cannot aim at a target on means";

    /// <summary>The share of its time that a method which solves for each test path may spend on its settings.</summary>
    private const double TuningShare = 0.5;

    /// <summary>The names of all methods.</summary>
    public static IReadOnlyList<string> Methods { get; } =
    ["auto", "smok", "mok", "affine", "adr", "saa", "saa-knn", "sro", "sro-knn", HindsightName];

    /// <summary>Runs the methods one after another. One that runs out of time or does not apply is reported as such, and the rest go on.</summary>
    /// <param name="history">The training paths.</param>
    /// <param name="test">The test paths. They choose nothing.</param>
    /// <param name="options">Which methods, and their budget.</param>
    /// <param name="progress">Told of each result as it comes, before the differences are known.</param>
    /// <param name="cancellation">Ends the comparison with the results so far; it does not throw.</param>
    /// <exception cref="InputException">The problem, the paths or an option is faulty.</exception>
    public static IReadOnlyList<MethodResult> Run(
        PathSet history,
        PathSet test,
        ComparisonOptions? options = null,
        IProgress<MethodResult>? progress = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(history);
        ArgumentNullException.ThrowIfNull(test);
        options ??= new();
        history.Problem.RequireSameColumns(test.Problem, "the test paths");
        options.Validate();
        List<MethodResult> results = [];
        foreach (string method in options.Methods.Distinct())
        {
            Func<Entry> Prepare(CancellationToken deadline)
            {
                Contestant contestant = Train(method, history, options, deadline);
                return () => contestant(test);
            }

            results.Add(Turn.Take(method, options, Prepare, cancellation));
            progress?.Report(results[^1]);
        }

        Pair(results, test.Problem);
        return results;
    }

    /// <summary>Sets each result's difference from the best policy that met every test path.</summary>
    internal static void Pair(List<MethodResult> results, Problem problem)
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
            Solver = OrToolsSolver.ForLargePrograms,
        };
        var contest = new Contest(history, training, deadline) { TuningTime = TuningShare * options.TimeBudget };
        return method switch
        {
            not ("auto" or "affine" or "smok" or "mok") when history.Problem.Model.Unrolled.Targets.Length > 0 =>
                throw new NotApplicableException(IgnoresTargets),
            HindsightName => test => Hindsight.Bound(contest, test, options.TimeBudget),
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
            "adr" => SampleRules.Train(contest, readsCovariates: true, robust: false, null),
            "saa" or "sro" => SampleRules.Train(contest, readsCovariates: false, method == "sro", options.Radius),
            _ => NeighbourRules.Train(contest, method == "sro-knn", options.Neighbours, options.Radius),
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
