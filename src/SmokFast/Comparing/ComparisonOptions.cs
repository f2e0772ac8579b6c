using SmokFast.Comparing;
using SmokFast.Faults;

namespace SmokFast.LinearPrograms;

/// <summary>How to run a comparison.</summary>
public sealed record ComparisonOptions
{
    /// <summary>The methods, from <c>Comparison.Methods</c> or <c>SeriesComparison.Methods</c>; all by default.</summary>
    public IReadOnlyList<string> Methods { get; init; } = PathMatch.Methods;

    /// <summary>What each method may spend on training and deciding together; a minute by default.</summary>
    public TimeSpan TimeBudget { get; init; } = TimeSpan.FromMinutes(1);

    /// <summary>The seed of every method's training and validation.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>The most threads that a method may use; all cores by default.</summary>
    public int? Threads { get; init; }

    /// <summary>Whether the training paths are in time order, so that validation should use the latest.</summary>
    public bool TimeOrdered { get; init; }

    /// <summary>k for the nearest-neighbour methods; by validation if null.</summary>
    public int? Neighbours { get; init; }

    /// <summary>ε for the robust methods, in the units of the uncertain values; by validation if null.</summary>
    public double? Radius { get; init; }

    internal void Validate()
    {
        string[] known = [.. PathMatch.Methods.Union(SeriesMatch.Methods)];
        if (Methods.FirstOrDefault(method => !known.Contains(method)) is { } unknown)
        {
            throw new InputException(
                $"{Quote.Of(unknown)} is not a method; there are {Quote.List(known, known.Length)}.{Quote.Suggestion(unknown, known)}"
            );
        }

        if (TimeBudget <= TimeSpan.Zero || Neighbours < 1 || Radius is not (null or (>= 0 and <= 1e100)))
        {
            throw new InputException(
                "the time budget and the number of neighbours must be above 0, and the radius must not be below 0."
            );
        }
    }
}
