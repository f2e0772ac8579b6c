using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Solved;

/// <summary>Where an ongoing problem's data lies in a row: its columns, and then its signals.</summary>
/// <param name="Width">The numbers in a row. The same column one period later is this much further on.</param>
/// <param name="Pasts">For each column, the signals that hold its latest values, newest first; empty for a covariate.</param>
/// <param name="Calendar">The signals that hold the hour, the weekday and the month.</param>
/// <param name="Seasons">The signals that tell one season from another.</param>
internal sealed record RowLayout(int Width, int[][] Pasts, int[] Calendar, int[] Seasons);

/// <summary>
/// An ongoing problem's history, recombined: after a decision, a series may go on as any period of the same season and
/// regime did. The outlooks lead to each other, round and round.
/// </summary>
internal sealed class CyclicLattice
{
    /// <summary>What a regime's score loses by being one step out of season. No likeness of prices can make that up.</summary>
    private const double OutOfSeason = 1e6;

    private readonly Model model;
    private readonly RowLayout layout;
    private readonly HashSet<Node> prices;
    private readonly Feature[] covariates;

    /// <param name="model">The problem.</param>
    /// <param name="layout">Its rows.</param>
    /// <param name="rows">The periods that have a next one, in the order of time.</param>
    /// <param name="random">Draws the regimes and the donors.</param>
    public CyclicLattice(Model model, RowLayout layout, DataRows rows, Random random)
    {
        this.model = model;
        this.layout = layout;
        Rows = rows;
        prices = DataRoles.Prices(model);
        covariates = Predictors.FromCovariates(model, rows);
        Opening = new(0, WriteOpening);
        Circuit = new(model.StagedPeriods![0].Carryover.Carried.Length, WriteNext);

        // Latest first, which is against the order in which seasons follow each other.
        DataRows[] seasons =
        [
            .. Enumerable
                .Range(0, rows.Count)
                .Reverse()
                .GroupBy(position => string.Join(' ', layout.Seasons.Select(key => rows[rows.Rows[position]][key])))
                .Select(members => rows.Pick([.. members])),
        ];
        SeasonCount = seasons.Length;
        (Transition transition, Forecast[][] forecasts) = Foresee(seasons);
        Regimes[] within = Array.ConvertAll(seasons, season =>
            Regimes.Find(season, WatchedPrices(), CandidatesFor, random)
        );
        Junction = new(Merge(seasons, within), transition.Features, 0);
        Outlooks =
        [
            .. seasons.SelectMany(
                (season, at) =>
                    within[at]
                        .Divide(season)
                        .Select(members =>
                            Outlook.From(
                                transition,
                                forecasts[at],
                                members,
                                row => Junction.OutlookOf(rows[row + 1]),
                                Outlook.UsualDonors,
                                random
                            )
                        )
            ),
        ];
    }

    public DataRows Rows { get; }

    /// <summary>A series' first period, from the initial values. It reads its own row.</summary>
    public PeriodCircuit Opening { get; }

    /// <summary>The end of one period and the decision of the next. It reads the earlier one's row.</summary>
    public PeriodCircuit Circuit { get; }

    public Junction Junction { get; }

    public Outlook[] Outlooks { get; }

    public int SeasonCount { get; }

    private int Known => model.KnownColumns[0];

    private int CovariateCount => model.Spec.Covariates.Length;

    private Carry? CarryOf(Node node) =>
        node.Op == Op.Given && node.Index >= CalendarNames.All.Length
            ? model.Carries[node.Index - CalendarNames.All.Length]
            : null;

    /// <summary>A column or a part of the date, so many periods on; null for any other node.</summary>
    private Node? Data(PeriodCircuit circuit, Node node, int periods) =>
        node.Op switch
        {
            Op.Column => circuit.Column(
                node.Index + (node.Index < CovariateCount ? 0 : periods * layout.Width),
                IsPrice(node)
            ),
            Op.Given when node.Index < CalendarNames.All.Length => circuit.Column(
                layout.Calendar[node.Index] + periods * layout.Width,
                isPrice: true
            ),
            _ => null,
        };

    private bool IsPrice(Node column) =>
        prices.Contains(column) || model.Carries.Any(carry => carry.Origin == column && prices.Contains(carry.Node));

    private LinearModel WriteOpening(PeriodCircuit circuit)
    {
        Func<Node, Node> initial = circuit.Copy(node => Data(circuit, node, 0));
        return model
            .StagedPeriods![0]
            .Program.WithNumbers(
                circuit.Copy(node => CarryOf(node) is { } carry ? initial(carry.Initial) : Data(circuit, node, 0))
            );
    }

