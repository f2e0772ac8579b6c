namespace SmokFast.Data.Columns;

/// <summary>Reads the values that a table gives once for a series. A fact may stand on any of its rows, but must be the same on all that have it.</summary>
internal sealed class SeriesFacts(
    TypedRows typed,
    IReadOnlyList<Field> fields,
    int[] factFields,
    SeriesFacts.CellReading read
)
{
    /// <summary>For each item of a series, which is its only one unless keys are looked up: its first line and its values.</summary>
    private readonly Dictionary<(int Key, int Member), (int Line, double[] Values)> items = [];

    public delegate double CellReading(Row row, int column, int field, ref string? fault);

    public int[] Fields => factFields;

    public void Read(Row row, int key, int member, string? rowFault)
    {
        RowPlan plan = typed.Plan;
        string? fault = plan.HoldsFacts ? rowFault : null;
        for (int at = 0; rowFault is null && at < factFields.Length; at++)
        {
            if (!items.TryGetValue((key, member), out (int Line, double[] Values) item))
            {
                items[(key, member)] = item = (row.Line, Array.ConvertAll(factFields, _ => double.NaN));
            }

            int column = plan.Positions[factFields[at]];
            double value = read(row, column, factFields[at], ref fault);
            if (double.IsNaN(item.Values[at]) || fields[factFields[at]].IsBlank(item.Values[at]))
            {
                item.Values[at] = value;
            }
            else if (value != item.Values[at] && !row[column].IsEmpty && !double.IsNaN(value))
            {
                string remedy =
                    plan.Times.Length > 0
                        ? "a covariate is a fixed fact of a series; declare a value that changes under [uncertain], with seen = \"before\" or ahead"
                        : "the two rows name the same series";
                fault ??=
                    $"{plan.Table.Place(row.Line, column)} differs from {plan.Table.Places.Mention(item.Line)}, but {remedy}";
            }
        }

        if (fault is not null)
        {
            typed.KeyFaults.TryAdd(key, fault);
        }
    }

    /// <summary>The stock and the orders of a series' items add up. Its other facts are those of its last item, which is the newest.</summary>
    public void Finish()
    {
        foreach ((int at, int field) in factFields.Index())
        {
            NumberColumn facts = typed.Facts[field] = new();
            foreach (((int key, _), (_, double[] values)) in items.Where(item => !double.IsNaN(item.Value.Values[at])))
            {
                facts[key] =
                    (fields[field].IsNegated ? 0 - values[at] : values[at])
                    + (fields[field].IsRecord && !double.IsNaN(facts[key]) ? facts[key] : 0);
            }
        }
    }
}
