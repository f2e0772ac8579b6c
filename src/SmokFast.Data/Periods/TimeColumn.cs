using System.Globalization;
using SmokFast.Faults;

namespace SmokFast.Data.Periods;

/// <summary>The meaning of each distinct time in a table, all on one clock.</summary>
internal sealed class TimeColumn
{
    /// <summary>Summer and winter time.</summary>
    private const int MostOffsets = 2;

    private readonly CodeBook texts;
    private readonly List<Stamp> stamps;
    private readonly List<int> repeatedTexts = [];
    private readonly Dictionary<int, int> repeats = [];
    private readonly HashSet<int> skipped = [];
    private long labelLag;
    private int textLength = int.MaxValue;

    /// <param name="rows">The table.</param>
    /// <param name="options">What the user said, and what a policy remembers.</param>
    /// <param name="shared">The clock of the file that this one is joined to.</param>
    public TimeColumn(TypedRows rows, DataOptions options, Clock? shared = null)
    {
        texts = rows.TimeTexts;
        string PlaceOf(int code) => rows.PlaceOfTime(rows.TimeCodes.IndexOf(code));
        Label[] labels = ReadLabels(options);
        Countdown.Settle(labels, TextOf, rows.Plan.HasHeadings, () => PlaceOf(0));
        Reading = new LabelColumn(labels, code => (PlaceOf(code), TextOf(code)), options).Settle();
        stamps = new(labels.Length);
        stamps.AddRange(labels.Select(Reading.Read));

        ShownOrder = labels.Any(label => label.Form == LabelForm.UnorderedDate) ? Reading.Order : null;
        Unit = SettleUnit(rows);
        bool isFiscal = options.Trained?.Step is null
            ? Unit is LabelUnit.Day or LabelUnit.Time
                && MonthHabit.AreFiscal(Readable.Select(stamp => new DateTime(stamp.Local)))
            : options.Trained.Year == YearKind.WholeWeeks;
        Year =
            Reading.HasThirteenParts ? YearKind.Thirteen
            : isFiscal ? YearKind.WholeWeeks
            : YearKind.Calendar;
        Clock = Clock.Plain;
        if (Unit == LabelUnit.Time)
        {
            DropIntervalEnds();
            MoveHoursToStarts(labels, options.Trained?.MarksEnds == true && shared is null, options);
            HasOffsets = Readable.All(stamp => stamp.Offset is not null);
            Clock = FindClock(rows, options, shared == Clock.Plain ? null : shared);
            MoveOntoClock();
        }
        else if (options.TimeZone is { } zone)
        {
            Clock = Clock.Of(zone);
        }

        // Labels up to 24:00, and HE1 to HE24, show for themselves that they are ends.
        MayBeEnds = !MarksEnds && texts.Count > 0 && !TextOf(0).Contains("HE", StringComparison.Ordinal);
        if (options.Stamps == PeriodEdge.End && MayBeEnds)
        {
            MoveEndsToStarts(options);
        }
    }

    public LabelReading Reading { get; }

    /// <summary>What the labels name: times if any has a time of day.</summary>
    public LabelUnit Unit { get; }

    /// <summary>The order of day and month, if any label depends on it.</summary>
    public DateOrder? ShownOrder { get; }

    public Clock Clock { get; }

    public YearKind Year { get; }

    public bool HasOffsets { get; }

    /// <summary>Whether the labels leave open which end of its period each names.</summary>
    public bool MayBeEnds { get; }

    /// <summary>Whether --stamps end has moved them, so that they no longer name their periods as the output does.</summary>
    public bool AreMoved { get; private set; }

    /// <summary>Whether a label is the end of its period, as when a day's hours run from 01:00 to 24:00.</summary>
    public bool MarksEnds => labelLag > 0;

    /// <summary>The number of codes, which includes one more for each time that the clock shows twice.</summary>
    public int Count => stamps.Count;

    public bool HasRepeats => repeats.Count > 0;

    public IEnumerable<Stamp> Readable =>
        (HasRepeats ? stamps.Take(texts.Count) : stamps).Where(stamp => stamp.IsReadable);

    public IEnumerable<int> ReadableCodes => Enumerable.Range(0, Count).Where(code => stamps[code].IsReadable);

    public Stamp this[int code] => stamps[code];

    public string TextOf(int code)
    {
        ReadOnlySpan<char> text = texts.TextOf(code < texts.Count ? code : repeatedTexts[code - texts.Count]);
        return text[..Math.Min(text.Length, textLength)].ToString();
    }

    /// <summary>The code of a time's second coming, on the night when the clock goes back.</summary>
    public bool TryRepeat(int code, out int repeat) => repeats.TryGetValue(code, out repeat);

    /// <summary>A row's own time, quoted.</summary>
    public string Quoted(TypedRows rows, int row) =>
        Quote.Of(TimeGrain.Restore(TextOf(rows.TimeCodes[row]), (int)(rows.Rests?[row] ?? 0)));

