using System.Globalization;
using SmokFast.Faults;

namespace SmokFast.Data.Starters;

/// <summary>Finds a home's load, its solar power and a forecast of that, beside its price if it has one.</summary>
internal sealed class HomeGuess
{
    /// <summary>No kWh costs this much in any large currency, and hardly any MWh costs less.</summary>
    private const double LeastPriceOfMegawattHour = 5;

    private static readonly string[] LoadWords =
    [
        "load",
        "consumption",
        "usage",
        "demand",
        "verbrauch",
        "consommation",
        "consumo",
    ];
    private static readonly string[] SolarWords =
    [
        "solar",
        "pv",
        "generation",
        "production",
        "erzeugung",
        "irradiance",
        "ghi",
    ];

    private readonly SampledColumn? price;
    private readonly SampledColumn load;
    private readonly SampledColumn solar;
    private readonly SampledColumn? solarForecast;

    /// <summary>0 unless periods are hours or parts of one.</summary>
    private readonly int periodsInHour;

    public HomeGuess(TableSample sample, FileGuess file, bool isPriceGiven, List<string> notes)
    {
        SampledColumn? Find(string[] words, bool isForecast) =>
            sample.Named.FirstOrDefault(column =>
                column.IsNumeric
                && column.Has(words)
                && column.Has(HeadingWords.Forecast) == isForecast
                && column != price
            );
        InputException Missing(string name) =>
            new(
                sample.Table.HeaderPlace,
                $"a home needs a numeric column named like '{name}'; the header has {Quote.List(sample.Table.Header)}."
            );

        price = file.Quantities.FirstOrDefault(column => isPriceGiven || column.Has(HeadingWords.Price));
        load = Find(LoadWords, isForecast: false) ?? throw Missing("load");
        solar = Find(SolarWords, isForecast: false) ?? throw Missing("solar");
        solarForecast = Find(SolarWords, isForecast: true);
        periodsInHour = file.Step is { IsWithinDay: true } step ? (int)(1 / step.Length.TotalHours + 1e-9) : 0;
        notes.RemoveAll(note => price is null && note.Contains("for the price", StringComparison.Ordinal));
        notes.Add($"took {Quote.Of(load.Heading)} for the load, and {Quote.Of(solar.Heading)} for the solar power.");
        notes.AddRange(
            price is null
                ? ["found no price, so the problem has a tariff by the hour; --uncertain names a column of prices."]
                : []
        );
    }

    public IEnumerable<SampledColumn> Columns =>
        ((SampledColumn?[])[load, solar, solarForecast]).OfType<SampledColumn>();

    public Dictionary<string, string> Blanks()
    {
        static string Declared(string name, SampledColumn column, string rest) =>
            $"{name} = {{ columns = {Templates.Quoted(column.Heading)}, {rest} }}";

        const string Seen = "seen = \"before\"";
        const string UntilMidnight = "if(hour < 13, 23 - hour, 47 - hour)";
        List<string> lines = [Declared("load", load, Seen), Declared("solar", solar, Seen)];
        if (solarForecast is not null)
        {
            string day = Math.Max(24 * periodsInHour, 1).ToString(CultureInfo.InvariantCulture);
            lines.Add($"{Declared("solar_forecast", solarForecast, $"ahead = {day}")} # known so many periods early");
        }

        if (price is not null && periodsInHour > 0)
        {
            string periods = periodsInHour == 1 ? UntilMidnight : $"{periodsInHour} * {UntilMidnight}";
            lines.Add($"{Declared("price", price, $"ahead = \"{periods}\"")} # tomorrow's prices come at 13:00");
        }
        else if (price is not null)
        {
            lines.Add(Declared("price", price, Seen));
        }

        bool isOfMegawattHours = price?.Numbers.DefaultIfEmpty().Average(Math.Abs) > LeastPriceOfMegawattHour;
        return new()
        {
            ["home"] = string.Join('\n', lines),
            ["tariff"] = price is null ? "\nprice = { equals = \"if(hour < 6, 0.05, 0.2)\" }" : "",
            ["unit"] = isOfMegawattHours ? "0.001" : "1",
        };
    }
}
