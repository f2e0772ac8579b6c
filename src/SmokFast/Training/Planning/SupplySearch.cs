using SmokFast.Periods;

namespace SmokFast.Training.Planning;

/// <summary>
/// Finds the decisions that are supplies. A gap is whatever the cost bends at or a constraint limits. A pulse of each decision is sent
/// through the problem's equations, to see which gaps it closes, when, and what a miss on either side costs.
/// </summary>
internal sealed class SupplySearch
{
    /// <summary>In a decision's size: the step of a slope. It is short, so that no fee or price break lies within it.</summary>
    private const double Nudge = 1e-4;

    /// <summary>A change below this share of the values compared is rounding.</summary>
    private const double Noise = 1e-9;

    /// <summary>A shortage that is forbidden, and not priced, starts out as dear as training's least penalty makes it.</summary>
    private const double ForbiddenShortage = Fitting.Penalties.LeastPrice;

    /// <summary>Each decision is tried on each gap. With more pairs than this, a problem is no shop or chain.</summary>
    private const int MostPairs = 100_000;

    private readonly Model model;
    private readonly Probes probes;
    private readonly Sizing sizing;
    private readonly Gap[] gaps;
    private readonly Rehearsal idle;
    private readonly int longestLead;

    private SupplySearch(Model model, Probes probes, Sizing sizing, NodeGraph graph)
    {
        this.model = model;
        this.probes = probes;
        this.sizing = sizing;
        idle = probes.Run(new());
        longestLead = 1 + model.LongestLag;
        Constraint[] limits = Array.FindAll(model.Unrolled.Constraints, limit =>
            limit.Bound is null && limit.Gap.Varies
        );
        IEnumerable<Node> bends = probes
            .Sources([model.Cost], node => node.Varies)
            .Where(node => node.Op is Op.Max or Op.Min or Op.Abs or Op.Square or Op.Step)
            .OrderBy(node => node.Id);
        Node ArgumentOf(Node bend) =>
            bend.Arguments is [Node first, Node second] ? graph.Linear([(first, 1), (second, -1)]) : bend.Arguments[0];
        IEnumerable<Gap> Sides(Node node, Op? bend) => [new(node, bend), new(graph.Linear([(node, -1)]), bend)];
        gaps =
        [
            .. limits.SelectMany(limit => Sides(limit.Gap, null).Take(limit.IsEquality ? 2 : 1)),
            .. bends.SelectMany(bend => Sides(ArgumentOf(bend), bend.Op)).Distinct(),
        ];
    }

    /// <summary>The supplies, each after those that draw on it and after quicker ones for the same gap.</summary>
    public static List<Supply> Run(Model model, Probes probes, Sizing sizing, NodeGraph graph)
    {
        var search = new SupplySearch(model, probes, sizing, graph);
        if ((long)model.Decisions.Length * search.gaps.Length > MostPairs)
        {
            return [];
        }

        Dictionary<Variable, Response[]> responses = model.Decisions.ToDictionary(
            decision => decision,
            search.ResponsesTo
        );
        List<Supply> supplies =
        [
            .. model
                .Decisions.Select(decision => search.ForDemand(responses[decision]))
                .OfType<Supply>()
                .OrderBy(supply => supply.Lead.Least),
        ];

        // Each round finds the places one step further up a chain.
        for (int found = 0; found < supplies.Count; )
        {
            found = supplies.Count;
            Variable[] open = [.. model.Decisions.Except(supplies.Select(supply => supply.Decision))];
            supplies.AddRange([
                .. open.Select(decision => search.ForOthers(responses[decision], supplies)).OfType<Supply>(),
            ]);
        }

        return supplies;
    }

    private static bool IsBelow(Symbol value, Symbol other) =>
        value.Value < other.Value - Noise * Math.Abs(other.Value);

    private double SizeOf(Variable decision) => sizing.SizeOf(decision.Node);

    private Probe Pulse(Variable decision, double sizes) =>
        new() { Taken = [(decision.Node, probes.Constant(sizes * SizeOf(decision)))] };

