using SmokFast.Periods;
using SmokFast.Signals;
using SmokFast.Training.Forecasting;

namespace SmokFast.Training.Planning;

/// <summary>What plans are written for.</summary>
/// <param name="Reader">The forecasts.</param>
/// <param name="Sizing">The sizes of the problem's quantities.</param>
internal sealed record PlanContext(SeriesReader Reader, Sizing Sizing)
{
    /// <summary>In days: the cycle of each of <see cref="CalendarNames"/>.</summary>
    private static readonly double[] CycleDays = [1, 7, 366, 31];

    /// <summary>What a decision's size is multiplied by in each series.</summary>
    public Symbol UnitOf(Variable decision, PlanSheet sheet) =>
        Sizing.UnitOf(decision.Node) is int unit ? sheet.Unit(unit, Sizing.Units[unit].IsPooled) : sheet.Constant(1);

    /// <summary>For how many periods something can be told of a column or a part of the date; 0 for any other node.</summary>
    public int PeriodsForeseen(Node node)
    {
        int column = node.Index - Reader.Model.Spec.Covariates.Length;
        if (node.Op == Op.Column && column >= 0)
        {
            ColumnView view = Reader.View.Columns[column];
            IEnumerable<int> seasons = Reader.View.Seasons.Select(season => view.IsFlag ? 0 : season.CountOpenSlots());
            IEnumerable<int> drivers = view.Forecast.Drivers.Select(driver => Reader.Known.Reach(driver.Column));
            return seasons.Take(1).Concat(drivers).Append(Reader.Known.Reach(column)).Max();
        }

        bool isDate = node.Op == Op.Given && node.Index < CycleDays.Length;
        return isDate ? (int)Math.Ceiling(CycleDays[node.Index] / Reader.View.StepDays!.Value) : 0;
    }
}

/// <summary>Writes the plans that compete for a problem: fixed decisions, and where decisions are supplies, a rule for each.</summary>
internal sealed class Planner
{
    public const string FixedName = "fixed";
    public const string TextbookName = "order-up-to";

    private readonly Model model;
    private readonly PlanContext context;
    private readonly PlanSheet sheet;
    private readonly Probes probes;
    private readonly Dictionary<Node, Order> orders = [];

    /// <summary>Where members order jointly: by how many periods one may be short of its reorder point, and still come along.</summary>
    private Symbol? earliness;

    private Planner(SeriesSample sample, PlanContext context)
    {
        this.context = context;
        model = sample.Model;
        sheet = new(model, context.Reader);
        probes = new(sample, context.Reader.View, context.Sizing, sheet.Graph);
    }

    private Switch[] Switches => model.Switches.ByStage[0];

    /// <summary>The plans, the simplest first, and what they read.</summary>
    public static (PlanDraft[] Drafts, Prospect[] Outlook) Draft(SeriesSample sample, PlanContext context)
    {
        var planner = new Planner(sample, context);
        Formulas unmoved = planner.Write(FixedName, [], byPosition: true);
        List<Supply> supplies = SupplySearch.Run(sample.Model, planner.probes, context.Sizing, planner.sheet.Graph);
        Formulas[] plans =
        [
            unmoved,
            planner.Write(TextbookName, supplies, byPosition: true),
            planner.Write("projected-stock", supplies, byPosition: false),
        ];
        return planner.sheet.Finish([
            .. plans.Where((plan, index) => index == 0 || !plan.Outputs.SequenceEqual(plans[index - 1].Outputs)),
        ]);
    }

    private static bool Involves(Switch choice, Node decision) =>
        choice.Form.Terms.Any(term => term.Unknown == decision);

