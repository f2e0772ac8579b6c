using SmokFast.Faults;
using SmokFast.Language;
using SmokFast.Policies;

namespace SmokFast.Data;

/// <summary>
/// The backtest of an ongoing problem: train on the past, play the following stretch, and roll forward. Each new policy takes
/// over the stock and the open orders that the one before left, as it would in use.
/// </summary>
internal sealed class SeriesBacktest
{
    private readonly SeriesHistory history;
    private readonly SeriesSet all;
    private readonly int[] cuts;

    /// <summary>For each series: what the file recorded before the first stretch, and then what has been played.</summary>
    private readonly double[][] decisions;

    /// <inheritdoc cref="decisions"/>
    private readonly double[][] states;

    /// <summary>The discounted sum of each series that has played, from the start of its play.</summary>
    private readonly double?[] discounted;

    public SeriesBacktest(SeriesHistory history, int stretches, double firstShare)
    {
        this.history = history;
        all = history.Set();

        // Rows that only give what is known ahead may run on past the last period that can be priced.
        var records = new SeriesRecords(all.Problem.Model);
        int count = all.Series.Max(series =>
            series.First
            + 1
            + Enumerable.Range(0, all.LengthOf(series)).LastOrDefault(at => records.IsPriced(series, at))
        );
        int initial = (int)Math.Round(firstShare * count);
        if (stretches < 1 || !(firstShare is > 0 and < 1) || initial <= all.Start || count - initial < stretches)
        {
            throw new InputException(
                $"a backtest needs a first share above 0 and below 1, and then at least one period for each stretch; {count} period(s) do not give {stretches} stretch(es)."
            );
        }

        cuts =
        [
            .. Enumerable
                .Range(0, stretches + 1)
                .Select(cut => initial + (int)((long)(count - initial) * cut / stretches)),
        ];
        decisions =
        [
            .. all.Series.Select(series => Opening(series, series.RecordedDecisions, all.Problem.Decisions.Count)),
        ];
        states = [.. all.Series.Select(series => Opening(series, series.RecordedStates, all.Problem.States.Count))];
        discounted = new double?[all.Series.Count];
    }

    /// <summary>Ends early, and leaves out the stretch at hand, if it is cancelled.</summary>
    public IEnumerable<ScoredStretch> Run(TrainingOptions options, CancellationToken cancellation)
    {
        foreach ((string group, string fault) in history.GroupFaults)
        {
            history.Options.Warn?.Invoke($"the group {Quote.Of(History.Label(group))} is left out: {fault}");
        }

        foreach ((int from, int to) in cuts.Zip(cuts.Skip(1)))
        {
            SeriesSet past = all.Until(from);
            int[][] playing = Array.FindAll(history.Groups, group =>
                group.Any(index => Plays(all.Series[index], from, to))
            );
            (Policy Policy, int[] Members)[] teams = history.Options.Separate
                ? TrainEach(playing, from, options, cancellation)
                :
                [
                    (
                        Trainer.TrainOnSeries(past, options, null, cancellation).Policy,
                        [.. playing.SelectMany(group => group)]
                    ),
                ];
            if (cancellation.IsCancellationRequested)
            {
                yield break;
            }

            if (playing.Length == 0 || teams.Length == 0)
            {
                throw new InputException(
                    $"nothing can be scored from {history.LabelOf(from)} to {history.LabelOf(to - 1)}; use fewer --periods, or a larger --first-share."
                );
            }

            Evaluation[] parts = Array.ConvertAll(teams, team => Play(team.Policy, team.Members, from, to, options));
            yield return new(
                history.LabelOf(from),
                history.LabelOf(to - 1),
                past.Groups.Sum(group => (long)past.LengthOf(past.Series[group[0]])),
                Evaluation.Pool(all.Problem, parts)
            );
        }
    }

    /// <summary>The stretches that have run, as one play.</summary>
    public Evaluation Whole(IEnumerable<ScoredStretch> stretches)
    {
        Evaluation whole = Evaluation.Pool(all.Problem, [.. stretches.Select(stretch => stretch.Evaluation)]);
        whole.Discounted = discounted.Average();
        return whole;
    }

    private bool Plays(Series series, int from, int to)
    {
        var records = new SeriesRecords(all.Problem.Model);
        return Enumerable
            .Range(from - series.First, to - from)
            .Any(at => at >= 0 && at < all.LengthOf(series) && records.IsPriced(series, at));
    }

    private double[] Opening(Series series, ReadOnlyMemory<double> recorded, int width)
    {
        double[] cells = new double[all.LengthOf(series) * width];
        Array.Fill(cells, double.NaN);
        recorded[..(int)Math.Clamp((long)(cuts[0] - series.First) * width, 0, recorded.Length)].CopyTo(cells);
        return cells;
    }

    private (Policy, int[])[] TrainEach(
        int[][] playing,
        int until,
        TrainingOptions options,
        CancellationToken cancellation
    )
    {
        var results = GroupTraining
            .Run(history, until, options, null, cancellation)
            .ToDictionary(result => result.Group, NameComparer.Instance);
        GroupResult ResultOf(int[] group) => results[history.GroupOf(group[0])];
        foreach (GroupResult failed in playing.Select(ResultOf).Where(group => group.Result is null))
        {
            history.Options.Warn?.Invoke(
                $"the group {Quote.Of(History.Label(failed.Group))} is left out from {history.LabelOf(until)}: {failed.Fault}"
            );
        }

        return
        [
            .. playing
                .Where(group => ResultOf(group).Result is not null)
                .Select(group => (ResultOf(group).Result!.Policy, group)),
        ];
    }

    private Evaluation Play(Policy policy, int[] members, int from, int to, TrainingOptions options)
    {
        Series AsPlayed(int index) =>
            new(all.Series[index].Name, all.Series[index].Values)
            {
                Covariates = all.Series[index].Covariates,
                Group = all.Series[index].Group,
                First = all.Series[index].First,
                Length = all.LengthOf(all.Series[index]),
                RecordedDecisions = decisions[index],
                RecordedStates = states[index],
            };

        // The series are not cut at the stretch's end, as what is known ahead reaches past it.
        var set = new SeriesSet(all.Problem, all.Timeline, members.Select(AsPlayed));
        var traces = new SeriesTrace[members.Length];
        var play = new PlayOptions
        {
            From = from,
            Until = to,
            Threads = options.ThreadCount,
        };
        Evaluation evaluation = SeriesEvaluator.Run(policy, set, play, trace => traces[trace.Series] = trace);
        foreach ((int index, SeriesTrace trace) in members.Zip(traces).Where(pair => pair.Second.Count > 0))
        {
            Keep(index, trace);
        }

        return evaluation;
    }

    private void Keep(int index, SeriesTrace trace)
    {
        int first = all.Series[index].First;
        trace.Decisions.CopyTo(decisions[index], (trace.First - first) * all.Problem.Decisions.Count);
        trace.States.CopyTo(states[index], (trace.First - first) * all.Problem.States.Count);
        if (
            all.Problem.Model.Spec.Discount is { } discount
            && !(history.Options.HasMembers && all.Series[index].Name.Length > 0)
        )
        {
            double weight = Math.Pow(discount, trace.First - Math.Max(cuts[0], first));
            discounted[index] = (discounted[index] ?? 0) + weight * SeriesEvaluator.Discounted(trace, discount);
        }
    }
}