    /// <summary>The gaps that a decision closes.</summary>
    private Response[] ResponsesTo(Variable decision)
    {
        Rehearsal pulse = probes.Run(Pulse(decision, 0.5));
        return
        [
            .. gaps.Select(gap => new Response(decision, gap, LeadTo(gap.Node, pulse, idle)))
                .Where(response => response.Lead >= 0),
        ];
    }

    private int LeadTo(Node gap, Rehearsal pulse, Rehearsal without)
    {
        for (int ahead = 0; ahead <= longestLead; ahead++)
        {
            if (pulse.At(gap, ahead) != without.At(gap, ahead))
            {
                return IsBelow(pulse.At(gap, ahead), without.At(gap, ahead)) ? ahead : -1;
            }
        }

        return -1;
    }

    /// <summary>The supply for the gap that matters most: a constraint that data can break, or else the sharpest bend in the cost.</summary>
    private Supply? ForDemand(Response[] responses)
    {
        double Importance(Response response)
        {
            bool isUncertain = probes.Sources([response.Gap.Node], _ => true).Any(probes.IsUncertain);
            if (response.Gap.Bend is null or Op.Step)
            {
                return !isUncertain ? 0
                    : response.Gap.Bend is null ? double.PositiveInfinity
                    : double.Epsilon;
            }

            // A bend that no data moves is a target only if the cost falls towards it, and not a charge for overtime.
            Slopes slopes = SlopesAround(response, bySeries: false);
            double sharpness = (slopes.Above - slopes.Below).Value;
            bool bends = sharpness > Math.Sqrt(Noise) * (Math.Abs(slopes.Above.Value) + Math.Abs(slopes.Below.Value));
            return bends && (isUncertain || slopes.Below.Value < 0) ? sharpness : 0;
        }

        (Response Response, double Importance)[] weighed =
        [
            .. responses.Select(response => (response, Importance(response))),
        ];
        double most = weighed.Select(entry => entry.Importance).DefaultIfEmpty().Max();
        Response? best = weighed
            .Where(entry => entry.Importance >= (1 - Nudge) * most)
            .Select(entry => entry.Response)
            .MinBy(response => response.Lead);
        return best is null || !(most > 0) ? null : Describe(best, MarginsOf(best));
    }

    /// <summary>The supply for a constraint that other supplies draw on.</summary>
    private Supply? ForOthers(Response[] responses, List<Supply> known)
    {
        foreach (Response response in responses.Where(response => response.Gap.Bend is null))
        {
            Symbol DrawOf(Supply supply, bool bySeries) =>
                (
                    probes.Run(Pulse(supply.Decision, 1) with { BySeries = bySeries }).At(response.Gap.Node, 0)
                    - probes.Run(new() { BySeries = bySeries }).At(response.Gap.Node, 0)
                ) / SizeOf(supply.Decision);
            Supply[] drawing = [.. known.Where(supply => !supply.IsEnabler && DrawOf(supply, false).Value > 0)];
            if (drawing.Length > 0)
            {
                Symbol excess = ExcessOf(response, bySeries: true);
                var margins = new Margins(
                    probes.Constant(1),
                    FeeOf(response, excess),
                    excess,
                    drawing.All(supply => supply.Margins.IsOwed)
                );
                return Describe(response, margins) with
                {
                    Downstream = Array.ConvertAll(drawing, supply => (supply, DrawOf(supply, true))),
                };
            }
        }

        return null;
    }

    private Supply Describe(Response response, Margins margins)
    {
        Node[] loads = LoadsOf(response);
        Probe unloaded = new() { Columns = (column, _) => loads.Contains(column) ? probes.Constant(0) : null };
        Rehearsal pulse = probes.Run(unloaded with { Taken = Pulse(response.Decision, 0.5).Taken });
        bool lasts = IsBelow(
            pulse.At(response.Gap.Node, response.Lead + 1),
            probes.Run(unloaded).At(response.Gap.Node, response.Lead + 1)
        );
        return new(response.Decision, response.Gap.Node, LeadOf(response), YieldOf(response, bySeries: true), lasts)
        {
            Loads = loads,
            Exposures = [.. ColumnsOf(response).Select(column => (column, Exposure(response, column, bySeries: true)))],
            Margins = margins,
        };
    }

