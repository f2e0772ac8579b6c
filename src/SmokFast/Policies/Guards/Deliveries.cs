using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Signals;

namespace SmokFast.Policies.Guards;

/// <summary>What is on its way to one series when its next decisions are due, and whether that and its stock will last.</summary>
internal sealed class Deliveries
{
    /// <summary>A lead time this many times the longest in training is a slip.</summary>
    private const int SlowestSupplier = 10;

    private readonly Guard guard;
    private readonly Timeline timeline;
    private readonly Series series;
    private readonly int next;
    private readonly bool isOwn;
    private readonly OpenOrder[] listed;

    /// <summary>For each decision: what is due now, in the next period, and so on; null where the carries say that.</summary>
    private readonly double[]?[] arriving;

    /// <remarks><paramref name="next"/>: the period that is to be decided, from the series' first.
    /// <paramref name="index"/>: the series' position in its set.</remarks>
    public Deliveries(
        Guard guard,
        SeriesRecords records,
        Timeline timeline,
        Series series,
        int next,
        bool isOwn,
        OpenOrders? open,
        int index
    )
    {
        this.guard = guard;
        this.timeline = timeline;
        this.series = series;
        this.next = next;
        this.isOwn = isOwn;
        listed = open?.Of(index) ?? [];
        arriving = new double[guard.Pipelines.Length][];
        Covariates = series.Covariates;
        foreach (Pipeline pipeline in guard.Pipelines.OfType<Pipeline>())
        {
            bool isSlow = pipeline.LeadOf(series.Covariates.Span) > pipeline.Places.Length;
            if (DecisionOf(pipeline).Node.IsOwn == isOwn)
            {
                arriving[pipeline.Decision] =
                    open?.Decisions.Contains(pipeline.Decision) == true ? Listed(pipeline)
                    : isSlow ? Recorded(pipeline, records)
                    : null;
            }

            if (isSlow)
            {
                Shorten(pipeline);
            }
        }
    }

    public List<Finding> Findings { get; } = [];

    /// <summary>The series' facts, with no lead time longer than the rule has places for.</summary>
    public ReadOnlyMemory<double> Covariates { get; private set; }

    /// <summary>Whether a decision's carries will be replaced, so that nothing rests on their past.</summary>
    public bool Replaces(int decision) => arriving[decision] is not null;

    /// <summary>Puts it all into the carries of the period that is about to be decided.</summary>
    public void Load(
        Memories past,
        PeriodDate date,
        ReadOnlySpan<double> upcoming,
        Span<double> carries,
        int stride,
        double lot
    )
    {
        ReadOnlySpan<double> memory = past.Own;
        foreach (OpenOrder order in listed)
        {
            CheckQuantity(past, order, lot);
        }

        foreach (Supply supply in guard.Supplies)
        {
            if (guard.Value(supply.Column).Node.IsOwn == isOwn && !guard.IsNew(memory, supply.Column))
            {
                CheckStock(
                    supply,
                    memory,
                    Foresee(supply, memory, date, upcoming, supply.LeadOf(series.Covariates.Span)),
                    carries,
                    stride
                );
            }
        }

        foreach (Pipeline? pipeline in guard.Pipelines)
        {
            if (pipeline is null || arriving[pipeline.Decision] is not { } due)
            {
                continue;
            }

            int lead = pipeline.LeadOf(series.Covariates.Span);
            int extra = Math.Max(lead - pipeline.Places.Length, 0);
            pipeline.Fill(due.AsSpan(extra), Covariates.Span, carries, stride);
            if (extra > 0 && SupplyOf(pipeline) is { } supply)
            {
                supply.MoveOn(
                    pipeline,
                    due,
                    memory,
                    Foresee(supply, memory, date, upcoming, lead + 1),
                    carries,
                    stride
                );
            }
        }
    }

    private Variable DecisionOf(Pipeline pipeline) => guard.Reader.Model.Decisions[pipeline.Decision];

    private Supply? SupplyOf(Pipeline pipeline) => Array.Find(guard.Supplies, supply => supply.IsFedBy(pipeline));

    private double[] Foresee(
        Supply supply,
        ReadOnlySpan<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> upcoming,
        int periods
    )
    {
        double[] forecasts = new double[periods];
        guard.Reader.Forecasters[supply.Column].Foresee(memory, date, upcoming, forecasts);
        return forecasts;
    }

