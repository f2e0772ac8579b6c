using System.Numerics.Tensors;
using System.Runtime.InteropServices;

namespace SmokFast.Data.Columns;

/// <summary>A table's rows as columns of numbers, with no object for a row. Under headings of dates or series, each filled cell is a row.</summary>
internal sealed class TypedRows
{
    /// <summary>Past this many, a series' further faults share its first one's words, so a file of bad rows takes little memory.</summary>
    private const int MostFaultTexts = 1_000;

    /// <summary>By the row's position in the file.</summary>
    private readonly Dictionary<int, string> faults = [];
    private readonly Dictionary<int, string> firstFaults = [];
    private readonly List<int> keyCodes;

    private readonly List<int> jumpRows = [];
    private readonly List<int> jumpLines = [];

    /// <summary>Under headings a line has many rows, and otherwise lines and rows mostly go up together.</summary>
    private readonly int linesPerRow;

    private List<int> timeCodes;

    /// <summary>Each row's position in the file, once rows have been moved.</summary>
    private List<int>? origins;

    public TypedRows(RowPlan plan, int fieldCount)
    {
        const double Spare = 1.2;
        Plan = plan;
        Capacity = (int)
            Math.Min(Spare * plan.Table.Source.EstimatedRows * Math.Max(plan.Headings.Length, 1), ReadingLimits.Rows);
        keyCodes = new(Capacity);
        timeCodes = new(Capacity);
        linesPerRow = plan.Headings.Length > 0 ? 0 : 1;
        Values = new NumberColumn?[fieldCount];
        Facts = new NumberColumn?[fieldCount];
    }

    public RowPlan Plan { get; }

    public Table Table => Plan.Table;

    public int Count => keyCodes.Count;

    /// <summary>How many rows there are likely to be. Room that stays unused takes no memory.</summary>
    public int Capacity { get; }

    public KeyBook Keys { get; } = new();

    public CodeBook TimeTexts { get; } = new();

    /// <summary>Each row's series or path, in <see cref="Keys"/>.</summary>
    public Span<int> KeyCodes => CollectionsMarshal.AsSpan(keyCodes);

    /// <summary>Each row's time, in <see cref="TimeTexts"/>.</summary>
    public Span<int> TimeCodes => CollectionsMarshal.AsSpan(timeCodes);

    /// <summary>Where times were rounded: the seconds by which each row's lies after its text.</summary>
    public NumberColumn? Rests { get; init; }

    /// <summary>Where a series may take in several items: each row's item.</summary>
    public NumberColumn? Members { get; init; }

    /// <summary>For each field that this table gives row by row, its values.</summary>
    public NumberColumn?[] Values { get; }

    /// <summary>For each field that this table gives once for a series, its values by key.</summary>
    public NumberColumn?[] Facts { get; }

    /// <summary>The first line of each key.</summary>
    public List<int> KeyLines { get; } = [];

    /// <summary>Where the keys name members: the key of each one's group as a whole.</summary>
    public int[]? WholeOf { get; private set; }

    /// <summary>What is wrong with a series as a whole, by key.</summary>
    public Dictionary<int, string> KeyFaults { get; } = [];

    /// <summary>The lines of totals that were passed over.</summary>
    public List<int> TotalLines { get; } = [];

    /// <summary>The rows that --where left out.</summary>
    public int Excluded { get; set; }

    /// <summary>The fields that it gives row by row.</summary>
    public int[] Given => [.. Enumerable.Range(0, Values.Length).Where(at => Values[at] is not null)];

    public bool IsWhole(int key) => WholeOf?[key] == key;

    /// <summary>Gives each group of members a key for its whole, as other files and the output need one though this may have no such row.</summary>
    public void AddWholes()
    {
        List<int> wholes = [];
        for (int key = 0; key < Keys.Count; key++)
        {
            wholes.Add(Keys.CodeOf([.. Keys.CellsOf(key).SkipLast(1), ""]));
            if (wholes[key] == KeyLines.Count)
            {
                KeyLines.Add(KeyLines[key]);
            }
        }

        WholeOf = [.. wholes];
    }

    /// <summary>Adds rows that stand on one line after another, and returns the number of the first.</summary>
    public int Add(int line, ReadOnlySpan<int> keys, ReadOnlySpan<int> times)
    {
        int first = Count;
        if (first == 0 || line != jumpLines[^1] + linesPerRow * (first - jumpRows[^1]))
        {
            jumpRows.Add(first);
            jumpLines.Add(line);
        }

        keyCodes.AddRange(keys);
        timeCodes.AddRange(times);
        return first;
    }

    /// <summary>Moves the rows, but for their keys. Later passes then read on through memory, where jumping about would take most of their time.</summary>
    /// <remarks>Each row's key is to have been replaced by its new position.</remarks>
    public void Move(int threads)
    {
        NumberColumn[] columns = [.. Values.Append(Rests).Append(Members).OfType<NumberColumn>()];
        Numerics.Team.Run(1 + columns.Length, threads, job =>
        {
            if (job == 0)
            {
                MoveCodes();
            }
            else
            {
                columns[job - 1].Move(KeyCodes);
            }
        });
    }

    public int OriginOf(int row) => origins is null ? row : origins[row];

    /// <summary>The latest position in the file among some rows.</summary>
    public int LastOrigin(int from, int to) =>
        origins is null ? to - 1 : TensorPrimitives.Max<int>(CollectionsMarshal.AsSpan(origins)[from..to]);

    public int LineOf(int row) => LineAt(OriginOf(row));

    /// <summary>The line of the row that came at some position in the file.</summary>
    public int LineAt(int row)
    {
        int found = jumpRows.BinarySearch(row);
        int jump = found >= 0 ? found : ~found - 1;
        return jumpLines[jump] + linesPerRow * (row - jumpRows[jump]);
    }

    public string PlaceOf(int row) => Table.Places.At(LineOf(row));

    /// <summary>A row as a message names it in passing: line 12.</summary>
    public string Mention(int row) => Table.Places.Mention(LineOf(row));

    /// <summary>Where a row's time is written.</summary>
    public string PlaceOfTime(int row) =>
        Plan.HasHeadings ? Table.HeaderPlace : Table.Place(LineOf(row), Plan.Times[0]);

    public bool HasFaults => faults.Count > 0;

    /// <summary>What is wrong with a row, with its place.</summary>
    public string? FaultOf(int row) => faults.Count == 0 ? null : faults.GetValueOrDefault(OriginOf(row));

    /// <summary>Notes a row's fault, if it has one and none is noted yet.</summary>
    public void Blame(int row, string? fault)
    {
        if (fault is not null)
        {
            firstFaults.TryAdd(keyCodes[row], fault);
            faults.TryAdd(OriginOf(row), faults.Count < MostFaultTexts ? fault : firstFaults[keyCodes[row]]);
        }
    }

    private void MoveCodes()
    {
        ReadOnlySpan<int> places = KeyCodes;
        List<int> moved = [];
        CollectionsMarshal.SetCount(moved, Count);
        NumberColumn.Scatter(TimeCodes, places, CollectionsMarshal.AsSpan(moved));

        // The old times' room takes the origins.
        Span<int> spare = TimeCodes;
        for (int row = 0; row < places.Length; row++)
        {
            spare[places[row]] = OriginOf(row);
        }

        (origins, timeCodes) = (timeCodes, moved);
    }
}