    private Formulas Write(string name, List<Supply> supplies, bool byPosition)
    {
        orders.Clear();
        earliness = null;
        Dictionary<Node, Symbol> amounts = model.Decisions.ToDictionary(decision => decision.Node, Fixed);
        Dictionary<Node, Symbol> standing = new(amounts);
        supplies.ForEach(supply => standing[supply.Decision.Node] = sheet.Constant(0));
        var projections = new Projections(model, sheet, probes, decision => standing[decision]);
        var rule = new OrderRule(model, sheet, projections, context, byPosition);
        foreach (Supply supply in supplies)
        {
            Node decision = supply.Decision.Node;
            if (supply.IsEnabler)
            {
                amounts[decision] = Enabling(supply, amounts);
                continue;
            }

            Dictionary<Node, Symbol> quicker = supplies
                .Where(other => other.Gap == supply.Gap && orders.ContainsKey(other.Decision.Node))
                .ToDictionary(other => other.Decision.Node, other => Allowed(other.Decision, amounts, projections));
            bool isJoint = decision.IsOwn && SwitchesOff(decision, supplies).Any(node => !node.IsOwn);
            bool isSwitched = SwitchesOff(decision, supplies).Any();
            Order order = orders[decision] = rule.Of(supply, quicker, BreaksOf(decision, supplies), isJoint);

            // Where a switch says whether to order, the amount must be a good one also where training tries the other answer.
            Symbol amount =
                isSwitched || order.Amount == order.Need ? order.Amount : order.Need.IsPositive() * order.Amount;
            amounts[decision] = decision.IsOwn && !supply.Gap.IsOwn ? amount / amount.Members() : amount;
            earliness = isJoint ? sheet.Number(new("earliness", 1, 1)) : earliness;
        }

        Symbol[] outputs =
        [
            .. model.Decisions.Select(decision => amounts[decision.Node]),
            .. Switches.Select(choice => Logit(choice, amounts, projections)),
        ];
        Array.ForEach(model.WholeOutputs, output => outputs[output] = outputs[output].Pooled());
        bool shares = model.Feasible.Shared.Count > 0 || Switches.Any(choice => choice.IsShared);
        return new(
            name,
            outputs,
            shares
                ? Array.ConvertAll(model.Decisions, decision =>
                    orders.GetValueOrDefault(decision.Node)?.Give ?? SizeOf(decision)
                )
                : [],
            [.. model.Feasible.Shared.Select(row => Scarcity(row, outputs, projections))]
        );
    }

    private Symbol SizeOf(Variable decision) => context.Sizing.SizeOf(decision.Node) * context.UnitOf(decision, sheet);

    /// <summary>By how much the plans together would break a shared row, in what the members usually take of it.</summary>
    private Symbol Scarcity(Row row, Symbol[] outputs, Projections projections)
    {
        Symbol Planned(Node decision) => outputs[decision.Index].AtLeast(0);
        Symbol usual = sheet.Constant(0);
        foreach ((Node decision, Node coefficient) in row.Form.Terms)
        {
            Symbol factor = projections.Given(coefficient, Planned);
            usual += factor.AtLeast(-factor) * SizeOf(model.Decisions[decision.Index]);
        }

        return projections.Given(row.Constraint.Gap, Planned) / usual.Total().AtLeast(1e-100);
    }

    /// <summary>A constant in the decision's unit. The search also starts from doing nothing.</summary>
    private Symbol Fixed(Variable decision)
    {
        int index = decision.Node.Index;
        double size = context.Sizing.SizeOf(decision.Node);
        var knob = new Knob(decision.Quantity, context.Sizing.FirstGuess(index) / size, 0.5)
        {
            Alternatives = context.Sizing.CanBeZero(index) ? [0] : [],
            Decision = decision,
        };
        Symbol value = size * sheet.Number(knob) * context.UnitOf(decision, sheet);
        value = FeasibleSet.ConstantLimit(model.Feasible.Lower[index]) is { } low ? value.AtLeast(low) : value;
        return FeasibleSet.ConstantLimit(model.Feasible.Upper[index]) is { } high ? value.AtMost(high) : value;
    }

    private Symbol Allowed(Variable decision, Dictionary<Node, Symbol> amounts, Projections projections)
    {
        Symbol amount = amounts[decision.Node].AtLeast(0);
        return model.Feasible.Upper[decision.Node.Index] is { } bound
            ? amount.AtMost(projections.DataIn(bound.Bound!.Limit, 0))
            : amount;
    }

    /// <summary>The tests and the yes/no decisions that can bar a decision altogether.</summary>
    private IEnumerable<Node> SwitchesOff(Node decision, List<Supply> supplies) =>
        [
            .. Switches
                .Where(choice => choice.TellsOrdering && Involves(choice, decision))
                .Select(choice => choice.Argument),
            .. supplies
                .Where(other => other.IsEnabler && other.Downstream.Any(next => next.Supply.Decision.Node == decision))
                .Select(other => other.Decision.Node)
                .Where(enabler => model.Feasible.IsYesOrNo(enabler.Index)),
        ];

