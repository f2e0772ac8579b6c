namespace SmokFast.Data.Columns;

/// <summary>A table's rows as columns of numbers, with no object for a row. With dates as headings, each filled cell is a row.</summary>
internal sealed class TypedRows(RowPlan plan, int fieldCount)
{
    /// <summary>Past this many, a series' further faults share its first one's words, so a file of bad rows takes little memory.</summary>
    private const int MostFaultTexts = 1_000;

    private readonly Dictionary<int, string> faults = [];
    private readonly Dictionary<int, string> firstFaults = [];
    private readonly List<int> jumpRows = [];
    private readonly List<int> jumpLines = [];
    private readonly bool?[] flagLike = new bool?[fieldCount];

    public RowPlan Plan => plan;

    public Table Table => plan.Table;

    public int Count => KeyCodes.Count;

    public KeyBook Keys { get; } = new(plan.Keys);

    public TextBook TimeTexts { get; } = new();

    /// <summary>Each row's series or path, in <see cref="Keys"/>.</summary>
    public IntColumn KeyCodes { get; } = new();

    /// <summary>Each row's time, in <see cref="TimeTexts"/>.</summary>
    public IntColumn TimeCodes { get; } = new();

    /// <summary>For each field that this table gives row by row, its values.</summary>
    public NumberColumn?[] Values { get; } = new NumberColumn?[fieldCount];

    /// <summary>For each field that this table gives once for a series, its values by key.</summary>
    public NumberColumn?[] Facts { get; } = new NumberColumn?[fieldCount];

    /// <summary>The first line of each key.</summary>
    public IntColumn KeyLines { get; } = new();

    /// <summary>What is wrong with a series as a whole, by key.</summary>
    public Dictionary<int, string> KeyFaults { get; } = [];

    /// <summary>The lines of totals that were passed over.</summary>
    public List<int> TotalLines { get; } = [];

    /// <summary>With dates as headings a line has many rows, and otherwise lines and rows mostly go up together.</summary>
    private int LinesPerRow => plan.HasHeadings ? 0 : 1;

    /// <summary>Returns the row's number.</summary>
    public int Add(int line, int key, int time)
    {
        if (Count == 0 || line != jumpLines[^1] + LinesPerRow * (Count - jumpRows[^1]))
        {
            jumpRows.Add(Count);
            jumpLines.Add(line);
        }

        KeyCodes.Add(key);
        TimeCodes.Add(time);
        return Count - 1;
    }

    public int LineOf(int row)
    {
        int found = jumpRows.BinarySearch(row);
        int jump = found >= 0 ? found : ~found - 1;
        return jumpLines[jump] + LinesPerRow * (row - jumpRows[jump]);
    }

    public string PlaceOf(int row) => Table.Places.At(LineOf(row));

    /// <summary>A row as a message names it in passing: line 12.</summary>
    public string Mention(int row) => Table.Places.Mention(LineOf(row));

    /// <summary>What is wrong with a row, with its place.</summary>
    public string? FaultOf(int row) => faults.Count == 0 ? null : faults.GetValueOrDefault(row);

    /// <summary>Notes a row's fault, unless it has one.</summary>
    public void Blame(int row, string fault)
    {
        firstFaults.TryAdd(KeyCodes[row], fault);
        faults.TryAdd(row, faults.Count < MostFaultTexts ? fault : firstFaults[KeyCodes[row]]);
    }

    /// <summary>Whether a field is ever 0, or is always 1: a mark or an amount, and not a level such as a price.</summary>
    public bool IsFlagLike(int field)
    {
        if (flagLike[field] is null)
        {
            IEnumerable<double> known = Enumerable
                .Range(0, Count)
                .Select(row => Values[field]![row])
                .Where(value => !double.IsNaN(value));
            flagLike[field] = known.Contains(0) || known.All(value => value == 1);
        }

        return flagLike[field] == true;
    }

    /// <summary>Where a time is first written.</summary>
    public string PlaceOfTime(int code)
    {
        if (plan.HasHeadings)
        {
            return Table.HeaderPlace;
        }

        int row = 0;
        while (TimeCodes[row] != code)
        {
            row++;
        }

        return Table.Place(LineOf(row), plan.Times[0]);
    }
}
