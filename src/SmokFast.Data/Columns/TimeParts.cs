using System.Text;

namespace SmokFast.Data.Columns;

/// <summary>Times that are spread over columns: a year and a month, week or quarter; a year, month and day; a date and an hour.</summary>
internal sealed class TimeParts(Table table, int[] columns)
{
    private static readonly Dictionary<Part, string[]> Headings = new()
    {
        [Part.Year] = ["year", "yr", "jahr", "année", "annee", "año", "ano", "anno", "jaar"],
        [Part.Quarter] = ["quarter", "qtr", "quartal", "trimestre"],
        [Part.Month] = ["month", "mon", "monat", "mois", "mes", "mese", "maand"],
        [Part.Week] = ["week", "wk", "kw", "woche", "semaine", "semana", "settimana"],
        [Part.Period] = ["period", "periode", "période", "periodo"],
        [Part.Day] = ["day", "tag", "jour", "día", "dia", "giorno", "dag"],
    };

    private static readonly string[] Hours = ["hour", "hr", "time", "stunde", "uhrzeit", "heure", "hora", "ora", "uur"];

    private readonly Part[] parts = Array.ConvertAll(columns, column => PartOf(table.Header[column]));

    private enum Part
    {
        Other,
        Year,
        Quarter,
        Month,
        Week,
        Period,
        Day,
    }

    /// <summary>The columns that --series names, with the year first; null if the table lacks one.</summary>
    public static int[]? Find(Table table, string named, IReadOnlyList<string> keys)
    {
        if (table.Find(named) is >= 0 and int whole)
        {
            return WithPartners(table, whole, keys);
        }

        int[] columns = Array.ConvertAll(named.Split(',', StringSplitOptions.TrimEntries), table.Find);
        if (columns.Contains(RowPlan.Absent))
        {
            return null;
        }

        return columns.Any(column => PartOf(table.Header[column]) == Part.Year)
            ?
            [
                .. columns.OrderBy(column =>
                    PartOf(table.Header[column]) is var part and not Part.Other ? (int)part : int.MaxValue
                ),
            ]
            : columns;
    }

    /// <summary>The columns that start with dates, among those that are not taken.</summary>
    public static int[] DateColumns(Table table, IEnumerable<string> taken)
    {
        const int FirstRows = 20;
        string[][] first = [.. table.Sample.Take(FirstRows)];
        bool HoldsDates(int column) =>
            first.Length > 0 && first.All(row => IsPlainlyDate(DateText.Read(row.ElementAtOrDefault(column))));
        return [.. Enumerable.Range(0, table.Header.Length).Except(taken.Select(table.Find)).Where(HoldsDates)];
    }

    /// <summary>Whether a table's headings say that its times are the ends of their periods, as "End Time" does.</summary>
    public static bool AreEnds(RowPlan plan)
    {
        string headings = string.Join(' ', plan.Times.Select(column => plan.Table.Header[column]));
        return HeadingWords.RankIn(HeadingWords.End, headings) is not null
            && HeadingWords.RankIn(HeadingWords.Start, headings) is null;
    }

    /// <summary>A label that could not be taken for a number.</summary>
    public static bool IsPlainlyDate(Label label) =>
        label is { Form: > LabelForm.Number, Words: 0 } && double.IsNaN(label.Number);

    public static bool IsHour(string heading) => Hours.Contains(heading, StringComparer.OrdinalIgnoreCase);

    /// <summary>A row's parts as one label, such as 2024 W5 or 2024-05-01 13.</summary>
    public string Join(string[] cells)
    {
        var label = new StringBuilder();
        for (int at = 0; at < columns.Length; at++)
        {
            // A workbook gives a date its midnight, and a column with gaps gives a whole number its .0.
            ReadOnlySpan<char> cell = cells[at];
            cell = label.Length == 0 && cell.EndsWith(" 00:00:00") ? cell[..^9] : cell;
            cell = cell.EndsWith(".0") ? cell[..^2] : cell;
            string mark = parts[at] switch
            {
                _ when label.Length == 0 => "",
                _ when cell.ContainsAnyExceptInRange('0', '9') => " ",
                Part.Quarter => " Q",
                Part.Week => " W",
                Part.Period => " P",
                Part.Month when columns.Length == 2 => " M",
                _ => " ",
            };
            label.Append(mark).Append(cell);
        }

        return label.ToString();
    }

    /// <summary>A month's number means little without its year, so naming one of the two is taken to mean both.</summary>
    private static int[] WithPartners(Table table, int named, IReadOnlyList<string> keys)
    {
        int Column(Part part) =>
            Array.FindIndex(table.Header, heading =>
                PartOf(heading) == part && !keys.Contains(heading, StringComparer.OrdinalIgnoreCase)
            );
        int year = Column(Part.Year);
        int[] columns = PartOf(table.Header[named]) switch
        {
            Part.Other or Part.Period => [named],
            Part.Year => [named, Math.Max(Column(Part.Week), Math.Max(Column(Part.Month), Column(Part.Quarter)))],
            Part.Day => [year, Column(Part.Month), named],
            _ => [year, named],
        };
        if (columns.Length == 1 || columns.Contains(RowPlan.Absent))
        {
            return [named];
        }

        // The column may hold whole dates, or count on past the year's end.
        var joined = new TimeParts(table, columns);
        string Label(string[] row) =>
            joined.Join(Array.ConvertAll(columns, column => row.ElementAtOrDefault(column) ?? ""));
        int dates = table.Sample.Count(row =>
            new LabelReading { PartsAreWeeks = true }
                .Read(DateText.Read(Label(row)))
                .IsReadable
        );
        return dates > 9 * (table.Sample.Length - dates) ? columns : [named];
    }

    /// <summary>By the heading's first word that is one: week_no, fiscal year.</summary>
    private static Part PartOf(string heading)
    {
        foreach (string word in heading.Split([' ', '_', '-', '.']))
        {
            foreach ((Part part, string[] names) in Headings)
            {
                if (names.Contains(word, StringComparer.OrdinalIgnoreCase))
                {
                    return part;
                }
            }
        }

        return Part.Other;
    }
}
