using SmokFast.Periods;
using SmokFast.Policies;

namespace SmokFast.Comparing;

/// <summary>Gives a test its opening stock and orders, by writing what was played before it into the series' records.</summary>
internal static class RunIn
{
    /// <summary>Besides a few lead times: enough for an order cycle or two of a slow item.</summary>
    private const int Periods = 100;

    private const int LeadTimes = 3;

    /// <summary>The period from which a policy runs in. It gets no longer than the recorded decisions do, which are its rival.</summary>
    public static int StartBefore(int from, Model model, RecordedPractice practice) =>
        Math.Max(from - Periods - LeadTimes * model.LongestLag, practice.WhyNot is null ? practice.First : 0);

    /// <summary>Whether a group of these series has a past before a period, but no count in it.</summary>
    public static bool IsNeeded(SeriesSet set, int from) => Uncounted(set, from).Any();

    /// <summary>The series, after a play from <paramref name="start"/> until the test in those that have no count before that.</summary>
    public static SeriesSet Play(Policy policy, SeriesSet set, PlayOptions test, int start)
    {
        HashSet<int> uncounted = [.. Uncounted(set, test.From).SelectMany(group => group)];
        if (start >= test.From || uncounted.Count == 0)
        {
            return set;
        }

        var traces = new SeriesTrace?[set.Series.Count];
        PlayOptions before = test with { From = start, Until = test.From, Prices = true, Uncensors = true };
        SeriesPlay.Run(policy, set, before, trace =>
            traces[trace.Series] = uncounted.Contains(trace.Series) ? trace : null
        );
        return Recording(set, traces);
    }

    /// <summary>The series with what was played in the place of their records of those periods.</summary>
    public static SeriesSet Recording(SeriesSet set, SeriesTrace?[] traces) =>
        new(
            set.Problem,
            set.Timeline,
            set.Series.Zip(traces, (series, trace) => trace?.Count > 0 ? Recording(set, series, trace) : series)
        );

    private static Series Recording(SeriesSet set, Series series, SeriesTrace trace)
    {
        int played = trace.First - series.First;
        int first = Math.Min(played, new SeriesRecords(set.Problem.Model).FirstRecord(series));
        double[] Table(ReadOnlyMemory<double> recorded, double[] cells)
        {
            int width = cells.Length / trace.Count;
            double[] table = new double[Math.Max(set.LengthOf(series) - first, 0) * width];
            Array.Fill(table, double.NaN);
            ReadOnlySpan<double> kept = recorded.Span[^Math.Min(recorded.Length, table.Length)..];
            kept.CopyTo(table.AsSpan(table.Length - kept.Length));
            Span<double> rest = table.AsSpan(Math.Min((played - first) * width, table.Length));
            cells.AsSpan(0, Math.Min(cells.Length, rest.Length)).CopyTo(rest);
            return table;
        }

        return series.WithRecords(
            Math.Min(first, set.LengthOf(series)),
            Table(series.RecordedDecisions, trace.Decisions),
            Table(series.RecordedStates, trace.States)
        );
    }

    private static IEnumerable<int[]> Uncounted(SeriesSet set, int from)
    {
        var records = new SeriesRecords(set.Problem.Model);
        return set.Groups.Where(group =>
            set.Problem.Model.Carries.Length > 0
            && set.Series[group[0]].First < from
            && group.All(index => records.FirstCount(set.Series[index]) >= from - set.Series[index].First)
        );
    }
}
