using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Signals;

namespace SmokFast.Policies.Guards;

/// <summary>
/// Follows one series up to its next decisions, and finds what is to be said of them. It hands the play only cells that can be believed.
/// Periods count from the series' first.
/// </summary>
internal sealed class SeriesReview
{
    /// <summary>A wild value is news for so many periods. An absurd one is named for as long as the data has it.</summary>
    private const int Recent = 2;

    /// <summary>For so many periods after an absurd rise, the series may be in another unit than its counts.</summary>
    private const int Unsettled = 60;

    private readonly Guard guard;
    private readonly Model model;
    private readonly SeriesRecords records;
    private readonly Timeline timeline;
    private readonly Series series;
    private readonly int next;
    private readonly bool isOwn;
    private readonly Footing footing;
    private readonly Deliveries deliveries;
    private bool hasEnded;

    /// <remarks><paramref name="next"/>: the period that is to be decided.
    /// <paramref name="isOwn"/>: whether it is a member, which answers only for what is its own.</remarks>
    public SeriesReview(
        Guard guard,
        SeriesRecords records,
        Timeline timeline,
        Series series,
        int next,
        bool isOwn,
        Footing footing,
        Deliveries deliveries
    )
    {
        this.guard = guard;
        this.records = records;
        this.timeline = timeline;
        this.series = series;
        this.next = next;
        this.isOwn = isOwn;
        this.footing = footing;
        this.deliveries = deliveries;
        model = guard.Reader.Model;
        Findings = deliveries.Findings;
        CheckEndOfSales();
        CheckLaterDecisions();
        CheckAgeOfCount();
    }

    public List<Finding> Findings { get; }

    /// <summary>The member of a listed set that it is about, if any.</summary>
    public string? Member { get; set; }

    /// <summary>The periods that have ended since the oldest count that the decisions rest on; null if they rest on none.</summary>
    public int? AgeOfCount { get; private set; }

    /// <summary>Whether they rest on a state that was never counted.</summary>
    public bool LacksCount => footing.LacksCount && !hasEnded;

    /// <summary>Whether a count above zero was very large; null if there was none.</summary>
    public bool? HasVastCount { get; private set; }

    /// <summary>Whether it has outcomes, and none is known.</summary>
    public bool IsBlank { get; private set; }

    /// <summary>The sales of the last period, their forecast, and its variance.</summary>
    public (double Sales, double Forecast, double Variance) Latest { get; private set; }

    /// <inheritdoc cref="Finding.Worth"/>
    public double Worth { get; private set; }

    /// <summary>Judges a period's counts, and makes the wild ones unknown.</summary>
    public void ReadCounts(Memories past, int period, Span<double> counts, double lot)
    {
        for (int state = 0; state < counts.Length; state++)
        {
            if (footing.CountedAt[state] != period)
            {
                continue;
            }

            Measure measure = guard.OfStates[state];
            Belief belief = guard.Judge(past, measure, counts[state], lot);
            HasVastCount = counts[state] > 0 ? HasVastCount == true || belief != Belief.Sound : HasVastCount;
            bool isConfirmed =
                belief == Belief.Wild
                && guard.IsConfirmed(past, measure, counts[state], records.CountBefore(series, state, period));
            Note(past, model.States[state], measure, period, ref counts[state], isConfirmed ? Belief.Doubtful : belief);
        }
    }

    /// <summary>The same for its decisions.</summary>
    public void ReadDecisions(Memories past, int period, Span<double> taken, double lot)
    {
        for (int decision = 0; decision < taken.Length; decision++)
        {
            Measure measure = guard.OfDecisions[decision];
            bool matters = model.Decisions[decision].Node.IsOwn == isOwn && period >= footing.From;
            if (
                matters
                && guard.Judge(past, measure, taken[decision], lot) is (Belief.Doubtful or Belief.Wild) and var belief
            )
            {
                Note(past, model.Decisions[decision], measure, period, ref taken[decision], belief);
            }
        }

        if (hasEnded && period >= next)
        {
            taken.Clear();
        }
    }

