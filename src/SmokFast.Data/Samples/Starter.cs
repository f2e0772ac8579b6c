using System.Globalization;
using System.Text.RegularExpressions;
using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Samples;

internal enum Template
{
    Newsvendor,
    Inventory,
    Storage,
    Shipment,
}

/// <summary>Fills a commented problem template from a data file's header.</summary>
internal static partial class Starter
{
    private const int SeriesStages = 7;

    private static readonly string[] DemandWords = ["demand", "sales", "sold", "units", "quantity", "qty", "orders"],
        PriceWords = ["price", "tariff", "cost"];

    /// <summary>The problem's text, and the options that its data will need.</summary>
    /// <param name="template">The kind of problem.</param>
    /// <param name="dataPath">The data file.</param>
    /// <param name="target">The uncertain value's column, or the stem of its columns; guessed if null.</param>
    /// <param name="options">How to read the file.</param>
    public static (string Text, string DataArguments) Write(
        Template template,
        string dataPath,
        string? target,
        DataOptions options
    )
    {
        using var source = Source.Open(dataPath);
        var table = new Table(source, options, []);
        string[] first = FirstRow(table),
            header = table.Header;
        string[] numeric =
        [
            .. header.Where(
                (name, c) => name.Length > 0 && NumberText.IsNumber(first[c]) && !Identifier().IsMatch(name)
            ),
        ];
        string? date = header.Where((_, c) => TimeParts.IsPlainlyDate(DateText.Read(first[c]))).FirstOrDefault();
        string[] words =
            target is not null ? [target]
            : template == Template.Storage ? PriceWords
            : DemandWords;
        string[] Named(string word) =>
            Array.Find(numeric, name => name.Equals(word, StringComparison.OrdinalIgnoreCase)) is { } exact
                ? [exact]
                : Array.FindAll(numeric, name => name.StartsWith(word, StringComparison.OrdinalIgnoreCase));
        string[] own = words.Select(Named).FirstOrDefault(found => found.Length > 0)
            ?? (
                target is null && numeric.Length > 0
                    ? [.. numeric.Where(name => Stem(name) == Stem(numeric[^1]))]
                    : throw new InputException(
                        table.HeaderPlace,
                        $"there is no numeric column {(target is null ? "to plan for" : Quote.Of(target))}; the header has {Quote.List(header)}.{table.Suggestion(target ?? "", [])}"
                    )
            );
        string stem = Stem(own[0]);
        int stages = Enumerable.Range(1, own.Length).TakeWhile(stage => own.Contains($"{stem}{stage}")).Count();
        bool wide = stages > 0 && template is Template.Inventory or Template.Storage;
        string prefix = own.Length > 1 ? own.Aggregate((a, b) => a[..a.AsSpan().CommonPrefixLength(b)]) : "";
        prefix = own.Contains(prefix) ? "" : prefix;
        string? path =
            table.Find(SpecChecks.StageName) < 0
                ? null
                : header.FirstOrDefault(name =>
                    Identifier().IsMatch(name) && !name.Equals(SpecChecks.StageName, StringComparison.OrdinalIgnoreCase)
                );
        Dictionary<string, string> blanks = new()
        {
            ["stages"] = (
                wide ? stages
                : path is not null ? MostStages(table)
                : SeriesStages
            ).ToString(CultureInfo.InvariantCulture),
            ["covariates"] = List(
                header
                    .Where(name =>
                        name.Length > 0 && name != date && !own.Contains(name) && !Identifier().IsMatch(name)
                    )
                    .Distinct()
            ),
            ["columns"] = Text(
                template == Template.Shipment ? $"{prefix}{{location}}"
                : wide ? $"{stem}{{stage}}"
                : template == Template.Newsvendor ? own[0]
                : $"{own[0]}_{{stage}}"
            ),
            ["locations"] = List(own.Select(name => name[prefix.Length..])),
            ["freight"] = $"[[{string.Join(", ", own.Select(_ => 1))}], [{string.Join(", ", own.Select(_ => 2))}]]",
        };
        using var reader = new StreamReader(
            typeof(Starter).Assembly.GetManifestResourceStream($"{template.ToString().ToLowerInvariant()}.toml")!
        );
        string text = Blank().Replace(reader.ReadToEnd(), blank => blanks[blank.Groups[1].Value]);
        if (wide || template == Template.Shipment || (template == Template.Newsvendor && date is null))
        {
            return (text, "");
        }

        if (path is not null || date is null)
        {
            return (
                text,
                template == Template.Newsvendor ? ""
                : path is not null ? $" --path {ShellWord(path)}"
                : " --series DATE_COLUMN"
            );
        }

        string[]? keys = SeriesKeys.Find(
            table,
            date,
            header.Where(name =>
                name.Length > 0
                && name != date
                && !own.Contains(name)
                && header.Count(other => other.Trim().Equals(name, StringComparison.OrdinalIgnoreCase)) == 1
            )
        );
        string groups =
            keys is null ? " --by GROUP_COLUMN"
            : keys.Length > 0 ? $" --by {ShellWord(string.Join(',', keys))}"
            : "";
        return (
            text,
            keys is null && template == Template.Newsvendor ? "" : $" --series {ShellWord(date)}{groups} --calendar"
        );
    }

    private static string[] FirstRow(Table table)
    {
        using RowReader rows = table.OpenRows();
        while (rows.Next())
        {
            if (!rows.IsBlank)
            {
                return [.. table.Header.Select((_, c) => rows[c].ToString())];
            }
        }

        return [.. table.Header.Select(_ => "0")];
    }

    private static int MostStages(Table table)
    {
        using RowReader rows = table.OpenRows();
        HashSet<string> stages = [];
        while (stages.Count < Limits.Stages && rows.Next())
        {
            stages.Add(rows[table.Find(SpecChecks.StageName)].ToString());
        }

        return Math.Max(stages.Count(stage => stage.Length > 0), 1);
    }

    private static string Stem(string name) => name.AsSpan().TrimEnd("0123456789").ToString();

    private static string List(IEnumerable<string> items) => $"[{string.Join(", ", items.Select(Text))}]";

    private static string Text(string text) =>
        $"\"{string.Concat(text.Select(c => c is '"' or '\\' ? $"\\{c}" : char.IsControl(c) ? $"\\u{(int)c:X4}" : c.ToString()))}\"";

    /// <summary>Double quotes suit every shell, but do not stop an expansion.</summary>
    private static string ShellWord(string text) =>
        text.AsSpan().ContainsAny("$`!\\\"") ? $"'{text.Replace("'", @"'\''", StringComparison.Ordinal)}'" : Text(text);

    [GeneratedRegex(@"^(id|path|stage|scenario|row|index|date|time|timestamp)$|[_ ]id$", RegexOptions.IgnoreCase)]
    private static partial Regex Identifier();

    [GeneratedRegex("@([a-z]+)@")]
    private static partial Regex Blank();
}
