using System.Diagnostics;
using SmokFast.Paper;
using SmokFast.Policies;
using SmokFast.Rules;

namespace SmokFast.Experiments;

/// <summary>One of the paper's two methods on one instance.</summary>
/// <param name="Loss">The mean test cost.</param>
/// <param name="Atoms">The size of the dictionary.</param>
/// <param name="Parameters">The number of weights.</param>
/// <param name="Seconds">Tuning and training.</param>
/// <param name="StepMicroseconds">One step, in the first pass over the paths.</param>
/// <param name="EvaluationMilliseconds">Deciding and pricing 1,000 paths on one thread.</param>
/// <param name="Curve">The cost on some test paths after so many steps.</param>
internal sealed record PaperRun(
    double Loss,
    int Atoms,
    long Parameters,
    double Seconds,
    double StepMicroseconds,
    double EvaluationMilliseconds,
    (double Steps, double Loss)[] Curve
);

internal static class Runs
{
    public static PaperRun Paper(TrainingMethod method, PathSet history, PathSet test, bool quick)
    {
        var options = new TrainingOptions { Method = method, Epochs = quick ? 2 : null };
        Policy PolicyOf(Rule rule) => new(history.Problem, rule, [], method, null);
        List<(long Steps, KernelRule Rule)> checkpoints = [];
        var clock = Stopwatch.StartNew();
        var tuner = new SmokTuner(new(history, options, null, default))
        {
            Observer = (steps, rule) => checkpoints.Add((steps, rule)),
        };
        Policy policy = PolicyOf(tuner.Train().Rule);
        double seconds = clock.Elapsed.TotalSeconds;
        PathSet some = test[..1000];
        double step = Fastest(() =>
        {
            using SmokLearner learner = tuner.Chosen!();
            return Time(() => Enumerable.Range(0, history.Count).Count(row => learner.Learn(history[row])));
        });
        return new(
            policy.Evaluate(test).Mean,
            policy.AtomCount,
            policy.Rule.ParameterCount,
            seconds,
            1e6 * step / history.Count,
            1e3 * Fastest(() => Time(() => PolicyEvaluator.Run(policy, some, 1))),
            [.. checkpoints.Select(point => ((double)point.Steps, PolicyOf(point.Rule).Evaluate(some).Mean))]
        );
    }

    public static MethodResult Method(string name, PathSet history, PathSet test, ComparisonOptions options) =>
        Comparison.Run(history, test, options with { Methods = [name] })[0];

    public static double Seconds(MethodResult result) => (result.TrainingTime + result.DecisionTime).TotalSeconds;

    private static double Fastest(Func<double> timed) => Enumerable.Range(0, 3).Min(_ => timed());

    private static double Time<T>(Func<T> work)
    {
        long start = Stopwatch.GetTimestamp();
        work();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }
}
