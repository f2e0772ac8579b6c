using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Cells;

/// <summary>Chooses a workbook's sheet, and the header in it. A hidden sheet is read only if it is asked for.</summary>
internal static class SheetChoice
{
    /// <summary>Null if the sheets are empty.</summary>
    public static HeaderRow? HeaderOf(
        Source source,
        DataOptions options,
        HashSet<string> wanted,
        IEnumerable<string>? required
    )
    {
        List<Sheet> sheets = [];
        List<HeaderRow> headers = [];
        foreach (Sheet sheet in Workbook.SheetsOf(source))
        {
            sheets.Add(sheet);
            bool isOpen = options.Sheet is null
                ? !sheet.IsHidden
                : NameComparer.Instance.Equals(options.Sheet.Trim(), sheet.Name.Trim());
            if (isOpen && HeaderRow.Best(FirstRows(source, sheet), wanted) is { } header)
            {
                headers.Add(header);
            }
        }

        string[] names = [.. sheets.Select(sheet => sheet.Name.Trim())];
        if (options.Sheet is { } chosen && !names.Contains(chosen.Trim(), NameComparer.Instance))
        {
            throw new InputException(
                source.Name,
                $"there is no sheet {Quote.Of(chosen)}; it has {Quote.List(names)}.{Quote.Suggestion(chosen, names)}"
            );
        }

        HeaderRow? best = HeaderRow.Best(headers, wanted);
        string[] hidden = [.. sheets.Where(sheet => sheet.IsHidden).Select(sheet => sheet.Name)];
        if (options.Sheet is not null || (headers.Count < 2 && hidden.Length == 0))
        {
            return best;
        }

        string skipped = hidden.Length == 0 ? "" : $" (hidden, and so skipped: {Quote.List(hidden)})";
        if (best is null)
        {
            throw new InputException(source.Name, $"the sheets are empty{skipped}; --sheet chooses one.");
        }

        HashSet<string>? needed = required?.ToHashSet(NameComparer.Instance);
        string[] fitting =
        [
            .. headers.Where(header => Fits(header, best, wanted, needed)).Select(header => header.Sheet!),
        ];
        if (fitting.Length > 1)
        {
            throw new InputException(
                source.Name,
                $"the sheets {Quote.List(fitting)} all have the columns that are needed; choose one with --sheet."
            );
        }

        options.Warn?.Invoke(
            $"{source.Name}: reading the sheet {Quote.Of(best.Sheet!)}{skipped}; --sheet chooses another."
        );
        return best with { HasRivals = headers.Count > 1 };
    }

    /// <summary>Having more optional columns does not make a sheet the right one: last week's has its outcomes filled in.</summary>
    private static bool Fits(HeaderRow header, HeaderRow best, HashSet<string> wanted, HashSet<string>? required)
    {
        int matches = header.Matches(wanted);
        int most = best.Matches(wanted);
        bool hasEnough = required is null ? 2 * matches > most : header.Matches(required) >= best.Matches(required);
        return matches > 0 && hasEnough;
    }

    private static HeaderRow[] FirstRows(Source source, Sheet sheet) =>
        [
            .. Workbook
                .Guarded(source.Name, sheet.Preview)
                .Select(row => new HeaderRow(
                    SheetRows.Texts(row.Cells),
                    row.Line,
                    new SheetRows(source, sheet, row.Line)
                )
                {
                    Sheet = sheet.Name,
                })
                .Where(row => row.Cells.Length > 0)
                .Take(HeaderRow.LinesSearched),
        ];
}