    private double[] Listed(Pipeline pipeline)
    {
        int lead = pipeline.LeadOf(series.Covariates.Span);
        double[] due = new double[lead + 1];
        foreach (OpenOrder order in listed.Where(order => order.Decision == pipeline.Decision && order.Quantity != 0))
        {
            long wait = (long)order.Due - series.First - next;
            due[Math.Clamp(wait, 0, lead)] += order.Quantity;
            string effect =
                wait < 0
                    ? "are overdue, and are taken to arrive next"
                    : $"are due after the lead time of {lead} period(s), and count as on their way";
            if (wait < 0 || wait > lead + pipeline.Overdue.Length)
            {
                Findings.Add(
                    Finding.Of(
                        Alerts.LateDelivery,
                        $"{order.Quantity:0.###} of {Quote.Of(DecisionOf(pipeline).Name)} {effect}"
                    ) with
                    {
                        OrderLine = order.Line,
                        Weight = 0.5,
                    }
                );
            }
        }

        return due;
    }

    private double[] Recorded(Pipeline pipeline, SeriesRecords records)
    {
        int lead = pipeline.LeadOf(series.Covariates.Span);
        double Taken(int period) =>
            period < 0 ? 0
            : records.Decisions(series, period) is { IsEmpty: false } taken ? taken[pipeline.Decision]
            : double.NaN;
        return [.. Enumerable.Range(next - lead, lead).Select(Taken)];
    }

    private void Shorten(Pipeline pipeline)
    {
        int column = pipeline.LeadColumn!.Value;
        double[] facts = Covariates.ToArray();
        facts[column] = pipeline.Places.Length;
        Covariates = facts;
        if (arriving[pipeline.Decision] is not { } due)
        {
            return;
        }

        double lead = series.Covariates.Span[column];
        string heading = guard.Reader.Model.Columns[column].Name;
        string? obstacle =
            lead > SlowestSupplier * (pipeline.Places.Length + 1)
            || !double.IsInteger(lead)
            || SupplyOf(pipeline) is null
                ? "the rule cannot be stretched to it"
            : due.Contains(double.NaN) ? "not all that is on its way is recorded; list that with --open-orders"
            : null;
        Findings.Add(
            Finding.Of(
                obstacle is null ? Alerts.LateDelivery : Alerts.Withheld,
                $"its lead time {Quote.Of(heading)} is {lead}, where the longest in training was {pipeline.Places.Length}, and {obstacle ?? "the order covers the extra periods' forecast"}"
            ) with
            {
                Column = heading,
            }
        );
        due.AsSpan().Replace(double.NaN, 0);
    }

    private void CheckQuantity(Memories past, OpenOrder order, double lot)
    {
        Measure measure = guard.OfDecisions[order.Decision];
        Belief belief = guard.Judge(past, measure, order.Quantity, lot);
        if (belief != Belief.Sound)
        {
            string name = Quote.Of(guard.Reader.Model.Decisions[order.Decision].Name);
            string cause =
                belief == Belief.Empty
                    ? "which cannot be below zero"
                    : FormattableString.Invariant(
                        $"where it usually sells {guard.SizeOf(past, measure):0.#} in a period"
                    );
            Findings.Add(
                Finding.Of(
                    belief == Belief.Doubtful ? Alerts.DoubtfulRecord : Alerts.Withheld,
                    $"{order.Quantity:0.###} of {name} are on their way, {cause}"
                ) with
                {
                    OrderLine = order.Line,
                    Weight = 0.5,
                }
            );
        }
    }

    private void CheckStock(
        Supply supply,
        ReadOnlySpan<double> memory,
        double[] forecasts,
        ReadOnlySpan<double> carries,
        int stride
    )
    {
        if (supply.Shortfall(memory, forecasts, carries, stride, arriving) is (int wait, double amount))
        {
            int now = series.First + next;
            Findings.Add(
                Finding.Of(
                    Alerts.StockOut,
                    $"it will likely run out on {timeline.TimeOf(now + wait)}, and be about {amount:0.#} short before a new order can arrive on {timeline.TimeOf(now + forecasts.Length)}"
                ) with
                {
                    Weight = amount / guard.Reader.Level(memory, supply.Column),
                }
            );
        }
    }
}