    private IEnumerable<Node> ColumnsOf(Response response) =>
        probes.Sources([response.Gap.Node], _ => true).Where(probes.IsUncertain).OrderBy(column => column.Index);

    private Node[] LoadsOf(Response response) =>
        [
            .. ColumnsOf(response)
                .Where(column => probes.HasZero(column) && Exposure(response, column, bySeries: false).Value > 0),
        ];

    /// <summary>The gap's slope in an uncertain value of its own period.</summary>
    private Symbol Exposure(Response response, Node column, bool bySeries)
    {
        double step = Math.Max(Math.Abs(probes.Usual(column).Value), 1);
        var raised = new Probe
        {
            BySeries = bySeries,
            Columns = (node, _) => node == column ? probes.Usual(column) + step : null,
        };
        return (
                probes.Run(raised).At(response.Gap.Node, 0)
                - probes.Run(new() { BySeries = bySeries }).At(response.Gap.Node, 0)
            ) / step;
    }

    private Symbol YieldOf(Response response, bool bySeries)
    {
        Symbol GapAfter(double sizes) =>
            probes
                .Run(Pulse(response.Decision, sizes) with { BySeries = bySeries })
                .At(response.Gap.Node, response.Lead);
        Symbol yield = (GapAfter(0) - GapAfter(0.5)) / (0.5 * SizeOf(response.Decision));
        return bySeries ? yield.AtLeast(Nudge * YieldOf(response, bySeries: false).Value) : yield;
    }

    /// <summary>Adds each covariate that makes the decision arrive at another time.</summary>
    private Delay LeadOf(Response response)
    {
        var lead = new Delay(probes.Constant(response.Lead), response.Lead, response.Lead);
        foreach ((int index, double[] values) in probes.Leads)
        {
            var column = new Symbol(lead.Periods.Graph, model.Columns[index].Node);
            int Later(double value)
            {
                var other = new Probe { Columns = (node, _) => node == column.Node ? probes.Constant(value) : null };
                Rehearsal pulse = probes.Run(other with { Taken = Pulse(response.Decision, 0.5).Taken });
                return LeadTo(response.Gap.Node, pulse, probes.Run(other)) is >= 0 and int periods
                    ? periods - response.Lead
                    : 0;
            }

            int[] later = Array.ConvertAll(values, Later);
            bool isLead = later.Zip(values).All(pair => pair.First == pair.Second - values[0]);
            Symbol periods = isLead
                ? column - values[0]
                : later
                    .Zip(values)
                    .Aggregate(probes.Constant(0), (sum, pair) => sum + pair.First * (column - pair.Second).IsZero());
            lead += new Delay(periods, later.Min(), later.Max());
        }

        return lead;
    }

    private Margins MarginsOf(Response response)
    {
        Slopes usual = SlopesAround(response, bySeries: false);
        Slopes own = SlopesAround(response, bySeries: true);
        Symbol excess = ExcessOf(response, bySeries: true);

        // What is owed must be bought some time, so its price is no part of the choice.
        bool isOwed = usual.NextBelow.Value < 0 && usual.ShortageLasts;
        Symbol Shortage(Slopes slopes) => isOwed ? -slopes.NextBelow : -slopes.Below;
        bool isPriced = response.Gap.Bend is not null && Shortage(usual).Value > 0;
        return new(
            isPriced ? Shortage(own) / excess : probes.Constant(ForbiddenShortage),
            FeeOf(response, excess),
            excess,
            isOwed || !isPriced
        );
    }

