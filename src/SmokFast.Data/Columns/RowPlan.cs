namespace SmokFast.Data.Columns;

/// <summary>Where one table keeps its keys, its times and its values.</summary>
/// <param name="Table">The table.</param>
/// <param name="Keys">The columns that name a series or a path.</param>
/// <param name="Times">The column of times; or several, such as a year and a month; or none.</param>
/// <param name="Positions">Each field's column, or <see cref="Absent"/>.</param>
internal sealed record RowPlan(Table Table, int[] Keys, int[] Times, int[] Positions)
{
    public const int Absent = -1;

    /// <summary>The columns that are headed by dates, if the table keeps its times there.</summary>
    public int[] Headings { get; init; } = [];

    /// <summary>The field that their cells hold.</summary>
    public int CellField { get; init; } = Absent;

    /// <summary>Whether the keys are just the columns before the dates, as none were named.</summary>
    public bool AreKeysImplied { get; init; }

    /// <summary>Whether the rows were picked from a larger table to show its times, so that no series is whole.</summary>
    public bool IsOutline { get; init; }

    public bool HasHeadings => Headings.Length > 0;

    public bool IsDated => HasHeadings || Times.Length > 0;

    public bool Supplies(int field) => field == CellField || Positions[field] != Absent;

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
        };
    }
}
