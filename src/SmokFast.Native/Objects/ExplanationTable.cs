namespace SmokFast.Native.Objects;

/// <summary>Explanations as a table, with a row for each figure.</summary>
internal static class ExplanationTable
{
    public static TableObject Of(Explanations explanations)
    {
        string[] headings = [.. explanations.KeyNames, "place", "decision", "kind", "name"];
        OutputColumn[] columns = [.. headings.Select(OutputColumn.Text), OutputColumn.Number("value")];
        ArrowTable? table = null;
        using var writer = new MemoryWriter(columns, written => table = written.Table);
        foreach (Explained one in explanations.Found)
        {
            void Write(string decision, string kind, (string Name, double Value)[]? figures)
            {
                foreach ((string name, double value) in figures ?? [])
                {
                    writer.Row([.. one.Keys, one.Place, decision, kind, name], [value]);
                }
            }

            Write("", "level", one.Reasons?.Levels);
            Write("", "state", one.Reasons?.States);
            foreach ((int index, (string Name, double Value) decision) in one.Decisions.Index())
            {
                if (!double.IsNaN(decision.Value))
                {
                    Write(decision.Name, one.WereTaken ? "recorded" : "decision", [decision]);
                    Write(decision.Name, "effect", one.Reasons?.Effects[index]);
                }
            }
        }

        writer.Finish();
        return new(new("explanations", table));
    }
}
