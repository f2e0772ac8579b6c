using NodaTime;
using NodaTime.TimeZones;
using SmokFast.Faults;

namespace SmokFast.Data.Times;

/// <summary>The clock on the wall: turns instants into local times and back. Both are ticks, as <see cref="DateTime"/> counts them.</summary>
internal sealed class Clock
{
    /// <summary>One zone for each of the common rules of summer time.</summary>
    private static readonly string[] UsualZones =
    [
        "Europe/Berlin",
        "Europe/London",
        "Europe/Helsinki",
        "America/New_York",
        "Australia/Sydney",
        "Pacific/Auckland",
    ];

    private readonly Func<long, long> offsetAt;

    private Clock(Func<long, long> offsetAt, string? zone = null)
    {
        this.offsetAt = offsetAt;
        Zone = zone;
    }

    /// <summary>A clock that never changes, for local times of no known zone.</summary>
    public static Clock Plain { get; } = new(_ => 0);

    public string? Zone { get; }

    /// <summary>The clock of a zone of the tz database, or of one as Windows names it.</summary>
    public static Clock Of(string name)
    {
        IDateTimeZoneProvider zones = DateTimeZoneProviders.Tzdb;
        string? id = zones.Ids.FirstOrDefault(known => known.Equals(name, StringComparison.OrdinalIgnoreCase))
            ?? TzdbDateTimeZoneSource.Default.WindowsToTzdbIds.GetValueOrDefault(name);
        DateTimeZone zone = zones.GetZoneOrNull(id ?? (name is ['+' or '-', ..] ? $"UTC{name}" : name))
            ?? throw new InputException(
                $"--time-zone takes a name such as America/New_York or Europe/Berlin, and not {Quote.Of(name)}.{Quote.Suggestion(name, zones.Ids)}"
            );
        return new(instant => zone.GetUtcOffset(AsInstant(instant)).Ticks, zone.Id);
    }

    /// <summary>The clock that times with offsets show; null if they are from several zones.</summary>
    public static Clock? Shown(IEnumerable<(long Instant, long Offset)> times)
    {
        List<long> starts = [];
        List<long> offsets = [];
        foreach ((long instant, long offset) in times.OrderBy(time => time.Instant))
        {
            if (offsets.Count > 0 && offset == offsets[^1])
            {
                continue;
            }

            // No clock changes twice in a week.
            if (starts.Count > 1 && instant - starts[^1] < Step.TicksPerWeek)
            {
                return null;
            }

            starts.Add(instant);
            offsets.Add(offset);
        }

        return new(instant =>
        {
            int found = starts.BinarySearch(instant);
            return offsets[found >= 0 ? found : Math.Max(~found - 1, 0)];
        });
    }

    /// <summary>The clock whose changes explain an hour that local times skip or repeat; null if there is none.</summary>
    /// <param name="rowsAt">The number of rows in each hour of a Sunday night that has any.</param>
    public static Clock? Guess(Dictionary<long, int> rowsAt)
    {
        const long Hour = TimeSpan.TicksPerHour;

        // Loading the zones takes a while, so they are only tried where some night looks odd.
        long last = rowsAt.Keys.DefaultIfEmpty().Max();
        bool IsOdd(long hour) =>
            new DateTime(hour).Hour <= 3 && hour < last && rowsAt.GetValueOrDefault(hour + Hour) != rowsAt[hour];
        if (!rowsAt.Keys.Any(IsOdd))
        {
            return null;
        }

        var span = new Interval(
            AsInstant(rowsAt.Keys.Min() - TimeSpan.TicksPerDay),
            AsInstant(last + TimeSpan.TicksPerDay)
        );
        foreach (string name in UsualZones)
        {
            List<bool> fits = [];
            ZoneInterval[] seasons = [.. DateTimeZoneProviders.Tzdb[name].GetZoneIntervals(span)];
            foreach ((ZoneInterval before, ZoneInterval after) in seasons.Zip(seasons.Skip(1)))
            {
                bool skips = after.WallOffset > before.WallOffset;
                long odd = (skips ? before.IsoLocalEnd : after.IsoLocalStart).ToDateTimeUnspecified().Ticks;
                if (rowsAt.TryGetValue(odd - Hour, out int usual) && rowsAt.ContainsKey(odd + Hour))
                {
                    fits.Add(rowsAt.GetValueOrDefault(odd) == (skips ? 0 : 2 * usual));
                }
            }

            if (fits.Count > 0 && !fits.Contains(false))
            {
                return Of(name);
            }
        }

        return null;
    }

    /// <summary>The zone's own abbreviations with their latest offsets. Others may use the same: CST is China's, Cuba's and Chicago's.</summary>
    public static Dictionary<string, TimeSpan> AbbreviationsOf(string name) =>
        DateTimeZoneProviders
            .Tzdb[Of(name).Zone!]
            .GetZoneIntervals(Instant.FromUtc(1990, 1, 1, 0, 0), Instant.FromUtc(2040, 1, 1, 0, 0))
            .Where(season => season.Name.All(char.IsLetter))
            .Reverse()
            .DistinctBy(season => season.Name)
            .ToDictionary(
                season => season.Name,
                season => season.WallOffset.ToTimeSpan(),
                StringComparer.OrdinalIgnoreCase
            );

    public long ToLocal(long instant) => instant + offsetAt(instant);

    /// <summary>The first instant at which the clock shows a time. One that it skips is taken as if the clock had not yet changed.</summary>
    public long ToInstant(long local)
    {
        long before = local - offsetAt(local - TimeSpan.TicksPerDay);
        long after = LastInstant(local);
        return ToLocal(before) != local && ToLocal(after) == local ? after : before;
    }

    /// <summary>The second instant at which the clock shows a time, if it shows it twice.</summary>
    public long? Repeat(long local)
    {
        long after = LastInstant(local);
        return after != ToInstant(local) && ToLocal(after) == local ? after : null;
    }

    private static Instant AsInstant(long ticks) => Instant.FromUnixTimeTicks(ticks - DateTime.UnixEpoch.Ticks);

    private long LastInstant(long local) => local - offsetAt(local + TimeSpan.TicksPerDay);
}
