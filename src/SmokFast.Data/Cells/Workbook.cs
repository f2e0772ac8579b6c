namespace SmokFast.Data.Cells;

/// <summary>A sheet of a workbook.</summary>
/// <param name="Name">The name on its tab.</param>
/// <param name="IsHidden">Whether its tab is hidden.</param>
/// <param name="Open">Opens it before its first row.</param>
internal sealed record Sheet(string Name, bool IsHidden, Func<SheetRows> Open)
{
    /// <summary>Opens it for a look at its first rows, during the pass that lists the sheets.</summary>
    public Func<SheetRows> Preview { get; init; } = Open;
}

/// <summary>What the two formats of Excel share.</summary>
internal static class Workbook
{
    public static IEnumerable<Sheet> SheetsOf(Source source) =>
        source.IsZip ? Guard(source.Name, () => new XlsxPackage(source).Sheets) : XlsRows.SheetsOf(source);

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
}
