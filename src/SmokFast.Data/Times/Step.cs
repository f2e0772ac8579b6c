using System.Globalization;
using SmokFast.Faults;

namespace SmokFast.Data.Times;

/// <summary>The names, in lower case, are part of the policy format.</summary>
internal enum StepUnit
{
    Periods,
    Ticks,
    Months,
}

/// <summary>The length of a period.</summary>
internal readonly record struct Step(long Size, StepUnit Unit)
{
    /// <summary>The mean length of a month in the Gregorian calendar.</summary>
    public const double DaysPerMonth = 30.436875;

    public const long TicksPerWeek = 7 * TimeSpan.TicksPerDay;

    private const int LongestYears = 10;

    /// <summary>From the longest, so that a step is written in the longest unit that measures it.</summary>
    private static readonly (Step Step, string Name, string[] Spellings)[] Units =
    [
        (new(12, StepUnit.Months), "year", ["y"]),
        (new(1, StepUnit.Months), "month", ["mo"]),
        (new(3, StepUnit.Months), "quarter", ["q"]),
        (new(TicksPerWeek, StepUnit.Ticks), "week", ["w"]),
        (new(TimeSpan.TicksPerDay, StepUnit.Ticks), "day", ["d"]),
        (new(TimeSpan.TicksPerHour, StepUnit.Ticks), "hour", ["h"]),
        (new(TimeSpan.TicksPerMinute, StepUnit.Ticks), "minute", ["min", "mins"]),
        (new(TimeSpan.TicksPerSecond, StepUnit.Ticks), "second", ["s", "sec"]),
        (new(1, StepUnit.Periods), "period", [""]),
    ];

    public static Step Day => new(TimeSpan.TicksPerDay, StepUnit.Ticks);

    public static Step Week => new(TicksPerWeek, StepUnit.Ticks);

    public bool IsWithinDay => Unit == StepUnit.Ticks && Size % TimeSpan.TicksPerDay != 0;

    /// <summary>Its usual length; nothing for numbered periods.</summary>
    public TimeSpan Length =>
        Unit switch
        {
            StepUnit.Ticks => new(Size),
            StepUnit.Months => TimeSpan.FromDays(DaysPerMonth * Size),
            _ => TimeSpan.Zero,
        };

    /// <summary>As --every takes it: 15min.</summary>
    public string Option => Spell((count, _, spelling) => $"{count}{spelling}");

    /// <summary>Reads the value of --every.</summary>
    public static Step Parse(string text)
    {
        string trimmed = text.Trim();
        string name = trimmed.TrimStart("0123456789".ToCharArray());
        string digits = trimmed[..^name.Length];
        name = name.Trim().ToLowerInvariant();
        Step unit = Array
            .Find(Units, known => known.Spellings.Contains(name) || known.Name == name || $"{known.Name}s" == name)
            .Step;
        int count = 1;
        bool counted =
            digits.Length == 0 ? name.Length > 0 : int.TryParse(digits, CultureInfo.InvariantCulture, out count);
        if (!counted || count < 1 || unit.Size == 0 || count * unit.Length.TotalDays > LongestYears * 366)
        {
            throw new InputException(
                $"--every takes a period such as 15min, 1h, 1d, 1w or 1mo, of at most {LongestYears} years, and not {Quote.Of(text)}."
            );
        }

        return unit with
        {
            Size = count * unit.Size,
        };
    }

    /// <summary>As people say it: 15 minutes.</summary>
    public override string ToString() => Spell((count, name, _) => $"{count} {name}{(count == 1 ? "" : "s")}");

    private string Spell(Func<long, string, string, string> write)
    {
        foreach ((Step unit, string name, string[] spellings) in Units)
        {
            if (unit.Unit == Unit && Size % unit.Size == 0)
            {
                return write(Size / unit.Size, name, spellings[0]);
            }
        }

        return write(Size / TimeSpan.TicksPerMillisecond, "millisecond", "ms");
    }
}
