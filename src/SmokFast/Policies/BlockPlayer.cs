using SmokFast.Periods;
using SmokFast.Policies.Guards;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Simulation;

namespace SmokFast.Policies;

/// <summary>Plays a block of series side by side, each from its own start to its own end. One thread at a time.</summary>
internal sealed class BlockPlayer : IDisposable
{
    private readonly Model model;
    private readonly SeriesSet set;
    private readonly PeriodDate[] dates;
    private readonly PlayOptions options;
    private readonly SeriesRunner runner;
    private readonly SeriesRecords records;
    private readonly Lineage lineage;
    private readonly Assumptions assumptions;
    private readonly Guard? guard;
    private readonly SalesPricer? pricer;
    private readonly Explainer? explainer;
    private readonly ShadowPrices? shadowPrices;
    private readonly Shelves? shelves;
    private readonly double[][] memories;
    private readonly double[] initial;
    private readonly double[] values;
    private readonly double[] counts;
    private readonly double[] taken;
    private readonly double[] unknown;
    private readonly double[] priced;
    private readonly int firstDate;

    /// <summary>For each decision, a carry whose initial value is its own; −1 if it is never carried.</summary>
    private readonly int[] initialCarries;

    public BlockPlayer(Policy policy, SeriesSet set, PeriodDate[] dates, PlayOptions options, SeriesRunner runner)
    {
        this.set = set;
        this.dates = dates;
        this.options = options;
        this.runner = runner;
        model = policy.Problem.Model;
        records = new(model);
        lineage = new(model);
        assumptions = new(model, runner.Reader.Known, records, lineage);
        shadowPrices =
            options.ShadowPriceCount > 0
                ? new(
                    runner.Simulator,
                    policy.Rule.Solving,
                    runner.Lookahead?.ForPrices(),
                    (policy.Rule as KernelRule)?.PriceCurves
                )
                : null;
        explainer =
            options.Explains && policy.Rule is KernelRule rule ? new(rule, policy.View, runner.Simulator) : null;
        shelves = options.MeasuresService ? new(model, runner.Tape.Tape) : null;
        firstDate = set.Start;
        memories = [.. Enumerable.Range(0, runner.Width).Select(_ => new double[runner.Reader.MemoryLength])];
        initial = new double[runner.Next.Length];
        values = new double[set.Width];
        counts = new double[model.States.Length];
        taken = new double[model.Decisions.Length];
        guard = options.Prices ? null : policy.Guard;
        pricer = options.RanksAlerts ? new(policy.Guard) : null;
        priced = new double[runner.Width];
        unknown = [.. Enumerable.Repeat(double.NaN, set.Width)];
        initialCarries = Array.ConvertAll(model.Decisions, decision =>
            Array.FindIndex(model.Carries, carry => carry.Origin == decision.Node && carry.Lag == 1)
        );
    }

    public void Play(int[][] groups, PolicyTally? tally, Action<SeriesTrace> each)
    {
        Lane[] all = [.. groups.SelectMany(Plan)];
        Lane[] lanes = Array.FindAll(all, lane => lane.Head.Trace.Count > 0);
        try
        {
            if (lanes.Length > 0)
            {
                Start(lanes);
            }

            while (Array.Exists(lanes, lane => lane.IsActive))
            {
                PlayPeriod(lanes, tally);
            }
        }
        catch (LaneFault fault)
        {
            Lane lane = lanes[Math.Min(fault.Lane, lanes.Length - 1)];
            if (options.OnlyNext)
            {
                PlayWithout(lane, fault.Message, groups, all, each);
                return;
            }

            throw new InputException(set.Place(lane.Series, lane.Series.First + lane.Period), $"{fault.Message}.");
        }

        foreach (Lane lane in lanes.Where(lane => lane.Trace.Count > 0))
        {
            assumptions.Note(
                lane.Series,
                lane.Trace,
                lane.LastDue,
                DateOf(lane, lane.LastDue),
                isHead: lane == lane.Head,
                lane.Footing
                    ?? (
                        options.Prices
                            ? new(0, [], 0, false)
                            : assumptions.FootingOf(lane.Series, lane.LastDue, lane == lane.Head)
                    )
            );
        }

        Array.ForEach(all, lane => each(lane.Trace));
    }

    public void Dispose()
    {
        explainer?.Dispose();
        pricer?.Dispose();
        shadowPrices?.Dispose();
        runner.Dispose();
    }

