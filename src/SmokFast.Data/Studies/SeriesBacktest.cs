using SmokFast.Comparing;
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

    private readonly RecordedPractice practice;

    /// <summary>The series, with what has been played in the place of their records.</summary>
    private readonly Series[] played;

    /// <summary>The discounted sum of each series that has played, from the start of its play.</summary>
    private readonly double?[] discounted;

    public SeriesBacktest(SeriesHistory history, int stretches, double firstShare)
    {
        this.history = history;
        all = history.Set();
        int count = new SeriesRecords(all.Problem.Model).PricedEnd(all);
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
        practice = new(all, cuts[0]);
        played = [.. all.Series];
        discounted = new double?[all.Series.Count];
    }

    /// <summary>Over the stretches that have run, as one play.</summary>
    public double? Discounted => discounted.Average();

    /// <summary>Ends early, and leaves out the stretch at hand, if it is cancelled.</summary>
    public IEnumerable<ScoredStretch> Run(TrainingOptions options, CancellationToken cancellation)
    {
        foreach ((string group, string fault) in history.GroupFaults)
        {
            history.Options.Warn?.Invoke($"the group {Quote.Of(History.Label(group))} is left out: {fault}");
        }

        if (practice.IsThere)
        {
            (practice.WhyNot is null ? history.Options.Note : history.Options.Warn)?.Invoke(
                practice.WhyNot is null
                    ? $"recorded: {practice.Note}"
                    : $"the recorded decisions are not priced, as {practice.WhyNot}."
            );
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

            var play = new PlayOptions
            {
                From = from,
                Until = to,
                Threads = options.ThreadCount,
            };
            Evaluation Pooled(Func<Policy, int[], Evaluation> price) =>
                Evaluation.Pool(all.Problem, Array.ConvertAll(teams, team => price(team.Policy, team.Members)));
            Evaluation Replay(Policy host, int[] members) =>
                practice.Price(host, new(all.Problem, all.Timeline, members.Select(index => all.Series[index])), play);
            yield return new(
                history.LabelOf(from),
                history.LabelOf(to - 1),
                past.Groups.Sum(group => (long)past.LengthOf(past.Series[group[0]])),
                Pooled((policy, members) => Play(policy, members, play))
            )
            {
                Recorded = practice.WhyNot is null ? Pooled(Replay) : null,
            };
        }
    }

    private bool Plays(Series series, int from, int to)
    {
        var records = new SeriesRecords(all.Problem.Model);
        return Enumerable
            .Range(from - series.First, to - from)
            .Any(at => at >= 0 && at < all.LengthOf(series) && records.IsPriced(series, at));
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

    private Evaluation Play(Policy policy, int[] members, PlayOptions play)
    {
        // The series are not cut at the stretch's end, as what is known ahead reaches past it.
        var set = new SeriesSet(all.Problem, all.Timeline, members.Select(index => played[index]));
        if (play.From == cuts[0])
        {
            set = RunIn.Play(policy, set, play, RunIn.StartBefore(play.From, all.Problem.Model, practice));
        }

        var traces = new SeriesTrace[members.Length];
        Evaluation evaluation = SeriesEvaluator.Run(policy, set, play, trace => traces[trace.Series] = trace);
        foreach ((int index, Series series) in members.Zip(RunIn.Recording(set, traces).Series))
        {
            played[index] = series;
        }

        foreach (SeriesTrace trace in set.Groups.Select(group => traces[group[0]]))
        {
            AddDiscounted(members[trace.Series], trace);
        }

        return evaluation;
    }

    private void AddDiscounted(int index, SeriesTrace trace)
    {
        if (all.Problem.Model.Spec.Discount is { } discount)
        {
            double weight = Math.Pow(discount, trace.First - Math.Max(cuts[0], all.Series[index].First));
            discounted[index] = (discounted[index] ?? 0) + weight * SeriesEvaluator.Discounted(trace, discount);
        }
    }
}
