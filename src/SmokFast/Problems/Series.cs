namespace SmokFast;

/// <summary>The history of one shop, item or battery. Its numbers are not copied, so do not change them while it is in use.</summary>
/// <param name="name">What messages call it.</param>
/// <param name="values">
/// One period after another, each with the uncertain values of <see cref="Problem.Columns"/>, which follow the covariates. NaN is unknown.
/// </param>
public sealed class Series(string name, ReadOnlyMemory<double> values)
{
    /// <summary>What messages call it.</summary>
    public string Name { get; } = name;

    /// <summary>The uncertain values, one period after another.</summary>
    public ReadOnlyMemory<double> Values { get; } = values;

    /// <summary>Its fixed facts: the first of <see cref="Problem.Columns"/>.</summary>
    public ReadOnlyMemory<double> Covariates { get; init; }

    /// <summary>Its first period, on the <see cref="Timeline"/>.</summary>
    public int First { get; init; }

    /// <summary>Empty, or each period's <see cref="Problem.Decisions"/> as they were taken; NaN where none was recorded.</summary>
    public ReadOnlyMemory<double> RecordedDecisions { get; init; }

    /// <summary>Empty, or each period's <see cref="Problem.States"/> as they were counted; NaN where none was recorded.</summary>
    public ReadOnlyMemory<double> RecordedStates { get; init; }

    /// <summary>Its number of periods, for a problem with no uncertain values to tell it by.</summary>
    internal int? Length { get; init; }

    /// <summary>The periods that its records leave out at the start. Last night's count then needs no room for the years before.</summary>
    internal int Unrecorded { get; init; }
}
