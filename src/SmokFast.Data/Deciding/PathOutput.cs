using SmokFast.Periods;

namespace SmokFast.Data.Deciding;

/// <summary>What the output needs to know of a path, which outlives its record while it waits in a batch.</summary>
internal readonly record struct PathTag(int Line, int Key, string[] Carried);

/// <summary>Receives the decisions of one path after another, each followed by its prices if there are any.</summary>
internal interface IPathOutput
{
    /// <summary>Whether it can name a constraint that was broken.</summary>
    bool Flags => true;

    void Write(PathTag path, ReadOnlySpan<Origin> rows, ReadOnlySpan<double> decisions, string? broken);

    void Finish();
}

/// <summary>Writes each path's row at once.</summary>
internal sealed class WideOutput(TableWriter writer, bool flags) : IPathOutput
{
    public bool Flags => flags;

    public void Write(PathTag path, ReadOnlySpan<Origin> rows, ReadOnlySpan<double> decisions, string? broken) =>
        writer.Row(path.Carried, decisions, flags ? broken ?? "" : null, path.Line);

    public void Finish() => writer.Finish();
}

/// <summary>Puts each stage's decisions on its own row, and writes them all at the end.</summary>
internal sealed class StageOutput : IPathOutput
{
    private readonly Layout layout;
    private readonly Stream stream;
    private readonly Model model;
    private readonly DecisionTable table;
    private readonly int[] columnOfDecision;
    private readonly ILookup<int, (int Position, int Column)> pricesByStage;
    private readonly SeriesTable? byPeriod;
    private readonly Tally missingRows = new();

    public StageOutput(DecisionRequest request, Layout layout, Stream stream)
    {
        this.layout = layout;
        this.stream = stream;
        model = layout.Problem.Model;
        string[] headings =
        [
            .. model
                .Decisions.Select(decision => decision.SeriesName)
                .Concat(request.Prices.Select(price => price.SeriesName))
                .Distinct(),
        ];
        Dictionary<string, int> columns = headings.Index().ToDictionary(pair => pair.Item, pair => pair.Index);
        columnOfDecision = Array.ConvertAll(model.Decisions, decision => columns[decision.SeriesName]);
        pricesByStage = request
            .Prices.Index()
            .ToLookup(
                price => price.Item.Stage,
                price => (model.Decisions.Length + price.Index, columns[price.Item.SeriesName])
            );
        table = new(request, layout.Map, layout.StageRows!, headings);
        if (layout is SeriesLayout series && DecisionTable.IsByPeriod(series.Series))
        {
            byPeriod = series.Series;
            series.Filled = (key, periods) => table.Reserve(key, periods[0], periods[^1] - periods[0] + 1);
        }
    }

    public void Write(PathTag path, ReadOnlySpan<Origin> rows, ReadOnlySpan<double> decisions, string? broken)
    {
        for (int stage = 0; stage < rows.Length; stage++)
        {
            Origin row = rows[stage];
            int first = model.FirstDecision[stage];
            ReadOnlySpan<double> own = decisions[first..model.FirstDecision[stage + 1]];
            bool isMissing = stage > 0 && rows[stage - 1].Line > 0 && row.Line == 0;

            // A holiday within a window needs no decision.
            bool isHoliday = isMissing && layout is SeriesLayout && rows[stage..].ContainsAnyExcept(default(Origin));
            if (isMissing && !isHoliday && own.ContainsAnyExcept(double.NaN))
            {
                AddMissingRow(rows[stage - 1]);
            }

            if (EntryOf(path, row) is not { } entry)
            {
                continue;
            }

            table.Flag(entry, broken);
            for (int j = 0; j < own.Length; j++)
            {
                table.Set(entry, columnOfDecision[first + j], own[j]);
            }

            foreach ((int position, int column) in pricesByStage[stage])
            {
                table.Set(entry, column, decisions[position]);
            }
        }
    }

    public void Finish()
    {
        if (byPeriod is null)
        {
            table.WriteByRow(stream);
        }
        else
        {
            table.WriteByPeriod(stream, byPeriod.Placed);
        }

        missingRows.Report(layout.Options);
    }

    private void AddMissingRow(Origin before) =>
        missingRows.Add(
            "path(s) have a decision due for a stage that has no row; add that row, with its unknown values empty, to get it",
            () => $"after {layout.Table.Places.At(before.Line)}"
        );

    private int? EntryOf(PathTag path, Origin row)
    {
        if (row.Line == 0 || row.Period == Placement.Nowhere)
        {
            return null;
        }

        return byPeriod is not null ? table.EntryOf(path.Key, row.Period)
            : row.Row >= 0 ? layout.StageRows!.OriginOf(row.Row)
            : null;
    }
}
