namespace SmokFast.Data.Columns;

/// <summary>Where one table keeps its keys, its times and its values.</summary>
/// <param name="KeyParts">What names a series or a path.</param>
/// <param name="Times">The column of times; or several, such as a year and a month; or none.</param>
/// <param name="Positions">Each field's column, or <see cref="Absent"/>.</param>
internal sealed record RowPlan(Table Table, KeyPart[] KeyParts, int[] Times, int[] Positions)
{
    public const int Absent = -1;

    /// <summary>The columns that are headed by dates; or, if the table has a column of times, by the names of series.</summary>
    public int[] Headings { get; init; } = [];

    /// <summary>The field that their cells hold.</summary>
    public int CellField { get; init; } = Absent;

    /// <summary>Whether the keys are just the columns before the dates, as none were named.</summary>
    public bool AreKeysImplied { get; init; }

    /// <summary>Whether the rows were picked from a larger table to show its times, so that no series is whole.</summary>
    public bool IsOutline { get; init; }

    /// <summary>The field that is the number of rows, if any.</summary>
    public int CountedField { get; init; } = Absent;

    public RowFilter[] Filters { get; init; } = [];

    /// <summary>Whether its values are facts of its keys, as it is joined and has no times.</summary>
    public bool HoldsFacts { get; init; }

    /// <summary>Whether the last part of the key names a set's member. It is empty on the rows of a group as a whole.</summary>
    public bool HasMembers { get; init; }

    /// <summary>The columns from which a row's key is made.</summary>
    public int[] Keys => [.. KeyParts.SelectMany(part => part.Columns).Distinct()];

    /// <summary>Whether the times are headings.</summary>
    public bool HasHeadings => Headings.Length > 0 && Times.Length == 0;

    public bool IsDated => Headings.Length > 0 || Times.Length > 0;

    /// <summary>Whether one series may take in several items, as its key is looked up.</summary>
    public bool Pools => Array.Exists(KeyParts, part => part.Lookup is { NamesGroups: false });

    public bool Supplies(int field) => field == CellField || field == CountedField || Positions[field] != Absent;

    /// <summary>The columns that are read as values.</summary>
    public int[] ValueColumns() => [.. Positions.Where(position => position != Absent), .. Headings];

    public CellReader CellReader(IReadOnlyList<Field> fields, DataOptions options)
    {
        IEnumerable<int> numeric = Positions.Where(
            (position, field) => position != Absent && fields[field].Book is null
        );
        return new(Table, [.. ValueColumns()], [.. numeric.Concat(Headings).Distinct()], options.DecimalMark)
        {
            Covariates = [.. Positions.Where((_, field) => fields[field].Role == Role.Covariate)],
            Labels = [.. Keys, .. Times, .. Filters.Select(filter => filter.Column)],
            Filters = Filters,
        };
    }
}