    /// <summary>Why a row's time is not readable.</summary>
    public string FaultOf(TypedRows rows, int row)
    {
        int code = rows.TimeCodes[row];
        string cause = Unit == LabelUnit.Number ? "is not a period's number" : "is not a date";
        cause = skipped.Contains(code) ? $"does not exist in {Clock.Zone}, where the clocks go forward then" : cause;
        return $"{Quoted(rows, row)} {cause}";
    }

    /// <summary>Reads a time from the command line, written as the file's are or as an ISO date.</summary>
    public Stamp Read(string text)
    {
        Label label = DateText.Read(text.AsSpan().Trim());
        Stamp stamp = Reading.Read(label);
        if (Unit != LabelUnit.Time || !stamp.IsReadable)
        {
            return stamp;
        }

        return OnClock(stamp.Unit == LabelUnit.Time ? stamp with { Local = stamp.Local - labelLag } : stamp);
    }

    /// <summary>A time as this column's labels would have it, in ISO spelling.</summary>
    public string Write(DateTime start, long instant)
    {
        DateTime shown = start.AddTicks(labelLag);
        string text = shown.ToString(
            shown.Second == 0 ? "yyyy-MM-dd HH:mm" : "yyyy-MM-dd HH:mm:ss",
            CultureInfo.InvariantCulture
        );
        if (MarksEnds && shown.TimeOfDay == TimeSpan.Zero)
        {
            text = start.ToString("yyyy-MM-dd '24:00'", CultureInfo.InvariantCulture);
        }

        return HasOffsets && Clock != Clock.Plain ? text + TimeText.WriteOffset(new(start.Ticks - instant)) : text;
    }

    /// <summary>A zone that the user names has the first claim on an abbreviation.</summary>
    private Label[] ReadLabels(DataOptions options)
    {
        Dictionary<string, TimeSpan>? own = null;
        Label Read(int code)
        {
            string text = TextOf(code);
            string word = text[(text.LastIndexOfAny([' ', '(']) + 1)..].TrimEnd(')');
            return
                options.TimeZone is { } zone
                && word is [>= 'A', _, ..]
                && (own ??= Clock.AbbreviationsOf(zone)).TryGetValue(word, out TimeSpan offset)
                ? DateText.Read(text.Replace(word, TimeText.WriteOffset(offset), StringComparison.Ordinal))
                : DateText.Read(text);
        }

        return [.. Enumerable.Range(0, texts.Count).Select(Read)];
    }

    /// <summary>A label of another kind than most, such as a month among days, is a subtotal's and no period's.</summary>
    private LabelUnit SettleUnit(TypedRows rows)
    {
        static LabelUnit Kind(Stamp stamp) => stamp.Unit == LabelUnit.Time ? LabelUnit.Day : stamp.Unit;
        LabelUnit usual = Readable.CountBy(Kind).DefaultIfEmpty().MaxBy(kind => kind.Value).Key;
        Change(stamp => Kind(stamp) == usual ? stamp : default);
        // Data frames hold dates as their midnights. A single midnight may as well be one hour of an hourly series.
        bool IsMidnight(Stamp stamp) =>
            stamp is { Unit: LabelUnit.Time, Offset: null } && stamp.Local % TimeSpan.TicksPerDay == 0;
        if (
            rows.Plan.Times is [int column]
            && rows.Table.Arrow?.TypeOf(column) is Apache.Arrow.Types.TimestampType
            && Count > 1
            && Readable.All(IsMidnight)
        )
        {
            Change(stamp => stamp with { Unit = LabelUnit.Day });
            textLength = "yyyy-MM-dd".Length;
        }

        return stamps.Exists(stamp => stamp.Unit == LabelUnit.Time) ? LabelUnit.Time : usual;
    }

    /// <summary>The 14:00 of 13:00-14:00 looks like an offset, but offsets do not go up with the hour.</summary>
    private void DropIntervalEnds()
    {
        Stamp[] behind = [.. Readable.Where(stamp => stamp.Offset < 0).DistinctBy(stamp => stamp.Offset)];
        bool IsEnd(Stamp stamp) => new DateTime(stamp.Local).TimeOfDay.TotalMinutes + stamp.Offset is < 0 and >= -60;
        if (behind.Length > MostOffsets && behind.All(IsEnd))
        {
            Change(stamp => stamp with { Offset = null });
        }
    }

    private void MoveHoursToStarts(Label[] labels, bool usuallyEnds, DataOptions options)
    {
        // A 23:59:59.999 that was rounded up is no sign of it.
        bool Is24(int code) =>
            labels[code].Seconds == TimeOfDayText.SecondsPerDay
            && !TextOf(code).Contains(":59", StringComparison.Ordinal);
        bool has24 = Enumerable.Range(0, labels.Length).Any(Is24);
        if (labels.Any(label => label.Seconds == 0) || !(has24 || usuallyEnds) || options.Stamps == PeriodEdge.Start)
        {
            return;
        }

        labelLag = Math.Min(UsualDistance(options), TimeSpan.TicksPerDay);
        Change(stamp => stamp with { Local = stamp.Local - labelLag });
    }

