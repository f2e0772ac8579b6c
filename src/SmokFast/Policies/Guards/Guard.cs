using SmokFast.Periods;
using SmokFast.Signals;

namespace SmokFast.Policies.Guards;

/// <summary>How far a count or a recorded decision can be believed.</summary>
internal enum Belief
{
    Sound,

    /// <summary>It is below zero where nothing can be, and is taken as zero.</summary>
    Empty,

    /// <summary>It is taken as it is, though it is very large.</summary>
    Doubtful,

    /// <summary>Nothing may rest on it.</summary>
    Wild,
}

/// <summary>What a series remembers; and for a whole, what its members do, one after another.</summary>
internal readonly ref struct Memories(ReadOnlySpan<double> own, ReadOnlySpan<double> members = default)
{
    public ReadOnlySpan<double> Own { get; } = own;

    public ReadOnlySpan<double> Members { get; } = members;
}

/// <summary>
/// Judges a series' cells and decisions by its problem and its own past, so that stored policies need no figures for it. Files and
/// controllers go by the same judgement. It allocates nothing, and threads share it.
/// </summary>
internal sealed class Guard
{
    /// <summary>In usual sizes: a sale beyond this is no bulk order, but a barcode or another unit.</summary>
    public const double Absurd = 200;

    /// <summary>In usual sizes: no price spike and no booking goes beyond this.</summary>
    private const double AbsurdlyKnown = 3_000;

    // In days of usual sales. A backlog is ordered back at once, so it is believed less far than a stock.
    private const double DoubtfulCover = 100;
    private const double WildCover = 300;
    private const double WildBacklog = 30;

    /// <summary>Those who order by the week or the month hold stock for longer.</summary>
    private const double FewestDoubtfulPeriods = 26;

    /// <summary>A slow item may well have a box of this many on its shelf.</summary>
    private const double LargestBox = 999;

    /// <summary>A record this many times its range beyond a limit is in another unit.</summary>
    private const double WildRanges = 5;

    /// <summary>A series with no more periods than this is new.</summary>
    private const int FewPeriods = 6;

    private readonly TrainingRecord? record;

    /// <summary>The periods that count as a day of cover. Stock lasts longer where lead times are long.</summary>
    private readonly double periodsInDay;

    /// <summary>In periods.</summary>
    private readonly double doubtfulCover;

    private readonly int longestLag;

    /// <summary>The values that are known before the decision. Those in the unit of some sales are bookings.</summary>
    private readonly (int Column, Measure Measure)[] bookings;

    public Guard(SeriesReader reader, TrainingRecord? record)
    {
        this.record = record;
        Reader = reader;
        Model model = reader.Model;
        int covariates = model.Spec.Covariates.Length;
        ColumnView[] views = reader.View.Columns;
        Amounts =
        [
            .. model
                .UsedColumns()
                .Except(model.Unrolled.ArrivalColumns)
                .Select(column => column - covariates)
                .Where(column => !views[column].IsFlag),
        ];
        Outcomes = Array.FindAll(Amounts, column => Value(column).Node.Phase > 0);
        var measures = new Measures(
            model,
            Amounts.Where(column => !views[column].IsInterval).OrderBy(column => !views[column].IsSales)
        );
        OfStates = Array.ConvertAll(model.States, state => measures.Of(state.Node));
        OfDecisions = Array.ConvertAll(model.Decisions, decision => measures.Of(decision.Node));
        Pipelines =
        [
            .. Enumerable.Range(0, model.Decisions.Length).Select(decision => Pipeline.Of(model, decision, views)),
        ];
        Supplies =
        [
            .. Amounts
                .Where(column => views[column].IsSales)
                .Select(column => new Supply(reader, measures, Pipelines, column))
                .Where(supply => supply.HasStock),
        ];
        longestLag = model.LongestLag;
        double pace = Math.Max(1 / (reader.View.StepDays ?? 1), longestLag / 14.0);
        periodsInDay = Math.Max(pace, 1);
        doubtfulCover = Math.Max(DoubtfulCover * pace, FewestDoubtfulPeriods);

        // A column that was 0 all through the history passes for a flag, so flags are looked at too.
        bookings =
        [
            .. Enumerable
                .Range(0, views.Length)
                .Where(column => Value(column).Node.Phase == 0)
                .Select(column => (column, measures.Of(Value(column).Node))),
        ];
    }

