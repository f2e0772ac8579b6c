using SmokFast.Comparing;
using SmokFast.LinearPrograms;

namespace SmokFast.Data;

/// <summary>A comparison whose history and test have been read, whether they hold paths or series.</summary>
internal sealed class ComparisonJob
{
    private readonly ComparisonOptions options;
    private readonly Baselines baselines;

    /// <param name="test">Null if the history's own periods are tested on.</param>
    /// <param name="from">The time at which the test starts, for an ongoing problem.</param>
    public ComparisonJob(
        Problem problem,
        DataInput train,
        DataInput? test,
        string? from,
        DataOptions layout,
        ComparisonOptions options,
        Baselines baselines
    )
    {
        (this.options, this.baselines) = (options, baselines);
        if (problem.IsOngoing)
        {
            (SeriesSet history, SeriesTest tested) = ReadSeries(problem, train, test, from, layout);
            Series = (new(history, tested.Set, tested.From, options, baselines), tested.From);
            layout.Note?.Invoke(
                tested.Start + (Series.Value.Match.RunsIn ? "; with no count before it, each method first runs in" : "")
            );
            return;
        }

        if (test is null || from is not null)
        {
            throw new InputException(
                "a problem with a fixed horizon needs a TEST file; --from is for ongoing problems."
            );
        }

        History past = History.Read(train, problem, layout, Purpose.Training);
        DataOptions alike = layout with { Trained = past.Options.Trained };
        Paths = (past.Paths(), History.Read(test, past.Problem, alike, Purpose.Pricing).Paths());
    }

    /// <summary>Null for an ongoing problem.</summary>
    public (PathSet History, PathSet Test)? Paths { get; }

    /// <summary>Null for a fixed horizon.</summary>
    public (SeriesMatch Match, int From)? Series { get; }

    /// <summary>Whether a method only says that it is for the other kind of problem.</summary>
    public static bool IsForPathsOnly(MethodResult result) =>
        result.Note.EndsWith(SeriesMatch.NeedsPaths, StringComparison.Ordinal);

    /// <param name="report">Told of each result, with the share of the methods that are done.</param>
    public IReadOnlyList<MethodResult> Run(Action<double, MethodResult> report, CancellationToken cancellation)
    {
        int count = Series?.Match.Chosen.Intersect(SeriesMatch.Methods).Count()
            ?? PathMatch.Chosen(options, baselines).Length;
        int done = 0;
        var progress = new Relay<MethodResult>(result =>
        {
            if (!IsForPathsOnly(result))
            {
                report((double)++done / count, result);
            }
        });
        return Series?.Match.Run(progress, cancellation)
            ?? PathMatch.Run(Paths!.Value.History, Paths.Value.Test, options, baselines, progress, cancellation);
    }

    private static (SeriesSet History, SeriesTest Test) ReadSeries(
        Problem problem,
        DataInput train,
        DataInput? test,
        string? from,
        DataOptions layout
    )
    {
        if (test is null && from is null)
        {
            throw new InputException(
                "name a TEST file, or give --from TIME to test on the history's own periods from then on."
            );
        }

        SeriesHistory past = SeriesHistory.Read(train, problem, layout, Purpose.Training);
        SeriesSet history = past.Set();
        if (test is not null)
        {
            DataOptions alike = layout with { Trained = past.Options.Trained };
            return (
                history,
                SeriesTest.Of(history, SeriesHistory.Read(test, history.Problem, alike, Purpose.Pricing), from)
            );
        }

        int start = past.PeriodOf(from);
        return start > history.Start
            ? (
                history.Until(start),
                new(history, start, $"play starts at {past.LabelOf(start)}, and the earlier rows are trained on")
            )
            : throw new InputException("--from is the history's first period, which leaves nothing to train on.");
    }
}
