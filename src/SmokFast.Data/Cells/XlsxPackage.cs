using System.IO.Compression;
using System.Text;
using System.Xml;
using System.Xml.Linq;

namespace SmokFast.Data.Cells;

/// <summary>
/// The parts of an .xlsx file that its sheets share. They are read here because the library that reads .xls gives error cells and
/// formulas with no stored value as empty, and reads all earlier sheets to open one. Namespaces are ignored, as the format has two sets.
/// </summary>
internal sealed class XlsxPackage
{
    private const string UsualWorkbook = "xl/workbook.xml";

    private readonly Dictionary<string, ZipArchiveEntry> parts = new(StringComparer.OrdinalIgnoreCase);

    public XlsxPackage(Source source)
    {
        // The archive holds nothing but a view of the source, and lives as long as its entries do.
        foreach (ZipArchiveEntry entry in new ZipArchive(source.OpenBytes()).Entries)
        {
            parts[entry.FullName.Replace('\\', '/').TrimStart('/')] = entry;
        }

        string workbookPart = LinksOf("").FirstOrDefault(link => link.Kind == "officeDocument")?.Target
            ?? UsualWorkbook;
        if (!parts.ContainsKey(workbookPart) || !workbookPart.EndsWith(".xml", StringComparison.OrdinalIgnoreCase))
        {
            throw new InvalidDataException("it is some other zip archive, such as an .ods or .xlsb file");
        }

        XElement workbook = Load(workbookPart);
        Link[] links = LinksOf(workbookPart);
        string PartOf(string kind) => Array.Find(links, link => link.Kind == kind)?.Target ?? $"xl/{kind}.xml";
        CountsFrom1904 = IsSet(workbook, "workbookPr", "date1904");
        AwaitsCalculation = IsSet(workbook, "calcPr", "fullCalcOnLoad");
        Strings = ReadStrings(PartOf("sharedStrings"));
        Formats = ReadFormats(PartOf("styles"));

        ILookup<string?, Link> worksheets = links.Where(link => link.Kind == "worksheet").ToLookup(link => link.Id);
        Sheets =
        [
            .. from sheet in Named(workbook, "sheets").Elements()
            from link in worksheets[Value(sheet, "id")]
            select new Sheet(
                SheetText.Unescape(Value(sheet, "name") ?? ""),
                Value(sheet, "state") is "hidden" or "veryHidden",
                () => Workbook.Guard(source.Name, () => new XlsxRows(source.Name, this, Open(link.Target)))
            ),
        ];
    }

    public Sheet[] Sheets { get; }

    /// <summary>The texts that cells refer to by number.</summary>
    public List<string> Strings { get; }

    /// <summary>The number format of each style.</summary>
    public CellFormat[] Formats { get; }

    public bool CountsFrom1904 { get; }

    /// <summary>Whether a program wrote the file and asks for its formulas to be worked out on opening.</summary>
    public bool AwaitsCalculation { get; }

    /// <summary>Reads an element of text, which may be in runs of several fonts, and leaves out any hints for pronouncing it.</summary>
    public static string ReadText(XmlReader xml)
    {
        var text = new StringBuilder();
        int depth = xml.Depth;
        bool isEmpty = xml.IsEmptyElement;
        xml.Read();
        while (!isEmpty && xml.Depth > depth)
        {
            switch (xml.NodeType, xml.LocalName)
            {
                case (XmlNodeType.Element, "t"):
                    text.Append(xml.ReadElementContentAsString());
                    break;
                case (XmlNodeType.Element, "rPh"):
                    xml.Skip();
                    break;
                default:
                    xml.Read();
                    break;
            }
        }

        return SheetText.Unescape(text.ToString());
    }

    private static IEnumerable<XElement> Named(XElement parent, string name) =>
        parent.Elements().Where(element => element.Name.LocalName == name);

    private static string? Value(XElement element, string name) =>
        element.Attributes().FirstOrDefault(attribute => attribute.Name.LocalName == name)?.Value;

    private static bool IsSet(XElement workbook, string element, string flag) =>
        Named(workbook, element).Any(settings => Value(settings, flag) is "1" or "true");

    private XmlReader Open(string part) =>
        XmlReader.Create(
            parts.GetValueOrDefault(part)?.Open() ?? throw new InvalidDataException($"its part {part} is missing"),
            new()
            {
                CloseInput = true,
                CheckCharacters = false,
                IgnoreComments = true,
            }
        );

    private XElement Load(string part)
    {
        using XmlReader xml = Open(part);
        return XElement.Load(xml);
    }

    private Link[] LinksOf(string part)
    {
        int nameStart = part.LastIndexOf('/') + 1;
        string list = $"{part[..nameStart]}_rels/{part[nameStart..]}.rels";
        var origin = new Uri($"file:///{part}");
        Link Read(XElement link)
        {
            var target = new Uri(origin, Value(link, "Target")?.Replace('\\', '/'));
            string kind = Value(link, "Type")?.Split('/')[^1] ?? "";
            return new(Value(link, "Id"), kind, Uri.UnescapeDataString(target.AbsolutePath).TrimStart('/'));
        }

        return parts.ContainsKey(list)
            ? [.. Load(list).Elements().Where(link => Value(link, "TargetMode") != "External").Select(Read)]
            : [];
    }

    private List<string> ReadStrings(string part)
    {
        List<string> strings = [];
        using XmlReader? xml = parts.ContainsKey(part) ? Open(part) : null;
        while (xml is { EOF: false })
        {
            if (xml is { NodeType: XmlNodeType.Element, LocalName: "si" })
            {
                strings.Add(ReadText(xml));
            }
            else
            {
                xml.Read();
            }
        }

        return strings;
    }

    private CellFormat[] ReadFormats(string part)
    {
        if (!parts.ContainsKey(part))
        {
            return [];
        }

        XElement styles = Load(part);
        static int IdOf(XElement element) => (int?)element.Attribute("numFmtId") ?? 0;
        Dictionary<int, CellFormat> formats = [];
        foreach (XElement custom in Named(styles, "numFmts").Elements())
        {
            formats[IdOf(custom)] = new(Value(custom, "formatCode") ?? "");
        }

        return
        [
            .. Named(styles, "cellXfs")
                .Elements()
                .Select(IdOf)
                .Select(id => formats.GetValueOrDefault(id) ?? CellFormat.BuiltIn(id)),
        ];
    }

    private sealed record Link(string? Id, string Kind, string Target);
}