    /// <summary>What a unit too many costs: for each period that it is kept, or else once. It is above zero.</summary>
    private Symbol ExcessOf(Response response, bool bySeries)
    {
        Slopes usual = SlopesAround(response, bySeries: false);
        Slopes own = SlopesAround(response, bySeries);
        (double typical, Symbol excess) =
            usual.NextAbove.Value > 0 ? (usual.NextAbove.Value, own.NextAbove) : (usual.Above.Value, own.Above);
        return typical > 0
            ? excess.AtLeast(Nudge * typical)
            : probes.Constant(Math.Max(Nudge * Math.Abs(usual.Below.Value), 1e-100));
    }

    /// <summary>The jump in the cost from no order to the smallest, with any yes/no decision that it may need switched on.</summary>
    private Symbol? FeeOf(Response response, Symbol excess)
    {
        (Node, Symbol)[] enablers =
        [
            .. model
                .Feasible.Blocks[0]
                .First(block => block.Decisions.Contains(response.Decision.Node.Index))
                .Decisions.Where(model.Feasible.IsYesOrNo)
                .Select(decision => (model.Decisions[decision].Node, probes.Constant(1))),
        ];
        Symbol CostOf(Probe probe)
        {
            Rehearsal rehearsal = probes.Run(probe);
            return Through(response.Lead, ahead => rehearsal.At(model.Cost, ahead));
        }

        Probe smallest = new() { Taken = [.. Pulse(response.Decision, Nudge * Nudge).Taken, .. enablers] };
        double usual = (CostOf(smallest) - CostOf(new())).Value;
        Slopes slopes = SlopesAround(response, bySeries: false);
        double steepest = Math.Max(Math.Abs(slopes.Above.Value), Math.Abs(slopes.Below.Value));
        Symbol fee = CostOf(smallest with { BySeries = true }) - CostOf(new() { BySeries = true });
        return usual > Nudge * steepest * SizeOf(response.Decision) ? fee.AtLeast(0) / excess : null;
    }

    /// <summary>The cost's slopes in the decision, on both sides of the amount that just meets one usual period's load.</summary>
    private Slopes SlopesAround(Response response, bool bySeries)
    {
        Node[] loads = LoadsOf(response);
        var loaded = new Probe
        {
            BySeries = bySeries,
            Columns = (column, ahead) => ahead != response.Lead && loads.Contains(column) ? probes.Constant(0) : null,
        };
        Symbol enough = probes.Run(loaded).At(response.Gap.Node, response.Lead) / YieldOf(response, bySeries);
        double step = Nudge * SizeOf(response.Decision);
        (Symbol Until, Symbol Next, bool Lasts) SlopeFrom(double offset)
        {
            Rehearsal less = probes.Run(loaded with { Taken = [(response.Decision.Node, enough + offset)] });
            Rehearsal more = probes.Run(loaded with { Taken = [(response.Decision.Node, enough + offset + step)] });
            Symbol Slope(int ahead) => (more.At(model.Cost, ahead) - less.At(model.Cost, ahead)) / step;
            return (
                Through(response.Lead, Slope),
                Slope(response.Lead + 1),
                IsBelow(more.At(response.Gap.Node, response.Lead + 1), less.At(response.Gap.Node, response.Lead + 1))
            );
        }

        (Symbol below, Symbol nextBelow, bool shortageLasts) = SlopeFrom(-2 * step);
        (Symbol above, Symbol nextAbove, _) = SlopeFrom(step);
        return new(below, above, nextBelow, nextAbove, shortageLasts);
    }

    private Symbol Through(int last, Func<int, Symbol> valueIn) =>
        new Delay(probes.Constant(last), last, last).Through(valueIn);

    /// <summary>Something that should not be above zero. It has the operation that bends the cost there, or none if it is a constraint.</summary>
    private sealed record Gap(Node Node, Op? Bend);

    private sealed record Response(Variable Decision, Gap Gap, int Lead);

    /// <summary>Of the cost until the supply arrives, and of that in the period after.</summary>
    private sealed record Slopes(Symbol Below, Symbol Above, Symbol NextBelow, Symbol NextAbove, bool ShortageLasts);
}
