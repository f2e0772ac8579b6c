using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Cells;

/// <summary>
/// Finds the rows that add up others. A label alone does not tell, as Somme is also a place and Total a brand,
/// so the first row that has one sets off a pass over the file for evidence.
/// </summary>
internal sealed class TotalRows(Table table, DecimalMark? mark)
{
    /// <summary>The rows and their total may each have been rounded.</summary>
    private const double Rounding = 0.01;

    /// <summary>A last row named Total that is this many times the size of any other is a total even if rows were filtered out above it.</summary>
    private const double Outsize = 1.5;
    private const int RowsThatShowASize = 3;

    private static readonly string[] NeverNames =
    [
        "totals",
        "grand total",
        "subtotal",
        "sub-total",
        "sub total",
        "gesamtergebnis",
        "gesamtsumme",
        "zwischensumme",
        "total général",
        "sous-total",
        "total general",
        "total geral",
        "totale complessivo",
        "eindtotaal",
    ];

    private static readonly string[] Sums = ["total", "sum", "summe", "gesamt", "totaal", "totale", "somme", "suma"];
    private static readonly string[] Means = ["average", "mittelwert", "moyenne"];

    private static readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> Labels = new HashSet<string>(
        [.. NeverNames, .. Sums, .. Means],
        NameComparer.Instance
    ).GetAlternateLookup<ReadOnlySpan<char>>();

    private HashSet<string>? labelsOfTotals;

    public bool Contains(RowReader rows) =>
        LabelOf(rows) is { } label && (labelsOfTotals ??= FindLabelsOfTotals()).Contains(label);

    public string Describe(RowReader rows) =>
        $"{table.Name}:{rows.Line}: this row starts with {Quote.Of(rows[FirstFilled(rows)].ToString())}, and looks like a total and not like data";

    private static int FirstFilled(RowReader rows)
    {
        int cell = 0;
        while (cell < rows.Count && rows[cell].IsEmpty)
        {
            cell++;
        }

        return cell;
    }

    private static string? LabelOf(RowReader rows)
    {
        // Dates and most identifiers start or end with a digit, which saves them the look-up.
        ReadOnlySpan<char> text = rows[FirstFilled(rows)];
        return text is [>= 'A', _, .., >= ':'] && Labels.TryGetValue(text.TrimEnd(": "), out string? label)
            ? label
            : null;
    }

    /// <summary>A label marks totals if most of its rows look like one, so that a shop is not refused for one coincidence.</summary>
    private HashSet<string> FindLabelsOfTotals()
    {
        var all = new Tally(table.Header.Length);
        var section = new Tally(table.Header.Length);
        List<Suspect> suspects = [];
        int lastLine = 0;
        using RowReader rows = table.OpenRows();
        while (rows.Next())
        {
            lastLine = rows.IsBlank ? lastLine : rows.Line;
            if (LabelOf(rows) is { } label)
            {
                double[] numbers = [.. table.Header.Select((_, cell) => NumberIn(rows, cell))];
                bool[] filled = [.. table.Header.Select((_, cell) => !rows[cell].IsEmpty)];
                suspects.Add(
                    new(label, rows.Line, FirstFilled(rows), numbers, filled, section.IsSummedUpBy(label, numbers))
                );
                section = new(table.Header.Length);
            }
            else if (!rows.IsBlank)
            {
                for (int cell = 0; cell < table.Header.Length; cell++)
                {
                    double number = NumberIn(rows, cell);
                    all.Columns[cell].Add(rows[cell], number);
                    section.Columns[cell].Add(rows[cell], number);
                }
            }
        }

        return
        [
            .. suspects
                .GroupBy(suspect => suspect.Label)
                .Where(group => 2 * group.Count(suspect => IsTotal(suspect, all, lastLine)) > group.Count())
                .Select(group => group.Key),
        ];
    }

    private static bool IsTotal(Suspect row, Tally others, int lastLine)
    {
        if (NeverNames.Contains(row.Label) || row.SumsUpSection || others.IsSummedUpBy(row.Label, row.Numbers))
        {
            return true;
        }

        Column[] columns = others.Columns;
        bool standsAmongFigures =
            row.Cell < columns.Length && columns[row.Cell] is { Rows: > 0 } own && own.Figures == own.Rows;
        bool lacksAName = columns
            .Where(
                (column, cell) =>
                    column is { Rows: > 1, Numbers: 0 } && column.Filled == column.Rows && !row.Filled[cell]
            )
            .Any();
        bool isOutsize = columns
            .Where(
                (column, cell) =>
                    column is { Numbers: >= RowsThatShowASize, Largest: > 0 }
                    && row.Numbers[cell] > Outsize * column.Largest
            )
            .Any();
        return standsAmongFigures || lacksAName || (isOutsize && row.Line == lastLine && row.Label == Sums[0]);
    }

    private double NumberIn(RowReader rows, int cell)
    {
        double typed = rows.TypedNumber(cell);
        DecimalMark usual = table.IsCommaSeparated ? DecimalMark.Point : DecimalMark.Comma;
        return double.IsNaN(typed)
            ? NumberText.Parse(rows[cell], mark ?? NumberText.MarkShownBy(rows[cell]) ?? usual)
            : typed;
    }

    private sealed record Suspect(
        string Label,
        int Line,
        int Cell,
        double[] Numbers,
        bool[] Filled,
        bool SumsUpSection
    );

    private sealed class Tally(int width)
    {
        public Column[] Columns { get; } = new Column[width];

        public bool IsSummedUpBy(string label, double[] numbers)
        {
            bool isMean = Means.Contains(label);
            bool Matches(int cell) =>
                Math.Abs(numbers[cell] - (isMean ? Columns[cell].Mean : Columns[cell].Sum))
                <= Rounding * Math.Abs(numbers[cell]);
            int[] telling =
            [
                .. Enumerable.Range(0, width).Where(cell => Columns[cell].Numbers > 0 && Math.Abs(numbers[cell]) > 0),
            ];

            // Prices are not added up, so one column is enough; but a single row is only repeated by its total if all of it is.
            return telling.Any(cell => Columns[cell].NotZero > 1 && Matches(cell))
                || (telling.Length > 1 && telling.All(Matches));
        }
    }

    /// <summary>What some rows hold in one column.</summary>
    private struct Column
    {
        public int Rows { get; private set; }

        public int Filled { get; private set; }

        /// <summary>Cells that are numbers or dates, going by their ends.</summary>
        public int Figures { get; private set; }

        public int Numbers { get; private set; }

        public int NotZero { get; private set; }

        public double Sum { get; private set; }

        public double Largest { get; private set; }

        public readonly double Mean => Sum / Numbers;

        public void Add(ReadOnlySpan<char> text, double number)
        {
            Rows++;
            Filled += text.IsEmpty ? 0 : 1;
            Figures += !text.IsEmpty && char.IsAsciiDigit(text[0]) && char.IsAsciiDigit(text[^1]) ? 1 : 0;
            if (!double.IsNaN(number))
            {
                Numbers++;
                NotZero += number == 0 ? 0 : 1;
                Sum += number;
                Largest = Math.Max(Largest, number);
            }
        }
    }
}
