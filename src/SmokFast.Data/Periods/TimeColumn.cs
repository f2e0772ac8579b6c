using System.Globalization;
using SmokFast.Faults;

namespace SmokFast.Data.Periods;

/// <summary>The meaning of each distinct time in a table, all on one clock.</summary>
internal sealed class TimeColumn
{
    /// <summary>Summer and winter time.</summary>
    private const int MostOffsets = 2;

    private readonly TextBook texts;
    private readonly List<Stamp> stamps;
    private readonly List<int> repeatedTexts = [];
    private readonly Dictionary<int, int> repeats = [];
    private readonly HashSet<int> skipped = [];
    private long labelLag;

    /// <param name="rows">The table.</param>
    /// <param name="options">What the user said, and what a policy remembers.</param>
    /// <param name="shared">The clock of the file that this one is joined to.</param>
    public TimeColumn(TypedRows rows, DataOptions options, Clock? shared = null)
    {
        texts = rows.TimeTexts;
        var labels = new Label[texts.Count];
        for (int code = 0; code < labels.Length; code++)
        {
            labels[code] = DateText.Read(texts[code]);
        }

        Reading = new LabelColumn(labels, code => (rows.PlaceOfTime(code), TextOf(code)), options).Settle();
        stamps = new(labels.Length);
        stamps.AddRange(labels.Select(Reading.Read));

        ShownOrder = labels.Any(label => label.Form == LabelForm.UnorderedDate) ? Reading.Order : null;
        Unit = SettleUnit();
        Clock = Clock.Plain;
        if (Unit == LabelUnit.Time)
        {
            DropIntervalEnds();
            MoveEndsToStarts(labels, options.Trained?.MarksEnds == true && shared is null, options);
            HasOffsets = Readable.All(stamp => stamp.Offset is not null);
            Clock = FindClock(rows, options, shared == Clock.Plain ? null : shared);
            MoveOntoClock();
        }
        else if (options.TimeZone is { } zone)
        {
            Clock = Clock.Of(zone);
        }
    }

    public LabelReading Reading { get; }

    /// <summary>What the labels name: times if any has a time of day.</summary>
    public LabelUnit Unit { get; }

    /// <summary>The order of day and month, if any label depends on it.</summary>
    public DateOrder? ShownOrder { get; }

    public Clock Clock { get; }

    public bool HasOffsets { get; }

    /// <summary>Whether a label is the end of its period, as when a day's hours run from 01:00 to 24:00.</summary>
    public bool MarksEnds => labelLag > 0;

    /// <summary>The number of codes, which includes one more for each time that the clock shows twice.</summary>
    public int Count => stamps.Count;

    public bool HasRepeats => repeats.Count > 0;

    public IEnumerable<Stamp> Readable => stamps.Take(texts.Count).Where(stamp => stamp.IsReadable);

    public Stamp this[int code] => stamps[code];

    public string TextOf(int code) => texts[code < texts.Count ? code : repeatedTexts[code - texts.Count]].ToString();

    /// <summary>The code of a time's second coming, on the night when the clock goes back.</summary>
    public bool TryRepeat(int code, out int repeat) => repeats.TryGetValue(code, out repeat);

    /// <summary>Why a time is not readable.</summary>
    public string FaultOf(int code)
    {
        string cause = Unit == LabelUnit.Number ? "is not a period's number" : "is not a date";
        cause = skipped.Contains(code) ? $"does not exist in {Clock.Zone}, where the clocks go forward then" : cause;
        return $"{Quote.Of(TextOf(code))} {cause}";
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

        var offset = new TimeSpan(start.Ticks - instant);
        return HasOffsets && Clock != Clock.Plain
            ? $"{text}{(offset < TimeSpan.Zero ? '-' : '+')}{offset:hh\\:mm}"
            : text;
    }

    /// <summary>A label of another kind than most, such as a month among days, is a subtotal's and no period's.</summary>
    private LabelUnit SettleUnit()
    {
        static LabelUnit Kind(Stamp stamp) => stamp.Unit == LabelUnit.Time ? LabelUnit.Day : stamp.Unit;
        LabelUnit usual = Readable.CountBy(Kind).DefaultIfEmpty().MaxBy(kind => kind.Value).Key;
        Change(stamp => Kind(stamp) == usual ? stamp : default);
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

    private void MoveEndsToStarts(Label[] labels, bool usuallyEnds, DataOptions options)
    {
        // A 23:59:59.999 that was rounded up is no sign of it.
        bool Is24(int code) =>
            labels[code].Seconds == TimeOfDayText.SecondsPerDay
            && !texts[code].Contains(":59", StringComparison.Ordinal);
        bool has24 = Enumerable.Range(0, labels.Length).Any(Is24);
        if (labels.Any(label => label.Seconds == 0) || !(has24 || usuallyEnds))
        {
            return;
        }

        long[] sorted = [.. Readable.Select(stamp => stamp.Local).Distinct().Order()];
        long usual =
            sorted.Length > 1
                ? sorted
                    .Zip(sorted.Skip(1), (before, after) => after - before)
                    .CountBy(gap => gap)
                    .MaxBy(gap => gap.Value)
                    .Key
                : options.Trained?.Step?.Length.Ticks ?? TimeSpan.TicksPerHour;
        labelLag = Math.Min(usual, TimeSpan.TicksPerDay);
        Change(stamp => stamp with { Local = stamp.Local - labelLag });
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

    /// <summary>The rows at each whole hour of those nights, which is when clocks change.</summary>
    private Dictionary<long, int> RowsOnSundayNights(TypedRows rows)
    {
        int[] counts = new int[stamps.Count];
        for (int row = 0; row < rows.Count; row++)
        {
            counts[rows.TimeCodes[row]]++;
        }

        Dictionary<long, int> rowsAt = [];
        for (int code = 0; code < counts.Length; code++)
        {
            long minute = Ticks.Round(stamps[code].Local, TimeSpan.TicksPerMinute);
            bool isThen =
                minute % TimeSpan.TicksPerHour == 0
                && new DateTime(minute) is { DayOfWeek: DayOfWeek.Sunday, Hour: <= 5 };
            if (isThen && stamps[code].IsReadable && counts[code] > 0)
            {
                rowsAt[minute] = rowsAt.GetValueOrDefault(minute) + counts[code];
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
