using SmokFast.Faults;

namespace SmokFast.Data.Starters;

/// <summary>Guesses which of an export's rows are demand: not the cancelled lines, and of a ledger only the issues.</summary>
internal static class RowGuess
{
    /// <summary>A column with more values than this says what was sold, and not what kind of line it is.</summary>
    private const int MostKinds = 20;

    /// <summary>Nearly all rows of one kind of movement have one sign.</summary>
    private const double Most = 0.95;

    /// <summary>The options with a --where for each column that marks some lines as void.</summary>
    public static DataOptions LeaveOutVoid(TableSample sample, DataOptions options, List<string> notes)
    {
        foreach (
            SampledColumn column in options.Where.Count > 0
                ? []
                : sample.Named.Where(column => column.Distinct is > 1 and <= MostKinds)
        )
        {
            // A flag says it in its heading, and a status in its cells.
            bool isFlag =
                column.Has(HeadingWords.Void)
                && !column.Has(HeadingWords.Quantity)
                && column.Values.All(value => value.IsMissing || IsYes(value) is not null);
            bool IsVoid(SampledColumn.Value value) =>
                isFlag
                    ? IsYes(value) == true
                    : HeadingWords.Of(value.Text).Length <= 3
                        && HeadingWords.RankIn(HeadingWords.Void, value.Text) is not null
                        && HeadingWords.RankIn(["not", "partially", "partly"], value.Text) is null;
            string[] marks = [.. column.Values.Where(IsVoid).Select(value => value.Text)];
            if (marks.Length > 0 && (isFlag || column.Has(HeadingWords.Status)))
            {
                options = options with { Where = [.. options.Where, $"{column.Heading}!={string.Join(',', marks)}"] };
                notes.Add(
                    $"left out the rows whose {Quote.Of(column.Heading)} is {Quote.List(marks)}, as no sales; edit --where if they are."
                );
            }
        }

        return options;
    }

    /// <summary>For a ledger, the options that pick its issues and turn their sign. Its kinds of movement show in a column that tells the signs apart.</summary>
    /// <exception cref="InputException">It has several kinds of issue, and their names do not tell which are demand.</exception>
    public static DataOptions PickIssues(
        TableSample sample,
        SampledColumn quantity,
        DataOptions options,
        List<string> notes
    )
    {
        if (
            options.Negate.Count > 0
            || quantity.Has(HeadingWords.Signed)
            || !Amounts.LookLikeLedger(quantity.Codes.Select(code => quantity.Values[code].Number), areAdded: true)
        )
        {
            return options;
        }

        (string Kind, double Share)[] SharesBelowZero(SampledColumn column) =>
            [
                .. column
                    .Codes.Zip(quantity.Codes)
                    .GroupBy(row => row.First)
                    .Select(kind =>
                        (
                            column.Values[kind.Key].Text,
                            kind.Average(row => quantity.Values[row.Second].Number < 0 ? 1.0 : 0)
                        )
                    ),
            ];
        options = options with { Negate = [quantity.Heading] };
        SampledColumn? kinds = sample
            .Named.Except([quantity])
            .Where(column => column.Distinct is > 1 and <= MostKinds)
            .FirstOrDefault(column =>
                SharesBelowZero(column).Any(kind => kind.Share >= Most)
                && SharesBelowZero(column).Any(kind => kind.Share <= 1 - Most)
            );
        string[] issues = kinds is null
            ? []
            : [.. SharesBelowZero(kinds).Where(kind => kind.Share > 0.5).Select(kind => kind.Kind)];
        string[] sales =
            issues.Length == 1
                ? issues
                : Array.FindAll(issues, kind => HeadingWords.RankIn(HeadingWords.Issue, kind) is not null);
        if (kinds is not null && sales.Length != 1)
        {
            throw new InputException(
                sample.Table.Name,
                $"{Quote.Of(quantity.Heading)} is below zero where {Quote.Of(kinds.Heading)} is {Quote.List(issues)}; say which of those are demand, with --where {Quote.Of($"{kinds.Heading}={issues[0]}")} and --negate {Quote.Of(quantity.Heading)}."
            );
        }

        string picked = kinds is null ? "" : $" in the rows whose {Quote.Of(kinds.Heading)} is {Quote.Of(sales[0])}";
        notes.Add(
            $"took the file for a ledger, and what {Quote.Of(quantity.Heading)} has below zero{picked} for the demand."
        );
        return kinds is null ? options : options with { Where = [.. options.Where, $"{kinds.Heading}={sales[0]}"] };
    }

    private static bool? IsYes(SampledColumn.Value value) =>
        value.Text.ToUpperInvariant() switch
        {
            _ when value.Number is 0 or 1 => value.Number == 1,
            "Y" or "YES" or "X" or "JA" => true,
            "N" or "NO" or "NEIN" => false,
            _ => null,
        };
}
