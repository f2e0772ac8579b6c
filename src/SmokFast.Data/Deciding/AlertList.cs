using System.Text.Json;
using SmokFast.Policies.Guards;

namespace SmokFast.Data.Deciding;

/// <summary>All that a buyer should look at after a night's run, each with its series and the line to look at.</summary>
internal sealed class AlertList(SeriesTable table)
{
    /// <summary>More errors than these only fill a log.</summary>
    private const int MostErrors = 20;

    private readonly List<(int? Key, Finding Finding, double Stake)> alerts = [];

    /// <summary>The keys of the series that get no decision.</summary>
    public HashSet<int> Withheld { get; } = [];

    /// <summary>One line for each series that has no decision, as they were found: a whole comes before the members that it holds up.</summary>
    public string[] Errors(Func<int, string> describe)
    {
        (int? Key, Finding Finding, double)[] withheld =
        [
            .. alerts.Where(alert => alert.Finding.Kind == Alerts.Withheld),
        ];
        return
        [
            .. withheld
                .Take(MostErrors)
                .Select(alert =>
                    $"{PlaceOf(alert.Key!.Value, alert.Finding)}no decision for {describe(alert.Key.Value)}: {alert.Finding.Detail}."
                ),
            .. withheld.Length > MostErrors
                ?
                [
                    FormattableString.Invariant(
                        $"{withheld.Length - MostErrors:N0} more series have no decision; --alerts lists them all."
                    ),
                ]
                : (string[])[],
        ];
    }

    /// <param name="key">Null for what concerns all series.</param>
    /// <param name="worth">What a period of the series' sales is worth.</param>
    public void Add(int? key, Finding finding, double worth = 0)
    {
        // A series' first cause is its real one: a count that cannot be read is then also missing.
        if (finding.Kind != Alerts.Withheld || Withheld.Add(key!.Value))
        {
            alerts.Add((key, finding, finding.Weight * worth));
        }
    }

    /// <summary>The start of a message on a finding: its file and line, unless it begins with them itself.</summary>
    public string PlaceOf(int key, Finding finding) =>
        table.PlaceNamedIn(finding.Detail) is null && Locate(key, finding) is (RowPlaces places, int line)
            ? $"{places.At(line)}: "
            : "";

    /// <summary>What concerns all series comes first, then the series that have no decision, and then the rest by what is at stake.</summary>
    public void Write(OutputFormat format, Stream stream)
    {
        RowPlan plan = table.Rows.Plan;
        OutputColumn[] columns =
        [
            .. plan.KeyParts.Select(part => OutputColumn.Text(part.Name)),
            .. ((string[])["kind", "detail", "file"]).Select(OutputColumn.Text),
            OutputColumn.Number("line"),
        ];
        using TableWriter writer = format.Open(stream, columns, () => CsvDialect.Of(plan.Table, null));

        foreach (
            (int? key, Finding finding, _) in alerts
                .Where(alert => alert.Finding.Kind == Alerts.Withheld || !Withheld.Contains(alert.Key ?? -1))
                .OrderBy(alert =>
                    (alert.Key is not null, alert.Finding.Kind != Alerts.Withheld, -alert.Stake, alert.Key)
                )
        )
        {
            string[] keys = key is int own ? table.Rows.Keys.CellsOf(own) : Array.ConvertAll(plan.KeyParts, _ => "");
            (RowPlaces Places, int Line)? place = key is null ? null : Locate(key.Value, finding);
            (string file, int? line) = place?.Places.Split(place.Value.Line) ?? ("", null);
            string kind = JsonNamingPolicy.KebabCaseLower.ConvertName(finding.Kind.ToString());
            writer.Row([.. keys, kind, finding.Detail, file], [line ?? double.NaN]);
        }

        writer.Finish();
    }

    private (RowPlaces Places, int Line)? Locate(int key, Finding finding) =>
        finding switch
        {
            { OrderLine: int line } => (table.OpenOrders!.Rows.Table.Places, line),

            _ => table.PlaceNamedIn(finding.Detail) ?? table.Locate(key, finding.Column, finding.Period),
        };
}