    public SeriesReader Reader { get; }

    /// <summary>The uncertain values that the problem uses, but for flags.</summary>
    public int[] Amounts { get; }

    /// <summary>Those that are seen after the decision.</summary>
    public int[] Outcomes { get; }

    public Measure[] OfStates { get; }

    public Measure[] OfDecisions { get; }

    /// <summary>For each decision.</summary>
    public Pipeline?[] Pipelines { get; }

    public Supply[] Supplies { get; }

    public Variable Value(int column) => Reader.Model.Columns[Reader.Model.Spec.Covariates.Length + column];

    /// <summary>Whether so many periods are too long to bridge by assumption: more than a week, and more than two.</summary>
    public bool IsLong(int periods) => periods > 2 && periods * (Reader.View.StepDays ?? 1) > 7;

    /// <summary>The size of a value when it is not zero; that of a typical series, in one that has shown none.</summary>
    public double SizeOf(ReadOnlySpan<double> memory, int column) =>
        Reader.Forecasters[column].UsualSize(memory) is > 0 and double size
            ? size
            : Reader.View.Columns[column].TypicalLevel;

    /// <summary>The size of the value that a record shares its unit with; 0 if there is none.</summary>
    public double SizeOf(Memories past, Measure measure)
    {
        if (!measure.IsPooled)
        {
            return measure.Column < 0 ? 0 : SizeOf(past.Own, measure.Column);
        }

        double total = 0;
        for (int at = 0; at < past.Members.Length; at += Reader.MemoryLength)
        {
            total += SizeOf(past.Members.Slice(at, Reader.MemoryLength), measure.Column);
        }

        return total;
    }

    /// <summary>The periods that a record would last, at the usual sales.</summary>
    public double CoverOf(Memories past, Measure measure, double value) =>
        SizeOf(past, measure) is > 0 and double size ? Math.Abs(value) / (measure.Factor * size) : 0;

    /// <remarks><paramref name="lot"/>: the largest pack or smallest order.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Belief Judge(Memories past, Measure measure, double value, double lot)
    {
        double range = measure.High - measure.Low;
        if (
            double.IsNaN(value)
            || (double.IsFinite(range) && value >= measure.Low && value <= measure.High && range < LargestBox)
        )
        {
            return Belief.Sound;
        }

        double cover = CoverOf(past, measure, value);
        double days = cover / periodsInDay;
        bool isCount = measure.Column >= 0 && Reader.View.Columns[measure.Column].IsCount;
        bool isLarge = Math.Abs(value) > Math.Max(10 * lot, isCount ? LargestBox / (value < 0 ? 10 : 1) : 0);
        bool isFarOut = range > 0 && Math.Max(value - measure.High, measure.Low - value) > WildRanges * range;
        bool isDoubtful = isLarge && cover > doubtfulCover;
        bool isPlaceholder = IsAllNines(value) && (value < 0 || isDoubtful);
        return isFarOut || isPlaceholder || (isLarge && days > (value < 0 ? WildBacklog : WildCover)) ? Belief.Wild
            : value < 0 && measure.Low == 0 ? Belief.Empty
            : isDoubtful ? Belief.Doubtful
            : Belief.Sound;
    }

    /// <summary>Takes each count that cannot be below zero, and is, as zero.</summary>
    public void EmptyShelves(Span<double> counts)
    {
        for (int state = 0; state < counts.Length; state++)
        {
            counts[state] = OfStates[state].Low == 0 && counts[state] < 0 ? 0 : counts[state];
        }
    }

    /// <summary>Makes a period's wild outcomes unknown, so that their forecasts move the states.</summary>
    /// <remarks><paramref name="onlyAbsurd"/>: whether a bulk order is a fact all the same, as in a replay, whose states must follow the real ones.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Discount(ReadOnlySpan<double> memory, Span<double> values, bool onlyAbsurd)
    {
        foreach (int column in Outcomes)
        {
            if (
                Reader.Forecasters[column].IsWild(memory, values[column])
                && (!onlyAbsurd || IsAbsurd(memory, column, values[column]))
            )
            {
                values[column] = double.NaN;
            }
        }
    }

