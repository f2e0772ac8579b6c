using System.Runtime.InteropServices;
using SmokFast.Faults;

namespace SmokFast.Data.Columns;

/// <summary>
/// Reads a table into typed columns, in one pass. A row is read by itself if its names or its time are new, or if anything in it is
/// odd. Any other is like one that was, and is copied with its neighbours. A fault is kept with its row, as the row may yet be dropped.
/// </summary>
internal sealed class TypedRowReader
{
    /// <summary>Stands for what a code means, until a sound row has shown it.</summary>
    public const int Unmet = -1;

    private const int Excluded = -2;

    /// <summary>Threads beyond these would wait for their turns.</summary>
    private const int MostThreads = 8;

    private const int CellsForEachThread = 100_000;

    private readonly RowPlan plan;
    private readonly IReadOnlyList<Field> fields;
    private readonly CellReader cells;
    private readonly TypedRows typed;
    private readonly SeriesFacts facts;
    private readonly KeyBook members = new();
    private readonly TimeParts timeParts;
    private readonly TimeGrain? grain;
    private readonly bool ongoing;
    private readonly int[] keyColumns;
    private readonly int[] rowFields;
    private readonly int[] numberFields;
    private readonly int[] categoryFields;
    private readonly int[] headingCodes;

    /// <summary>For --across: the keys of the columns, by the key of the first.</summary>
    private readonly Dictionary<int, int[]> keysAcross = [];

    private TypedRowReader(
        RowPlan plan,
        IReadOnlyList<Field> fields,
        DataOptions options,
        bool ongoing,
        TimeGrain? grain
    )
    {
        this.plan = plan;
        this.fields = fields;
        this.ongoing = ongoing;
        this.grain = grain;
        cells = plan.CellReader(fields, options);
        timeParts = new(plan.Table, plan.Times);
        keyColumns = plan.Keys;
        typed = new(plan, fields.Count)
        {
            Rests = grain is null ? null : new((int)plan.Table.Source.EstimatedRows),
            Members = plan.Pools ? new() : null,
        };

        int[] present = [.. Enumerable.Range(0, fields.Count).Where(field => plan.Positions[field] != RowPlan.Absent)];
        int[] factFields = Array.FindAll(present, field =>
            plan.HasHeadings
            || (plan.HoldsFacts && !fields[field].IsRecord)
            || (ongoing && fields[field].Role == Role.Covariate)
        );
        rowFields = [.. present.Except(factFields)];
        numberFields = Array.FindAll(rowFields, field => fields[field].Book is null);
        categoryFields = [.. rowFields.Except(numberFields)];
        facts = new(typed, fields, factFields, ReadCell);
        foreach (int field in rowFields.Append(plan.CellField).Where(field => field != RowPlan.Absent))
        {
            typed.Values[field] = new(typed.Capacity);
        }

        headingCodes = plan.HasHeadings
            ? Array.ConvertAll(plan.Headings, column => typed.TimeTexts.CodeOf(plan.Table.Header[column]))
            : [];
    }

    /// <param name="grain">How its times are to be rounded, if at all.</param>
    /// <param name="copiesRows">False reads every row by itself, which tests compare with.</param>
    public static TypedRows Read(
        RowPlan plan,
        IReadOnlyList<Field> fields,
        DataOptions options,
        bool ongoing,
        TimeGrain? grain = null,
        bool copiesRows = true
    )
    {
        ReadingLimits.CheckAhead(plan.Table, Math.Max(plan.Headings.Length, 1));
        var reader = new TypedRowReader(plan, fields, options, ongoing, grain);
        reader.ReadAll(options.Threads, copiesRows);
        reader.facts.Finish();
        reader.Finish(options);
        return reader.typed;
    }

    private void ReadAll(int threads, bool copiesRows)
    {
        int[] ColumnsOf(IEnumerable<int> some) => [.. some.Select(field => plan.Positions[field])];
        int[] names =
        [
            .. keyColumns
                .Union(plan.Filters.Select(filter => filter.Column))
                .Union(ColumnsOf([.. facts.Fields, .. categoryFields])),
        ];
        int[] numeric = [.. ColumnsOf(numberFields), .. plan.Headings];
        bool checksLabels = !keyColumns.Concat(plan.Times).Contains(0) && plan.Table.Arrow?.Values[0].IsText != false;
        int[] columns = [.. names, .. plan.Times, .. numeric, .. checksLabels ? [0] : (int[])[]];
        long worthwhile = plan.Table.Source.EstimatedRows * plan.Table.Header.Length / CellsForEachThread;
        new BatchLine(plan.Table.Source.Batches(columns)).Run(
            (int)Math.Clamp(worthwhile, 1, Math.Min(threads, MostThreads)),
            () =>
            {
                var scan = new BatchScan(cells, names, plan.Times, numeric, grain) { ChecksLabels = checksLabels };
                return (scan.Scan, batch => Append(batch, scan, copiesRows));
            }
        );
    }

