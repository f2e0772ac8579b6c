using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Starters;

/// <summary>For a template with a set: guesses which column names its members, and which name their groups.</summary>
internal sealed class MemberGuess
{
    private static readonly string[] Suppliers = ["supplier", "vendor", "lieferant", "fournisseur", "proveedor"];
    private static readonly string[] Depots = ["depot", "warehouse", "lager", "dc"];

    /// <exception cref="InputException">No column can.</exception>
    public MemberGuess(TableSample sample, StarterRequest request)
    {
        bool areItems = request.Template == Template.Supplier;
        Set = areItems ? "item" : "shop";
        var file = new FileGuess(sample, request with { Options = request.Options with { By = [] } }, []);
        SampledColumn[] given = [.. sample.Table.Rejoin(request.Options.By).Select(sample.Require)];
        SampledColumn[] heads =
        [
            .. file
                .Keys.Concat(file.Others)
                .Where(column =>
                    given.Length == 0
                    && column.Has(areItems ? Suppliers : Depots)
                    && KeyGuess.CouldBeName(sample, column)
                    && (!column.IsNumeric || column.Has(HeadingWords.Identifier))
                ),
        ];
        SampledColumn[] keys = [.. given.Union(heads.Take(1)).Union(file.Keys)];
        Column = file.Options.Across
            ?? keys.MaxBy(key =>
                (!given.Contains(key) && !heads.Contains(key), key.Has(HeadingWords.Goods) == areItems, key.Distinct)
            )?.Heading
            ?? throw new InputException(
                sample.Table.HeaderPlace,
                $"no column tells one {Set} from another; name it with --by, or give --across {Set} if each column is one's."
            );
        Keys = Array.ConvertAll(keys, key => key.Heading);
    }

    /// <summary>The template's name for the set.</summary>
    public string Set { get; }

    public string Column { get; }

    /// <summary>All that tells one series from another.</summary>
    public string[] Keys { get; }

    public string Note =>
        $"took {Quote.Of(Column)} to name the {Set}s{(Keys.Except([Column]).Any() ? $", and {Quote.List(Keys.Except([Column]))} for groups of them that share nothing" : "")}.";

    /// <summary>A number that each member has its own of is a parameter over the set.</summary>
    public string Declare(IEnumerable<SampledColumn> facts) =>
        string.Concat(
            facts
                .Where(fact => Parser.IsName(Table.AsName(fact.Heading)))
                .Select(fact => $"\n{Table.AsName(fact.Heading)} = {{ over = [\"{Set}\"] }}")
        );
}
