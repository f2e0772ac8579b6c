namespace SmokFast.Data.Cells;

/// <summary>Tells columns of categories from columns of numbers.</summary>
internal static class ColumnKinds
{
    private const int CellsToJudge = 2_000;

    /// <summary>A rare event or code may first appear late, but a huge file is not read twice for it.</summary>
    private const int MostRows = 500_000;

    /// <summary>A column is text if it has over this many words for each number.</summary>
    private const int WordsForEachNumber = 4;

    /// <summary>Codes such as 0, a, b, c have few numbers among them, and words that are too frequent to be slips.</summary>
    private const int MostNumberCodes = 3;
    private const int FewestWordsAmongCodes = 3;
    private const int MostValuesKept = 50;

    private static readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> MissingMarks = new HashSet<string>(
        [
            "NA",
            "N/A",
            "N.A.",
            "NaN",
            "null",
            "None",
            "nil",
            "missing",
            "unknown",
            "\\N",
            ".",
            "-",
            "--",
            "–",
            "—",
            "?",
            "inf",
            "-inf",
        ],
        StringComparer.OrdinalIgnoreCase
    ).GetAlternateLookup<ReadOnlySpan<char>>();

    /// <summary>
    /// The columns that hold categories. A few words among measurements are bad cells, to be named as such, and so are numbers
    /// with a unit: to take either as categories would be to misread the column in silence.
    /// </summary>
    public static IEnumerable<string> MostlyText(Table table, string[] names)
    {
        Evidence[] columns = Array.ConvertAll(names, name => new Evidence(table.Find(name)));
        List<Evidence> open = [.. columns];
        IEnumerable<Row> first = names.Length == 0 ? [] : table.Rows([.. names.Select(table.Find)]).Take(MostRows);
        foreach (Row row in first.TakeWhile(_ => open.Count > 0))
        {
            foreach (Evidence column in open)
            {
                column.Add(row);
            }

            open.RemoveAll(column => column.IsSettled);
        }

        return
        [
            .. names.Where(
                (name, i) =>
                    table.Arrow?.HoldsCategories(table.Find(name)) == true || columns[i].IsText || columns[i].IsCodes
            ),
        ];
    }

    /// <summary>Whether a cell that is no number could be a category, being neither a missing value nor a number with a unit.</summary>
    public static bool CouldBeCode(ReadOnlySpan<char> cell) => !IsMissing(cell) && !IsQuantity(cell);

    /// <summary>Whether a cell says that its value is not known.</summary>
    public static bool IsMissing(ReadOnlySpan<char> cell) =>
        cell.IsEmpty || MissingMarks.Contains(cell) || SheetErrors.Is(cell);

    private static bool IsQuantity(ReadOnlySpan<char> cell)
    {
        if (NumberText.IsNumber(cell))
        {
            return true;
        }

        int digitsEnd = cell.LastIndexOfAnyInRange('0', '9') + 1;
        bool hasUnit =
            cell[digitsEnd..] is [' ' or '\u00A0' or '%' or '°', ..] || cell[..digitsEnd].ContainsAny('.', ',');
        return hasUnit && NumberText.IsNumber(cell[..digitsEnd]);
    }

    private sealed class Evidence(int column)
    {
        private readonly HashSet<double> distinctNumbers = [];
        private readonly HashSet<string> distinctWords = new(StringComparer.OrdinalIgnoreCase);
        private bool anyMeasurement;
        private int numbers;
        private int words;

        public bool IsText => words > WordsForEachNumber * numbers;

        public bool IsCodes =>
            !anyMeasurement
            && words >= FewestWordsAmongCodes
            && distinctNumbers.Count <= Math.Max(MostNumberCodes, distinctWords.Count);

        public bool IsSettled => numbers + words >= CellsToJudge && (IsText || IsCodes || anyMeasurement);

        public void Add(Row row)
        {
            ReadOnlySpan<char> cell = row[column];
            double typed = row.TypedNumber(column);
            double value = double.IsNaN(typed) ? NumberText.Parse(cell, DecimalMark.Point) : typed;
            if (!double.IsNaN(value) || IsQuantity(cell))
            {
                numbers++;
                anyMeasurement = anyMeasurement || !double.IsInteger(value) || distinctNumbers.Count >= MostValuesKept;
                if (!anyMeasurement)
                {
                    distinctNumbers.Add(value);
                }
            }
            else if (!IsMissing(cell))
            {
                words++;
                if (distinctWords.Count < MostValuesKept)
                {
                    distinctWords.GetAlternateLookup<ReadOnlySpan<char>>().Add(cell);
                }
            }
        }
    }
}
