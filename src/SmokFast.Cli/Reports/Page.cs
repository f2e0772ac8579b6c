using System.Text;
using System.Xml.Linq;
using SmokFast.Storage;

namespace SmokFast.Cli.Reports;

/// <summary>
/// A self-contained web page. It is built as a tree and never from strings, so users' text can only ever be text; and its
/// content policy allows no script and no request.
/// </summary>
internal sealed class Page(string title)
{
    private readonly XElement body = new("body", Text("h1", title));

    public static XElement Text(XName tag, string text) =>
        new(
            tag,
            string.Concat(
                Terminal
                    .Plain(text)
                    .EnumerateRunes()
                    .Select(rune => rune.Value is 0xFFFE or 0xFFFF ? "\uFFFD" : rune.ToString())
            )
        );

    public void Section(string heading, string explanation) => body.Add(Text("h2", heading), Text("p", explanation));

    /// <summary>What a reader in a hurry should see.</summary>
    public void Lead(string text)
    {
        XElement paragraph = Text("p", text);
        paragraph.Add(new XAttribute("class", "lead"));
        body.Add(paragraph);
    }

    public void Table(string[][] rows, bool hasHeader) =>
        body.Add(
            new XElement(
                "div",
                new XAttribute("class", "scroll"),
                new XElement(
                    "table",
                    rows.Select(
                        (row, r) =>
                            new XElement(
                                "tr",
                                row.Select((cell, c) => Text((hasHeader ? r : c) == 0 ? "th" : "td", cell))
                            )
                    )
                )
            )
        );

    public void Charts(IEnumerable<XElement> figures) =>
        body.Add(new XElement("div", new XAttribute("class", "charts"), "", figures));

    public void Save(string path)
    {
        using var style = new StreamReader(typeof(Page).Assembly.GetManifestResourceStream("report.css")!);
        static XElement Meta(string kind, string name, string content) =>
            new("meta", new XAttribute(kind, name), new XAttribute("content", content));
        var html = new XElement(
            "html",
            new XAttribute("lang", "en"),
            new XElement(
                "head",
                new XElement("meta", new XAttribute("charset", "utf-8")),
                Meta("http-equiv", "Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'"),
                Meta("name", "viewport", "width=device-width, initial-scale=1"),
                Text("title", title),
                new XElement("style", style.ReadToEnd())
            ),
            body
        );
        AtomicFile.Write(path, stream =>
            stream.Write(Encoding.UTF8.GetBytes($"<!DOCTYPE html>\n{html.ToString(SaveOptions.DisableFormatting)}\n"))
        );
    }
}
