using System.Globalization;

namespace SmokFast.Data.Periods;

/// <summary>How a business cuts its year. The names are part of the policy format.</summary>
internal enum YearKind
{
    Calendar,

    /// <summary>Twelve periods of four or five whole weeks, which start a few days before or after the months.</summary>
    WholeWeeks,

    /// <summary>Thirteen periods of four weeks, which go by their numbers.</summary>
    Thirteen,
}

/// <summary>What training found out about time. A policy remembers it, as a day's few rows cannot tell a gap from the usual step.</summary>
internal sealed record TimeSettings
{
    public Step? Step { get; init; }

    /// <summary>Where the grid of that step starts.</summary>
    public long Origin { get; init; }

    public YearKind Year { get; init; }

    public OpeningTimes Opening { get; init; } = OpeningTimes.Always;

    public DateOrder? DateOrder { get; init; }

    public bool MarksEnds { get; init; }

    /// <summary>If windows keep to the clock: where one starts, in the step's unit.</summary>
    public long? WindowStart { get; init; }

    /// <summary>And how far it is to the next place where one may.</summary>
    public long? WindowCycle { get; init; }

    /// <summary>Reads what <see cref="Write"/> wrote.</summary>
    public static TimeSettings Read(IReadOnlyDictionary<string, string> stored)
    {
        static long? Number(string? text) =>
            long.TryParse(text, CultureInfo.InvariantCulture, out long value) ? value : null;
        string[] cadence = stored.GetValueOrDefault("cadence")?.Split(' ') ?? [];
        IEnumerable<long?> openSeconds = stored.GetValueOrDefault("openSeconds")?.Split(' ').Select(Number) ?? [];
        return new()
        {
            Step =
                cadence is [var size, var name, ..]
                && Number(size) is > 0 and long count
                && Enum.TryParse(name, true, out StepUnit unit)
                    ? new Step(count, unit)
                    : null,
            Origin = Number(stored.GetValueOrDefault("origin")) ?? 0,
            Year = Enum.TryParse(stored.GetValueOrDefault("year"), out YearKind year) ? year : YearKind.Calendar,
            Opening = new(
                [.. Enum.GetValues<DayOfWeek>().Where(day => cadence.Contains(day.ToString()))],
                [.. openSeconds.OfType<long>().Select(second => (int)second)]
            ),
            DateOrder = Enum.TryParse(stored.GetValueOrDefault("dates"), out DateOrder order) ? order : null,
            MarksEnds = stored.ContainsKey("marksEnds"),
            WindowStart = Number(stored.GetValueOrDefault("windowStart")),
            WindowCycle = Number(stored.GetValueOrDefault("windowCycle")),
        };
    }

    /// <summary>The keys and their spellings are part of the policy format.</summary>
    public IEnumerable<(string Key, string? Value)> Write()
    {
        if (Step is { } step)
        {
            string[] parts =
            [
                $"{step.Size}",
                step.Unit.ToString().ToLowerInvariant(),
                .. Opening.ClosedDays.Select(day => $"{day}"),
            ];
            yield return ("cadence", string.Join(' ', parts));
            yield return ("origin", Origin.ToString(CultureInfo.InvariantCulture));
        }

        yield return ("dates", DateOrder?.ToString());
        yield return ("year", Year == YearKind.Calendar ? null : Year.ToString());
        yield return ("openSeconds", Opening.OpenSeconds.Length == 0 ? null : string.Join(' ', Opening.OpenSeconds));
        yield return ("marksEnds", MarksEnds ? "true" : null);
        yield return ("windowStart", WindowStart?.ToString(CultureInfo.InvariantCulture));
        yield return ("windowCycle", WindowCycle?.ToString(CultureInfo.InvariantCulture));
    }
}
