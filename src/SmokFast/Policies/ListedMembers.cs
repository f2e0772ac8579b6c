using SmokFast.Language;
using SmokFast.Periods;
using SmokFast.Policies.Guards;

namespace SmokFast.Policies;

/// <summary>
/// A set that a problem lists, played as members under one rule. The problem keeps a column for each member; this takes its series apart
/// into those of members, and puts their traces together again.
/// </summary>
internal sealed class ListedMembers
{
    private readonly Model listed;
    private readonly ParameterSpec[] facts;

    private ListedMembers(Model listed, SetSpec set)
    {
        this.listed = listed;
        Set = set;
        ProblemSpec spec = listed.Spec;
        facts = Array.FindAll(spec.Parameters, parameter => parameter.Over.Contains(set.Name));
        spec = spec with
        {
            Sets = Array.ConvertAll(spec.Sets, other => other == set ? SetSpec.NamedBy(set.Name, set.Name) : other),
            Parameters = Array.ConvertAll(spec.Parameters, parameter =>
                facts.Contains(parameter) ? parameter with { Values = [] } : parameter
            ),
        };
        spec = spec.WithMemberFacts();
        int[] leads = Unroller.Run(spec).LeadColumns;
        int first = listed.Spec.Covariates.Length;
        CovariateSpec WithLeads(CovariateSpec fact, int column) =>
            column >= first && leads.Contains(column)
                ? fact with
                {
                    Leads = LeadRange.Of(facts[column - first].Values),
                }
                : fact;
        Problem = new(spec with { Covariates = [.. spec.Covariates.Select(WithLeads)] });
        Maps = RowMaps.Of(Problem.Model, MapOf);
    }

    public SetSpec Set { get; }

    /// <summary>The same problem, as if the data named the members.</summary>
    public Problem Problem { get; }

    public RowMaps Maps { get; }

    /// <summary>Null unless the problem treats all members of the set alike, and each has something uncertain and something to decide.</summary>
    public static ListedMembers? Of(Model model, string name)
    {
        ProblemSpec spec = model.Spec;
        bool IsOver(QuantitySpec quantity) => quantity.Over.Contains(name);
        bool suits =
            spec is { Ongoing: true, MemberSet: null }
            && spec.Uncertain.Any(IsOver)
            && spec.Decisions.Any(IsOver)
            && spec.Uncertain.Concat(spec.Decisions)
                .Concat(spec.States)
                .Where(IsOver)
                .All(quantity => quantity.Over.Length == 1);
        try
        {
            return
                suits
                && Array.Find(spec.Sets, set => set.Name == name) is { Members.Length: > 1 } set
                && new ListedMembers(model, set) is { } members
                && members.Problem.PenalizedConstraints.Count
                    == model.Feasible.Penalized.DistinctBy(constraint => constraint.Label).Count()
                ? members
                : null;
        }
        catch (InputException)
        {
            // It names a member, or ties them in a way that only the written-out problem can keep.
            return null;
        }
    }

    /// <summary>The facts of a lane: the series' own, and then a member's.</summary>
    public double[] Covariates(ReadOnlySpan<double> series, int lane) =>
        [.. series, .. facts.Select(fact => fact.Values[Math.Max(lane - 1, 0)])];

    /// <summary>For each series, a whole and then its members.</summary>
    public SeriesSet Expand(SeriesSet set)
    {
        bool namesRepeat = set.Series.DistinctBy(series => series.Name).Count() < set.Series.Count;
        Series LaneOf(Series series, int index, int lane)
        {
            double[] Part(RowMap map, ReadOnlyMemory<double> rows)
            {
                double[] own = new double[map.RoomFor(rows.Length)];
                map.Gather(rows.Span, lane, own);
                return own;
            }

            return new(lane == 0 ? "" : Set.Members[lane - 1], Part(Maps.Values, series.Values))
            {
                Group = namesRepeat ? $"{series.Name} {index + 1}".Trim() : series.Name,
                Covariates = Covariates(series.Covariates.Span, lane),
                First = series.First,
                Unrecorded = series.Unrecorded,
                RecordedDecisions = Part(Maps.Decisions, series.RecordedDecisions),
                RecordedStates = Part(Maps.States, series.RecordedStates),
            };
        }

        IEnumerable<int> lanes = Enumerable.Range(0, 1 + Set.Members.Length);
        return new(
            Problem,
            set.Timeline,
            set.Series.SelectMany((series, index) => lanes.Select(lane => LaneOf(series, index, lane)))
        );
    }

