using SmokFast.Faults;

namespace SmokFast.Data.Layouts;

/// <summary>One row for each path and stage. The rows may come in any order, so they are all read before any path is made.</summary>
internal sealed class LongLayout : Layout
{
    private readonly TypedRows rows;
    private readonly TimeColumn times;
    private readonly RowOrder order;
    private readonly (int[] Columns, int[] Decisions)[] byStage;

    /// <summary>The stage of each time, if the times are the same for all paths.</summary>
    private readonly int[]? stageOfCode;

    /// <summary>Otherwise the step that the paths keep, if any.</summary>
    private readonly Grid? grid;

    public LongLayout(InputFiles files, Problem problem, Purpose purpose)
        : base(files, problem, purpose)
    {
        if (!Map.Main.IsDated && Model.Stages > 1)
        {
            Options.Warn?.Invoke(
                $"{Table.HeaderPlace}: there is no column 'stage', so each path's rows are taken in the order of the file; --stage COLUMN orders them by another."
            );
        }

        rows = TypedRowReader.Read(Map.Main, Map.Fields, Options, ongoing: false);
        times = new(rows, Options);
        order = new(rows, times, Options.Threads);
        byStage = VariablesByStage();
        stageOfCode = SharedStages();
        if (
            stageOfCode is null
            && times.Readable.Any()
            && new StepFinder(order, times) is var finder
            && finder.Find() is { } step
        )
        {
            grid = new(times, step, holdsEvents: false, origin: null);
            grid = KeepsStep() ? grid : null;
        }

        Options =
            purpose == Purpose.Training && Map.Main.IsDated
                ? Options with
                {
                    Trained = new() { DateOrder = Options.DateOrder },
                }
                : Options;
    }

    public override TypedRows StageRows => rows;

    public override IEnumerable<PathRecord> Read()
    {
        var record = new PathRecord(Model, Model.Stages);
        for (int key = 0; key < order.KeyCount; key++)
        {
            record.Clear();
            record.Group = Options.By.Count == 0 ? "" : string.Join('\n', rows.Keys.CellsOf(key)[..^1]);
            for (int at = 0; at < RowCount(key); at++)
            {
                string? fault = Place(record, key, at);
                record.Fault ??= rows.FaultOf(order.Start(key) + at) ?? fault;
            }

            foreach (int row in order.RowsOf(key))
            {
                record.Fault ??= ChangingCovariate(record, row) ?? TakeWeight(record, row);
            }

            if (record.FirstLine == 0)
            {
                record.Rows[0] = new(rows.LineOf(order.Start(key)), order.Start(key));
            }

            yield return record;
        }
    }

    /// <summary>Stages numbered from 1 or from 0 are placed by their numbers, and so are labels that all paths share.</summary>
    private int[]? SharedStages()
    {
        long[] labels = [.. times.Readable.Select(stamp => stamp.Instant).Distinct().Take(Model.Stages + 1).Order()];
        if (labels.Length == 0 || labels.Length > Model.Stages)
        {
            return null;
        }

        long first = Math.Min(labels[0], 1);
        bool numbered = times.Unit == LabelUnit.Number && first >= 0 && labels[^1] < first + Model.Stages;
        int StageOf(Stamp stamp) => numbered ? (int)(stamp.Local - first) : Array.IndexOf(labels, stamp.Instant);

        // Paths of one row each, with a label each, share nothing.
        bool shared =
            labels.Length == Model.Stages
            && Enumerable.Range(0, order.KeyCount).Any(key => RowCount(key) == Model.Stages);
        return numbered || shared ? [.. Enumerable.Range(0, times.Count).Select(code => StageOf(times[code]))] : null;
    }

    /// <summary>Whether the paths that have all their rows keep one step, so that a longer one in another path is a missing row.</summary>
    private bool KeepsStep() =>
        Enumerable
            .Range(0, order.KeyCount)
            .Where(key => RowCount(key) == Model.Stages)
            .All(key =>
                StepsFromFirst(key, RowCount(key) - 1) is var steps && (steps is null || steps == Model.Stages - 1)
            )
        && new Intervals(order, times, grid!.SlotOf).Share(distance => distance == 1) >= 0.5;

    private int RowCount(int key) => order.End(key) - order.Start(key);

    private Stamp TimeAt(int key, int at) => times[rows.TimeCodes[order.Start(key) + at]];

    private long? StepsFromFirst(int key, int at)
    {
        Stamp first = TimeAt(key, 0);
        return grid is not null && first.IsReadable ? grid.SlotOf(TimeAt(key, at)) - grid.SlotOf(first) : null;
    }

    /// <summary>Puts a row in its stage, or says why it has none.</summary>
    private string? Place(PathRecord record, int key, int at)
    {
        int row = order.Start(key) + at;
        int code = rows.TimeCodes[row];
        if (Map.Main.IsDated && !times[code].IsReadable)
        {
            return $"{Table.Place(rows.LineOf(row), Map.Main.Times[0])}: {Quote.Of(times.TextOf(code))} is neither a whole number nor a date";
        }

        string Path() => $"{rows.PlaceOf(row)}: the path {Quote.Of(rows.Keys.CellsOf(key)[^1])}";
        long stage = stageOfCode?[code] ?? StepsFromFirst(key, at) ?? at;
        bool repeats = Map.Main.IsDated && at > 0 && TimeAt(key, at - 1) == times[code];
        if (repeats || (stage < Model.Stages && record.Rows[stage].Line > 0))
        {
            return $"{Path()} already has this stage, on {rows.Mention(row - 1)}";
        }

        if (stage >= Model.Stages)
        {
            string excess = RowCount(key) > Model.Stages ? "has more rows" : "lasts longer";
            return $"{Path()} {excess} than the problem's {Model.Stages} stage(s)";
        }

        record.Rows[stage] = new(rows.LineOf(row), row);
        foreach (int column in byStage[stage].Columns)
        {
            record.Values[column] = rows.Values[Map.OfColumn[column]]?[row] ?? double.NaN;
        }

        foreach (int decision in byStage[stage].Decisions)
        {
            record.Taken[decision] = rows.Values[Map.OfDecision[decision]]?[row] ?? double.NaN;
        }

        return null;
    }

    /// <summary>A path's weight may stand on one of its rows or on all.</summary>
    private string? TakeWeight(PathRecord record, int row)
    {
        if (Map.OfWeight is not int field || rows.Values[field]![row] is var weight && double.IsNaN(weight))
        {
            return null;
        }

        bool differs = !double.IsNaN(record.Weight) && weight != record.Weight;
        record.Weight = weight;
        return differs
            ? $"{Table.Place(rows.LineOf(row), Map.Main.Positions[field])} differs from the path's earlier rows, but a weight is the probability of the whole path"
            : null;
    }

    private string? ChangingCovariate(PathRecord record, int row)
    {
        for (int column = 0; column < Model.Spec.Covariates.Length; column++)
        {
            int field = Map.OfColumn[column];
            double value = rows.Values[field]![row];
            if (
                !double.IsNaN(value + record.Values[column])
                && value != record.Values[column]
                && !Map.Fields[field].IsBlank(value)
            )
            {
                return $"{Table.Place(rows.LineOf(row), Map.Main.Positions[field])} differs from the path's first row, but a covariate is known from the start; "
                    + "declare a value that changes under [uncertain], with seen = \"before\"";
            }
        }

        return null;
    }
}