    private void Finish(DataOptions options)
    {
        foreach (RowFilter filter in options.Inherited.Contains("where") ? [] : plan.Filters)
        {
            filter.RequireSpelling(plan.Table.Name);
        }

        if (plan.CountedField != RowPlan.Absent)
        {
            (typed.Values[plan.CountedField] = new()).Set(0, [.. Enumerable.Repeat(1.0, typed.Count)]);
        }

        foreach (int field in typed.Given.Where(field => fields[field].IsNegated))
        {
            for (int row = 0; row < typed.Count; row++)
            {
                typed.Values[field]![row] = 0 - typed.Values[field]![row];
            }
        }
    }

    private void Append(Batch batch, BatchScan scan, bool copiesRows)
    {
        for (int from = 0; from < batch.Count; )
        {
            int copied = copiesRows && plan.Headings.Length == 0 ? CopyRun(batch, scan, from) : 0;
            if (copied == 0)
            {
                ReadAlone(new(batch, from), copiesRows ? scan : null);
            }

            from += Math.Max(copied, 1);
        }

        ReadingLimits.CheckRows(typed.Count, plan.Table.Name);
    }

    /// <summary>Takes as many rows as are like earlier ones, and returns their number.</summary>
    private int CopyRun(Batch batch, BatchScan scan, int from)
    {
        ReadOnlySpan<bool> odd = scan.Odd;
        ReadOnlySpan<int> likeRows = CollectionsMarshal.AsSpan(scan.LikeRows);
        ReadOnlySpan<int> knownTimes = CollectionsMarshal.AsSpan(scan.KnownTimes);
        Span<int> names = scan.NameCodes;
        Span<int> times = scan.TimeCodes;
        if (!odd[from] && likeRows[names[from]] == Excluded)
        {
            typed.Excluded++;
            return 1;
        }

        int to = from;
        for (; to < odd.Length && !odd[to] && likeRows[names[to]] >= 0 && knownTimes[times[to]] >= 0; to++)
        {
            names[to] = likeRows[names[to]];
            times[to] = knownTimes[times[to]];
        }

        if (to > from)
        {
            CopyNames(names[from..to]);
            int first = typed.Add(batch.LineOf(from), names[from..to], times[from..to]);
            typed.Rests?.Set(first, scan.Rests[from..to]);
            for (int at = 0; at < numberFields.Length; at++)
            {
                typed.Values[numberFields[at]]!.Set(first, scan.Numbers(at)[from..to]);
            }
        }

        return to - from;
    }

    /// <summary>Gives the coming rows the categories of the rows that they are like, and puts those rows' keys in their place.</summary>
    private void CopyNames(Span<int> likeRows)
    {
        for (int at = 0; at <= categoryFields.Length; at++)
        {
            NumberColumn? column = at < categoryFields.Length ? typed.Values[categoryFields[at]] : typed.Members;
            for (int row = 0; column is not null && row < likeRows.Length; row++)
            {
                column[typed.Count + row] = column[likeRows[row]];
            }
        }

        ReadOnlySpan<int> keys = typed.KeyCodes;
        foreach (ref int row in likeRows)
        {
            row = keys[row];
        }
    }

    private void ReadAlone(Row row, BatchScan? scan)
    {
        if (row.IsBlank)
        {
            return;
        }

        // The codes of a row whose cells may have shifted, or that a sheet holds, say nothing of other rows.
        BatchScan? teaches = scan?.Odd[row.Index] == false ? scan : null;
        if (!cells.Admits(row, out string? fault))
        {
            typed.Excluded++;
            teaches?.LikeRows[teaches.NameCodes[row.Index]] = Excluded;
            return;
        }

        if (plan.Headings.Length > 0 && fault is not null && cells.Totals.Contains(row))
        {
            typed.TotalLines.Add(row.Line);
            return;
        }

        // A row of headings is named by all its leading cells together, some of which may be blank.
        foreach (int column in keyColumns)
        {
            fault ??=
                !row[column].IsEmpty || plan.AreKeysImplied ? cells.KeyFault(row, column)
                : plan.HasMembers && column == plan.KeyParts[^1].Column ? WholeFault(row, column)
                : EmptyFault(row, column);
        }

        if (plan.HasMembers)
        {
            fault ??= GroupFault(row);

            // Each row of a whole must be checked for members' values.
            teaches = plan.KeyParts[^1].Column is int naming && row[naming].IsEmpty ? null : teaches;
        }

        int known = teaches?.KnownTimes[teaches.TimeCodes[row.Index]] ?? Unmet;
        (int time, int rest) = known == Unmet ? ReadTime(row, ref fault) : (known, (int)teaches!.Rests[row.Index]);
        int member = typed.Members is null ? 0 : members.CodeOf(row.Texts(keyColumns));
        if (plan.Headings.Length > 0)
        {
            ReadCells(row, scan, member, (time, rest), fault);
            return;
        }

        int added = AddRow(row, KeyOf(row, ""), member, (time, rest), fault);
        if (typed.FaultOf(added) is null)
        {
            teaches?.LikeRows[teaches.NameCodes[row.Index]] = added;
            teaches?.KnownTimes[teaches.TimeCodes[row.Index]] = time;
        }
    }