    private LinearModel WriteNext(PeriodCircuit circuit)
    {
        StagedPeriod period = model.StagedPeriods![0];
        Node? Earlier(Node node) =>
            CarryOf(node) is { Node.Varies: false } lag
                ? circuit.Column(layout.Pasts[lag.Origin.Index][lag.Lag - 1], IsPrice(lag.Origin))
                : Data(circuit, node, 0) ?? circuit.TakenOver(node, period.Carryover);
        Func<Node, Node> before = circuit.Copy(Earlier);
        LinearModel program = period.Program.WithNumbers(
            circuit.Copy(node => CarryOf(node) is { } carry ? before(carry.Next) : Data(circuit, node, 1))
        );

        // A cut discounts all of this, but the costs that closed the period before are not yet to be discounted.
        Node closing = before(model.StagedPeriods[1].Cost);
        return program with
        {
            Cost = program.Cost with { Rest = circuit.Sum(program.Cost.Rest, closing, 1 / (model.Spec.Discount ?? 1)) },
        };
    }

    /// <summary>Whether a column of a pair of rows is revealed between their decisions.</summary>
    private bool IsNew(int column) => column >= layout.Width || (column >= Known && column < model.Columns.Length);

    /// <summary>Where, in a pair of rows, to find what a feature will be at the second one's decision.</summary>
    private Feature Successor(Feature feature)
    {
        int column = feature.Column;
        if (column < model.Columns.Length)
        {
            return column < CovariateCount ? feature : new(column + layout.Width);
        }

        int source = Array.FindIndex(layout.Pasts, past => past.Contains(column));
        int age = Array.IndexOf(layout.Pasts[source], column);
        return new(age == 0 ? source : layout.Pasts[source][age - 1]);
    }

    /// <summary>A column's latest values at a decision, newest first.</summary>
    private IEnumerable<Feature> Latest(int column) =>
        ((int[])[.. column < Known ? [column] : (int[])[], .. layout.Pasts[column]]).Select(at => new Feature(at));

    private Feature[] CandidatesFor(int column)
    {
        if (!IsNew(column))
        {
            return [new(column)];
        }

        IEnumerable<Feature> others = Enumerable
            .Range(CovariateCount, model.Columns.Length - CovariateCount)
            .SelectMany(other => Latest(other).Take(1));
        return
        [
            .. Latest(column % layout.Width).Take(Predictors.OwnLags).Union(others.Take(Predictors.MostOthers)),
            .. covariates,
        ];
    }

    private int[] WatchedPrices() =>
        [
            .. Circuit
                .Columns.Where(column => column.IsPrice && !layout.Calendar.Contains(column.Column % layout.Width))
                .Select(column => column.Column)
                .Take(Predictors.MostOthers),
        ];

    /// <summary>Forecasts each amount in each season. What a forecast reads must be known at the next decision too, and so be forecast in turn.</summary>
    private (Transition, Forecast[][]) Foresee(DataRows[] seasons)
    {
        List<Feature> features = [];
        List<int> newColumns = [];
        List<Forecast[]> byColumn = [];
        void Need(Feature wanted)
        {
            if (!IsNew(wanted.Column))
            {
                features.AddRange(features.Contains(wanted) ? [] : [wanted]);
            }
            else if (!newColumns.Contains(wanted.Column))
            {
                Feature[] candidates = IsPrice(model.Columns[wanted.Column % layout.Width].Node)
                    ? []
                    : CandidatesFor(wanted.Column);
                newColumns.Add(wanted.Column);
                byColumn.Add(
                    Array.ConvertAll(seasons, season => Forecast.Fit(season, wanted.Column, candidates, features))
                );
            }
        }

        foreach ((int column, bool isPrice) in Circuit.Columns)
        {
            if (!isPrice)
            {
                Need(new(column));
            }
        }

        for (int settled = 0; settled < features.Count; settled++)
        {
            Need(Successor(features[settled]));
        }

        int InputOf(Feature feature) =>
            IsNew(feature.Column) ? features.Count + newColumns.IndexOf(feature.Column) : features.IndexOf(feature);
        var transition = new Transition(
            Circuit,
            [.. features],
            [.. newColumns],
            [.. Circuit.Columns.Select(column => column.IsPrice ? -1 : InputOf(new(column.Column)))],
            [.. features.Select(Successor).Select(InputOf)]
        );
        return (
            transition,
            [.. seasons.Select((_, season) => byColumn.Select(forecasts => forecasts[season]).ToArray())]
        );
    }

    /// <summary>All seasons' regimes as one list, in which a period finds the nearest season first.</summary>
    private Regimes Merge(DataRows[] seasons, Regimes[] within)
    {
        Feature[] markers =
        [
            .. layout.Seasons.Select(key => new Feature(key)).Union(within.SelectMany(regimes => regimes.Markers)),
        ];
        double[] Score(DataRows season, Regimes regimes, double[] own)
        {
            double[] score = new double[1 + markers.Length];
            score[0] = own[0];
            foreach ((int at, Feature marker) in regimes.Markers.Index())
            {
                score[1 + Array.IndexOf(markers, marker)] = own[1 + at];
            }

            foreach ((int at, int key) in layout.Seasons.Index())
            {
                double slot = season[season.Rows[0]][key];
                score[0] -= OutOfSeason * slot * slot;
                score[1 + at] = 2 * OutOfSeason * slot;
            }

            return score;
        }

        return new(
            markers,
            [
                .. seasons
                    .Zip(within)
                    .SelectMany(pair => pair.Second.Scores.Select(own => Score(pair.First, pair.Second, own))),
            ]
        );
    }
}
