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
    private bool wasHurried;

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

        using var tuning = CancellationTokenSource.CreateLinkedTokenSource(contest.Deadline);
        tuning.CancelAfter((int)Math.Min(contest.TuningTime.TotalMilliseconds, int.MaxValue));
        (Sample training, PathSet heldOut) = contest.Split();
        int[] sizes = [.. Enumerable.Range(0, 12).Select(power => Math.Min(5 << power, training.Count)).Distinct()];
        int neighbours = givenNeighbours
            ?? rules.Search(sizes, heldOut, k => rules.Evaluate(training, heldOut, k, 0, tuning.Token));
        PathSet few = heldOut[..Math.Min(heldOut.Count, MostRobustValidationPaths)];
        double radius = !robust
            ? 0
            : givenRadius
                ?? rules.Search(SampleRules.Radii(contest.Run), few, epsilon =>
                    rules.Evaluate(training, few, neighbours, epsilon, tuning.Token)
                );
        string note =
            $"k {neighbours}{(robust ? $", {SampleRules.Describe(radius)}" : "")}{(rules.wasHurried ? ", from a search that time cut short" : "")}";
        long parameters = (long)contest.Run.History.Count * contest.Run.History.Width;
        return test =>
            rules.Evaluate(contest.Run.Paths, test, neighbours, radius, contest.Deadline) with
            {
                Parameters = parameters,
                Note = note,
            };
    }

    /// <summary>Goes up a list of settings, each dearer to solve than the last, until two in a row have brought no gain or time is up.</summary>
    private T Search<T>(T[] settings, PathSet paths, Func<T, Entry> evaluate)
    {
        int best = 0;
        Evaluation? bestResult = null;
        try
        {
            for (int i = 0; i < settings.Length && i <= best + 2; i++)
            {
                Entry tried = evaluate(settings[i]);
                wasHurried |= tried.Rows is not null;

                // A setting that reached only some paths is judged against the best on those.
                Evaluation? rival = tried.Rows is { } rows ? bestResult?.On(paths.Problem, rows) : bestResult;
                if (rival is null || contest.Loss(tried.Evaluation) < contest.Loss(rival))
                {
                    best = i;
                    bestResult = tried.Evaluation;
                }
            }
        }
        catch (OperationCanceledException) when (!contest.Deadline.IsCancellationRequested)
        {
            wasHurried = true;
        }

        return settings[best];
    }

    private Entry Evaluate(Sample pool, PathSet paths, int neighbours, double radius, CancellationToken until)
    {
        double[][] points = Array.ConvertAll(pool.Rows, row => Standardize(contest.Run.History[row]));
        int[][] alike =
        [
            .. Enumerable
                .Range(0, paths.Count)
                .GroupBy(row => row, new Sample.SamePrefix(paths, covariateCount))
                .Select(group => group.ToArray()),
        ];
        using var solver = new LShaped(program, radius);
        Evaluation Decide(int group)
        {
            double[] point = Standardize(paths[alike[group][0]]);
            double[] distances = Array.ConvertAll(points, other => Reductions.Distance(point, other));

            // Paths as near as the k-th all count, or categories would leave the choice to the order of the file.
            double reach = distances.Order().ElementAt(Math.Min(neighbours, distances.Length) - 1);
            Sample nearest = pool.Pick([.. Enumerable.Range(0, distances.Length).Where(i => distances[i] <= reach)]);
            KernelRule rule = solver.Solve(nearest, paths[alike[group][0]][..covariateCount].ToArray(), 1, until).Rule;
            return PolicyEvaluator.Run(contest.PolicyOf(rule), paths.Take(alike[group]), 1);
        }

        (int Job, Evaluation Result)[] done = contest.AsFarAs(alike.Length, Decide, until);
        Evaluation pooled = Evaluation.Pool(paths.Problem, [.. done.Select(part => part.Result)]);
        double[] totals = pooled.Totals.ToArray();
        int[] reached = [.. done.SelectMany(part => alike[part.Job])];
        Array.Sort(reached, totals);
        return Entry.Of(paths, reached, totals, pooled.DeadEnds, [.. pooled.Constraints]);
    }

    private double[] Standardize(ReadOnlySpan<double> path)
    {
        double[] point = new double[inputs.Length];
        foreach ((int c, RuleInput input) in inputs.Index())
        {
            point[c] = input.On(path);
        }

        return point;
    }
}
