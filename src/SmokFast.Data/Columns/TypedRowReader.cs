namespace SmokFast.Data.Columns;

/// <summary>Reads a table's cells into typed columns, in one pass. A fault is kept with its row, as the row may yet be dropped.</summary>
internal sealed class TypedRowReader
{
    private readonly RowPlan plan;
    private readonly IReadOnlyList<Field> fields;
    private readonly CellReader cells;
    private readonly TypedRows typed;
    private readonly int[] rowFields;
    private readonly int[] factFields;
    private readonly bool ongoing;
    private readonly TimeParts timeParts;

    private TypedRowReader(RowPlan plan, IReadOnlyList<Field> fields, DataOptions options, bool ongoing, bool allFacts)
    {
        this.plan = plan;
        this.fields = fields;
        this.ongoing = ongoing;
        cells = plan.CellReader(fields, options);
        timeParts = new(plan.Table, plan.Times);
        typed = new(plan, fields.Count);
        int[] present = [.. Enumerable.Range(0, fields.Count).Where(field => plan.Positions[field] != RowPlan.Absent)];
        factFields = Array.FindAll(present, field => allFacts || (ongoing && fields[field].Role == Role.Covariate));
        rowFields = [.. present.Except(factFields)];
        Array.ForEach(factFields, field => typed.Facts[field] = new());
        Array.ForEach(rowFields, field => typed.Values[field] = new());
    }

    /// <summary>Reads one row for each stage or period.</summary>
    public static TypedRows Read(RowPlan plan, IReadOnlyList<Field> fields, DataOptions options, bool ongoing) =>
        new TypedRowReader(plan, fields, options, ongoing, allFacts: plan.HasHeadings).ReadAll();

    /// <summary>Reads a table with no times, whose values are facts of its keys.</summary>
    public static TypedRows ReadFacts(RowPlan plan, IReadOnlyList<Field> fields, DataOptions options, bool ongoing) =>
        new TypedRowReader(plan, fields, options, ongoing, allFacts: true).ReadAll();

    private TypedRows ReadAll()
    {
        ReadingLimits.CheckAhead(plan);
        int[] headingCodes = Array.ConvertAll(plan.Headings, column =>
            typed.TimeTexts.CodeOf(plan.Table.Header[column])
        );
        if (plan.HasHeadings)
        {
            typed.Values[plan.CellField] = new();
        }

        using RowReader rows = plan.Table.OpenRows();
        while (cells.NextRow(rows, out string? fault))
        {
            if (plan.HasHeadings && fault is not null && cells.IsTotal(rows))
            {
                typed.TotalLines.Add(rows.Line);
                continue;
            }

            ReadingLimits.CheckRows(typed.Count + plan.Headings.Length, plan.Table.Name);
            int key = ReadKey(rows, ref fault);
            ReadFacts(rows, key, fault);
            if (plan.HasHeadings)
            {
                ReadCells(rows, key, headingCodes, fault);
            }
            else
            {
                ReadRow(rows, key, fault);
            }
        }

        typed.TimeTexts.Close();
        return typed;
    }

    private int ReadKey(RowReader rows, ref string? fault)
    {
        foreach (int column in plan.Keys)
        {
            // A row of headings is named by all its leading cells together, some of which may be blank.
            bool isMissing = rows[column].IsEmpty && !plan.AreKeysImplied;
            fault ??= isMissing ? $"{plan.Table.Place(rows.Line, column)} is empty" : cells.KeyFault(rows, column);
        }

        int key = typed.Keys.CodeOf(rows);
        if (key == typed.KeyLines.Count)
        {
            typed.KeyLines.Add(rows.Line);
        }

        return key;
    }

    private void ReadRow(RowReader rows, int key, string? fault)
    {
        foreach (int column in plan.Times)
        {
            fault ??= rows[column].IsEmpty ? $"{plan.Table.Place(rows.Line, column)} is empty" : null;
        }

        int row = typed.Add(rows.Line, key, typed.TimeTexts.CodeOf(TimeOf(rows)));
        foreach (int field in rowFields)
        {
            typed.Values[field]![row] = ReadCell(rows, plan.Positions[field], field, ref fault);
        }

        if (fault is not null)
        {
            typed.Blame(row, fault);
        }
    }

    /// <summary>An empty cell is a period with no row, as a pivot table leaves it.</summary>
    private void ReadCells(RowReader rows, int key, int[] headingCodes, string? rowFault)
    {
        for (int at = 0; at < plan.Headings.Length; at++)
        {
            string? fault = rowFault;
            double value = ReadCell(rows, plan.Headings[at], plan.CellField, ref fault);
            if (double.IsNaN(value) && fault is null)
            {
                continue;
            }

            int row = typed.Add(rows.Line, key, headingCodes[at]);
            typed.Values[plan.CellField]![row] = value;
            if (fault is not null)
            {
                typed.Blame(row, fault);
            }
        }
    }

    /// <summary>A fact may stand on any of its series' rows, but must be the same on all that have it.</summary>
    private void ReadFacts(RowReader rows, int key, string? rowFault)
    {
        string? fault = plan.IsDated ? null : rowFault;
        foreach (int field in rowFault is null ? factFields : [])
        {
            NumberColumn facts = typed.Facts[field]!;
            int column = plan.Positions[field];
            double value = ReadCell(rows, column, field, ref fault);
            if (double.IsNaN(facts[key]) || fields[field].IsBlank(facts[key]))
            {
                facts[key] = value;
            }
            else if (value != facts[key] && !rows[column].IsEmpty && !double.IsNaN(value))
            {
                string remedy =
                    plan.Times.Length > 0
                        ? "a covariate is a fixed fact of a series; declare a value that changes under [uncertain], with seen = \"before\" or ahead"
                        : "the two rows name the same series";
                fault ??=
                    $"{plan.Table.Place(rows.Line, column)} differs from {plan.Table.Places.Mention(typed.KeyLines[key])}, but {remedy}";
            }
        }

        if (fault is not null)
        {
            typed.KeyFaults.TryAdd(key, fault);
        }
    }

    /// <summary>In an ongoing problem a value may be unknown, and NA is how some tools write an empty cell.</summary>
    private double ReadCell(RowReader rows, int column, int field, ref string? fault) =>
        ongoing
        && fields[field].Book is null
        && rows[column] is "NA" or "N/A" or "n/a" or "NaN" or "nan" or "NULL" or "null"
            ? double.NaN
            : cells.ReadCell(rows, column, fields[field].Book, ref fault);

    private ReadOnlySpan<char> TimeOf(RowReader rows) =>
        plan.Times.Length switch
        {
            0 => [],
            1 => rows[plan.Times[0]],
            _ => timeParts.Join(rows),
        };
}
