using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Solved;

/// <summary>The outlooks after one period's decision, of which a path has one.</summary>
/// <param name="Regimes">Tells which.</param>
/// <param name="Features">What their cuts read.</param>
/// <param name="FirstOutlook">The position of the first among all outlooks.</param>
internal sealed record Junction(Regimes Regimes, Feature[] Features, int FirstOutlook)
{
    public int OutlookOf(ReadOnlySpan<double> row) => FirstOutlook + Regimes.Of(row);
}

/// <summary>
/// A fixed horizon's history, recombined: after each decision, any path may go on as any other in its regime did, with the
/// amounts moved by the difference of their forecasts. It is built backwards, as each period must know what later ones read.
/// </summary>
internal sealed class HorizonLattice
{
    /// <summary>Regimes look at the prices of this many coming periods, and at no more columns than <see cref="Predictors.MostOthers"/>.</summary>
    private const int PricePeriods = 3;

    /// <summary>A short horizon can afford more donors in each period, and has fewer periods for their errors to cancel over.</summary>
    private const int DonorsInPass = 1_440;

    private readonly Model model;
    private readonly Random random;

    /// <summary>In a tree each node is a regime, and its children are its donors as they stand.</summary>
    private readonly bool isTree;
    private readonly Feature[] covariates;
    private readonly List<Outlook> outlooks = [];

    public HorizonLattice(Model model, PeriodCircuit[] circuits, DataRows rows, bool isTree, Random random)
    {
        this.model = model;
        this.isTree = isTree;
        this.random = random;
        Circuits = circuits;
        Rows = rows;
        covariates = Predictors.FromCovariates(model, rows);
        Junctions = new Junction?[circuits.Length];
        SortedSet<int> prices = [];
        for (int period = circuits.Length - 2; period >= 0; period--)
        {
            PeriodCircuit next = circuits[period + 1];
            prices.UnionWith(next.Columns.Where(column => column.IsPrice).Select(column => column.Column));
            Junctions[period] = next.CarriedCount == 0 ? null : Join(period, prices);
        }
    }

    public PeriodCircuit[] Circuits { get; }

    public DataRows Rows { get; }

    /// <summary>For each period; null where nothing carries over.</summary>
    public Junction?[] Junctions { get; }

    public IReadOnlyList<Outlook> Outlooks => outlooks;

    private Junction Join(int period, SortedSet<int> prices)
    {
        int known = model.KnownColumns[period];
        PeriodCircuit circuit = Circuits[period + 1];
        Junction? after = Junctions[period + 1];
        Feature[] amounts =
        [
            .. circuit.Columns.Where(column => !column.IsPrice).Select(column => new Feature(column.Column)),
        ];
        Feature[] needed = [.. amounts.Union(after?.Features ?? [])];
        int[] newColumns =
        [
            .. needed
                .Select(feature => feature.Column)
                .Union(circuit.Columns.Select(column => column.Column))
                .Where(column => column >= known),
        ];

        List<Feature> features = [.. needed.Where(feature => feature.Column < known)];
        Forecast[] forecasts = Array.ConvertAll(newColumns, column =>
            Forecast.Fit(Rows, column, isTree || prices.Contains(column) ? [] : CandidatesFor(column, known), features)
        );
        int InputOf(Feature feature) =>
            feature.Column < known
                ? features.IndexOf(feature)
                : features.Count + Array.IndexOf(newColumns, feature.Column);
        var transition = new Transition(
            circuit,
            [.. features],
            newColumns,
            [.. circuit.Columns.Select(column => column.IsPrice ? -1 : InputOf(new(column.Column)))],
            Array.ConvertAll(after?.Features ?? [], InputOf)
        );

        int soon = model.KnownColumns[Math.Min(period + PricePeriods, model.Stages)];
        Regimes regimes = isTree
            ? Regimes.OfNodes(Rows, known, random)
            : Regimes.Find(
                Rows,
                [.. prices.Where(price => price < soon).Take(Predictors.MostOthers)],
                price => price < known ? [new(price)] : CandidatesFor(price, known),
                random
            );
        var junction = new Junction(regimes, transition.Features, outlooks.Count);
        int mostDonors = isTree ? Rows.Count + 1 : Math.Max(DonorsInPass / model.Stages, Outlook.UsualDonors);
        foreach (DataRows members in regimes.Divide(Rows))
        {
            outlooks.Add(
                Outlook.From(
                    transition,
                    forecasts,
                    members,
                    row => after?.OutlookOf(Rows[row]) ?? -1,
                    mostDonors,
                    random
                )
            );
        }

        return junction;
    }

    private Feature[] CandidatesFor(int column, int known)
    {
        int first = model.Spec.Covariates.Length;
        Variable[] past = [.. Enumerable.Reverse(model.Columns[first..known])];
        IEnumerable<Variable> own = past.Where(other => other.Series == model.Columns[column].Series)
            .Take(Predictors.OwnLags);
        IEnumerable<Variable> latest = past.DistinctBy(other => other.Series).Take(Predictors.MostOthers);
        return [.. own.Union(latest).Select(variable => new Feature(variable.Node.Index)), .. covariates];
    }
}
