namespace SmokFast.Policies.Guards;

/// <summary>One alert on a series' next decisions, in words.</summary>
/// <param name="Kind">One kind.</param>
/// <param name="Detail">What was found, and what came of it.</param>
internal sealed record Finding(Alerts Kind, string Detail)
{
    /// <summary>The heading of the cell that it is about, if any.</summary>
    public string? Column { get; init; }

    /// <summary>That cell's period, on the timeline.</summary>
    public int? Period { get; init; }

    /// <summary>The line of the open order that it is about, if any.</summary>
    public int? OrderLine { get; init; }

    /// <summary>How many periods of the series' usual sales are at stake.</summary>
    public double Weight { get; init; } = 0.1;

    /// <summary>What a period of those sales is worth: the cost of losing them all.</summary>
    public double Worth { get; init; } = 1;

    public static Finding Of(Alerts kind, FormattableString detail) => new(kind, FormattableString.Invariant(detail));
}
