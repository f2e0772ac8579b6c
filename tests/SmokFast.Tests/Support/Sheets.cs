using System.IO.Compression;
using System.Xml.Linq;

namespace SmokFast.Tests;

/// <summary>Writes .xlsx files from their XML, so that tests can hold what no library would write.</summary>
internal sealed class Sheets
{
    private const string Main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
    private const string Links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

    private readonly List<(string Name, string State, string Rows)> sheets = [];

    /// <summary>Style i + 1 has format i.</summary>
    public string[] Formats { get; init; } = [];

    /// <summary>The content of each shared string's element.</summary>
    public string[] Strings { get; init; } = [];

    /// <summary>More elements for the workbook.</summary>
    public string Settings { get; init; } = "";

    /// <summary>More elements for each sheet, after its rows.</summary>
    public string AfterRows { get; init; } = "";

    /// <summary>A cell is a number, a text, or its own XML if that starts with &lt;c.</summary>
    public Sheets Add(string name, object[][] rows, string state = "visible")
    {
        sheets.Add((name, state, string.Concat(rows.Select(row => $"<row>{string.Concat(row.Select(Cell))}</row>"))));
        return this;
    }

    public string Save(string path)
    {
        File.Delete(path);
        using ZipArchive zip = ZipFile.Open(path, ZipArchiveMode.Create);
        void Part(string name, string xml)
        {
            using var writer = new StreamWriter(zip.CreateEntry($"xl/{name}").Open());
            writer.Write(xml);
        }

        string tabs = Each(sheets, (sheet, i) => $"<sheet name='{sheet.Name}' state='{sheet.State}' r:id='r{i}'/>");
        string links = Each(sheets, (_, i) =>
            $"<Relationship Id='r{i}' Type='{Links}/worksheet' Target='worksheets/{i}.xml'/>"
        );
        string formats = Each(Formats, (code, i) =>
            $"<numFmt numFmtId='{164 + i}' {new XAttribute("formatCode", code)}/>"
        );
        string styles = Each(Formats, (_, i) => $"<xf numFmtId='{164 + i}'/>");
        Part(
            "workbook.xml",
            $"<workbook xmlns='{Main}' xmlns:r='{Links}'>{Settings}<sheets>{tabs}</sheets></workbook>"
        );
        Part("_rels/workbook.xml.rels", $"<Relationships>{links}</Relationships>");
        Part(
            "styles.xml",
            $"<styleSheet xmlns='{Main}'><numFmts>{formats}</numFmts><cellXfs><xf/>{styles}</cellXfs></styleSheet>"
        );
        Part("sharedStrings.xml", $"<sst xmlns='{Main}'>{Each(Strings, (text, _) => $"<si>{text}</si>")}</sst>");
        foreach ((int i, var sheet) in sheets.Index())
        {
            Part(
                $"worksheets/{i}.xml",
                $"<worksheet xmlns='{Main}'><sheetData>{sheet.Rows}</sheetData>{AfterRows}</worksheet>"
            );
        }

        return path;
    }

    private static string Each<T>(IEnumerable<T> items, Func<T, int, string> xml) => string.Concat(items.Select(xml));

    private static string Cell(object value) =>
        value switch
        {
            string xml when xml.StartsWith("<c", StringComparison.Ordinal) => xml,
            string text => $"<c t='inlineStr'><is><t>{text}</t></is></c>",
            _ => FormattableString.Invariant($"<c><v>{value}</v></c>"),
        };
}
