using System.Globalization;
using SmokFast.Faults;

namespace SmokFast.Data.Cells;

/// <summary>Reads a file's numbers under one decimal mark: the one given, or the only one that its cells allow.</summary>
internal sealed class NumberReader(Table table, int[] numericColumns, DecimalMark? given)
{
    private const string Remedy = "say which with --decimal point or --decimal comma";

    private DecimalMark? mark = given;
    private volatile bool isSettled = given is not null;

    /// <summary>The cell that settled the mark.</summary>
    private string? witness;

    /// <summary>Null until a cell has needed one. Any thread may look.</summary>
    public DecimalMark? Mark => isSettled ? mark : null;

    /// <summary>The cell's value; NaN if it is no number.</summary>
    public double Read(Row row, int column)
    {
        if (row.TypedNumber(column) is var typed && !double.IsNaN(typed))
        {
            return typed;
        }

        ReadOnlySpan<char> text = row[column];
        if (mark is null && text.ContainsAny('.', ',') && NumberText.IsNumber(text))
        {
            Settle(row, column);
            isSettled = true;
        }

        double value = NumberText.Parse(text, mark ?? DecimalMark.Point);
        return double.IsNaN(value) && witness is not null && NumberText.IsNumber(text)
            ? throw OtherMark(row, column)
            : value;
    }

    private InputException OtherMark(Row row, int column) =>
        new(
            table.Place(row.Line, column),
            $"{Quote.Of(row.Text(column))} has another decimal mark than {witness}; correct one of them, or {Remedy}."
        );

    private void Settle(Row row, int column)
    {
        if (TryWitness(row, column))
        {
            return;
        }

        bool anyComma = false;
        foreach (Row any in table.Rows(numericColumns))
        {
            foreach (int other in numericColumns)
            {
                if (!double.IsNaN(any.TypedNumber(other)))
                {
                    continue;
                }

                anyComma |= any[other].Contains(',') && NumberText.IsNumber(any[other]);
                if (TryWitness(any, other))
                {
                    return;
                }
            }
        }

        mark = table.IsCommaSeparated && !anyComma ? DecimalMark.Point : throw Ambiguous(row, column);
    }

    private InputException Ambiguous(Row row, int column)
    {
        string text = row.Text(column);
        double withPoint = NumberText.Parse(text, DecimalMark.Point);
        double withComma = NumberText.Parse(text, DecimalMark.Comma);
        return new(
            table.Place(row.Line, column),
            string.Create(
                CultureInfo.InvariantCulture,
                $"{Quote.Of(text)} is ambiguous: it is {withPoint} with a decimal point, and {withComma} with a decimal comma; {Remedy}."
            )
        );
    }

    private bool TryWitness(Row row, int column)
    {
        mark = NumberText.MarkShownBy(row[column]);
        witness = mark is null ? null : $"{Quote.Of(row.Text(column))} on {table.Places.Mention(row.Line)}";
        return mark is not null;
    }
}
