using System.Globalization;
using SmokFast.Faults;

namespace SmokFast.Data;

/// <summary>Reads a file's numbers under one decimal mark: the one given, or the only one that its cells allow.</summary>
internal sealed class NumberReader(Table table, int[] numericColumns, DecimalMark? given)
{
    private const string Remedy = "say which with --decimal point or --decimal comma";

    private DecimalMark? mark = given;
    private string? witness;

    /// <summary>The cell's value; NaN if it is no number.</summary>
    public double Read(RowReader rows, int column)
    {
        if (rows.TypedNumber(column) is var typed && !double.IsNaN(typed))
        {
            return typed;
        }

        ReadOnlySpan<char> text = rows[column];
        if (mark is null && text.ContainsAny('.', ','))
        {
            Settle(rows, column);
        }

        double value = NumberText.Parse(text, mark ?? DecimalMark.Point);
        return double.IsNaN(value) && witness is not null && NumberText.IsNumber(text)
            ? throw new InputException(
                table.Place(rows.Line, column),
                $"{Quote.Of(text.ToString())} has another decimal mark than {witness}; correct one of them, or {Remedy}."
            )
            : value;
    }

    private static DecimalMark? Evidence(ReadOnlySpan<char> text) =>
        (
            double.IsNaN(NumberText.Parse(text, DecimalMark.Point)),
            double.IsNaN(NumberText.Parse(text, DecimalMark.Comma))
        ) switch
        {
            (false, true) => DecimalMark.Point,
            (true, false) => DecimalMark.Comma,
            _ => null,
        };

    private void Settle(RowReader rows, int column)
    {
        if (!NumberText.IsNumber(rows[column]) || TryWitness(rows, column))
        {
            return;
        }

        bool anyComma = false;
        using (RowReader all = table.OpenRows())
        {
            while (all.Next())
            {
                foreach (int other in numericColumns)
                {
                    anyComma |= all[other].Contains(',') && NumberText.IsNumber(all[other]);
                    if (double.IsNaN(all.TypedNumber(other)) && TryWitness(all, other))
                    {
                        return;
                    }
                }
            }
        }

        ReadOnlySpan<char> text = rows[column];
        mark =
            table.IsCommaSeparated && !anyComma
                ? DecimalMark.Point
                : throw new InputException(
                    table.Place(rows.Line, column),
                    string.Create(
                        CultureInfo.InvariantCulture,
                        $"{Quote.Of(text.ToString())} is ambiguous: it is {NumberText.Parse(text, DecimalMark.Point)} with a decimal point, and {NumberText.Parse(text, DecimalMark.Comma)} with a decimal comma; {Remedy}."
                    )
                );
    }

    private bool TryWitness(RowReader rows, int column)
    {
        mark = Evidence(rows[column]);
        witness = mark is null ? null : $"{Quote.Of(rows[column].ToString())} on line {rows.Line}";
        return mark is not null;
    }
}