    /// <summary>See <see cref="OrderRule.Of"/>.</summary>
    private double[]? BreaksOf(Node decision, List<Supply> supplies)
    {
        bool isSwitched = SwitchesOff(decision, supplies).Any(node => node.IsOwn == decision.IsOwn);
        Switch[] own = Array.FindAll(Switches, choice => !choice.IsShared && Involves(choice, decision));
        IEnumerable<double> breaks = own.Where(choice =>
                choice.Form is { Terms: [{ Coefficient.Op: Op.Constant }], Rest.Op: Op.Constant }
            )
            .Select(choice => -choice.Form.Rest.Constant / choice.Form.Terms[0].Coefficient.Constant);
        return isSwitched || own.Length > 0 ? [.. breaks.Where(size => size > 0).Order()] : null;
    }

    /// <summary>A set-up is made when its orders are due, and trucks are booked for what is ordered.</summary>
    private Symbol Enabling(Supply supply, Dictionary<Node, Symbol> amounts)
    {
        if (model.Feasible.IsYesOrNo(supply.Decision.Node.Index))
        {
            return 0.25
                    * Urgency(
                        supply.Decision.Quantity,
                        [.. supply.Downstream.Select(next => orders[next.Supply.Decision.Node])],
                        isJoint: earliness is not null && !supply.Decision.Node.IsOwn
                    )
                + 0.5;
        }

        Symbol used = supply.Downstream.Aggregate(sheet.Constant(0), (sum, next) =>
            sum + supply.From(next.Supply, next.Draw * amounts[next.Supply.Decision.Node].AtLeast(0))
        );
        double step = model.Feasible.Lots[supply.Decision.Node.Index] is null
            ? 0.2 * context.Sizing.SizeOf(supply.Decision.Node)
            : 0.3;
        return used / supply.Yield + sheet.Number(new($"{supply.Decision.Quantity} margin", 0, step));
    }

    /// <summary>Above zero where it is time to order: for one item at its reorder point, and for several when enough of them are near theirs.</summary>
    private Symbol Urgency(string name, Order[] due, bool isJoint)
    {
        if (due is [Order only] && !isJoint)
        {
            // A steady load lands exactly on the reorder point, where rounding must not place an order.
            const double Hair = 0.01;
            return 2 * (only.Need / only.Pace + (earliness ?? sheet.Constant(0))) - Hair;
        }

        Symbol lead = sheet.Number(new($"{name} earliness", 1, 1));
        Symbol threshold = sheet.Number(new($"{name} threshold", 1, 0.5) { Low = 0, Alternatives = [0.2, 4] });
        Symbol wanted = due.Aggregate(sheet.Constant(0), (sum, order) =>
            sum + (order.Need + lead * order.Pace).AtLeast(0)
        );
        Symbol pace = due.Aggregate(sheet.Constant(0), (sum, order) => sum + order.Pace);
        return 2 * ((isJoint ? wanted.Total() / pace.Total().AtLeast(1e-100) : wanted / pace) - threshold);
    }

    private Symbol Logit(Switch choice, Dictionary<Node, Symbol> amounts, Projections projections)
    {
        Order[] due = [.. choice.Form.Terms.Select(term => orders.GetValueOrDefault(term.Unknown)).OfType<Order>()];
        if (due.Length == 0 || choice.IsEquality || choice.Form.Nodes.Any(node => node.Varies))
        {
            return sheet.Number(new(choice.Name, 0.5, 1) { Low = -0.5, High = 0.5 });
        }

        if (choice.TellsOrdering)
        {
            return Urgency(choice.Name, due, choice.IsShared);
        }

        // Any other test is left as the amounts have it.
        Symbol form = sheet.Constant(0);
        Symbol scale = sheet.Constant(1e-100);
        foreach ((Node decision, Node coefficient) in choice.Form.Terms)
        {
            Symbol factor = projections.DataIn(coefficient, 0);
            form += factor * amounts[decision].AtLeast(0);
            scale += context.Sizing.SizeOf(decision) * factor.AtLeast(-factor);
        }

        Symbol rest = projections.DataIn(choice.Form.Rest, 0);
        return choice.IsShared ? (form.Total() + rest) / scale.Total().AtLeast(1e-100) : (form + rest) / scale;
    }
}
