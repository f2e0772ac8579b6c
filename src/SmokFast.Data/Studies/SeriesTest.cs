using SmokFast.Language;

namespace SmokFast.Data;

/// <summary>The series that methods are priced on, with whatever past they may look back on.</summary>
/// <param name="From">The period on their timeline at which play starts.</param>
/// <param name="Start">That, in words.</param>
internal sealed record SeriesTest(SeriesSet Set, int From, string Start)
{
    /// <summary>Works out how a test file stands to the history: it may follow it, repeat it and go on, or have nothing to do with it.</summary>
    /// <param name="history">The series that are trained on.</param>
    /// <param name="from">The text of --from, if any.</param>
    public static SeriesTest Of(SeriesSet history, SeriesHistory file, string? from)
    {
        SeriesSet test = file.Set(history.Problem);
        Dictionary<string, Series> pasts = history
            .Series.DistinctBy(KeyOf, NameComparer.Instance)
            .ToDictionary(KeyOf, NameComparer.Instance);
        bool sharesSeries = test.Series.Any(series => pasts.ContainsKey(KeyOf(series)));
        int start = file.PeriodOf(from);
        if (sharesSeries && Find(test.Timeline.TimeOf(0), history.Timeline, history.End + 1) == history.End)
        {
            Series[] joined =
            [
                .. test.Series.Select(series => Join(pasts.GetValueOrDefault(KeyOf(series)), series, history, test)),
            ];
            return new(
                new(history.Problem, Joined(history, test.Timeline), joined),
                history.End + start,
                $"play starts at {file.LabelOf(start)}, with the training file as its past"
            );
        }

        int repeated = sharesSeries ? RepeatedUntil(history, pasts, test) : 0;
        if (from is null && repeated < test.End)
        {
            start = repeated;
        }

        if (start < repeated)
        {
            file.Options.Warn?.Invoke(
                $"the test repeats the training periods up to {file.LabelOf(Math.Min(repeated, test.End) - 1)}, so the methods are priced on what they have seen."
            );
        }

        string past = start == 0 ? "with no past to look back on" : "with the earlier rows as its past";
        return new(test, start, $"play starts at {file.LabelOf(start)}, {past}");
    }

    private static string KeyOf(Series series) => $"{series.Group}\n{series.Name}";

    /// <summary>The period with a time, among a timeline's first; −1 if there is none.</summary>
    private static int Find(PeriodTime time, Timeline timeline, int count)
    {
        bool IsAt(PeriodTime other) =>
            other.Start == time.Start && (time.Start is not null || other.Number == time.Number);
        return Enumerable.Range(0, count).FirstOrDefault(period => IsAt(timeline.TimeOf(period)), -1);
    }

    /// <summary>The test's period after the history's last, if the two agree wherever both have a value; else 0.</summary>
    private static int RepeatedUntil(SeriesSet history, Dictionary<string, Series> pasts, SeriesSet test)
    {
        int shift = Find(test.Timeline.TimeOf(0), history.Timeline, history.End) is >= 0 and int later
            ? later
            : -Find(history.Timeline.TimeOf(0), test.Timeline, test.End);
        if (Find(test.Timeline.TimeOf(Math.Max(-shift, 0)), history.Timeline, history.End) != Math.Max(shift, 0))
        {
            return 0;
        }

        bool Agrees(Series series)
        {
            if (!pasts.TryGetValue(KeyOf(series), out Series? past))
            {
                return true;
            }

            int offset = (series.First + shift - past.First) * test.Width;
            return Enumerable
                .Range(0, series.Values.Length)
                .Where(at => at + offset >= 0 && at + offset < past.Values.Length)
                .All(at => Math.Abs(series.Values.Span[at] - past.Values.Span[at + offset]) is not > 0);
        }

        return test.Series.All(Agrees) ? history.End - shift : 0;
    }

    private static Timeline Joined(SeriesSet history, Timeline test)
    {
        int end = history.End;
        return history.Timeline.Step is { } step
            ? new(
                period => (period < end ? history.Timeline.TimeOf(period) : test.TimeOf(period - end)).Start!.Value,
                step
            )
            : history.Timeline;
    }

    private static Series Join(Series? past, Series later, SeriesSet history, SeriesSet test)
    {
        int start = history.End + later.First;
        int first = past?.First ?? start;
        int length = start - first + test.LengthOf(later);
        double[] Cells(Func<Series, ReadOnlyMemory<double>> part, int width)
        {
            ReadOnlyMemory<double> earlier = past is null ? default : part(past);
            double[] cells = new double[earlier.IsEmpty && part(later).IsEmpty ? 0 : length * width];
            Array.Fill(cells, double.NaN);
            earlier.CopyTo(cells);
            part(later).CopyTo(cells.AsMemory(cells.Length - part(later).Length));
            return cells;
        }

        return new(later.Name, Cells(series => series.Values, test.Width))
        {
            Covariates = later.Covariates,
            Group = later.Group,
            First = first,
            Length = length,
            RecordedDecisions = Cells(series => series.RecordedDecisions, test.Problem.Decisions.Count),
            RecordedStates = Cells(series => series.RecordedStates, test.Problem.States.Count),
        };
    }
}