    /// <summary>Whether a wild count agrees with the one before it, as that of a real overstock does.</summary>
    public bool IsConfirmed(Memories past, Measure measure, double value, double before) =>
        value > 0
        && value <= measure.High
        && before > value / 2
        && before < 2 * value
        && CoverOf(past, measure, value) < 30 * WildCover * periodsInDay;

    /// <summary>What to say of a value that a period has shown.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Alerts JudgeOutcome(ReadOnlySpan<double> memory, int column, double value)
    {
        Forecaster forecaster = Reader.Forecasters[column];
        if (!forecaster.IsBeyondFence(memory, value))
        {
            return Alerts.None;
        }

        // After a few such values the forecast follows them, which is right for a launch and wrong for another unit.
        return forecaster.IsWild(memory, value) ? Alerts.WildValue
            : IsAbsurd(memory, column, value) && Math.Abs(value) > LargestBox ? Alerts.Withheld
            : Alerts.None;
    }

    public bool IsAbsurd(ReadOnlySpan<double> memory, int column, double value) =>
        Math.Abs(value - Reader.View.Columns[column].Origin) > Absurd * SizeOf(memory, column);

    /// <summary>What to say of a value that is known before its decision. The decision follows it, as a price may really spike.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Alerts JudgeKnown(ReadOnlySpan<double> memory, int column, double value) =>
        !Reader.Forecasters[column].IsBeyondFence(memory, value) ? Alerts.None
        : (IsAllNines(value) && Math.Abs(value) > LargestBox)
        || Math.Abs(value) > AbsurdlyKnown * Math.Max(SizeOf(memory, column), Reader.View.Columns[column].TypicalLevel)
            ? Alerts.Withheld
        : Alerts.WildValue;

    /// <summary>What to say of one of the rule's own decisions. Whatever slipped through the other guards ends here.</summary>
    /// <remarks><paramref name="upcoming"/>: the values from <paramref name="date"/> on.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Alerts JudgeDecision(
        ReadOnlySpan<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> upcoming,
        int decision,
        double value,
        double lot
    )
    {
        const double Margin = 1.5;
        Measure measure = OfDecisions[decision];
        if (measure.Column < 0 || measure.IsPooled || !Reader.View.Columns[measure.Column].IsSales || value <= 3 * lot)
        {
            return Alerts.None;
        }

        // An order that fills an empty pipeline is large, and no surprise.
        double usual = Math.Max(
            record?.Expected?.LargestOrders[decision] is > 0 and double largest ? largest : 10 * periodsInDay,
            longestLag + 2
        );
        var past = new Memories(memory);
        double cover = CoverOf(past, measure, value);
        return cover <= Margin * usual ? Alerts.None
            : cover > 10 * usual && Judge(past, measure, value, lot) == Belief.Wild ? Alerts.Withheld
            : cover - CoverOf(past, measure, Booked(measure, date, upcoming)) <= Margin * usual ? Alerts.None
            : Alerts.UnusualOrder;
    }

    /// <summary>Whether a series has shown too little of a value to forecast it by.</summary>
    public bool IsNew(ReadOnlySpan<double> memory, int column) =>
        Reader.Forecasters[column].Sums.Count(memory) <= FewPeriods;

    /// <summary>Many systems write such a number for one that they do not have.</summary>
    private static bool IsAllNines(double value) => Math.Abs(value) is 999 or 9_999 or 99_999 or 999_999;

    /// <summary>All that is booked as far as is known, in a decision's unit.</summary>
    private double Booked(Measure measure, PeriodDate date, ReadOnlySpan<double> upcoming)
    {
        double booked = 0;
        foreach ((int column, Measure own) in bookings)
        {
            for (int ahead = 0; own.Column == measure.Column && ahead <= Reader.Known.Reach(column, date); ahead++)
            {
                booked += double.MaxNumber(Reader.Known.At(upcoming, date, column, ahead), 0) / own.Factor;
            }
        }

        return booked * measure.Factor;
    }
}
