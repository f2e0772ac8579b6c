using SmokFast.Faults;
using SmokFast.Language;
using SmokFast.Periods;

namespace SmokFast.Data;

/// <summary>One row for each path and stage.</summary>
internal sealed class LongLayout(Table table, Problem problem, DataOptions options, Purpose purpose)
    : StageRowLayout(table, problem, options, purpose, _ => false)
{
    public override IEnumerable<PathRecord> Read()
    {
        int pathColumn = Table.Require(Options.PathColumn!),
            stageColumn = Options.StageColumn is { } named ? Table.Require(named) : Table.Find(SpecChecks.StageName);
        if (stageColumn < 0 && Model.Stages > 1)
        {
            Options.Warn?.Invoke(
                $"{Table.HeaderPlace}: there is no column 'stage', so each path's rows are taken in the order of the file; --stage COLUMN orders them by another."
            );
        }

        List<StageRow> rows = stageColumn < 0 ? ReadRows(pathColumn) : ReadRows(pathColumn, stageColumn);
        Dictionary<string, Moment?>? times =
            stageColumn < 0
                ? null
                : Moment.ReadAll(rows.Select(row => (row.Keys[1], row.Origin.Line)), Table, stageColumn, Options);
        bool numbered = times?.Values.All(time =>
            time is null || (time.Date is null && time.Position >= 1 && time.Position <= Model.Stages)
        ) ?? false;
        foreach (
            IGrouping<string, StageRow> path in rows.GroupBy(
                row => $"{row.Group}\n{row.Keys[0]}",
                StringComparer.OrdinalIgnoreCase
            )
        )
        {
            StageRow[] ordered = [.. path.OrderBy(row => times?[row.Keys[1]]?.Position ?? 0)];
            var stages = new StageRow?[Model.Stages];
            string? fault = null;
            foreach ((int rank, StageRow row) in ordered.Index())
            {
                Moment? time = times?[row.Keys[1]];
                int stage = numbered && time is not null ? (int)time.Position - 1 : rank;
                fault ??=
                    times is not null && time is null
                        ? $"{Table.Place(row.Origin.Line, stageColumn)}: {Quote.Of(row.Keys[1])} is neither a whole number nor a date"
                    : rank > 0 && time is not null && time == times![ordered[rank - 1].Keys[1]]
                        ? $"{Table.Name}:{row.Origin.Line}: the path {Quote.Of(row.Keys[0])} already has this stage, on line {ordered[rank - 1].Origin.Line}"
                    : stage >= stages.Length
                        ? $"{Table.Name}:{row.Origin.Line}: the path {Quote.Of(row.Keys[0])} has more rows than the problem's {Model.Stages} stage(s)"
                    : null;
                if (stage < stages.Length && stages[stage] is null)
                {
                    stages[stage] = row;
                }
                else
                {
                    Leftovers.Add(row.Origin);
                }
            }

            PathRecord record = Assemble(stages);
            record.Fault ??= fault ?? ChangingCovariate(record, ordered);
            yield return record;
        }
    }

    private string? ChangingCovariate(PathRecord record, StageRow[] rows) =>
        Enumerable
            .Range(0, Model.Spec.Covariates.Length)
            .SelectMany(c =>
                rows.Where(row =>
                        CellOf(row, ValueColumns[c]) is var value
                        && !double.IsNaN(value + record.Values[c])
                        && value != record.Values[c]
                    )
                    .Select(row =>
                        $"{Table.Place(row.Origin.Line, ValueColumns[c])} differs from the path's first row, but a covariate is known from the start; declare a value that changes under [uncertain], with seen = \"before\""
                    )
            )
            .FirstOrDefault();
}
