using SmokFast.Periods;
using SmokFast.Signals;
using SmokFast.Training.Forecasting;

namespace SmokFast.Training.Ongoing;

/// <summary>Lists what a rule could read of its series: what it must read, and what it may if that helps to forecast.</summary>
internal sealed class SignalOffers
{
    private const int Hour = 0;
    private const int Weekday = 1;
    private const int Month = 2;

    /// <summary>Coming periods get a signal each this far; beyond, they are averaged over ever longer spans.</summary>
    private const int SingleKnownPeriods = 24;
    private const int SingleSeasonPeriods = 6;

    /// <summary>The finer signals look this many periods ahead, which covers most lead times.</summary>
    private const int NearPeriods = 3;

    private readonly SeriesSample sample;
    private readonly SeriesView view;
    private readonly double historyDays;

    public SignalOffers(SeriesSample sample, SeriesView view)
    {
        this.sample = sample;
        this.view = view;
        historyDays = (sample.Span.End - sample.Span.Start) * (view.StepDays ?? 0);
        for (int column = 0; column < sample.Width; column++)
        {
            OfferKnown(column);
            OfferPast(column);
        }

        RequireCalendarOfProblem();
        OfferCalendar();
    }

    public List<Signal> Required { get; } = [];

    public List<Signal> Optional { get; } = [];

    /// <summary>The periods from 0 to <paramref name="last"/>, singly at first and then in spans that grow by half.</summary>
    private static IEnumerable<(int From, int To)> Spans(int last, int singly)
    {
        for (int from = 0, to; from <= last; from = to + 1)
        {
            to = Math.Min(from < singly ? from : from + from / 2 - 1, last);
            yield return (from, to);
        }
    }

    /// <summary>Whoever stores something wants to know how high and how low the price will go before it turns.</summary>
    private static IEnumerable<Signal> Extremes(SignalKind kind, int column, int last) =>
        new[] { last / 4, last / 2, last }
            .Where(to => to > 2)
            .SelectMany(to =>
                ((Summary[])[Summary.Highest, Summary.Lowest]).Select(summary => new Signal(
                    kind,
                    column,
                    1,
                    to,
                    summary
                )
                {
                    IsRelative = true,
                })
            );

    private void OfferKnown(int column)
    {
        Variable variable = sample.Column(column);
        if (variable.Node.Phase > 0)
        {
            return;
        }

        bool isUsed = sample.UsedColumns.Contains(column);
        List<Signal> list = isUsed ? Required : Optional;
        IEnumerable<Signal> coming = Spans(variable.Ahead, SingleKnownPeriods)
            .Select(span => new Signal(SignalKind.Known, column, span.From, span.To)
            {
                IsRelative = isUsed && span.From > 0,
            });
        list.AddRange(
            coming
                .Concat(isUsed ? Extremes(SignalKind.Known, column, variable.Ahead) : [])
                .Select(signal => signal.Unlimited())
        );
    }

    private void OfferPast(int column)
    {
        ColumnView own = view.Columns[column];
        if (sample.Column(column).IsOptional || sample.IsArrival(column))
        {
            return;
        }

        bool isUsed = sample.UsedColumns.Contains(column);
        Optional.AddRange(
            Enumerable
                .Range(0, isUsed ? ColumnMemory.RecentCount : 2)
                .Select(age => new Signal(SignalKind.Recent, column, age))
        );
        if (own.IsFlag)
        {
            return;
        }

        bool hasOwnLevel = own is { CommonBand: null, IsInterval: false };
        if (hasOwnLevel)
        {
            (isUsed ? Required : Optional).Add(new Signal(SignalKind.Level, column).Unlimited());
        }

        Optional.AddRange(ColumnMemory.HalfLives.Select((_, index) => new Signal(SignalKind.Mean, column, index)));
        if (!isUsed)
        {
            return;
        }

        if (hasOwnLevel)
        {
            Required.Add(new(SignalKind.Smallness, column, own.IsSales ? 1 : 2));
        }

        Required.AddRange(
            sample.Model.Unrolled.LeadColumns.Select(lead => new Signal(SignalKind.Cover, column, lead).Unlimited())
        );
        Optional.AddRange([new(SignalKind.Deviation, column, 1), new(SignalKind.Deviation, column, 2)]);
        if (own.IsSales)
        {
            Optional.AddRange([
                new(SignalKind.ZeroShare, column, 1),
                new(SignalKind.ZeroShare, column, 2),
                new(SignalKind.ZeroRun, column),
            ]);
        }

        OfferSeasons(column);
        OfferLifts(column);
        if (view.StepDays < 28 && historyDays > 400 && !own.IsInterval)
        {
            int weeks = view.StepDays < 7 ? 2 : 4;
            Optional.AddRange(
                Enumerable.Range(0, weeks).Select(week => new Signal(SignalKind.YearAgo, column, week, week))
            );
        }
    }

