namespace SmokFast.Data.Columns;

internal enum Role
{
    Covariate,
    Uncertain,

    /// <summary>A decision as it was taken.</summary>
    Decision,

    /// <summary>A state as it was counted.</summary>
    State,
}

/// <summary>A column that a problem can read.</summary>
/// <param name="Heading">Its name in a file.</param>
internal sealed record Field(string Heading, Role Role)
{
    /// <summary>Its name in the problem.</summary>
    public string Name { get; init; } = Heading;

    /// <summary>Its categories, if it holds any.</summary>
    public CategoryBook? Book { get; init; }

    /// <summary>Whether it is seen before its period's decisions, as a price or a holiday is.</summary>
    public bool IsKnownEarly { get; init; }

    /// <summary>Whether it only marks censored values, and so may be missing.</summary>
    public bool IsFlag { get; init; }

    /// <summary>Whether it is a value that only the end of its period shows, as sales are.</summary>
    public bool IsOutcome => Role == Role.Uncertain && !IsKnownEarly && !IsFlag;

    /// <summary>Whether it is over a set that the data names.</summary>
    public bool IsOwn { get; init; }

    /// <summary>Whether the members of such a set have one value of it between them.</summary>
    public bool IsShared { get; init; }

    /// <summary>Whether it is a state that only the end of its period shows, as what is left on a shelf is.</summary>
    public bool IsClosing { get; init; }

    /// <summary>Whether its sign is turned as it is read.</summary>
    public bool IsNegated { get; init; }

    /// <summary>Whether it is a count or a decision that was taken.</summary>
    public bool IsRecord => Role is Role.State or Role.Decision;

    /// <summary>Whether its heading or its name has one of some words.</summary>
    public bool Has(string[] words) => HeadingWords.RankIn(words, $"{Heading} {Name}") is not null;

    /// <summary>Whether a value is the category of an empty cell.</summary>
    public bool IsBlank(double value) => value >= 0 && Book?.Names[(int)value] == CategoryBook.Blank;
}
