using System.Text.RegularExpressions;
using SmokFast.Language;

namespace SmokFast.Data.Columns;

/// <summary>The words in a heading that hint at what its column holds, in the languages of most exports.</summary>
internal static partial class HeadingWords
{
    /// <summary>From the surest: "sales" may also be money.</summary>
    public static readonly string[] Quantity = Split(
        "demand nachfrage bedarf demande demanda qty quantity quantité quantite menge cantidad quantità quantidade aantal anzahl "
            + "stück absatz units unidades sold verkauft sales ventes ventas vendite vendas verkoop orders consumption usage load volume count pieces pcs y"
    );

    public static readonly string[] Price = Split(
        "price preis prix precio prezzo preço prijs lmp rrp tariff spot cost"
    );

    public static readonly string[] Money = Split(
        "revenue turnover amount total subtotal profit margin tax vat net gross umsatz betrag summe montant importe eur usd gbp chf money paid"
    );

    /// <summary>Money, and other things that are known only once the period is over.</summary>
    public static readonly string[] Outcome =
    [
        .. Money,
        .. Split("customers transactions visitors footfall returns waste wasted"),
    ];

    /// <summary>What may explain a quantity.</summary>
    public static readonly string[] Weather = Split(
        "temperature temp heat rain wind sun sunshine humidity weather clouds temperatur wetter x"
    );

    public static readonly string[] Stock = Split("stock inventory onhand hand bestand level soc");

    public static readonly string[] Forecast = Split("forecast predicted prediction expected lag prev previous");

    /// <summary>From the likeliest to name the period.</summary>
    public static readonly string[] Time = Split(
        "date datum fecha data ds timestamp datetime time zeit period periode day tag jour week woche kw wk semaine yearweek yearmonth "
            + "month monat mois quarter qtr hour hr stunde uhrzeit heure t step year yr jahr"
    );

    public static readonly string[] Calendar = Split(
        "weekday dayofweek dow wday wochentag dayofyear weekofyear minute"
    );

    public static readonly string[] Goods = Split(
        "sku item product article artikel artikelnummer produkt produit producto articulo material part ean gtin upc plu barcode stockcode"
    );

    public static readonly string[] Series =
    [
        .. Split(
            "store shop branch outlet site location warehouse depot plant filiale standort magasin tienda zone node meter"
        ),
        .. Goods,
        .. Split("series unique"),
    ];

    /// <summary>What names a product where it has no number.</summary>
    public static readonly string[] Description = Split(
        "description name dish drink bezeichnung ware libellé désignation descripción"
    );

    /// <summary>What names one sale, and so no series.</summary>
    public static readonly string[] Receipt = Split(
        "receipt invoice order transaction txn ticket basket line row index customer client cashier till payment bon beleg rechnung kunde unnamed"
    );

    public static readonly string[] Identifier = Split("id no nr nbr num number code key uuid");

    public static readonly string[] Planned = Split(
        "promo promotion onpromotion holiday event discount campaign open closed feiertag aktion"
    );

    public static readonly string[] SoldOut = Split("soldout stockout outofstock oos ausverkauft");

    /// <summary>Quantities that may well lie below zero, as a home's load does under its solar panels.</summary>
    public static readonly string[] Signed = Split("net load consumption usage y change balance");

    public static readonly string[] Status = Split("status state type kind result zustand statut estado stato");

    /// <summary>What a column says of a line that was no sale.</summary>
    public static readonly string[] Void = Split(
        "cancelled canceled cancel void voided failed declined rejected refunded deleted aborted abandoned expired draft trash storniert storno annulé annulée cancelado cancelada annullato geannuleerd"
    );

    /// <summary>What a ledger calls the movements that are demand.</summary>
    public static readonly string[] Issue = Split(
        "sale sales sold issue issued delivery shipment shipped dispatch consumption usage invoice pick out verkauf abgang entnahme vente venta"
    );

    /// <summary>What says that a date is that of an order's arrival.</summary>
    public static readonly string[] Due = Split(
        "due eta arrival arrives delivery expected promised liefertermin lieferdatum fällig livraison entrega consegna"
    );

    /// <summary>What says that it is that on which it was placed.</summary>
    public static readonly string[] Placed = Split("order ordered placed created sent bestelldatum commande pedido");

    public static readonly string[] End = Split("end ending ends ended until to ende bis fin fine hasta eind tot");

    public static readonly string[] Start = Split("start beginning begin from von beginn début inicio desde van");

    /// <summary>The position in a list of the first of its words that the heading has, or null.</summary>
    public static int? RankIn(string[] list, string heading)
    {
        string[] words = Of(heading);
        HashSet<string> forms = new([.. words, string.Concat(words)], NameComparer.Instance);
        return Array.FindIndex(list, forms.Contains) is >= 0 and int rank ? rank : null;
    }

    /// <summary>Whether a heading says what its numbers are, and so is no item's name.</summary>
    public static bool NamesValue(string heading) =>
        RankIn(
            [
                .. Quantity,
                .. Price,
                .. Outcome,
                .. Weather,
                .. Stock,
                .. Forecast,
                .. Planned,
                .. SoldOut,
                "value",
                "kwh",
                "kw",
                "mwh",
                "mw",
            ],
            heading
        )
            is not null;

    /// <summary>"week", "week_no" and "MonthRank" do, but "lead_time" and "sales_last_week" do not.</summary>
    public static bool NamesTime(string heading)
    {
        string[] times = [.. Time, .. Calendar];
        string[] allowed =
        [
            .. times,
            .. Identifier,
            .. Split("of fiscal iso calendar index idx block wm rank sort name"),
        ];
        return RankIn(times, heading) is not null && Of(heading).All(word => RankIn(allowed, word) is not null);
    }

    /// <summary>"UnitsSold (kg)" has the words Units, Sold and kg.</summary>
    public static string[] Of(string heading) => [.. Word().Matches(heading).Select(match => match.Value)];

    private static string[] Split(string words) => words.Split(' ');

    [GeneratedRegex(@"\p{Lu}?[\p{Ll}\p{Lo}\p{M}]+|[\p{Lu}\p{M}]+(?!\p{Ll})")]
    private static partial Regex Word();
}
