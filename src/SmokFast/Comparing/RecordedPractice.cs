using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Policies;

namespace SmokFast.Comparing;

/// <summary>The decisions that the data records, as a method to be priced: the buyer's own, or another system's.</summary>
internal sealed class RecordedPractice
{
    public const string Name = "recorded";

    /// <summary>Records that stop for this many times their longest pause have ended, and are not just waiting for the next order.</summary>
    private const int Pauses = 2;

    private readonly SeriesSet set;
    private readonly Model model;
    private readonly SeriesRecords records;
    private readonly int from;
    private readonly int until;
    private long emptyCells;
    private int emptySeries;

    /// <param name="set">The series.</param>
    /// <param name="from">The first period to be priced.</param>
    public RecordedPractice(SeriesSet set, int from)
    {
        this.set = set;
        model = set.Problem.Model;
        records = new(model);
        (this.from, until) = (Math.Max(from, set.Start), records.PricedEnd(set));
        SortedSet<int>[] periods = Array.ConvertAll(model.Decisions, _ => new SortedSet<int>());
        foreach (Series series in set.Series)
        {
            Survey(series, periods);
        }

        IsThere = periods.Any(own => own.Count > 0);
        First = periods.Where(own => own.Count > 0).Select(own => own.Min).Append(this.from).Min();
        WhyNot = model.Decisions.Zip(periods, Uncovered).FirstOrDefault(cause => cause is not null);
    }

    /// <summary>Whether any decision is recorded at all.</summary>
    public bool IsThere { get; }

    /// <summary>The period from which it is played, if no count settles where the test starts from.</summary>
    public int First { get; }

    /// <summary>Null if the records cover the test.</summary>
    public string? WhyNot { get; }

    /// <summary>What it had to assume.</summary>
    public string Note
    {
        get
        {
            string?[] parts =
            [
                "the decisions in the data",
                emptyCells == 0 ? null : FormattableString.Invariant($"{emptyCells:N0} empty cell(s) taken as 0"),
                emptySeries == 0 ? null : FormattableString.Invariant($"{emptySeries:N0} series have none"),
                RunIn.IsNeeded(set, from)
                    ? $"with no count, states start from their initial values at {set.Timeline.TimeOf(First)}"
                    : null,
            ];
            return string.Join("; ", parts.OfType<string>());
        }
    }

    /// <summary>Prices it on some of the series that it was made from.</summary>
    /// <param name="host">Any policy for the problem. It decides nothing, but stands in for unknown and censored values.</param>
    /// <param name="series">The series.</param>
    /// <param name="play">The periods.</param>
    public Evaluation Price(Policy host, SeriesSet series, PlayOptions play) =>
        SeriesEvaluator.Run(
            host,
            RunIn.Play(host, series, play with { Replays = true }, First),
            play with
            {
                Replays = true,
            }
        );

    private void Survey(Series series, SortedSet<int>[] periods)
    {
        int[] own =
        [
            .. Enumerable
                .Range(0, periods.Length)
                .Where(decision =>
                    model.Decisions[decision].Node.IsOwn == (model.HasMembers && series.Name.Length > 0)
                ),
        ];
        bool hasAny = own.Length == 0;
        int end = Math.Min(series.First + set.LengthOf(series), until);
        for (
            int period = series.RecordedDecisions.IsEmpty ? Math.Max(from, series.First) : series.First;
            period < end;
            period++
        )
        {
            ReadOnlySpan<double> taken = records.Decisions(series, period - series.First);
            foreach (int decision in own)
            {
                if (!taken.IsEmpty && !double.IsNaN(taken[decision]))
                {
                    periods[decision].Add(period);
                    hasAny = true;
                }
                else if (period >= from)
                {
                    emptyCells++;
                }
            }
        }

        emptySeries += hasAny || end <= from ? 0 : 1;
    }

    /// <summary>An order book that lacks part of the test would make today's practice look as if it had stopped ordering.</summary>
    private string? Uncovered(Variable decision, SortedSet<int> periods)
    {
        int allowed =
            Pauses * periods.Skip(1).Zip(periods, (later, earlier) => later - earlier).DefaultIfEmpty(1).Max();
        (int first, int last) =
            periods.Count == 0 ? (from, until - 1)
            : periods.Min - from > allowed ? (from, periods.Min - 1)
            : until - 1 - periods.Max > allowed ? (periods.Max + 1, until - 1)
            : (1, 0);
        return first > last && periods.Count > 0
            ? null
            : $"the data has no {Quote.Of(decision.Name)} from {set.Timeline.TimeOf(first)} to {set.Timeline.TimeOf(Math.Max(first, last))}; write 0 if that was the decision";
    }
}
