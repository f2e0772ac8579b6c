namespace SmokFast.Data.Layouts;

/// <summary>Holds warnings back until the line that says what was read, which comes first but is known last.</summary>
internal sealed class ReadingLog : IDisposable
{
    private readonly DataOptions given;
    private List<string>? held = [];

    public ReadingLog(DataOptions options)
    {
        given = options;
        Options = options with { Warn = Warn };
    }

    /// <summary>The options to read with.</summary>
    public DataOptions Options { get; }

    /// <summary>The number of warnings held.</summary>
    public int Count => held?.Count ?? 0;

    public void Say(Table table, string summary)
    {
        given.Note?.Invoke($"read {table.Name}: {summary}");
        Dispose();
    }

    /// <summary>Forgets the later warnings, as the rows are to be read again.</summary>
    public void KeepFirst(int count) => held?.RemoveRange(count, held.Count - count);

    /// <summary>Lets the warnings through, as they may explain an error.</summary>
    public void Dispose()
    {
        held?.ForEach(warning => given.Warn?.Invoke(warning));
        held = null;
    }

    private void Warn(string warning)
    {
        if (held is null)
        {
            given.Warn?.Invoke(warning);
        }
        else
        {
            held.Add(warning);
        }
    }
}
