using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Starters;

/// <summary>Chooses which of a file's other columns a starter problem reads, and says why the rest are left out.</summary>
internal sealed class InputGuess
{
    /// <summary>With fewer rows than this for each of its values, a text column is a note or a name.</summary>
    private const int RowsForEachCategory = 5;
    private const int AlwaysFewCategories = 12;

    private readonly TableSample sample;
    private readonly FileGuess file;
    private readonly bool ongoing;
    private readonly string[] declared;
    private readonly HashSet<string> categories;

    public InputGuess(
        TableSample sample,
        FileGuess file,
        Template template,
        bool ongoing,
        HomeGuess? home,
        List<string> notes
    )
    {
        this.sample = sample;
        this.file = file;
        this.ongoing = ongoing;
        declared = template.Names();
        SampledColumn[] others = [.. file.Others.Except(home?.Columns ?? [])];
        categories = [.. ColumnKinds.MostlyText(sample.Table, Array.ConvertAll(others, column => column.Heading))];
        if (ongoing && !template.TradesOnPrice() && !file.HasHeadings)
        {
            SoldOut = Array.Find(others, column =>
                column.Has(HeadingWords.SoldOut) && column.IsFlag && Parser.IsName(Table.AsName(column.Heading))
            );
        }

        ILookup<string?, SampledColumn> byReason = others.Where(column => column != SoldOut).ToLookup(WhyNot);
        Covariates = [.. byReason[null].Where(column => !ongoing || IsFact(column))];
        Planned = [.. byReason[null].Except(Covariates)];
        foreach (IGrouping<string?, SampledColumn> left in byReason.Where(group => group.Key is not null))
        {
            notes.Add($"left out {Quote.List(left.Select(column => column.Heading))}: {left.Key}.");
        }

        Note(
            notes,
            [.. Covariates, .. Planned],
            "assumed that you know {0} before you decide; remove any that you do not."
        );
        Note(
            notes,
            SoldOut is null ? [] : [SoldOut],
            "assumed that {0} marks the periods in which demand was higher than the sales."
        );
        Note(
            notes,
            [.. others.Where(column => ongoing && declared.Contains(column.Heading, NameComparer.Instance))],
            "the problem has a name like {0}, and takes such a column for its record of that; rename the column if it is something else."
        );
    }

    public SampledColumn[] Covariates { get; }

    /// <summary>In an ongoing problem, the values that change and are known early, as a promotion is.</summary>
    public SampledColumn[] Planned { get; }

    public SampledColumn? SoldOut { get; }

    private static void Note(List<string> notes, SampledColumn[] columns, string text)
    {
        if (columns.Length > 0)
        {
            notes.Add(
                text.Replace("{0}", Quote.List(columns.Select(column => column.Heading)), StringComparison.Ordinal)
            );
        }
    }

    private bool IsFact(SampledColumn column) => file.HasHeadings || sample.IsFixedBy(file.Keys, column);

    /// <summary>Null for a column that is used.</summary>
    private string? WhyNot(SampledColumn column)
    {
        bool isText = categories.Contains(column.Heading);
        bool isIdentifier =
            column.Has(HeadingWords.Receipt)
            || KeyGuess.IsPathName(column)
            || (column.Has(HeadingWords.Identifier) && !column.Has(HeadingWords.Series));
        int cases = ongoing ? file.Series : sample.Rows;
        return column switch
        {
            _ when TimeGuess.IsTimeLike(column) => "a date or a running number is no covariate",
            _ when !column.Varies && sample.Rows > 1 => "the same in every row",
            _ when declared.Contains(column.Heading, NameComparer.Instance) =>
                "the problem has its own use for the name",
            _ when IsOutcome(column) => "probably known only afterwards",
            _ when !isText && column.Count(value => double.IsNaN(value.Number)) > 0 =>
                "some cells are empty or not numbers",
            _ when file.Kind == LayoutKind.Long && !IsFact(column) =>
                "changes within a path; declare it under [uncertain] to use it",
            _ when file.AreReceipts && !IsFact(column) => "describes single sales, and not their period",
            _ when ongoing && !IsFact(column) && (isText || !column.Has(HeadingWords.Planned)) =>
                "changes from period to period; a number that you know early can be declared under [uncertain], with ahead = 1",
            _ when isText && file.Keys.Any(key => sample.IsFixedBy([column], key) && IsFact(column)) =>
                "another name for a key",
            _ when isIdentifier
                    || (
                        isText
                        && column.Distinct
                            > Math.Clamp(cases / RowsForEachCategory, AlwaysFewCategories, Limits.Categories)
                    ) => "names things, and teaches little",
            _ => null,
        };
    }

    private bool IsOutcome(SampledColumn column)
    {
        bool isResult =
            column.Has(HeadingWords.Outcome) || column.Has(HeadingWords.SoldOut) || column.Has(HeadingWords.Quantity);

        // In a series, stock is counted after the sales.
        isResult |=
            column.Has(HeadingWords.Stock)
            && file.Kind == LayoutKind.Series
            && !column.Has(["opening", "initial", "start"]);
        return isResult
            && column.IsNumeric
            && !column.Has(HeadingWords.Forecast)
            && !column.Has(HeadingWords.Price)
            && !column.Has(HeadingWords.Planned);
    }
}
