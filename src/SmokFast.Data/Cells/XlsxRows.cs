using System.Globalization;
using System.Xml;

namespace SmokFast.Data.Cells;

/// <summary>The rows of a sheet of an .xlsx file, read as they are unpacked. The file leaves out rows and cells that are empty.</summary>
internal sealed class XlsxRows(XlsxPackage package, string part)
{
    private const int MostColumns = 16_384;
    private const int Letters = 26;

    public IEnumerable<(int Line, List<SheetCell> Cells)> Rows()
    {
        int line = 0;
        foreach (XmlReader xml in package.Elements(part, "row"))
        {
            line = xml.GetAttribute("r") is { } number ? int.Parse(number, CultureInfo.InvariantCulture) : line + 1;
            yield return (line, ReadRow(xml));
        }
    }

    /// <summary>The file lists them after its rows, as ranges such as A2:A141.</summary>
    public IEnumerable<MergedCells> Merged() =>
        package
            .Elements(part, "mergeCell")
            .Select(xml => xml.GetAttribute("ref")!.Split(':'))
            .Select(ends => new MergedCells(PlaceOf(ends[0]).Column, PlaceOf(ends[0]).Line, PlaceOf(ends[^1]).Line));

    /// <summary>For an address such as AB12. Columns count from 0.</summary>
    private static (int Column, int Line) PlaceOf(string address)
    {
        int number = 0;
        int at = 0;
        for (; at < address.Length && char.IsAsciiLetter(address[at]) && number <= MostColumns; at++)
        {
            number = Letters * number + (char.ToUpperInvariant(address[at]) - 'A' + 1);
        }

        return
            number is > 0 and <= MostColumns
            && int.TryParse(address.AsSpan(at), CultureInfo.InvariantCulture, out int line)
            ? (number - 1, line)
            : throw new InvalidDataException($"{address} is not a cell");
    }

    private List<SheetCell> ReadRow(XmlReader xml)
    {
        List<SheetCell> cells = [];
        int depth = xml.Depth;
        bool isEmpty = xml.IsEmptyElement;
        while (!isEmpty && xml.Read() && xml.Depth > depth)
        {
            if (xml is { NodeType: XmlNodeType.Element, LocalName: "c" })
            {
                int skipped = xml.GetAttribute("r") is { } address ? PlaceOf(address).Column - cells.Count : 0;
                cells.AddRange(
                    skipped >= 0 ? new SheetCell[skipped] : throw new InvalidDataException("its cells are out of order")
                );
                cells.Add(ReadCell(xml));
            }
        }

        return cells;
    }

    private SheetCell ReadCell(XmlReader xml)
    {
        string? type = xml.GetAttribute("t");
        string? style = xml.GetAttribute("s");
        string? value = null;
        bool isFormula = false;
        int depth = xml.Depth;
        bool isEmpty = xml.IsEmptyElement;
        while (!isEmpty && xml.Read() && xml.Depth > depth)
        {
            isFormula |= xml.LocalName == "f";
            value = xml is { NodeType: XmlNodeType.Element, LocalName: "v" or "is" }
                ? XlsxPackage.ReadText(xml)
                : value;
        }

        // Programs that write formulas store nothing as their value, or 0. A formula may really give an empty text.
        bool isPlaceholder =
            value is null || (value == "" && type is null or "n") || (value == "0" && package.AwaitsCalculation);
        return type switch
        {
            _ when isFormula && isPlaceholder => new(SheetErrors.Uncalculated),
            _ when string.IsNullOrEmpty(value) => default,
            "s" => new(package.Strings[int.Parse(value, CultureInfo.InvariantCulture)]),
            "b" => SheetCell.Of(value is "1" or "true"),
            "d" when TimeText.Read(value, isUtc: false) is { } time => CellFormat.Date.Read(
                CellFormat.Date.DaysOf(time)
            ),
            null
            or "n"
                when double.TryParse(value, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
                    && double.IsFinite(number) => FormatOf(style).Read(number, package.CountsFrom1904),
            _ => new(value),
        };
    }

    private CellFormat FormatOf(string? style) =>
        package.Formats.ElementAtOrDefault(int.Parse(style ?? "0", CultureInfo.InvariantCulture)) ?? CellFormat.General;
}
