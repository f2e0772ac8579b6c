using SmokFast.Periods;

namespace SmokFast.Training.Planning;

/// <summary>What a supply's plan asks for.</summary>
/// <param name="Need">What brings the stock up to its target. Above zero, an order is due.</param>
/// <param name="Amount">What to order if one is placed: the need, and a lot on top where orders come in lots.</param>
/// <param name="Pace">The load of an average period; above zero.</param>
/// <param name="Give">How much less it takes for each unit that its price rises: its noise, over what a miss on either side costs.</param>
internal sealed record Order(Symbol Need, Symbol Amount, Symbol Pace, Symbol Give);

/// <summary>Orders up to the forecast load and a safety stock, less the stock projected for the period in which the order arrives; or by position, less all that is in stock and on order.</summary>
internal sealed class OrderRule(
    Model model,
    PlanSheet sheet,
    Projections projections,
    PlanContext context,
    bool byPosition
)
{
    /// <summary>The normal quantile of a chance is about its log odds over this.</summary>
    private const double OddsPerDeviation = 1.7;

    /// <summary>Two months of days. A pause in ordering that lasts longer is bridged only this far.</summary>
    private const int LongestPause = 62;

    /// <summary>In sizes of the decision: a fixed limit above this is seldom reached, and no stock is built up against it.</summary>
    private const double AmpleLimit = 8;

    /// <summary>In sizes of the decision: stands in for zero where a formula divides.</summary>
    private const double Tiny = 1e-6;

    /// <summary>As a share of its pace: even a member whose load is certain must give way in the end.</summary>
    private const double LeastNoise = 0.02;

    /// <param name="supply">The supply.</param>
    /// <param name="quicker">What other supplies for the same gap order now.</param>
    /// <param name="breaks">The order sizes at which its cost jumps; null if it need not come in lots.</param>
    /// <param name="isJoint">Whether it can be ordered only when the other members' are.</param>
    public Order Of(Supply supply, Dictionary<Node, Symbol> quicker, double[]? breaks, bool isJoint)
    {
        double size = context.Sizing.SizeOf(supply.Decision.Node);
        var now = new Delay(sheet.Constant(0), 0, 0);
        Symbol periods = projections.Periods(supply);
        Symbol load = projections.Load(supply, now);
        bool hasLoads = load.Node.Op != Op.Constant;
        Symbol pace = (hasLoads ? load / periods : size * context.UnitOf(supply.Decision, sheet)).AtLeast(Tiny * size);
        (Symbol bridge, Symbol pause) = Bridge(supply, now);
        Symbol lot = breaks is null && supply.Margins.Fee is null ? sheet.Constant(0) : Lot(supply, pace, size);
        lot += isJoint
            ? Number(supply, "cycle", 1, 0.5, knob => knob with { Low = 0, Alternatives = [0, 4, 16] }) * pace
            : sheet.Constant(0);

        Symbol variance = Variance(supply, now, periods) * (periods + pause) / periods;
        Symbol cycle = pause + lot / pace + 1;
        Symbol covered = (load + bridge).AtLeast(Tiny * size);
        Symbol quantile = Quantile(supply, cycle);
        Symbol SafetyAt(Symbol level) => Safety(supply, variance.Root(), hasLoads ? covered : null, level);
        Symbol safety = SafetyAt(quantile);
        Symbol allowance =
            Number(supply, "allowance", 0, 0.3, knob => knob with { IsSubstitute = hasLoads && variance.Value != 0 })
            * (hasLoads ? covered / (periods + pause).Root() : pace);
        Symbol need = Shortfall(supply, quicker, load) + bridge + safety + allowance;

        // A member gives way along the line from its target to a low quantile, so that all reach that one together.
        Symbol low = quantile.AtMost(0) - 1;
        Symbol slope = ((safety - SafetyAt(low)) / (quantile - low)).AtLeast(LeastNoise * pace);
        Symbol give = slope / (supply.Margins.Excess * (supply.Margins.Shortage + 1));
        if (lot.Node.Op == Op.Constant)
        {
            need = supply.Margins.IsOwed && quicker.Count == 0 ? need : Damped(supply, need, load, bridge);
            return new(need, need, pace, give);
        }

        Symbol least = breaks is [double first, ..]
            ? sheet.Number(new($"{supply.Decision.Quantity} least", 0, 0.1 * first) { Low = 0, Alternatives = breaks })
            : sheet.Constant(0);
        return new(need, (need + lot).AtLeast(least), pace, give);
    }

    private Symbol Number(Supply supply, string name, double start, double step, Func<Knob, Knob>? refine = null)
    {
        var knob = new Knob($"{supply.Decision.Quantity} {name}", start, step);
        return sheet.Number(refine?.Invoke(knob) ?? knob);
    }

    /// <summary>Between the projected stock and the inventory position, which differ only where the equations bend.</summary>
    private Symbol Shortfall(Supply supply, Dictionary<Node, Symbol> quicker, Symbol load)
    {
        if (supply.Downstream.Length > 0 || (byPosition && supply.Lasts))
        {
            return projections.Shortfall(supply, sheet.Constant(0), quicker) + load;
        }

        Symbol projected = projections.Shortfall(supply, sheet.Constant(1), quicker);
        bool bends = Node.Closure([projected.Node], node => node.Varies).Exists(node => node.Op is Op.Max or Op.Min);
        if (!bends || !supply.Lasts || supply.Lead.Most == 0 || load.Node.Op == Op.Constant)
        {
            return projected;
        }

        Symbol drain = Number(supply, "drain", 1, 0.15, knob =>
            knob with
            {
                Low = 0,
                High = 1.5,
                IsRefinement = true,
                Alternatives = [0],
            }
        );
        return projections.Shortfall(supply, drain, quicker) + (1 - drain) * load;
    }

    /// <summary>Where sales are lost, goods spoil or a quicker supply steps in, much may happen before an order arrives, and it pays to correct only part of a miss.</summary>
    private Symbol Damped(Supply supply, Symbol need, Symbol load, Symbol bridge)
    {
        if (byPosition || supply is not { Lasts: true, Lead.Most: > 0 })
        {
            return need;
        }

        var before = new Delay(sheet.Constant(-1), -1, -1);
        Symbol usual = load - projections.Load(supply, before) + bridge;
        Symbol gain = Number(supply, "gain", 1, 0.2, knob => knob with { Low = 0.1, High = 1, IsRefinement = true });
        return usual + gain * (need - usual);
    }

    /// <summary>Where sales are lost, the period of arrival counts for more than those before it.</summary>
    private Symbol Variance(Supply supply, Delay now, Symbol periods)
    {
        Symbol whole = projections.Variance(supply, now);
        bool varies = supply.Exposures.Any(exposure => !sheet.IsFlat(exposure.Column));
        if (byPosition || !varies || supply is not { Lasts: true, Lead.Most: > 0, Downstream: [] })
        {
            return whole;
        }

        Symbol atArrival = supply.Lead.At(ahead => projections.VarianceIn(supply, ahead)) / supply.Yield.Squared();
        Symbol focus = Number(supply, "focus", supply.Margins.IsOwed ? 0 : 0.5, 0.3, knob =>
            knob with
            {
                Low = 0,
                High = 1,
                IsRefinement = true,
            }
        );
        return whole + focus * (periods * atArrival - whole);
    }

    /// <summary>In normal deviations: the chance of no shortage to aim for. It starts from the newsvendor's ratio of the costs.</summary>
    private Symbol Quantile(Supply supply, Symbol cycle)
    {
        Symbol odds = (supply.Margins.Shortage / cycle).AtLeast(1e-3).AtMost(1e6);

        // While a fixed allowance is always used up, its price stands in for the target, which tells again as soon as it is not.
        bool isAllowed = model.Feasible.Shared.Exists(row =>
            !row.Form.Rest.Varies && row.Form.Terms.Any(term => term.Unknown == supply.Decision.Node)
        );
        return Number(supply, "safety", 0, 0.5, knob => knob with { IsSubstitute = isAllowed })
            + odds.Logarithm() / OddsPerDeviation
            + ClassSafety(supply);
    }

    /// <summary>Each class with a target of its own has a number by which to meet it.</summary>
    private Symbol ClassSafety(Supply supply) =>
        (model.Spec.Prices ?? [])
            .Select(price => (model.Unrolled.Targets[price.Target].Per, price.Class))
            .Where(entry => entry.Per is not null && (supply.Decision.Node.IsOwn || !entry.Per.Node.IsOwn))
            .Distinct()
            .Aggregate(sheet.Constant(0), (sum, entry) =>
                sum
                + Number(supply, FormattableString.Invariant($"safety of {entry.Per!.Name} {entry.Class}"), 0, 0.5)
                    * (sheet.Real(entry.Per.Node) - entry.Class).IsZero()
            );

    /// <summary>
    /// A quantile of the load less its mean, by Wilson and Hilferty's formula for a gamma law. That is the normal one for a steady
    /// load, and falls to nothing for a part that is seldom wanted.
    /// </summary>
    private Symbol Safety(Supply supply, Symbol deviation, Symbol? mean, Symbol quantile)
    {
        if (mean is not { } load || !supply.Loads.Any(column => sheet.ViewOf(column).IsSales))
        {
            return quantile * deviation;
        }

        Symbol variation = deviation / load;
        Symbol root = (variation * (quantile / 3 - variation / 9) + 1).AtLeast(0);
        return load * (root.Squared() * root - 1);
    }

    /// <summary>The economic order quantity; or with no fee to go by, a lot that also grows with the root of the pace.</summary>
    private Symbol Lot(Supply supply, Symbol pace, double size)
    {
        if (supply.Margins.Fee is { } fee)
        {
            return Number(supply, "lot", 1, 0.2, knob => knob with { Low = 0, Alternatives = [0.3, 2] })
                * (2 * fee * pace).Root();
        }

        return Number(supply, "lot", 1, 0.5, knob => knob with { Low = 0, Alternatives = [0, 3, 9, 27, 81] })
            * (size * pace).Root();
    }

    /// <summary>
    /// The later loads that this order must also cover, as the orders after it are limited or barred, and the periods that they span.
    /// It is worked out backwards from the furthest period that can be foreseen.
    /// </summary>
    private (Symbol Load, Symbol Periods) Bridge(Supply supply, Delay now)
    {
        Node[] limits = LimitsOf(supply.Decision);
        Symbol load = sheet.Constant(0);
        Symbol periods = sheet.Constant(0);
        for (int later = supply.Lasts ? HorizonOf(supply, limits) : 0; later > 0; later--)
        {
            Symbol most = limits.Select(limit => projections.DataIn(limit, later)).Aggregate((a, b) => a.AtMost(b));
            Symbol flow = projections.Load(supply, now + later) - projections.Load(supply, now + (later - 1));
            load = (load + flow - most).AtLeast(0);

            // A sale that would be lost is not worth stocking for longer than it pays.
            load = supply.Margins.IsOwed ? load : (supply.Margins.Shortage - later).IsPositive() * load;
            periods = load.IsPositive() * (periods + 1);
        }

        return (load, periods);
    }

    /// <summary>The upper limits of a decision that are data, whether written as its max or as a constraint.</summary>
    private Node[] LimitsOf(Variable decision)
    {
        IEnumerable<Node> rows = model
            .Feasible.Blocks[0]
            .SelectMany(block => block.Rows)
            .Select(row => row.Form)
            .Where(form =>
                form is { Terms: [{ Coefficient: { Op: Op.Constant, Constant: > 0 } } term], Rest.Varies: false }
                && term.Unknown == decision.Node
            )
            .Select(form => sheet.Graph.Linear([(form.Rest, -1 / form.Terms[0].Coefficient.Constant)]));
        return model.Feasible.Upper[decision.Node.Index] is { } bound ? [bound.Bound!.Limit, .. rows] : [.. rows];
    }

    /// <summary>How far ahead a decision's limits, or its loads where a limit is tight, can be told to change.</summary>
    private int HorizonOf(Supply supply, Node[] limits)
    {
        double size = context.Sizing.SizeOf(supply.Decision.Node);
        Node[] tight = Array.FindAll(limits, limit => limit.Op != Op.Constant || limit.Constant < AmpleLimit * size);
        IEnumerable<int> ofLimits = Node.Closure(tight, _ => true).Select(context.PeriodsForeseen);
        IEnumerable<int> ofLoads = supply.Loads.Select(column => context.PeriodsForeseen(column) - supply.Lead.Least);
        return tight.Length == 0 ? 0 : Math.Clamp(ofLimits.Concat(ofLoads).Max(), 0, LongestPause);
    }
}
