namespace SmokFast.Data.Layouts;

/// <summary>Counts what happens to many rows or series, so that each kind of event gets one warning.</summary>
internal sealed class Tally
{
    private readonly Dictionary<string, (long Count, int Rank, string Example)> kinds = [];

    /// <param name="kind">The words that follow the count.</param>
    /// <param name="example">Asked only of the first.</param>
    /// <param name="rank">What makes one the first, if they are not told in order.</param>
    public void Add(string kind, Func<string> example, long count = 1, int rank = 0)
    {
        bool isLater = kinds.TryGetValue(kind, out (long Count, int Rank, string Example) first) && first.Rank <= rank;
        kinds[kind] = isLater ? first with { Count = first.Count + count } : (first.Count + count, rank, example());
    }

    public void Report(DataOptions options)
    {
        foreach (
            (string kind, (long count, _, string example)) in kinds.OrderBy(pair => pair.Key, StringComparer.Ordinal)
        )
        {
            options.Warn?.Invoke(FormattableString.Invariant($"{count:N0} {kind}. The first: {example}."));
        }
    }
}
