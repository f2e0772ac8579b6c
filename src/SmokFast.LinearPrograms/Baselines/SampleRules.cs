using System.Globalization;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Policies;

namespace SmokFast.LinearPrograms;

/// <summary>The baselines that fit one linear rule to all samples: affine decision rules, SAA and SRO.</summary>
internal static class SampleRules
{
    /// <summary>A robust program is many times the size of its plain one, so its radius is chosen on part of a long history.</summary>
    private const int LeastTuningPaths = 30,
        MostTuningPaths = 300,
        TuningSlopes = 25_000;

    public static Contestant Train(Contest contest, bool readsCovariates, bool robust, double? givenRadius)
    {
        var program = new LinearRuleProgram(contest.Run, readsCovariates);
        double radius = robust ? givenRadius ?? ChooseRadius(contest, program) : 0;
        Policy policy = Fit(contest, program, contest.Run.Paths, radius, contest.Threads);
        return test =>
            new(
                PolicyEvaluator.Run(policy, test, contest.Threads),
                policy.Rule.ParameterCount,
                robust ? Describe(radius) : "",
                policy
            );
    }

    public static string Describe(double radius) => string.Create(CultureInfo.InvariantCulture, $"epsilon {radius:G3}");

    /// <summary>From none to the ℓ1 length of a typical path's distance from the mean.</summary>
    public static double[] Radii(TrainingRun run)
    {
        var inputs = new Inputs(run.History, run.Paths);
        double length = Enumerable
            .Range(0, run.Model.Columns.Length)
            .Skip(run.Model.Spec.Covariates.Length)
            .SelectMany(inputs.Of)
            .Sum(input => input.Scale);
        return [0, 0.01 * length, 0.04 * length, 0.15 * length, 0.6 * length];
    }

    private static Policy Fit(Contest contest, LinearRuleProgram program, Sample paths, double radius, int threads)
    {
        using var solver = new LShaped(program, radius);
        return contest.PolicyOf(solver.Solve(paths, null, threads, contest.Deadline).Rule);
    }

    private static double ChooseRadius(Contest contest, LinearRuleProgram program)
    {
        (Sample training, PathSet heldOut) = contest.Split();
        int paths = (int)
            Math.Clamp(
                TuningSlopes / ((double)contest.Run.Model.Decisions.Length * contest.Run.History.Width),
                LeastTuningPaths,
                MostTuningPaths
            );
        double[] radii = Radii(contest.Run);
        double[] losses = Team.Map(radii.Length, contest.Threads, i =>
            contest.Loss(PolicyEvaluator.Run(Fit(contest, program, training.Spread(paths), radii[i], 1), heldOut, 1))
        );
        return radii[Array.IndexOf(losses, losses.Min())];
    }
}
