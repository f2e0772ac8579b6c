using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Signals;

namespace SmokFast.Training.Forecasting;

/// <summary>One series' part in training. Periods count from its own first.</summary>
/// <param name="Series">The series.</param>
/// <param name="Start">The first period to learn from. Earlier ones are only remembered.</param>
/// <param name="End">The period after the last.</param>
internal sealed record SeriesPart(Series Series, int Start, int End)
{
    public int Length => End - Start;

    /// <summary>Parts of one group are played together.</summary>
    public int Group { get; init; }

    /// <summary>The members of its group that it stands for.</summary>
    public double Weight { get; init; } = 1;
}

/// <summary>The periods that training learns from: of enough series, and of each from its first known period to its last.</summary>
internal sealed class SeriesSample
{
    /// <summary>A rule of a few thousand numbers gains nothing from more periods, and this bounds the time and the memory.</summary>
    private const int MostPeriods = 250_000;

    /// <summary>Of a group. A sample of so many gives its sums to within a percent or two.</summary>
    private const int MostMembers = 1_000;

    /// <summary>A part that starts late in a long series looks back on this many periods.</summary>
    private const int MostRemembered = 4096;

    private readonly SeriesSet set;
    private readonly int[] used;

    public SeriesSample(SeriesSet set)
    {
        this.set = set;
        Model = set.Problem.Model;
        used = Array.ConvertAll(Model.UsedColumns(), column => column - Model.Spec.Covariates.Length);
        int[][] groups = Array.ConvertAll(set.Groups, group => Model.HasMembers ? group[1..] : group);
        double PeriodsOf(int[] group) =>
            group.Take(MostMembers).Sum(series => (double)Math.Min(set.LengthOf(set.Series[series]), MostPeriods));
        int count = (int)Math.Ceiling(groups.Length * Math.Min(MostPeriods / Math.Max(groups.Sum(PeriodsOf), 1), 1));

        // A shuffle cannot fall in with a pattern in the order of the series, as any regular step can. It is the same for every seed.
        int[] shuffled = [.. Enumerable.Range(0, groups.Length)];
        new Random(0).Shuffle(shuffled);
        IEnumerable<SeriesPart> PartsOf(int group) =>
            Thinned([
                .. groups[group]
                    .Select(series => KnownPart(set.Series[series]) with { Group = group })
                    .Where(part => part.Length > 0),
            ]);
        Parts = [.. shuffled.Take(count).Order().SelectMany(PartsOf)];
        if (Parts.Length == 0)
        {
            throw new InputException(
                "no period of the history has all the values that the problem uses, so there is nothing to learn from."
            );
        }
    }

    public Model Model { get; }

    public SeriesPart[] Parts { get; private set; }

    public Timeline Timeline => set.Timeline;

    public int Width => set.Width;

    /// <summary>The uncertain values that the problem's expressions use.</summary>
    public ReadOnlySpan<int> UsedColumns => used;

    /// <summary>The members of an average group.</summary>
    public double GroupSize => Parts.Sum(part => part.Weight) / Parts.DistinctBy(part => part.Group).Count();

    public int PeriodCount => Parts.Sum(part => part.Length);

    /// <summary>From the first period learned from to the last, on the timeline.</summary>
    public (int Start, int End) Span =>
        (Parts.Min(part => part.Series.First + part.Start), Parts.Max(part => part.Series.First + part.End));

    private int FirstRemembered => Parts.Min(part => part.Series.First + Math.Max(part.Start - MostRemembered, 0));

    public Variable Column(int column) => Model.Columns[Model.Spec.Covariates.Length + column];

    /// <summary>Whether a column says how long an order took.</summary>
    public bool IsArrival(int column) => Model.Unrolled.ArrivalColumns.Contains(Column(column).Node.Index);

    public ReadOnlySpan<double> Row(SeriesPart part, int period) =>
        part.Series.Values.Span.Slice(period * Width, Width);

    /// <summary>One uncertain value over a part's periods.</summary>
    public double[] Values(SeriesPart part, int column) =>
        [.. Enumerable.Range(part.Start, part.Length).Select(period => Row(part, period)[column])];

