using SmokFast.Periods;

namespace SmokFast.Data;

/// <summary>One row for each path. It streams: memory does not grow with the file.</summary>
internal sealed class WideLayout(Table table, Problem problem, DataOptions options, Purpose purpose)
    : Layout(table, problem, options, purpose, variable => variable.Name, _ => false)
{
    public override bool HasRowPerStage => false;

    public override IEnumerable<PathRecord> Read()
    {
        // Where the first decision needs no data, a row of empty cells is a path that has not begun.
        bool keepEmpty = Purpose == Purpose.Deciding && Model.KnownColumns[0] == 0,
            anyTaken = TakenColumns.Any(column => column != Absent);
        var record = new PathRecord(Model, 1);
        using RowReader rows = Table.OpenRows();
        while (Reader.NextRow(rows, out string? fault, keepEmpty))
        {
            for (int c = 0; c < ValueColumns.Length; c++)
            {
                record.Values[c] = Reader.ReadCell(rows, ValueColumns[c], Books[c], ref fault);
            }

            for (int j = 0; anyTaken && j < TakenColumns.Length; j++)
            {
                record.Taken[j] = Reader.ReadCell(rows, TakenColumns[j], null, ref fault);
            }

            (record.Rows[0], record.Group, record.Fault) = (OriginOf(rows), GroupOf(rows), fault);
            yield return record;
        }
    }
}