    private void OfferLifts(int column)
    {
        foreach (
            int flag in Enumerable
                .Range(0, sample.Width)
                .Where(flag => view.Columns[flag].IsFlag && sample.Column(flag).Node.Phase == 0)
        )
        {
            IEnumerable<int> periods = Enumerable.Range(0, Math.Min(sample.Column(flag).Ahead, NearPeriods) + 1);
            Optional.AddRange(periods.Select(ahead => new Signal(SignalKind.Lift, column, ahead, ahead, Flag: flag)));
        }
    }

    private void OfferSeasons(int column)
    {
        int longestLag = sample.Model.LongestLag;
        foreach ((int index, Season season) in view.Seasons.Index())
        {
            int last = season.CountOpenSlots() - 1;
            foreach ((int from, int to) in Spans(index == 0 ? last : NearPeriods, SingleSeasonPeriods))
            {
                // A season was found, so its periods up to the next delivery matter, even where a short history cannot prove it of each.
                (index == 0 && from <= longestLag ? Required : Optional).Add(
                    new(SignalKind.SeasonMean, column, from, to, Season: index)
                    {
                        IsRelative = sample.Column(column).Node.Phase == 0,
                    }
                );
            }

            if (index == 0)
            {
                Optional.AddRange(
                    Spans(Math.Min(last, NearPeriods), SingleSeasonPeriods)
                        .Select(span => new Signal(SignalKind.SeasonMedian, column, span.From, span.To))
                );
                Optional.AddRange([new(SignalKind.Surprise, column, 0), new(SignalKind.Surprise, column, 1)]);
                Optional.AddRange(
                    sample.Column(column).Node.Phase == 0 ? Extremes(SignalKind.SeasonMean, column, last) : []
                );
            }
        }
    }

    /// <summary>A part of the date that the problem itself reads, as for ordering on Mondays, matters whatever the data says.</summary>
    private void RequireCalendarOfProblem()
    {
        Model model = sample.Model;
        foreach (
            Node part in Node.Closure(model.Roots, _ => true)
                .Where(node => node.Op == Op.Given && node.Index < CalendarNames.All.Length)
        )
        {
            Required.AddRange(Indicators(part.Index));
        }
    }

    private void OfferCalendar()
    {
        IEnumerable<Signal> Waves(int cycle, int count) =>
            Enumerable
                .Range(1, count)
                .SelectMany(order =>
                    (Signal[])[new(SignalKind.Harmonic, 0, cycle, order), new(SignalKind.Harmonic, 0, cycle, -order)]
                );

        // The hour adds nothing to a daily profile, but a rule would lean on it, and go wrong when the profile shifts.
        Optional.AddRange(
            view.StepDays < 1 && view.Seasons is not [{ Kind: SeasonKind.Day }, ..]
                ? Waves(PeriodDate.DayCycle, PeriodDate.Harmonics)
                : []
        );
        Optional.AddRange(view.StepDays < 7 ? Indicators(Weekday).Except(Required) : []);
        // A cycle must have come round again, or its effect cannot be told from a drift.
        Optional.AddRange(view.StepDays is >= 1 and <= 7 && historyDays > 120 ? Waves(PeriodDate.MonthCycle, 2) : []);
        Optional.AddRange(historyDays > 1.9 * 365 ? Waves(PeriodDate.YearCycle, PeriodDate.Harmonics) : []);
    }

    private static IEnumerable<Signal> Indicators(int part) =>
        (
            part == Hour
                ? Enumerable.Range(0, 24)
                : Enumerable.Range(
                    1,
                    part == Weekday ? 7
                        : part == Month ? 12
                        : PeriodDate.DaysInMonth
                )
        ).Select(value => new Signal(SignalKind.CalendarIs, 0, part, value));
}