    /// <summary>A time is an instant, so it moves back on the universal clock. A date that ends a week is its last day.</summary>
    private void MoveEndsToStarts(DataOptions options)
    {
        long distance = UsualDistance(options);
        long lag = Unit == LabelUnit.Time ? distance : distance - TimeSpan.TicksPerDay;
        AreMoved = Unit is LabelUnit.Time or LabelUnit.Day && lag > 0 && distance < 4 * Step.TicksPerWeek;
        if (AreMoved)
        {
            Change(stamp =>
                stamp.Offset is not null && distance < TimeSpan.TicksPerDay
                    ? At(stamp.Instant - lag)
                    : stamp with
                    {
                        Local = stamp.Local - lag,
                    }
            );
        }
    }

    /// <summary>From one time to the next; but no more than a period, where its length is known.</summary>
    private long UsualDistance(DataOptions options)
    {
        long? step = (options.GivenStep ?? options.Trained?.Step)?.Length.Ticks;
        long[] sorted = [.. stamps.Where(stamp => stamp.IsReadable).Select(stamp => stamp.Instant).Distinct().Order()];
        return sorted.Length > 1
            ? Math.Min(
                sorted
                    .Zip(sorted.Skip(1), (before, after) => after - before)
                    .CountBy(gap => gap)
                    .MaxBy(gap => gap.Value)
                    .Key,
                step ?? long.MaxValue
            )
            : step ?? TimeSpan.TicksPerHour;
    }

    private Clock FindClock(TypedRows rows, DataOptions options, Clock? shared)
    {
        if ((options.TimeZone is { } zone ? Clock.Of(zone) : shared) is { } given)
        {
            return given;
        }

        if (
            HasOffsets
            && Clock.Shown(Readable.Select(stamp => (stamp.Instant, stamp.Local - stamp.Instant))) is { } shown
        )
        {
            return shown;
        }

        // Offsets of several zones, or on some rows only: each time stands as it is written.
        Change(stamp => stamp with { Offset = null });
        Clock? guess = Clock.Guess(RowsOnSundayNights(rows));
        if (guess is not null)
        {
            options.Warn?.Invoke(
                $"{rows.Table.Name}: the times skip or repeat an hour just as clocks do in {guess.Zone}, and are read so; --time-zone names the zone."
            );
        }

        return guess ?? Clock.Plain;
    }

    /// <summary>The rows in each hour of those nights, which is when clocks change.</summary>
    private Dictionary<long, int> RowsOnSundayNights(TypedRows rows)
    {
        int[] counts = new int[stamps.Count];
        foreach (int code in rows.TimeCodes)
        {
            counts[code]++;
        }

        Dictionary<long, int> rowsAt = [];
        for (int code = 0; code < counts.Length; code++)
        {
            long minute = Ticks.Round(stamps[code].Local, TimeSpan.TicksPerMinute);
            long hour = minute - minute % TimeSpan.TicksPerHour;
            if (
                stamps[code].IsReadable
                && counts[code] > 0
                && new DateTime(hour) is { DayOfWeek: DayOfWeek.Sunday, Hour: <= 5 }
            )
            {
                rowsAt[hour] = rowsAt.GetValueOrDefault(hour) + counts[code];
            }
        }

        return rowsAt;
    }

    private void MoveOntoClock()
    {
        for (int code = 0; Clock != Clock.Plain && code < texts.Count; code++)
        {
            Stamp written = stamps[code];
            if (!written.IsReadable)
            {
                continue;
            }

            stamps[code] = OnClock(written);
            if (written.Offset is not null)
            {
                continue;
            }

            // Where clocks change at midnight, a day still has its label.
            if (stamps[code].Local != written.Local && written.Local % TimeSpan.TicksPerDay != 0)
            {
                skipped.Add(code);
                stamps[code] = default;
            }
            else if (Clock.Repeat(written.Local) is { } again)
            {
                repeats[code] = stamps.Count;
                repeatedTexts.Add(code);
                stamps.Add(At(again));
            }
        }
    }

    /// <summary>A time with the offset that this column's clock has then.</summary>
    public Stamp OnClock(Stamp stamp)
    {
        if (Clock == Clock.Plain)
        {
            return stamp with { Offset = null };
        }

        return At(stamp.Offset is null ? Clock.ToInstant(stamp.Local) : stamp.Instant);
    }

    private Stamp At(long instant)
    {
        long local = Clock.ToLocal(instant);
        return new(local, LabelUnit.Time, (short)((local - instant) / TimeSpan.TicksPerMinute));
    }

    private void Change(Func<Stamp, Stamp> change)
    {
        for (int code = 0; code < stamps.Count; code++)
        {
            stamps[code] = stamps[code].IsReadable ? change(stamps[code]) : default;
        }
    }
}
