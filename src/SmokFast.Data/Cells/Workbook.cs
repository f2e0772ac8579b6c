using Apache.Arrow.Types;

namespace SmokFast.Data.Cells;

/// <summary>A cell of a sheet. Its type is null for text, and its number NaN unless it stores one.</summary>
internal readonly record struct SheetCell(string? Text, IArrowType? Type = null, double Number = double.NaN)
{
    /// <summary>Whether it only repeats the cell above, with which it is merged.</summary>
    public bool IsMerged { get; init; }

    public static SheetCell Of(bool truth) => new(truth.ToString(), BooleanType.Default);
}

/// <summary>Cells of one column that a sheet shows as one.</summary>
internal readonly record struct MergedCells(int Column, int FirstLine, int LastLine);

/// <summary>A sheet of a workbook.</summary>
/// <param name="Rows">Its rows with their lines, which are read anew for each pass.</param>
/// <param name="FindMerged">Finds its merged cells, which may take a pass.</param>
internal sealed record Sheet(
    string Name,
    bool IsHidden,
    IEnumerable<(int Line, List<SheetCell> Cells)> Rows,
    Func<IEnumerable<MergedCells>> FindMerged
)
{
    /// <summary>Its first rows, for a look during the pass that lists the sheets.</summary>
    public IEnumerable<(int Line, List<SheetCell> Cells)> Preview { get; init; } = Rows;
}

/// <summary>What the two formats of Excel share.</summary>
internal static class Workbook
{
    public static IEnumerable<Sheet> SheetsOf(Source source) =>
        Guarded(source.Name, source.IsZip ? XlsxPackage.SheetsOf(source) : XlsRows.SheetsOf(source));

    /// <summary>A damaged workbook shows through many kinds of exception.</summary>
    public static T Guard<T>(string name, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception fault) when (fault is not (OutOfMemoryException or InputException))
        {
            throw new InputException(
                name,
                $"this is not a workbook that can be read ({fault.Message.TrimEnd('.')}); save it again as .xlsx or CSV, with no password.",
                fault
            );
        }
    }

    public static IEnumerable<T> Guarded<T>(string name, IEnumerable<T> items)
    {
        using IEnumerator<T> each = items.GetEnumerator();
        while (Guard(name, each.MoveNext))
        {
            yield return each.Current;
        }
    }
}
