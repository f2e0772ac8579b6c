using System.IO.Compression;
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

    private readonly Sheet[] sheets;

    private XlsxPackage(Source source)
    {
        // The archive holds nothing but a view of the source, and lives as long as its entries do.
        foreach (ZipArchiveEntry entry in new ZipArchive(source.OpenBytes()).Entries)
        {
            RequireWhole(entry);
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
        Strings = parts.ContainsKey(PartOf("sharedStrings"))
            ? [.. Elements(PartOf("sharedStrings"), "si").Select(ReadText)]
            : [];
        Formats = ReadFormats(PartOf("styles"));

        ILookup<string?, Link> worksheets = links.Where(link => link.Kind == "worksheet").ToLookup(link => link.Id);
        sheets =
        [
            .. from sheet in Named(workbook, "sheets").Elements()
            from link in worksheets[Value(sheet, "id")]
            let rows = new XlsxRows(this, link.Target)
            select new Sheet(
                XmlConvert.DecodeName(Value(sheet, "name") ?? ""),
                Value(sheet, "state") is "hidden" or "veryHidden",
                rows.Rows(),
                rows.Merged
            ),
        ];
    }

    /// <summary>The texts that cells refer to by number.</summary>
    public List<string> Strings { get; }

    /// <summary>The number format of each style.</summary>
    public CellFormat[] Formats { get; }

    public bool CountsFrom1904 { get; }

    /// <summary>Whether a program wrote the file and asks for its formulas to be worked out on opening.</summary>
    public bool AwaitsCalculation { get; }

    public static IEnumerable<Sheet> SheetsOf(Source source) =>
        Workbook.Guard(source.Name, () => new XlsxPackage(source).sheets);

    /// <summary>Reads to the end of an element of text, which may be in runs of several fonts, and leaves out any hints for pronouncing it.</summary>
    public static string ReadText(XmlReader xml)
    {
        string text = "";
        int depth = xml.Depth;
        string inside = xml.LocalName;
        bool isHint = false;
        bool isEmpty = xml.IsEmptyElement;
        while (!isEmpty && xml.Read() && xml.Depth > depth)
        {
            isHint = xml.LocalName == "rPh" ? xml.NodeType == XmlNodeType.Element && !xml.IsEmptyElement : isHint;
            text += inside is "t" or "v" && !isHint ? xml.Value : "";
            inside =
                xml.NodeType == XmlNodeType.EndElement || xml.IsEmptyElement ? ""
                : xml.NodeType == XmlNodeType.Element ? xml.LocalName
                : inside;
        }

        // A workbook spells the characters that XML cannot hold as _x001B_.
        return XmlConvert.DecodeName(text);
    }

    /// <summary>A reader of a part, each time that it stands on an element of some name.</summary>
    public IEnumerable<XmlReader> Elements(string part, string name)
    {
        using XmlReader xml = Open(part);
        while (xml.Read())
        {
            if (xml.NodeType == XmlNodeType.Element && xml.LocalName == name)
            {
                yield return xml;
            }
        }
    }

    /// <summary>.NET unpacks an entry without looking at its checksum.</summary>
    private static void RequireWhole(ZipArchiveEntry entry)
    {
        var checksum = new System.IO.Hashing.Crc32();
        using Stream content = entry.Open();
        checksum.Append(content);
        if (checksum.GetCurrentHashAsUInt32() != entry.Crc32)
        {
            throw new InvalidDataException($"it is damaged: its part {entry.FullName} fails its checksum");
        }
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
