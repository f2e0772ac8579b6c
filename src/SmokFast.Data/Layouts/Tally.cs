namespace SmokFast.Data.Layouts;

/// <summary>Counts one kind of event, and keeps the first to show.</summary>
internal sealed class Tally
{
    private string? first;

    public long Count { get; private set; }

    /// <param name="example">Asked only of the first.</param>
    /// <param name="count">How many there are.</param>
    public void Add(Func<string> example, long count = 1)
    {
        first ??= example();
        Count += count;
    }

    public void Report(DataOptions options, string what)
    {
        if (Count > 0)
        {
            options.Warn?.Invoke(FormattableString.Invariant($"{Count:N0} {what}. The first: {first}."));
        }
    }
}
