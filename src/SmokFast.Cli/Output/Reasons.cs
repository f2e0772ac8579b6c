namespace SmokFast.Cli.Output;

/// <summary>Shows what decide --explain found.</summary>
internal static class Reasons
{
    /// <summary>More would scroll off any screen.</summary>
    public const int Most = 20;

    private const int MostEffects = 5;

    public static void Show(Terminal terminal, Explanations explanations)
    {
        foreach (Explained one in explanations.Found)
        {
            terminal.Result(one.Place);
            terminal.Table([.. Rows(one)]);
            terminal.Result("");
        }

        if (explanations.Found.Exists(one => one.Reasons is not null))
        {
            terminal.Result(
                "Under a decision, before limits and rounding: what its plan asks for, if it has one, and how far each input moved it from where a usual value would have."
            );
        }

        if (explanations.IsCutShort)
        {
            terminal.Result($"These are the first {Most}. For another, give its line, as in --explain 120.");
        }
    }

    private static IEnumerable<string[]> Rows(Explained one)
    {
        foreach ((string name, double level) in one.Reasons?.Levels ?? [])
        {
            yield return [$"  level of {name}", Figures.Number(level)];
        }

        foreach ((string name, double state) in one.Reasons?.States ?? [])
        {
            yield return [$"  {name}", Figures.Number(state)];
        }

        string source =
            one.WereTaken ? "  (as recorded; the inputs are those of the policy's own choice)"
            : one.Reasons is null ? "  (solved as a linear program)"
            : "";
        foreach (
            (int index, (string name, double value)) in one
                .Decisions.Index()
                .Where(entry => !double.IsNaN(entry.Item.Value))
        )
        {
            yield return [$"  decision: {name}", Figures.Number(value) + source];
            foreach ((string input, double effect) in one.Reasons?.Effects[index].Take(MostEffects) ?? [])
            {
                yield return [$"    {input}", Figures.Change(effect)];
            }
        }
    }
}
