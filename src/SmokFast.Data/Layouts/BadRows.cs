namespace SmokFast.Data.Layouts;

/// <summary>Counts what is unreadable in a file. Leaving it out is allowed, and advised, only if most of the file is left.</summary>
internal sealed class BadRows
{
    private string? first;

    public string? First => first;

    public long Count { get; private set; }

    public void Add(string fault, int count = 1)
    {
        first ??= fault;
        Count += count;
    }

    public void Add(BadRows later)
    {
        first ??= later.first;
        Count += later.Count;
    }

    /// <summary>Refuses the file, or says what is dropped.</summary>
    /// <param name="total">How many there are, good and bad.</param>
    /// <param name="noun">What they are: rows, paths.</param>
    /// <param name="remedy">What --drop-bad-rows does: "leave such rows out".</param>
    public void Settle(long total, string noun, string remedy, DataOptions options)
    {
        if (Count == 0)
        {
            return;
        }

        string share = FormattableString.Invariant($"{Count:N0} of {total:N0} {noun}");
        if (2 * Count > total)
        {
            throw new InputException(
                total == 1 ? $"{first}." : $"{first}. With faults in {share}, too few would be left without them."
            );
        }

        if (!options.DropBadRows)
        {
            string others = Count > 1 ? $" There are faults in {share}." : "";
            throw new InputException($"{first}; correct it, or {remedy} with --drop-bad-rows.{others}");
        }

        options.Warn?.Invoke($"dropped {share} with bad cells. The first: {first}.");
    }
}
