using System.Globalization;
using SmokFast.Faults;

namespace SmokFast.Data.Cells;

/// <summary>Reads a file's numbers under one decimal mark: the one given, or the only one that its cells allow.</summary>
internal sealed class NumberReader(Table table, int[] numericColumns, DecimalMark? given)
{
    private const string Remedy = "say which with --decimal point or --decimal comma";

    private DecimalMark? mark = given;

    /// <summary>The cell that settled the mark.</summary>
    private string? witness;

    /// <summary>The cell's value; NaN if it is no number.</summary>
    public double Read(RowReader rows, int column)
    {
        if (rows.TypedNumber(column) is var typed && !double.IsNaN(typed))
        {
            return typed;
        }

        ReadOnlySpan<char> text = rows[column];
        if (mark is null && text.ContainsAny('.', ',') && NumberText.IsNumber(text))
        {
            Settle(rows, column);
        }

        double value = NumberText.Parse(text, mark ?? DecimalMark.Point);
        return double.IsNaN(value) && witness is not null && NumberText.IsNumber(text)
            ? throw OtherMark(rows, column)
            : value;
    }

    private InputException OtherMark(RowReader rows, int column) =>
        new(
            table.Place(rows.Line, column),
            $"{Quote.Of(rows[column].ToString())} has another decimal mark than {witness}; correct one of them, or {Remedy}."
        );

    private void Settle(RowReader rows, int column)
    {
        if (TryWitness(rows, column))
        {
            return;
        }

        bool anyComma = false;
        using RowReader all = table.OpenRows();
        while (all.Next())
        {
            foreach (int other in numericColumns)
            {
                if (!double.IsNaN(all.TypedNumber(other)))
                {
                    continue;
                }

                anyComma |= all[other].Contains(',') && NumberText.IsNumber(all[other]);
                if (TryWitness(all, other))
                {
                    return;
                }
            }
        }

        mark = table.IsCommaSeparated && !anyComma ? DecimalMark.Point : throw Ambiguous(rows, column);
    }

    private InputException Ambiguous(RowReader rows, int column)
    {
        string text = rows[column].ToString();
        double withPoint = NumberText.Parse(text, DecimalMark.Point);
        double withComma = NumberText.Parse(text, DecimalMark.Comma);
        return new(
            table.Place(rows.Line, column),
            string.Create(
                CultureInfo.InvariantCulture,
                $"{Quote.Of(text)} is ambiguous: it is {withPoint} with a decimal point, and {withComma} with a decimal comma; {Remedy}."
            )
        );
    }

    private bool TryWitness(RowReader rows, int column)
    {
        mark = NumberText.MarkShownBy(rows[column]);
        witness = mark is null ? null : $"{Quote.Of(rows[column].ToString())} on {table.Places.Mention(rows.Line)}";
        return mark is not null;
    }
}
