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

    /// <summary>
    /// Where the data names the members of a set, each is a series, and those of one group share what is not over the set. A series with
    /// an empty name stands for its group as a whole, and needs only the values and records that are not over the set.
    /// </summary>
    public string Group { get; init; } = "";

    /// <summary>Its number of periods, for a problem with no uncertain values to tell it by.</summary>
    internal int? Length { get; init; }

    /// <summary>The periods that its records leave out at the start. Last night's count then needs no room for the years before.</summary>
    internal int Unrecorded { get; init; }

    /// <summary>The same series with other records, which leave out so many periods at the start.</summary>
    internal Series WithRecords(int unrecorded, double[] decisions, double[] states) =>
        new(Name, Values)
        {
            Covariates = Covariates,
            First = First,
            Group = Group,
            Length = Length,
            Unrecorded = unrecorded,
            RecordedDecisions = decisions,
            RecordedStates = states,
        };

    /// <summary>The same series with other values, as many periods of them as there are.</summary>
    internal Series With(ReadOnlyMemory<double> other, int length, Problem problem, double[]? covariates = null)
    {
        ReadOnlyMemory<double> Head(ReadOnlyMemory<double> records, int width)
        {
            int cells = records.IsEmpty ? 0 : Math.Max(length - Unrecorded, 0) * width;
            return cells <= records.Length
                ? records[..cells]
                : (double[])[.. records.Span, .. Enumerable.Repeat(double.NaN, cells - records.Length)];
        }

        return new(Name, other)
        {
            Covariates = covariates ?? Covariates,
            First = First,
            Group = Group,
            Length = length,
            Unrecorded = Unrecorded,
            RecordedDecisions = Head(RecordedDecisions, problem.Decisions.Count),
            RecordedStates = Head(RecordedStates, problem.States.Count),
        };
    }
}
