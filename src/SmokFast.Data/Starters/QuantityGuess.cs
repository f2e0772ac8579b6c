using SmokFast.Faults;

namespace SmokFast.Data.Starters;

/// <summary>Guesses which column holds the demand or the price.</summary>
internal static class QuantityGuess
{
    /// <summary>The best column first, and then those whose names start alike: demand_1 and demand_2, or sales_north and sales_south. None if no column could be.</summary>
    public static SampledColumn[] Find(TableSample sample, Template template, string? given, SampledColumn[] times)
    {
        SampledColumn[] numeric = [.. sample.Named.Where(column => column.IsNumeric || column.Missing == sample.Rows)];
        if (given is not null)
        {
            SampledColumn[] named = sample.Table.Find(given) is >= 0 and int exact
                ? [sample.All[exact]]
                : StartingWith(given, numeric);
            return named.Intersect(numeric).Any() ? named : throw Missing(sample.Table, given);
        }

        string[] words = template.TradesOnPrice() ? HeadingWords.Price : HeadingWords.Quantity;
        SampledColumn[] open =
        [
            .. numeric.Where(column =>
                (column.IsNumeric || sample.Rows == 0)
                && (column.Has(words) || !(IsLabel(column) || times.Any(time => TimeGuess.IsPieceOf(time, column))))
            ),
        ];
        SampledColumn? best = open.Reverse()
            .MinBy(column =>
                (
                    Doubts(column, template),
                    HeadingWords.RankIn(words, column.Heading) ?? int.MaxValue,
                    HeadingWords.Of(column.Heading).Length
                )
            );
        if (best is null)
        {
            return [];
        }

        string stem = Stem(best.Heading);
        if (stem != best.Heading)
        {
            return [.. open.Where(column => Stem(column.Heading) == stem)];
        }

        string first = HeadingWords.Of(best.Heading).FirstOrDefault() ?? best.Heading;
        bool hasSiblings =
            template == Template.Shipment
            && first != best.Heading
            && best.Heading.StartsWith(first, StringComparison.Ordinal);
        return hasSiblings ? StartingWith(first, open) : [best];
    }

    /// <summary>A heading without the number at its end.</summary>
    public static string Stem(string heading) => heading.AsSpan().TrimEnd("0123456789").ToString();

    private static SampledColumn[] StartingWith(string start, SampledColumn[] columns) =>
        Array.FindAll(columns, column => column.Heading.StartsWith(start, StringComparison.OrdinalIgnoreCase));

    private static bool IsLabel(SampledColumn column) =>
        TimeGuess.IsTimeLike(column)
        || column.Has(HeadingWords.Identifier)
        || column.Has(HeadingWords.Series)
        || column.Has(HeadingWords.Receipt)
        || KeyGuess.IsPathName(column);

    /// <summary>"sales_amount", "sold_out" and "stock_qty" all have a word for quantities.</summary>
    private static int Doubts(SampledColumn column, Template template)
    {
        bool[] doubts =
        [
            column.Has(HeadingWords.Stock),
            column.Has(HeadingWords.Forecast),
            column.Has(HeadingWords.Planned),
            column.Has(HeadingWords.SoldOut),
            column.Has(HeadingWords.Identifier),
            template.TradesOnPrice()
                ? column.Has(HeadingWords.Quantity)
                : column.Has(HeadingWords.Price) || column.Has(HeadingWords.Outcome),
            !column.Has(template.TradesOnPrice() ? HeadingWords.Price : HeadingWords.Quantity),
            column.IsFlag && !column.Has(HeadingWords.Quantity),
        ];
        return doubts.Count(doubt => doubt);
    }

    public static InputException Missing(Table table, string? given) =>
        new(
            table.HeaderPlace,
            $"there is no numeric column {(given is null ? "to plan for" : Quote.Of(given))}; the header has {Quote.List(table.Header)}.{table.Suggestion(given ?? "", [])}"
        );
}
