using System.Globalization;
using System.Xml;

namespace SmokFast.Data.Cells;

/// <summary>The rows of a sheet of an .xlsx file, read as they are unpacked. The file leaves out rows and cells that are empty.</summary>
internal sealed class XlsxRows(string fileName, XlsxPackage package, XmlReader xml) : SheetRows(fileName)
{
    private const int MostColumns = 16_384;
    private const int Letters = 26;

    public override void Dispose() => xml.Dispose();

    protected override bool ReadRow()
    {
        while (xml is not { NodeType: XmlNodeType.Element, LocalName: "row" })
        {
            if (xml is { NodeType: XmlNodeType.EndElement, LocalName: "sheetData" } || !xml.Read())
            {
                return false;
            }
        }

        Line = xml.GetAttribute("r") is { } number ? int.Parse(number, CultureInfo.InvariantCulture) : Line + 1;
        BeginRow();
        int depth = xml.Depth;
        int column = -1;
        xml.Read();
        while (xml.Depth > depth)
        {
            if (xml is { NodeType: XmlNodeType.Element, LocalName: "c" })
            {
                column = xml.GetAttribute("r") is { } address ? ColumnOf(address) : column + 1;
                ReadCell(column);
            }
            else
            {
                xml.Read();
            }
        }

        return true;
    }

    /// <summary>From 0, for an address such as AB12.</summary>
    private static int ColumnOf(string address)
    {
        int number = 0;
        for (int at = 0; at < address.Length && char.IsAsciiLetter(address[at]) && number <= MostColumns; at++)
        {
            number = Letters * number + (char.ToUpperInvariant(address[at]) - 'A' + 1);
        }

        return number is > 0 and <= MostColumns
            ? number - 1
            : throw new InvalidDataException($"{address} is not a cell");
    }

    private void ReadCell(int column)
    {
        string? type = xml.GetAttribute("t");
        string? style = xml.GetAttribute("s");
        string? value = null;
        bool isFormula = false;
        int depth = xml.Depth;
        xml.Read();
        while (xml.Depth > depth)
        {
            switch (xml.NodeType, xml.LocalName)
            {
                case (XmlNodeType.Element, "v"):
                    value = SheetText.Unescape(xml.ReadElementContentAsString());
                    break;
                case (XmlNodeType.Element, "is"):
                    value = XlsxPackage.ReadText(xml);
                    break;
                default:
                    isFormula |= xml.LocalName == "f";
                    xml.Skip();
                    break;
            }
        }

        if (isFormula && IsPlaceholder(value, type))
        {
            AddText(column, SheetErrors.Uncalculated);
        }
        else if (!string.IsNullOrEmpty(value))
        {
            AddValue(column, value, type, style);
        }
    }

    /// <summary>Programs that write formulas store nothing as their value, or 0. A formula may really give an empty text.</summary>
    private bool IsPlaceholder(string? value, string? type) =>
        value is null || (value == "" && type is null or "n") || (value == "0" && package.AwaitsCalculation);

    private void AddValue(int column, string value, string? type, string? style)
    {
        switch (type)
        {
            case "s":
                AddText(column, package.Strings[int.Parse(value, CultureInfo.InvariantCulture)]);
                break;
            case "b":
                AddTruth(column, value is "1" or "true");
                break;
            case "d" when TimeText.Read(value, isUtc: false) is { } time:
                AddNumber(column, CellFormat.DaysOf(time), CellFormat.Date);
                break;
            case null
            or "n"
                when double.TryParse(value, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
                    && double.IsFinite(number):
                AddNumber(column, number, FormatOf(style), package.CountsFrom1904);
                break;
            default:
                AddText(column, value);
                break;
        }
    }

    private CellFormat FormatOf(string? style)
    {
        int index = style is null ? 0 : int.Parse(style, CultureInfo.InvariantCulture);
        return index < package.Formats.Length ? package.Formats[index] : CellFormat.General;
    }
}
