using SmokFast.Periods;

namespace SmokFast.Data;

/// <summary>Writes one row of decisions for each row of the input, in the input's order and layout.</summary>
internal sealed class DecisionWriter : IDisposable
{
    private const string FlagHeading = "infeasible";

    private readonly TableWriter output;
    private readonly Layout layout;
    private readonly Model model;
    private readonly bool flags;
    private readonly int[] cellOfDecision;
    private readonly int cellCount;
    private readonly List<(Origin Row, double[] Cells, string? Broken)> stageRows = [];

    public DecisionWriter(Layout layout, OutputFormat format, Stream stream, bool flags)
    {
        (this.layout, this.flags, model) = (layout, flags, layout.Problem.Model);
        string[] names = Array.ConvertAll(model.Decisions, decision =>
                layout.HasRowPerStage ? decision.SeriesName : decision.Name
            ),
            headings = [.. names.Distinct()];
        Dictionary<string, int> cells = headings.Index().ToDictionary(pair => pair.Item, pair => pair.Index);
        (cellOfDecision, cellCount) = (Array.ConvertAll(names, name => cells[name]), headings.Length);
        OutputColumn[] columns = [.. layout.CarriedColumns, .. headings.Select(OutputColumn.Number)];
        output = format.Open(stream, flags ? [.. columns, OutputColumn.Text(FlagHeading)] : columns, layout.Table);
    }

    public void Write(ReadOnlySpan<Origin> rows, ReadOnlySpan<double> decisions, string? broken)
    {
        if (!layout.HasRowPerStage)
        {
            output.Row(rows[0].Carried, decisions, flags ? broken ?? "" : null);
            return;
        }

        for (int stage = 0; stage < rows.Length; stage++)
        {
            double[] cells = Empty();
            for (int j = model.FirstDecision[stage]; j < model.FirstDecision[stage + 1]; j++)
            {
                cells[cellOfDecision[j]] = decisions[j];
            }

            if (rows[stage].Line > 0)
            {
                stageRows.Add((rows[stage], cells, broken));
            }
            else if (stage > 0 && rows[stage - 1].Line > 0 && cells.ContainsAnyExcept(double.NaN))
            {
                MissingRows++;
            }
        }
    }

    /// <summary>Paths with a decision that is due, but no row to write it on.</summary>
    private int MissingRows { get; set; }

    public void Finish()
    {
        foreach (
            (Origin row, double[] cells, string? broken) in stageRows
                .Concat(layout.Leftovers.Select(row => (Row: row, Cells: Empty(), Broken: (string?)null)))
                .OrderBy(entry => entry.Row.Line)
        )
        {
            output.Row(row.Carried, cells, flags ? broken ?? "" : null);
        }

        output.Finish();
        if (MissingRows > 0)
        {
            layout.Options.Warn?.Invoke(
                $"{MissingRows} path(s) have a decision due for a stage that has no row; add that row, with its unknown values empty, to get it."
            );
        }
    }

    public void Dispose() => output.Dispose();

    private double[] Empty() => [.. Enumerable.Repeat(double.NaN, cellCount)];
}
