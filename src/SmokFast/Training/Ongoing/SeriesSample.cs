using SmokFast.Periods;
using SmokFast.Signals;

namespace SmokFast.Training.Ongoing;

/// <summary>One series' part in training. Periods count from its own first.</summary>
/// <param name="Series">The series.</param>
/// <param name="Start">The first period to learn from. Earlier ones are only remembered.</param>
/// <param name="End">The period after the last.</param>
internal sealed record SeriesPart(Series Series, int Start, int End)
{
    public int Length => End - Start;
}

/// <summary>The periods that training learns from: of enough series, and of each the time in which it was alive.</summary>
internal sealed class SeriesSample
{
    /// <summary>A rule of a few thousand numbers gains nothing from more periods, and this bounds the time and the memory.</summary>
    private const int MostPeriods = 250_000;

    /// <summary>Zeros at the end mean a delisting if the series' own share of zeros makes such a run rarer than this.</summary>
    private const double DelistingChance = 1e-3;

    private readonly SeriesSet set;
    private readonly int[] used;

    public SeriesSample(SeriesSet set)
    {
        this.set = set;
        Model = set.Problem.Model;
        used = Array.ConvertAll(Model.UsedColumns(), column => column - Model.Spec.Covariates.Length);
        double periods = set.Series.Sum(series => (double)Math.Min(set.LengthOf(series), MostPeriods));
        int count = (int)Math.Ceiling(set.Series.Count * Math.Min(MostPeriods / Math.Max(periods, 1), 1));

        // A shuffle cannot fall in with a pattern in the order of the series, as any regular step can. It is the same for every seed.
        int[] shuffled = [.. Enumerable.Range(0, set.Series.Count)];
        new Random(0).Shuffle(shuffled);
        IEnumerable<int> chosen = shuffled.Take(count).Order();
        SeriesPart[] known = [.. chosen.Select(index => KnownPart(set.Series[index])).Where(part => part.Length > 0)];
        SeriesPart[] alive = [.. known.Select(AlivePart).Where(part => part.Length > 0)];
        Parts = alive.Length > 0 ? alive : known;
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

    public int PeriodCount => Parts.Sum(part => part.Length);

    /// <summary>From the first period learned from to the last, on the timeline.</summary>
    public (int Start, int End) Span =>
        (Parts.Min(part => part.Series.First + part.Start), Parts.Max(part => part.Series.First + part.End));

    public Variable Column(int column) => Model.Columns[Model.Spec.Covariates.Length + column];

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
        int cycle = Math.Max(view.Seasons.Select(SeasonChoice.OpenSlots).FirstOrDefault(), LeastSkipped);
        var later = (SeriesSample)MemberwiseClone();
        later.Parts = Array.ConvertAll(Parts, part =>
            part with
            {
                Start = part.Start + Math.Min(cycle, part.Length / 4),
            }
        );
        return later;
    }

    public string Place(SeriesPart part, int period) => set.Place(part.Series, part.Series.First + period);

    /// <summary>Reads every part as serving would, and shows each period to learn from as it stands when it is decided.</summary>
    public void Walk(SeriesReader reader, PeriodVisitor visit)
    {
        int first = Parts.Min(part => part.Series.First);
        PeriodDate[] dates = PeriodDate.Range(reader.View, Timeline, first, Span.End);
        double[] memory = new double[reader.MemoryLength];
        using var flags = new CensorFlagReader(Model);
        foreach ((int index, SeriesPart part) in Parts.Index())
        {
            reader.Clear(memory);
            for (int period = 0; period < part.End; period++)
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

        return new(series, Math.Max(start, end - MostPeriods), end);
    }

    /// <summary>Leaves out the zeros before a launch, and all but the first few after a delisting.</summary>
    private SeriesPart AlivePart(SeriesPart part)
    {
        int[] outcomes = Array.FindAll(used, column => Column(column).Node.Phase > 0);
        bool Sells(int period) => Array.Exists(outcomes, column => Math.Abs(Row(part, period)[column]) > 0);
        int[] selling = [.. Enumerable.Range(part.Start, part.Length).Where(Sells)];
        if (outcomes.Length == 0)
        {
            return part;
        }

        if (selling.Length == 0)
        {
            return part with { End = Math.Min(part.End, part.Start + ColumnMemory.ZerosBeforeLaunch) };
        }

        double zeroShare = 1 - (double)selling.Length / (selling[^1] - selling[0] + 2);
        bool isLaunched = selling[0] - part.Start >= ColumnMemory.ZerosBeforeLaunch;
        bool isDelisted = Math.Pow(zeroShare, part.End - selling[^1] - 1) < DelistingChance;
        return new(
            part.Series,
            isLaunched ? selling[0] + 1 : part.Start,
            isDelisted ? Math.Min(part.End, selling[^1] + 1 + ColumnMemory.ZerosBeforeLaunch) : part.End
        );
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
