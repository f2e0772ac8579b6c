using SmokFast.Faults;

namespace SmokFast.Data.Periods;

/// <summary>
/// Where the data names the members of a set: moves what is not over the set, which may stand on any of a period's rows, to the series
/// of its group as a whole.
/// </summary>
internal sealed class Wholes
{
    /// <summary>The mean of a period's receipts may miss the value that they all have by this share.</summary>
    private const double Rounding = 1e-12;

    private readonly SeriesTable table;
    private readonly ILookup<int, int> members;
    private readonly int[] shared;
    private readonly int[] lent;

    /// <summary>The shared fields that members' rows may hold, each with the file that has them.</summary>
    private readonly (int Field, TypedRows Rows)[] gathered;

    public Wholes(SeriesTable table, IEnumerable<TypedRows> files)
    {
        this.table = table;
        int[] all = [.. Enumerable.Range(0, table.Fields.Count)];
        members = Enumerable
            .Range(0, table.Count)
            .Where(key => !table.Rows.IsWhole(key))
            .ToLookup(key => table.Rows.WholeOf![key]);
        shared = Array.FindAll(all, field => table.Fields[field].IsShared);
        lent = [.. all.Except(shared).Where(field => table.Fields[field].Role == Role.Covariate)];
        gathered =
        [
            .. files
                .Where(rows => rows.Plan.HasMembers)
                .SelectMany(rows => shared.Where(rows.Plan.Supplies).Select(field => (field, rows)))
                .DistinctBy(pair => pair.field),
        ];
    }

    public void Blank(SeriesPeriods member)
    {
        foreach (int field in shared)
        {
            for (int at = 0; at < member.Count; at++)
            {
                member[at][field] = double.NaN;
            }
        }
    }

    /// <summary>Adds its members' cells to a whole, and returns which of its periods have a row.</summary>
    public bool[] Gather(int key, SeriesPeriods whole, Reach reach)
    {
        var member = new SeriesPeriods(table.Fields.Count);
        List<bool> hasRow = [.. whole.Rows.ToArray().Select(row => row != SeriesPeriods.NoRow)];
        Dictionary<(int At, int Field), (int Key, int Row)> sources = [];
        foreach (int other in members[key])
        {
            table.FillAlone(other, member, reach);
            for (int own = 0; own < member.Count; own++)
            {
                int at = member.Periods[own] - whole.Periods[0];
                while (at >= whole.Count)
                {
                    whole.Add(whole.Periods[^1] + 1, SeriesPeriods.NoRow);
                    hasRow.Add(false);
                }

                hasRow[at] |= member.Rows[own] != SeriesPeriods.NoRow;
                foreach ((int field, TypedRows rows) in member.FaultAt(own) is null ? gathered : [])
                {
                    // Facts are read from a series' first period.
                    int to = table.Fields[field].Role == Role.Covariate ? 0 : at;
                    (double known, double value) = (whole[to][field], member[own][field]);
                    if (double.IsNaN(known))
                    {
                        (whole[to][field], sources[(to, field)]) = (value, (other, member.Rows[own]));
                    }
                    else if (Math.Abs(value - known) > Rounding * Math.Abs(known))
                    {
                        (int Key, int Row) first = sources.GetValueOrDefault((to, field), (key, whole.Rows[to]));
                        string fault = Disagreement(rows, field, member.Periods[own], (other, member.Rows[own]), first);
                        whole.Faults.TryAdd(to, (fault, 1));
                    }
                }
            }

            // A whole has no use for the members' own facts, but needs valid ones.
            foreach (int field in member.Count > 0 ? lent : [])
            {
                whole[0][field] = double.IsNaN(member[0][field]) ? whole[0][field] : member[0][field];
            }
        }

        return [.. hasRow];
    }

    private string Disagreement(
        TypedRows rows,
        int field,
        int period,
        (int Key, int Row) here,
        (int Key, int Row) first
    )
    {
        int LineOf((int Key, int Row) cell) =>
            rows != table.Rows ? table.JoinedLine(rows, cell.Key, period)
            : rows.Facts[field] is not null ? rows.KeyLines[cell.Key]
            : cell.Row == SeriesPeriods.NoRow ? 0
            : rows.LineOf(cell.Row);
        string place = rows.Plan.Positions[field] is >= 0 and int column
            ? rows.Table.Place(LineOf(here), column)
            : $"{rows.Table.Places.At(LineOf(here))}: {Quote.Of(table.Fields[field].Heading)}";
        string other = LineOf(first) is > 0 and int line ? rows.Table.Places.Mention(line) : "another file";
        return $"{place} differs from {other}, but all members share one value of it, as it is not declared over their set";
    }
}