    public bool IsKnown(Series series, int period)
    {
        foreach (int column in used)
        {
            if (double.IsNaN(series.Values.Span[period * Width + column]))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>The sample less each series' first cycle. Its errors are a beginner's, and so large that they would shape the whole rule.</summary>
    public SeriesSample AfterFirstCycle(SeriesView view)
    {
        const int LeastSkipped = 2;
        int cycle = Math.Max(view.Seasons.Select(season => season.CountOpenSlots()).FirstOrDefault(), LeastSkipped);
        return With(
            Array.ConvertAll(Parts, part => part with { Start = part.Start + Math.Min(cycle, part.Length / 4) })
        );
    }

    public SeriesSample With(SeriesPart[] parts)
    {
        var other = (SeriesSample)MemberwiseClone();
        other.Parts = parts;
        return other;
    }

    public SeriesSet AsSet() => new(set.Problem, Timeline, Parts.Select(part => part.Series));

    public string Place(SeriesPart part, int period) => set.Place(part.Series, part.Series.First + period);

    /// <summary>The dates that a walk needs.</summary>
    public PeriodDate[] DatesIn(SeriesView view) => PeriodDate.Range(view, Timeline, FirstRemembered, Span.End);

    /// <summary>Does some work on each of a few runs of the parts. Their number is fixed, so that threads change no result.</summary>
    public T[] Share<T>(int threads, Func<Range, T> work)
    {
        const int MostShares = 8;
        int count = Math.Min(Parts.Length, MostShares);
        return Team.Map(count, threads, share =>
            work((Parts.Length * share / count)..(Parts.Length * (share + 1) / count))
        );
    }

    /// <summary>Reads all parts or some as serving would, and shows each period to learn from as it stands when it is decided.</summary>
    public void Walk(SeriesReader reader, PeriodDate[] dates, PeriodVisitor visit) => Walk(.., reader, dates, visit);

    /// <inheritdoc cref="Walk(SeriesReader, PeriodDate[], PeriodVisitor)"/>
    public void Walk(Range parts, SeriesReader reader, PeriodDate[] dates, PeriodVisitor visit)
    {
        int first = FirstRemembered;
        double[] memory = new double[reader.MemoryLength];
        using var flags = new CensorFlagReader(Model);
        foreach ((int index, SeriesPart part) in Parts.Index().Take(parts))
        {
            reader.Clear(memory);
            for (int period = Math.Max(part.Start - MostRemembered, 0); period < part.End; period++)
            {
                PeriodDate date = dates[part.Series.First + period - first];
                ReadOnlySpan<bool> isCensored = flags.Read(part.Series.Covariates.Span, Row(part, period));
                if (period >= part.Start)
                {
                    visit(index, period, date, memory, isCensored);
                }

                reader.Remember(memory, date, Row(part, period), isCensored);
            }
        }
    }

    /// <summary>A systematic sample of a group's members, by the root of their size, each with the weight of those that it stands for.</summary>
    private IEnumerable<SeriesPart> Thinned(SeriesPart[] members)
    {
        if (members.Length <= MostMembers)
        {
            return members;
        }

        int[] own = Array.FindAll(used, column => Column(column).Node.IsOwn);
        double SizeOf(SeriesPart part) =>
            own.Length == 0
                ? 1
                : ColumnTraits.Median(
                    Values(part, own[^1]).Where(double.IsFinite).Chunk(8).Select(run => run.Average(Math.Abs))
                );
        (SeriesPart Part, double Root)[] sized =
        [
            .. members.Select(part => (part, Math.Sqrt(SizeOf(part)))).OrderBy(entry => entry.Item2),
        ];
        double least = Math.Max(sized.Average(entry => entry.Root) / 4, 1e-100);
        double total = sized.Sum(entry => entry.Root + least);
        List<SeriesPart> drawn = [];
        double credit = 0.5;
        foreach ((SeriesPart part, double root) in sized)
        {
            double chance = Math.Min(MostMembers * (root + least) / total, 1);
            credit += chance;
            if (credit >= 1)
            {
                credit--;
                drawn.Add(part with { Weight = 1 / chance });
            }
        }

        return drawn;
    }

    private SeriesPart KnownPart(Series series)
    {
        int start = 0;
        int end = set.LengthOf(series);
        while (end > 0 && !IsKnown(series, end - 1))
        {
            end--;
        }

        while (start < end && !IsKnown(series, start))
        {
            start++;
        }

        return new(series, Math.Max(start, end - (Model.HasMembers ? MostRemembered : MostPeriods)), end);
    }
}

/// <param name="part">The part's position in the sample.</param>
/// <param name="period">The period, from the series' first.</param>
/// <param name="date">Its date.</param>
/// <param name="memory">What the series remembers before it.</param>
/// <param name="isCensored">Which of its values are only lower bounds.</param>
internal delegate void PeriodVisitor(
    int part,
    int period,
    PeriodDate date,
    ReadOnlySpan<double> memory,
    ReadOnlySpan<bool> isCensored
);
