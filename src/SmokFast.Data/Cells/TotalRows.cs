using System.Runtime.InteropServices;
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

    /// <summary>A last row named Total that is this many times the size of any other is one even if rows were filtered out above it.</summary>
    private const double Outsize = 1.5;
    private const int RowsThatShowASize = 3;

    /// <summary>One column that matches the sum of so many rows is no coincidence, unless there are many columns to try.</summary>
    private const int RowsThatRuleOutChance = 5;
    private const int FewColumns = 20;

    private const int MostRowsJudgedOfALabel = 100;

    private HashSet<string>? labelsOfTotals;

    public bool Contains(Row row)
    {
        ReadOnlySpan<char> label = row[row.FirstFilled];
        return TotalLabels.KindOf(label) != TotalKind.None
            && (labelsOfTotals ??= FindLabelsOfTotals()).GetAlternateLookup<ReadOnlySpan<char>>().Contains(label);
    }

    public string Describe(Row row) =>
        $"{table.Places.At(row.Line)}: this row starts with {Quote.Of(row.Text(row.FirstFilled))}, and looks like a total and not like data";

    private static bool IsTotal(Suspect row, Column[] others, int lastLine)
    {
        if (row.Kind == TotalKind.Certain || row.SumsUpSection || SumsUp(row, others))
        {
            return true;
        }

        bool IsAlwaysAName(Column column) => column is { Rows: > 1, Numbers: 0 } && column.Filled == column.Rows;
        bool IsOutsize(Column column, int cell) =>
            column is { Numbers: >= RowsThatShowASize, Largest: > 0 } && row.Numbers[cell] > Outsize * column.Largest;
        bool standsAmongFigures = others.ElementAtOrDefault(row.Cell) is { Rows: > 0 } own && own.Figures == own.Rows;
        bool lacksAName = others.Where((column, cell) => IsAlwaysAName(column) && !row.Filled[cell]).Any();
        bool closesFile =
            row.Line == lastLine && row.Label.TrimEnd(':').Equals("total", StringComparison.OrdinalIgnoreCase);
        return standsAmongFigures || lacksAName || (closesFile && others.Where(IsOutsize).Any());
    }

    private static bool SumsUp(Suspect row, Column[] columns)
    {
        bool Matches(int cell)
        {
            double expected = row.Kind == TotalKind.Mean ? columns[cell].Mean : columns[cell].Sum;
            return Math.Abs(row.Numbers[cell] - expected) <= Rounding * Math.Abs(expected);
        }

        int[] telling =
        [
            .. Enumerable
                .Range(0, columns.Length)
                .Where(cell => columns[cell].Numbers > 0 && Math.Abs(row.Numbers[cell]) > 0),
        ];
        int[] matching = Array.FindAll(telling, Matches);
        int addedUp = matching.Select(cell => columns[cell].NotZero).DefaultIfEmpty().Max();

        // Prices are not added up, so not every column need match; but the total of a single row repeats all of it.
        return addedUp switch
        {
            <= 1 => matching.Length > 1 && matching.Length == telling.Length,
            >= RowsThatRuleOutChance when telling.Length <= FewColumns => true,
            _ => 2 * matching.Length >= telling.Length,
        };
    }

    /// <summary>A label marks totals if most of its rows look like one, so that a shop is not refused for one coincidence.</summary>
    private HashSet<string> FindLabelsOfTotals()
    {
        var all = new Column[table.Header.Length];
        var section = new Column[table.Header.Length];
        Dictionary<string, List<Suspect>> suspects = new(NameComparer.Instance);
        int lastLine = 0;
        foreach (Row row in table.Rows().Where(row => !row.IsBlank))
        {
            lastLine = row.Line;
            ReadOnlySpan<char> label = row[row.FirstFilled];
            if (TotalLabels.KindOf(label) == TotalKind.None)
            {
                Add(row, all, section);
                continue;
            }

            List<Suspect> own = CollectionsMarshal.GetValueRefOrAddDefault(suspects, label.ToString(), out _) ??= [];
            if (own.Count < MostRowsJudgedOfALabel)
            {
                own.Add(SuspectAt(row, section));
            }

            Array.Clear(section);
        }

        bool AreTotals(List<Suspect> own) => 2 * own.Count(one => IsTotal(one, all, lastLine)) > own.Count;
        return suspects
            .Where(entry => AreTotals(entry.Value))
            .Select(entry => entry.Key)
            .ToHashSet(NameComparer.Instance);
    }

    private void Add(Row row, Column[] all, Column[] section)
    {
        for (int cell = 0; cell < all.Length; cell++)
        {
            double number = NumberIn(row, cell);
            all[cell].Add(row[cell], number);
            section[cell].Add(row[cell], number);
        }
    }

    private Suspect SuspectAt(Row row, Column[] section)
    {
        int first = row.FirstFilled;
        double[] numbers = [.. table.Header.Select((_, cell) => NumberIn(row, cell))];
        bool[] filled = [.. table.Header.Select((_, cell) => !row[cell].IsEmpty)];
        var suspect = new Suspect(row.Text(first), TotalLabels.KindOf(row[first]), row.Line, first, numbers, filled);
        return suspect with { SumsUpSection = SumsUp(suspect, section) };
    }

    private double NumberIn(Row row, int cell)
    {
        if (row.TypedNumber(cell) is var typed && !double.IsNaN(typed))
        {
            return typed;
        }

        DecimalMark? shown = mark ?? (row[cell].ContainsAny('.', ',') ? NumberText.MarkShownBy(row[cell]) : null);
        return NumberText.Parse(row[cell], shown ?? (table.IsCommaSeparated ? DecimalMark.Point : DecimalMark.Comma));
    }

    /// <summary>A row whose first filled cell has a total's label.</summary>
    private sealed record Suspect(string Label, TotalKind Kind, int Line, int Cell, double[] Numbers, bool[] Filled)
    {
        /// <summary>Whether it adds up the rows since the last such row.</summary>
        public bool SumsUpSection { get; init; }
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