    private string EmptyFault(Row row, int column) => $"{plan.Table.Place(row.Line, column)} is empty";

    /// <summary>A row that names no member is the whole's, unless it holds what only a member can have.</summary>
    private string? WholeFault(Row row, int column)
    {
        string? unused = null;
        bool IsFilled(int field) =>
            field == plan.CountedField
            || (field == plan.CellField ? plan.Headings : [plan.Positions[field]]).Any(cell =>
                Math.Abs(ReadCell(row, cell, field, ref unused)) > 0
            );
        return Enumerable
            .Range(0, fields.Count)
            .Where(field =>
                fields[field].IsOwn && fields[field].Role != Role.Covariate && plan.Supplies(field) && IsFilled(field)
            )
            .Select(field => $"{EmptyFault(row, column)}, but the row has a member's {Quote.Of(fields[field].Heading)}")
            .FirstOrDefault();
    }

    private string? GroupFault(Row row) =>
        Array.Find(plan.KeyParts, part => part.Lookup is { NamesGroups: true } && part.Read(row, "").Length == 0)
            is { } group
            ? $"{plan.Table.Place(row.Line, group.Columns[0])} is {Quote.Of(row.Text(group.Columns[0]))}, which has no {Quote.Of(group.Name)} in {group.Lookup!.File}"
            : null;

    private (int Code, int Seconds) ReadTime(Row row, ref string? fault)
    {
        foreach (int column in plan.Times)
        {
            fault ??= row[column].IsEmpty ? EmptyFault(row, column) : null;
        }

        int rest = 0;
        ReadOnlySpan<char> text = plan.Times is [int only] ? row[only] : timeParts.Join(row.Texts(plan.Times));
        ReadOnlySpan<char> label = grain is null
            ? text
            : grain.Round(text, stackalloc char[TimeGrain.Longest], out rest);
        return (plan.HasHeadings ? 0 : typed.TimeTexts.CodeOf(label), rest);
    }

    private int KeyOf(Row row, string heading)
    {
        int key = typed.Keys.CodeOf(Array.ConvertAll(plan.KeyParts, part => part.Read(row, heading)));
        if (key == typed.KeyLines.Count)
        {
            typed.KeyLines.Add(row.Line);
        }

        return key;
    }

    private int AddRow(Row row, int key, int member, (int Code, int Seconds) time, string? fault)
    {
        if (!plan.HasHeadings)
        {
            facts.Read(row, key, member, fault);
        }

        int added = typed.Add(row.Line, [key], [time.Code]);
        typed.Rests?[added] = time.Seconds;
        typed.Members?[added] = member;
        foreach (int field in rowFields)
        {
            typed.Values[field]![added] = ReadCell(row, plan.Positions[field], field, ref fault);
        }

        typed.Blame(added, fault);
        return added;
    }

    /// <summary>An empty cell is a period with no row, as a pivot table leaves it. A date with no cell at all is still to come.</summary>
    private void ReadCells(Row row, BatchScan? scan, int member, (int Code, int Seconds) time, string? rowFault)
    {
        int[] keys = KeysAcross(row);
        bool isToCome = !plan.HasHeadings && Array.TrueForAll(plan.Headings, column => row[column].IsEmpty);
        if (plan.HasHeadings)
        {
            facts.Read(row, keys[0], member, rowFault);
        }

        for (int at = 0; at < plan.Headings.Length; at++)
        {
            string? fault = rowFault;
            double value =
                scan?.Odd[row.Index] == false && fields[plan.CellField].Book is null
                    ? scan.Numbers(numberFields.Length + at)[row.Index]
                    : ReadCell(row, plan.Headings[at], plan.CellField, ref fault);
            if (!double.IsNaN(value) || fault is not null || isToCome)
            {
                int added = plan.HasHeadings
                    ? AddRow(row, keys[0], member, (headingCodes[at], 0), fault)
                    : AddRow(row, keys[at], member, time, fault);
                typed.Values[plan.CellField]![added] = value;
            }
        }
    }

    private int[] KeysAcross(Row row)
    {
        string[] header = plan.Table.Header;
        int first = KeyOf(row, header[plan.Headings[0]]);
        return plan.HasHeadings
            ? [first]
            : keysAcross.GetValueOrDefault(first)
                ?? (keysAcross[first] = Array.ConvertAll(plan.Headings, column => KeyOf(row, header[column])));
    }

    /// <summary>In an ongoing problem a value may be unknown, and NA is how some tools write an empty cell.</summary>
    private double ReadCell(Row row, int column, int field, ref string? fault) =>
        ongoing
        && fields[field].Book is null
        && row[column] is "NA" or "N/A" or "n/a" or "NaN" or "nan" or "NULL" or "null"
            ? double.NaN
            : cells.ReadCell(row, column, fields[field].Book, ref fault);
}
