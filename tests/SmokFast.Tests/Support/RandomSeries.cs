using SmokFast.Policies;
using SmokFast.Reference;

namespace SmokFast.Tests;

/// <summary>A tangled ongoing problem with a random rule, and series with unknown cells and with records.</summary>
internal sealed class RandomSeries
{
    /// <summary>Price, promotion and demand.</summary>
    public const int Width = 3;

    /// <summary>Late in a month, in steps that move the hour, the weekday and the month.</summary>
    private static readonly DateTime Origin = new(2025, 1, 27);
    private static readonly TimeSpan Step = TimeSpan.FromHours(16);

    /// <param name="random">The generator.</param>
    /// <param name="count">The number of series.</param>
    /// <param name="from">Where play starts. Up to two periods before it are recorded in full, and later ones in part.</param>
    public RandomSeries(Random random, int count, int from = 0)
    {
        From = from;
        Naive = RandomProblems.Tangled(random, isOngoing: true);
        Set = new(Naive.Build(), Timeline.Every(Origin, Step), Enumerable.Range(0, count).Select(_ => Draw(random)));
        Policy = RandomRules.Policy(Set.Problem, random, Step.TotalDays);
    }

    public int From { get; }

    public NaiveProblem Naive { get; }

    public SeriesSet Set { get; }

    public Policy Policy { get; }

    public static DateTime StartOf(int period) => Origin + period * Step;

    public static double[] Row(ReadOnlyMemory<double> table, int period, int width) =>
        table.Slice(period * width, width).ToArray();

    public static SeriesTrace[] Play(Policy policy, SeriesSet set, PlayOptions options)
    {
        var traces = new SeriesTrace[set.Series.Count];
        SeriesPlay.Run(policy, set, options, trace => traces[trace.Series] = trace);
        return traces;
    }

    public SeriesTrace[] Play(int threads = 1) => Play(Policy, Set, new() { From = From, Threads = threads });

    private Series Draw(Random random)
    {
        int first = random.Next(3);
        int length = random.Next(6, 11);
        int recordedFrom = From - random.Next(3);
        double OrUnknown(double value, int period) => period < length - 1 && random.Next(8) == 0 ? double.NaN : value;
        double[] Values(int period) =>
            [
                OrUnknown(random.Between(-1, 3), period),
                OrUnknown(random.Next(2), period),
                OrUnknown(random.Between(0.5, 4), period),
            ];
        double Recorded(int period)
        {
            bool isRecorded = period < From ? period >= recordedFrom : random.Next(8) == 0;
            return isRecorded ? random.Between(0, 4) : double.NaN;
        }

        double[] Records(int width) =>
            [
                .. Enumerable
                    .Range(first, length)
                    .SelectMany(period => Enumerable.Repeat(period, width).Select(Recorded)),
            ];
        return new("shop", Enumerable.Range(0, length).Select(Values).Flat())
        {
            First = first,
            Covariates = new double[] { random.Pick(0.5, 1, 2), random.Next(4) },
            RecordedDecisions = Records(Naive.Decisions.Length),
            RecordedStates = Records(Naive.States.Length),
        };
    }
}