    /// <summary>The same open orders, for the series of an expanded set.</summary>
    public OpenOrders Expand(OpenOrders open)
    {
        (int Lane, int Variable)[] owners = Maps.Decisions.Owners();
        int lanes = 1 + Set.Members.Length;
        return new([.. open.Decisions.Select(decision => owners[decision].Variable).Distinct()], index =>
            [
                .. open.Of(index / lanes)
                    .Where(order => owners[order.Decision].Lane == index % lanes)
                    .Select(order => order with { Decision = owners[order.Decision].Variable }),
            ]
        );
    }

    /// <summary>Takes the traces of an expanded set, each group's in order, and tells those of its series.</summary>
    public Action<SeriesTrace> Merging(SeriesSet set, Action<SeriesTrace> each)
    {
        int lanes = 1 + Set.Members.Length;
        var traces = new SeriesTrace[set.Series.Count * lanes];
        return trace =>
        {
            traces[trace.Series] = trace;
            if (trace.Series % lanes == lanes - 1)
            {
                each(Merge(traces[(trace.Series + 1 - lanes)..(trace.Series + 1)]));
                Array.Clear(traces, trace.Series + 1 - lanes, lanes);
            }
        };
    }

    private RowMap MapOf(Variable[] variables)
    {
        Variable[] all = [.. listed.Columns[listed.Spec.Covariates.Length..], .. listed.Decisions, .. listed.States];
        HashSet<string> quantities = [.. variables.Select(variable => variable.Quantity)];
        (int Index, Variable Item)[] row = [.. all.Where(variable => quantities.Contains(variable.Quantity)).Index()];
        Dictionary<string, int> firsts = row.DistinctBy(cell => cell.Item.Quantity)
            .ToDictionary(cell => cell.Item.Quantity, cell => cell.Index);
        Dictionary<string, int> named = row.ToDictionary(cell => cell.Item.Name, cell => cell.Index);
        return new(variables, Set.Members.Length, (variable, member) =>
            member < 0 ? named[variable.Name] : firsts[variable.Quantity] + member
        );
    }

    private SeriesTrace Merge(SeriesTrace[] lanes)
    {
        SeriesTrace head = lanes[0];
        var trace = new SeriesTrace(listed, head.Series / lanes.Length, head.First, head.Count)
        {
            LacksValuesAhead = lanes.Any(lane => lane.LacksValuesAhead),
            LacksSeenValue = lanes.Any(lane => lane.LacksSeenValue),
            AssumesStates =
                lanes.All(lane => lane.AssumesStates || lane == head) && lanes.Any(lane => lane.AssumesStates),
            AssumesDecisions = lanes.Any(lane => lane.AssumesDecisions),
            Service = Service.Sum(lanes.Select(lane => lane.Service)),
            ShadowPrices = head.ShadowPrices,
            Reviews = [.. lanes.SelectMany(lane => lane.Reviews)],
            Values = new double[head.Values.Length > 0 ? head.Count * Maps.Values.Length : 0],
            Explanations = head
                .Explanations?.Select((_, at) => Merge(Array.ConvertAll(lanes, lane => lane.Explanations![at])))
                .ToArray(),
        };
        head.Objective.CopyTo(trace.Objective, 0);
        foreach (
            (SeriesReview review, string member) in lanes.Skip(1).SelectMany(lane => lane.Reviews).Zip(Set.Members)
        )
        {
            review.Member = member;
        }

        foreach ((int lane, SeriesTrace own) in lanes.Index())
        {
            Maps.Decisions.Scatter(own.Decisions, lane, trace.Decisions);
            Maps.Values.Scatter(own.Values, lane, trace.Values);
            Maps.States.Scatter(own.States, lane, trace.States);
            for (int at = 0; at < own.Count; at++)
            {
                trace.Statuses[at] = trace.Statuses[at].With(own.Statuses[at]);
            }
        }

        return trace;
    }

    private Explanation Merge(Explanation[] lanes)
    {
        (string, double)[] Named(Func<Explanation, (string Name, double Value)[]> figuresOf) =>
            [
                .. lanes.SelectMany(
                    (own, lane) =>
                        figuresOf(own)
                            .Select(figure =>
                                (lane == 0 ? figure.Name : $"{figure.Name}_{Set.Members[lane - 1]}", figure.Value)
                            )
                ),
            ];
        return new(
            Named(own => own.Levels),
            Named(own => own.States),
            Array.ConvertAll(Maps.Decisions.Owners(), owner => lanes[owner.Lane].Effects[owner.Variable])
        );
    }
}