    /// <summary>A number from 0 up to 1 that depends on its place alone, so that every policy meets the same draws.</summary>
    private static double Uniform(int series, int period, int column)
    {
        ulong bits =
            ((ulong)series * 0x9E3779B97F4A7C15)
            ^ ((ulong)period * 0xC2B2AE3D27D4EB4F)
            ^ ((ulong)column * 0x165667B19E3779F9);
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return ((bits ^ (bits >> 31)) >> 11) * (1.0 / (1UL << 53));
    }

    /// <summary>One series that cannot be decided does not hold up the others of its block.</summary>
    private void PlayWithout(Lane faulty, string cause, int[][] groups, Lane[] all, Action<SeriesTrace> each)
    {
        faulty.Review!.Findings.Add(new(Alerts.Withheld, cause));
        faulty.Head.Review!.Findings.AddRange(
            faulty == faulty.Head ? [] : [new(Alerts.Withheld, $"{set.Place(faulty.Series)} cannot be decided")]
        );
        Array.ForEach(Array.FindAll(all, lane => lane.Head == faulty.Head), lane => each(lane.Trace));
        runner.Tape.Facts!.Clear();
        Play(Array.FindAll(groups, group => group[0] != faulty.Head.Trace.Series), null, each);
    }

    /// <summary>The lanes of a series, or of a whole and its members, which start and end together.</summary>
    private Lane[] Plan(int[] group)
    {
        Series[] all = Array.ConvertAll(group, index => set.Series[index]);
        int open = all.Max(series => series.First + records.FirstOpen(series, set.LengthOf(series)));
        open = model.HasMembers ? open : Math.Max(open, options.Now);
        int last = options.OnlyNext
            ? open
            : all.Max(series => series.First + records.LastDue(series, set.LengthOf(series)));
        int due = Math.Min(last + 1, options.Until);
        int end = due + options.PlannedPeriods - 1;
        int start = Math.Clamp(options.From, all[0].First, Math.Max(due, all[0].First));
        int recorded = (int)Math.Min(start, all.Min(series => (long)series.First + records.FirstRecord(series)));
        var lanes = new Lane[group.Length];
        foreach ((int at, Series series) in all.Index())
        {
            // A member whose rows end before the others' has gone.
            int own = series.First + set.LengthOf(series);
            int stays = at == 0 || own >= open ? end : Math.Min(own, due);
            int traced = Math.Max(options.OnlyNext ? due - 1 : start, series.First);
            int count = Math.Max(stays - traced, 0);
            var trace = new SeriesTrace(model, group[at], traced, count)
            {
                ShadowPrices = [.. Enumerable.Repeat(double.NaN, count * options.ShadowPriceCount)],
                Values = new double[options.OnlyNext ? count * set.Width : 0],
                Explanations = explainer is null ? null : new Explanation[count],
            };
            lanes[at] = new(series, trace, (start, end), stays, model, at == 0 ? null : lanes[0])
            {
                Period = recorded - series.First,
                MemberCount = at == 0 ? group.Length - 1 : 0,
                LastDue = Math.Min(stays, due) - 1 - series.First,
            };
            lanes[at].Known = options.PlannedPeriods > 1 && count > 0 ? KnownBy(lanes[at]) : null;
            if (options.OnlyNext && guard is not null)
            {
                Review(lanes[at], guard);
            }
        }

        return lanes;
    }

    private void Review(Lane lane, Guard guard)
    {
        Series series = lane.Series;
        bool isOwn = lane != lane.Head;
        var deliveries = new Deliveries(
            guard,
            records,
            set.Timeline,
            series,
            lane.LastDue,
            isOwn,
            options.OpenOrders,
            lane.Trace.Series
        );
        Footing footing = lane.Footing = assumptions.FootingOf(series, lane.LastDue, !isOwn, deliveries.Replaces);
        lane.Review = new(guard, records, set.Timeline, series, lane.LastDue, isOwn, footing, deliveries);
        lane.Covariates = deliveries.Covariates;
        lane.Trace.Reviews = [lane.Review];

        // Earlier periods are only remembered, unless the rule's own decisions stand in for some: those rest on all before them.
        if (footing.Unrecorded == 0 && !model.HasMembers)
        {
            lane.Period = Math.Max(lane.Period, footing.From);
        }
    }