    /// <summary>Sees a period's values before the series remembers them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void See(
        ReadOnlySpan<double> memory,
        int period,
        PeriodDate date,
        ReadOnlySpan<double> values,
        ReadOnlySpan<bool> isCensored
    )
    {
        foreach (int column in period < next ? guard.Outcomes : [])
        {
            Alerts alert = guard.JudgeOutcome(memory, column, values[column]);
            if (alert != Alerts.None && Owns(column))
            {
                NoteOutcome(memory, period, column, values[column], alert);
            }
            else if (
                period == next - 1
                && guard.Reader.View.Columns[column].IsSales
                && Owns(column)
                && !isCensored[column]
            )
            {
                NoteLatest(memory, column, values[column], guard.Reader.Forecast(memory, column, date, values));
            }
        }
    }

    /// <summary>Looks at the period that is about to be decided, and puts what is on its way into its carries.</summary>
    public void Open(Memories past, PeriodDate date, Span<double> carries, int stride, double lot)
    {
        ReadOnlySpan<double> upcoming = records.Upcoming(series, next);
        foreach (int column in guard.Amounts)
        {
            if (Owns(column))
            {
                CheckKnown(past.Own, date, upcoming, column);
                CheckPast(past.Own, column);
            }
        }

        if (!hasEnded)
        {
            deliveries.Load(past, date, upcoming, carries, stride, lot);
        }
    }

    /// <summary>Looks at the decisions, and puts a price on the series.</summary>
    public void Conclude(
        ReadOnlySpan<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> decisions,
        double lot,
        SalesPricer? pricer
    )
    {
        ReadOnlySpan<double> taken = records.Decisions(series, next);
        for (int decision = 0; decision < decisions.Length; decision++)
        {
            double value = decisions[decision];
            bool isRules = taken.IsEmpty || double.IsNaN(taken[decision]);
            if (
                isRules
                && guard.JudgeDecision(memory, date, records.Upcoming(series, next), decision, value, lot)
                    is not Alerts.None
                        and var alert
            )
            {
                double cover = guard.CoverOf(new(memory), guard.OfDecisions[decision], value);
                string name = Quote.Of(model.Decisions[decision].Name);
                Findings.Add(
                    Finding.Of(
                        alert,
                        $"{name} comes out as {value:0.###}, which is {cover:N0} periods of its usual sales"
                    ) with
                    {
                        Weight = cover / 10,
                    }
                );
            }
        }

        Worth = pricer?.WorthOf(memory, series.Covariates.Span, date) ?? 1;
    }

    private bool Owns(int column) => guard.Value(column).Node.IsOwn == isOwn;

    private PeriodTime TimeOf(int period) => timeline.TimeOf(series.First + period);

    private void Add(Alerts kind, Variable cell, int period, FormattableString detail, double weight = 0.1) =>
        Findings.Add(
            Finding.Of(kind, detail) with
            {
                Column = cell.SeriesName,
                Period = series.First + period,
                Weight = weight,
            }
        );

    private void Note(Memories past, Variable cell, Measure measure, int period, ref double value, Belief belief)
    {
        if (belief == Belief.Sound)
        {
            return;
        }

        double cover = guard.CoverOf(past, measure, value);
        string cause =
            belief == Belief.Empty ? "cannot be below zero, so it is taken as 0"
            : value < measure.Low || value > measure.High || cover < 1 ? "is far outside what it can be"
            : FormattableString.Invariant($"is {cover:N0} periods of its usual sales");
        Alerts kind = belief == Belief.Wild ? Alerts.Withheld : Alerts.DoubtfulRecord;
        Add(
            kind,
            cell,
            period,
            $"{Quote.Of(cell.SeriesName)} is {value:0.###} on {TimeOf(period)}, which {cause}",
            weight: 0.5
        );
        value = belief == Belief.Wild ? double.NaN : value;
    }

    private void NoteOutcome(ReadOnlySpan<double> memory, int period, int column, double value, Alerts alert)
    {
        bool isNews =
            alert == Alerts.Withheld
                ? next - period <= Unsettled
                : next - period <= Recent || guard.IsAbsurd(memory, column, value);
        if (isNews && (alert != Alerts.Withheld || !Findings.Exists(finding => finding.Kind == alert)))
        {
            Variable cell = guard.Value(column);
            string effect =
                alert == Alerts.Withheld
                    ? "as are those before it, so it may be in another unit"
                    : "so it counts as unknown";
            Add(
                alert,
                cell,
                period,
                $"{Quote.Of(cell.SeriesName)} is {value:0.###} on {TimeOf(period)}, far beyond its usual {guard.SizeOf(memory, column):0.#}, {effect}"
            );
        }
    }

    private void NoteLatest(ReadOnlySpan<double> memory, int column, double value, double forecast)
    {
        const double Deviations = 8;
        const double Sizes = 5;
        if (double.IsNaN(value) || guard.IsNew(memory, column))
        {
            return;
        }

        double variance = guard.Reader.Forecasters[column].Variance(memory, forecast);
        Latest = (Latest.Sales + value, Latest.Forecast + forecast, Latest.Variance + variance);
        if (
            Math.Abs(value - forecast) > Deviations * Math.Sqrt(variance)
            && Math.Abs(value) > Sizes * guard.SizeOf(memory, column)
        )
        {
            Variable cell = guard.Value(column);
            Add(
                Alerts.WildValue,
                cell,
                next - 1,
                $"{Quote.Of(cell.SeriesName)} is {value:0.###} on {TimeOf(next - 1)}, where {forecast:0.#} was forecast"
            );
        }
    }

    private void CheckKnown(ReadOnlySpan<double> memory, PeriodDate date, ReadOnlySpan<double> upcoming, int column)
    {
        for (int ahead = 0; ahead <= guard.Reader.Known.Reach(column, date); ahead++)
        {
            double value = guard.Reader.Known.At(upcoming, date, column, ahead);
            if (guard.JudgeKnown(memory, column, value) is not Alerts.None and var alert)
            {
                Variable cell = guard.Value(column);
                Add(
                    alert,
                    cell,
                    next + ahead,
                    $"{Quote.Of(cell.SeriesName)} is {value:0.###} on {TimeOf(next + ahead)}, far beyond its usual {guard.SizeOf(memory, column):0.###}",
                    weight: 1
                );
            }
        }
    }

    private void CheckPast(ReadOnlySpan<double> memory, int column)
    {
        ColumnMemory sums = guard.Reader.Forecasters[column].Sums;
        string name = Quote.Of(guard.Value(column).SeriesName);
        if (guard.Outcomes.Contains(column) && guard.IsNew(memory, column) && !hasEnded)
        {
            Findings.Add(
                Finding.Of(Alerts.NewItem, $"its forecast of {name} rests on {sums.Count(memory)} period(s)") with
                {
                    Weight = 0.5,
                }
            );
        }
        else if (guard.Reader.View.Columns[column].IsSales && StoppedFor(column) is int run)
        {
            Findings.Add(
                Finding.Of(Alerts.EndedItem, $"{name} has been 0 for {run} periods, far longer than ever before") with
                {
                    Weight = 0.5,
                }
            );
        }
    }

    /// <summary>The zeros at the end of its sales, for the first few periods in which they are twice as many as ever before; else null.</summary>
    private int? StoppedFor(int column)
    {
        const int Few = 3;
        double At(int period) =>
            records.Upcoming(series, period) is { IsEmpty: false } values ? values[column] : double.NaN;
        int run = 0;
        while (At(next - 1 - run) == 0)
        {
            run++;
        }

        (int longest, int pause, int sold) = (0, 0, 0);
        for (int period = 0; run > Few && period < next - run; period++)
        {
            pause = At(period) == 0 && sold > 0 ? pause + 1 : 0;
            sold += At(period) > 0 ? 1 : 0;
            longest = Math.Max(longest, pause);
        }

        int telling = Math.Max(2 * (longest + 1), Few);
        return run > telling && run <= telling + Few && sold > 4 * Few ? run : null;
    }

    /// <summary>A series with no later count has been delisted. With one, it is the sales that are missing.</summary>
    private void CheckEndOfSales()
    {
        int[] own = Array.FindAll(guard.Outcomes, Owns);
        int last = own.Length == 0 ? next - 1 : own.Max(column => records.LastValue(series, column));
        int gap = next - 1 - last;
        IsBlank = own.Length > 0 && last < 0;
        if (gap <= 0 || IsBlank)
        {
            return;
        }

        Variable cell = guard.Value(own[0]);
        string end = $"its {Quote.Of(cell.SeriesName)} ends on {TimeOf(last)}";
        int counted = footing.CountedAt.DefaultIfEmpty(-1).Max();
        bool canRest = Array.TrueForAll(guard.OfDecisions, measure => measure.Low == 0);
        if (!guard.IsLong(gap))
        {
            Add(Alerts.MissingValue, cell, last, $"{end}, so the {gap} period(s) since are forecast");
        }
        else if (guard.IsLong(counted - last))
        {
            Variable count = model.States[Array.IndexOf(footing.CountedAt, counted)];
            Add(
                Alerts.Withheld,
                count,
                counted,
                $"{end}, {counted - last} periods before {Quote.Of(count.SeriesName)} is counted on {TimeOf(counted)}"
            );
        }
        else
        {
            hasEnded = true;
            Add(
                canRest ? Alerts.EndedItem : Alerts.Withheld,
                cell,
                last,
                $"{end}, {gap} periods before that of the others{(canRest ? ", so its decisions are 0" : "")}"
            );
        }
    }

    /// <summary>Such a record is most likely an open order under its due date, which would be ignored and ordered again.</summary>
    private void CheckLaterDecisions()
    {
        for (
            int period = next + 1;
            guard.Outcomes.Length > 0 && records.Decisions(series, period) is { IsEmpty: false } taken;
            period++
        )
        {
            for (int decision = 0; decision < taken.Length; decision++)
            {
                Variable cell = model.Decisions[decision];
                if (Math.Abs(taken[decision]) > 0 && cell.Node.IsOwn == isOwn && guard.Pipelines[decision] is not null)
                {
                    Add(
                        Alerts.Withheld,
                        cell,
                        period,
                        $"{Quote.Of(cell.SeriesName)} is recorded as taken on {TimeOf(period)}, which lies in the future; if that is when it is due, list it with --open-orders"
                    );
                    return;
                }
            }
        }
    }

    private void CheckAgeOfCount()
    {
        int counted = footing.CountedAt.Where(period => period >= 0).DefaultIfEmpty(-1).Min();
        AgeOfCount = counted < 0 ? null : Math.Max(next - 1 - counted, 0);
        if (AgeOfCount is not (> 0 and int age) || hasEnded)
        {
            return;
        }

        Variable cell = model.States[Array.IndexOf(footing.CountedAt, counted)];
        bool isLost = guard.IsLong(Math.Min(age, footing.Unrecorded));
        string since =
            footing.Unrecorded == 0 ? ""
            : isLost ? $", and {footing.Unrecorded} periods' decisions have no record"
            : ", and the rule's own decisions stand in for those with no record";
        Add(
            isLost ? Alerts.Withheld : Alerts.OldCount,
            cell,
            counted,
            $"{Quote.Of(cell.SeriesName)} was last counted on {TimeOf(counted)}, so the count is {age} period(s) old{since}",
            weight: footing.Unrecorded == 0 ? 0.01 * age : 0.2 * age
        );
    }
}
