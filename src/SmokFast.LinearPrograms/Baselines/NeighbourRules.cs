using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Policies;
using SmokFast.Rules;

namespace SmokFast.LinearPrograms;

/// <summary>SAA-knn and SRO-knn: for each new set of covariates, a linear rule fitted to the k paths whose covariates are nearest.</summary>
internal sealed class NeighbourRules
{
    private const int MostRobustValidationPaths = 50;

    private readonly Contest contest;
    private readonly LinearRuleProgram program;
    private readonly RuleInput[] inputs;
    private readonly int covariateCount;

    private NeighbourRules(Contest contest)
    {
        (this.contest, program, covariateCount) = (
            contest,
            new(contest.Run, readsCovariates: false),
            contest.Run.Model.Spec.Covariates.Length
        );
        inputs =
        [
            .. Enumerable.Range(0, covariateCount).SelectMany(new Inputs(contest.Run.History, contest.Run.Paths).Of),
        ];
    }

    public static Contestant Train(Contest contest, bool robust, int? givenNeighbours, double? givenRadius)
    {
        var rules = new NeighbourRules(contest);
        if (rules.inputs.Length == 0)
        {
            throw new NotApplicableException("there are no covariates to find neighbours by");
        }

        (Sample training, PathSet heldOut) = contest.Split();
        int neighbours = givenNeighbours
            ?? Search(
                [.. Enumerable.Range(0, 12).Select(power => Math.Min(5 << power, training.Count)).Distinct()],
                k => rules.Evaluate(training, heldOut, k, 0),
                contest
            );
        PathSet few = heldOut[..Math.Min(heldOut.Count, MostRobustValidationPaths)];
        double radius = !robust
            ? 0
            : givenRadius
                ?? Search(
                    SampleRules.Radii(contest.Run),
                    epsilon => rules.Evaluate(training, few, neighbours, epsilon),
                    contest
                );
        string note = $"k {neighbours}{(robust ? $", {SampleRules.Describe(radius)}" : "")}";
        return test =>
            new(
                rules.Evaluate(contest.Run.Paths, test, neighbours, radius),
                (long)contest.Run.History.Count * contest.Run.History.Width,
                note
            );
    }

    /// <summary>Goes up a list of settings, each dearer to solve than the last, until two in a row have brought no gain.</summary>
    private static T Search<T>(T[] settings, Func<T, Evaluation> evaluate, Contest contest)
    {
        (int best, double bestLoss) = (0, double.PositiveInfinity);
        for (int i = 0; i < settings.Length && i <= best + 2; i++)
        {
            double loss = contest.Loss(evaluate(settings[i]));
            (best, bestLoss) = loss < bestLoss ? (i, loss) : (best, bestLoss);
        }

        return settings[best];
    }

    private Evaluation Evaluate(Sample pool, PathSet paths, int neighbours, double radius)
    {
        double[][] points = Array.ConvertAll(pool.Rows, row => Standardize(contest.Run.History[row]));
        int[][] alike =
        [
            .. Enumerable
                .Range(0, paths.Count)
                .GroupBy(row => row, new Sample.SamePrefix(paths, covariateCount))
                .Select(group => group.ToArray()),
        ];
        Evaluation[] parts = Workers.Map(alike.Length, contest.Threads, index =>
        {
            double[] point = Standardize(paths[alike[index][0]]),
                distances = Array.ConvertAll(points, other =>
                    System.Numerics.Tensors.TensorPrimitives.Distance(point, other)
                );

            // Paths as near as the k-th all count, or categories would leave the choice to the order of the file.
            double reach = distances.Order().ElementAt(Math.Min(neighbours, distances.Length) - 1);
            Sample nearest = pool.Pick([.. Enumerable.Range(0, distances.Length).Where(i => distances[i] <= reach)]);
            Rule rule = program
                .Solve(nearest, radius, paths[alike[index][0]][..covariateCount].ToArray(), contest.Deadline)
                .Rule;
            return PolicyEvaluator.Run(contest.PolicyOf(rule), paths.Take(alike[index]), 1);
        });
        Evaluation pooled = Evaluation.Pool(paths.Problem, parts);
        double[] totals = pooled.Totals.ToArray();
        Array.Sort([.. alike.SelectMany(rows => rows)], totals);
        return new(paths.Problem, totals, pooled.DeadEnds, [.. pooled.Constraints]);
    }

    private double[] Standardize(ReadOnlySpan<double> path)
    {
        double[] point = new double[inputs.Length];
        foreach ((int c, RuleInput input) in inputs.Index())
        {
            point[c] =
                (
                    (
                        input.Kind == InputKind.Column ? path[input.Sources[0]]
                        : path[input.Sources[0]] == input.Category ? 1
                        : 0
                    ) - input.Center
                ) / input.Scale;
        }

        return point;
    }
}