    private double[] KnownBy(Lane lane)
    {
        double[] known = new double[runner.Reader.Known.PeriodCount * set.Width];
        runner.Reader.Known.CopyKnown(records.Upcoming(lane.Series, lane.LastDue), DateOf(lane, lane.LastDue), known);
        return known;
    }

    private void Start(Lane[] lanes)
    {
        runner.Tape.Count = lanes.Length;
        foreach ((int index, Lane lane) in lanes.Index())
        {
            runner.SetCovariates(index, lane.Covariates.Span);
            runner.Reader.Clear(memories[index]);
            runner.Lookahead?.BasisOf(index).Clear();
            runner.Groups?.Cast(index, lane == lane.Head, lane.IsPresent);
            for (int period = 0; period < lane.Period; period++)
            {
                Remember(index, lane, period);
            }
        }

        runner.WriteInitial(initial);
        initial.CopyTo(runner.Carries);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PlayPeriod(Lane[] lanes, PolicyTally? tally)
    {
        for (int index = 0; index < lanes.Length; index++)
        {
            Open(index, lanes[index]);
        }

        runner.Decide();
        if (explainer is not null && Array.Exists(lanes, lane => lane.IsTraced))
        {
            explainer.Measure(0);
        }

        for (int index = 0; shadowPrices is not null && index < lanes.Length; index++)
        {
            if (lanes[index] is { IsTraced: true } lane)
            {
                int at = lane.Series.First + lane.Period - lane.Trace.First;
                shadowPrices.Read(
                    0,
                    index,
                    lane.Trace.ShadowPrices.AsSpan(at * options.ShadowPriceCount, options.ShadowPriceCount)
                );
            }
        }

        for (int index = 0; index < lanes.Length; index++)
        {
            Close(index, lanes[index]);
            priced[index] = options.Prices && IsPriced(lanes, index) ? 1 : 0;
        }

        runner.Finish();
        tally?.Add(runner.Simulator, priced);
        for (int index = 0; index < lanes.Length; index++)
        {
            Trace(index, lanes[index], isPriced: priced[index] > 0);
            Advance(index, lanes[index]);
        }
    }

    /// <summary>A group's period is priced, in its head, unless most members lack a value. Forecasts stand in for the few that do.</summary>
    private bool IsPriced(Lane[] lanes, int index)
    {
        Lane lane = lanes[index];
        if (!lane.IsTraced || lane != lane.Head || !model.HasMembers)
        {
            return lane.IsTraced && lane == lane.Head && records.IsPriced(lane.Series, lane.Period);
        }

        int known = 0;
        int present = 0;
        foreach (Lane member in lanes.AsSpan(index + 1, runner.Tape.PlayedWith(index).Length - 1))
        {
            present += member.IsPresent ? 1 : 0;
            known += member.IsPresent && records.IsPriced(member.Series, member.Period) ? 1 : 0;
        }

        return known > 0 && 2 * known >= present;
    }

    private PeriodDate DateOf(Lane lane, int period) => dates[lane.Series.First + period - firstDate];

    private bool UsesRecords(Lane lane) => !options.Prices || options.Replays || lane.IsInPast;

    private ReadOnlySpan<double> Upcoming(Lane lane, int period) =>
        lane.Known is { } known && period > lane.LastDue
            ? known.AsSpan(Math.Min((period - lane.LastDue) * set.Width, known.Length))
            : records.Upcoming(lane.Series, period);

    private ReadOnlySpan<double> ValuesOf(Lane lane, int period) =>
        Upcoming(lane, period) is { IsEmpty: false } upcoming ? upcoming[..set.Width] : unknown;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Open(int index, Lane lane)
    {
        if (!lane.IsActive)
        {
            return;
        }

        PeriodDate date = DateOf(lane, lane.Period);
        ReadOnlySpan<double> upcoming = Upcoming(lane, lane.Period);
        runner.Groups?.Cast(index, lane == lane.Head, lane.IsPresent);
        runner.Open(index, memories[index], date, upcoming);
        if (!lane.IsInPast || runner.Lookahead is null)
        {
            runner.WriteSignals(index, memories[index], date, lane.Covariates.Span, upcoming);
        }

        if (UsesRecords(lane))
        {
            runner.Tape.Facts!.Record(index, Counts(index, lane));
        }

        if (lane.IsDue)
        {
            lane.Review?.Open(
                PastOf(index, lane),
                date,
                runner.Carries[Math.Min(index, runner.Carries.Length)..],
                runner.Width,
                runner.LargestLot(index)
            );
        }
    }

    private ReadOnlySpan<double> Counts(int index, Lane lane)
    {
        ReadOnlySpan<double> recorded = records.States(lane.Series, lane.Period);
        if (guard is null || recorded.IsEmpty)
        {
            return recorded;
        }

        recorded.CopyTo(counts);
        lane.Review?.ReadCounts(PastOf(index, lane), lane.Period, counts, runner.LargestLot(index));
        guard.EmptyShelves(counts);
        return counts;
    }

    /// <summary>Members follow their whole. Their memories are gathered only for the periods that its decisions rest on.</summary>
    private Memories PastOf(int index, Lane lane) =>
        new(
            memories[index],
            lane.MemberCount == 0 || lane.Period < lane.Footing!.From
                ? []
                : memories[(index + 1)..(index + 1 + lane.MemberCount)].SelectMany(memory => memory).ToArray()
        );

    private ReadOnlySpan<double> Taken(int index, Lane lane)
    {
        ReadOnlySpan<double> recorded = records.Decisions(lane.Series, lane.Period);
        if (lane.Review is null)
        {
            return recorded;
        }

        Array.Fill(taken, double.NaN);
        recorded.CopyTo(taken);
        lane.Review.ReadDecisions(PastOf(index, lane), lane.Period, taken, runner.LargestLot(index));
        return taken;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Close(int index, Lane lane)
    {
        if (!lane.IsActive)
        {
            return;
        }

        // Before play starts the rule has no say: a decision is as recorded, or else its initial value.
        for (int j = 0; (lane.IsInPast || options.Replays) && j < initialCarries.Length; j++)
        {
            runner.Simulator.Decisions[j * runner.Width + index] =
                initialCarries[j] < 0 || !lane.IsInPast ? 0 : initial[initialCarries[j] * runner.Width + index];
        }

        if (UsesRecords(lane))
        {
            runner.Take(index, Taken(index, lane));
        }

        if (lane is { IsDue: true, Review: { } review })
        {
            runner.ReadDecisions(index, taken);
            review.Conclude(memories[index], DateOf(lane, lane.Period), taken, runner.LargestLot(index), pricer);
        }

        ValuesOf(lane, lane.Period).CopyTo(values);

        // In a test, the records may be those of a run-in, whose orders nobody timed.
        if (!options.Prices)
        {
            records.KeepOpen(lane.Series, lane.Period, values);
        }

        guard?.Discount(memories[index], values, onlyAbsurd: !options.OnlyNext);
        if (options.Uncensors && !lane.IsInPast)
        {
            Uncensor(index, lane);
        }

        runner.Close(index, values);
    }

    private void Uncensor(int index, Lane lane)
    {
        ReadOnlySpan<bool> isCensored = runner.Flags.Read(lane.Series.Covariates.Span, values);
        for (int column = 0; column < values.Length; column++)
        {
            if (isCensored[column] && runner.Reader.View.Columns[column].Residuals is { } residuals)
            {
                double forecast = runner.Reader.Forecast(memories[index], column, DateOf(lane, lane.Period), values);
                values[column] = residuals.Draw(
                    values[column],
                    forecast,
                    Uniform(lane.Trace.Series, lane.Period, column)
                );
            }
        }
    }

    private void Trace(int index, Lane lane, bool isPriced)
    {
        if (!lane.IsTraced)
        {
            return;
        }

        SeriesTrace trace = lane.Trace;
        int at = lane.Series.First + lane.Period - trace.First;
        runner.ReadDecisions(index, trace.Decisions.AsSpan(at * model.Decisions.Length, model.Decisions.Length));
        runner.ReadStates(index, trace.States.AsSpan(at * model.States.Length, model.States.Length));
        runner.ReadValues(index, options.OnlyNext ? trace.Values.AsSpan(at * set.Width, set.Width) : []);
        if (model.HasMembers)
        {
            trace.KeepOnly(at, isOwn: lane != lane.Head);
        }

        trace.Statuses[at] = runner.StatusOf(index);
        trace.Objective[at] = isPriced
            ? model.Sign * runner.Tape.At(runner.Tape.Tape.SlotOf(model.Unrolled.OwnCost), index) + 0.0
            : double.NaN;
        if (shelves is not null && records.IsPriced(lane.Series, lane.Period))
        {
            trace.Service += shelves.Of(runner.Tape, index, isMember: lane != lane.Head);
        }

        trace.Explanations?[at] = Explain(index);
        options.Observer?.Invoke(runner, index, trace.Series, trace.First + at);
    }

    private Explanation Explain(int index) =>
        explainer!.Of(index, column => runner.Reader.Level(memories[index], column));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Advance(int index, Lane lane)
    {
        if (!lane.IsActive)
        {
            return;
        }

        if (lane.IsInPast)
        {
            FollowCounts(lane);
        }

        // In the past, a state waits at its initial value until it is grounded in a count. A lane that has ended repeats
        // its last period, which is known to be valid.
        Span<double> carries = runner.Carries;
        for (int carry = 0; carry < model.Carries.Length && !lane.IsLast; carry++)
        {
            int at = carry * runner.Width + index;
            bool waits = lane.IsInPast && lineage.CarriedStates[carry] >= 0 && !lane.GroundedCarries[carry];
            carries[at] = waits ? initial[at] : runner.Next[at];
        }

        if (lane.IsPresent)
        {
            Remember(index, lane, lane.Period);
        }

        lane.Period++;
    }

    /// <summary>A state is grounded once it is counted, or worked out from one that is, as what is left follows from the shelf.</summary>
    private void FollowCounts(Lane lane)
    {
        ReadOnlySpan<double> counted = records.States(lane.Series, lane.Period);
        for (int state = 0; state < counted.Length; state++)
        {
            Sources sources = lineage.OfStates[state];
            lane.GroundedStates[state] |=
                !double.IsNaN(counted[state])
                || AnyOf(sources.States, lane.GroundedStates)
                || AnyOf(sources.Carries, lane.GroundedCarries);
        }

        for (int carry = 0; carry < model.Carries.Length; carry++)
        {
            lane.GroundedCarries[carry] =
                lineage.CarriedStates[carry] is >= 0 and int state && lane.GroundedStates[state];
        }
    }

    private static bool AnyOf(int[] indices, bool[] marks)
    {
        foreach (int index in indices)
        {
            if (marks[index])
            {
                return true;
            }
        }

        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Remember(int index, Lane lane, int period)
    {
        ReadOnlySpan<double> seen = ValuesOf(lane, period);
        ReadOnlySpan<bool> isCensored = runner.Flags.Read(lane.Series.Covariates.Span, seen);
        PeriodDate date = DateOf(lane, period);
        lane.Review?.See(memories[index], period, date, seen, isCensored);
        runner.Reader.Remember(memories[index], date, seen, isCensored);
    }

    /// <summary>Where one series stands. Its period counts from its own first, and its play and the end of its stay are on the timeline.</summary>
    private sealed class Lane(
        Series series,
        SeriesTrace trace,
        (int Start, int End) play,
        int stays,
        Model model,
        Lane? head
    )
    {
        /// <summary>Its group's first lane; itself, if it stands alone.</summary>
        public Lane Head => head ?? this;

        public Series Series => series;

        public SeriesTrace Trace => trace;

        public ReadOnlyMemory<double> Covariates { get; set; } = series.Covariates;

        /// <summary>Set where its next decisions are wanted.</summary>
        public SeriesReview? Review { get; set; }

        public Footing? Footing { get; set; }

        public int MemberCount { get; init; }

        public int Period { get; set; }

        /// <summary>The last period whose decisions are due. Any later ones are only planned.</summary>
        public int LastDue { get; init; }

        /// <summary>If there are such, what is known by that period of it and of them.</summary>
        public double[]? Known { get; set; }

        public bool[] GroundedStates { get; } = new bool[model.States.Length];

        public bool[] GroundedCarries { get; } = new bool[model.Carries.Length];

        public bool IsDue => Period == LastDue && IsTraced;

        public bool IsLast => Now == play.End - 1;

        public bool IsActive => Now < play.End;

        public bool IsPresent => Period >= 0 && Now < stays;

        /// <summary>Whether play has yet to start, and only its records are being followed.</summary>
        public bool IsInPast => Now < play.Start;

        public bool IsTraced => IsPresent && Now >= trace.First;

        private int Now => series.First + Period;
    }
}
