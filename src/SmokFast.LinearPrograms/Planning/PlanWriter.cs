using SmokFast.Faults;
using SmokFast.Periods;

namespace SmokFast.LinearPrograms.Planning;

/// <summary>One period in a program: its cost, its decisions, and the carries that it hands on.</summary>
internal sealed record PlannedPeriod(Amount Cost, Amount[] Decisions, Amount[] Next);

/// <summary>
/// Writes a problem into a mixed program, for data that is taken as known: one period of an ongoing problem at a time, or all
/// stages of a fixed horizon at once. Threads may share it.
/// </summary>
internal sealed class PlanWriter
{
    private readonly Model model;
    private readonly Constraint[] constraints;
    private readonly Lot?[] lots;
    private readonly Node[] data;
    private readonly Node[] varying;
    private readonly int nodeCount;

    /// <param name="model">The problem.</param>
    /// <param name="keepsPenalized">Whether the constraints that a policy may break at a price are kept too.</param>
    /// <param name="keepsLot">Whether a decision's lots are kept, or any amount will do.</param>
    /// <exception cref="NotApplicableException">The cost is not given by expressions.</exception>
    public PlanWriter(Model model, bool keepsPenalized, Func<Lot, bool> keepsLot)
    {
        if (model.Spec.CustomCost)
        {
            throw new NotApplicableException("the cost is not piecewise linear");
        }

        this.model = model;
        constraints =
        [
            .. model
                .Unrolled.Constraints.Where(constraint => constraint.Bound is null)
                .Except(keepsPenalized ? [] : model.Feasible.Penalized),
        ];
        lots = Array.ConvertAll(model.Feasible.Lots, lot => lot is not null && keepsLot(lot) ? lot : null);
        List<Node> nodes = Node.Closure(
            [
                model.Cost,
                .. constraints.Select(constraint => constraint.Gap),
                .. model.Carries.Select(carry => carry.Next),
                .. model.Decisions.Select(decision => decision.Node),
                .. model.Unrolled.Constraints.Select(constraint => constraint.Bound?.Limit).OfType<Node>(),
                .. lots.SelectMany(lot => (Node?[])[lot?.Step, lot?.Least]).OfType<Node>(),
            ],
            _ => true
        );
        data = [.. nodes.Where(node => !node.Varies)];
        varying = [.. nodes.Where(node => node.Varies)];
        nodeCount = nodes[^1].Id + 1;
    }

    /// <summary>Adds a period's variables and rows. Its cost is for the caller to weigh and add.</summary>
    /// <param name="program">The program.</param>
    /// <param name="known">The columns; for an ongoing problem, then the hour, the weekday and the month.</param>
    /// <param name="carries">What the period starts from.</param>
    /// <exception cref="NotApplicableException">A term cannot be written with linear rows and yes/no variables.</exception>
    public PlannedPeriod Add(MixedProgram program, ReadOnlySpan<double> known, Amount[] carries)
    {
        var values = new Amount[nodeCount];

        // Data comes first, as the decisions' limits are made of it.
        foreach (Node node in (ReadOnlySpan<Node>)[.. data, .. varying])
        {
            Amount value = node.Op switch
            {
                Op.Column => known[node.Index],
                Op.Given when node.Index < CalendarNames.All.Length => known[model.Columns.Length + node.Index],
                Op.Given => carries[node.Index - CalendarNames.All.Length],
                Op.Decision => AddDecision(program, node.Index, values),
                _ => Compute(program, node, values),
            };
            if (!double.IsFinite(value.Constant))
            {
                throw new NotApplicableException($"{Describe(node)} is not a finite number in a plan");
            }

            values[node.Id] = node.IsState && value.Terms.Length > 1 ? program.Name(value) : value;
        }

        foreach (Constraint constraint in constraints)
        {
            program.Require(values[constraint.Gap.Id], constraint.IsEquality);
        }

        return new(
            values[model.Cost.Id],
            Array.ConvertAll(model.Decisions, decision => values[decision.Node.Id]),
            Array.ConvertAll(model.Carries, carry => values[carry.Next.Id])
        );
    }

    private static string Describe(Node node) => node.Source is { } term ? Quote.Of(term.Text) : "a term";

    private static Amount Compute(MixedProgram program, Node node, Amount[] values)
    {
        if (node.Op is Op.Constant or Op.Linear)
        {
            Amount sum = node.Constant;
            for (int at = 0; at < node.Arguments.Length; at++)
            {
                sum = sum.Plus(node.Coefficients[at], values[node.Arguments[at].Id]);
            }

            return sum;
        }

        Amount first = values[node.Arguments[0].Id];
        Amount last = values[node.Arguments[^1].Id];
        Amount? result = node.Op switch
        {
            Op.Max or Op.Min => Extreme(program, node.Op, first, last),
            Op.Abs => Magnitude(program, first),
            Op.Step => program.Step(first),
            Op.Product or Op.Square => program.Product(first, last),
            Op.Reciprocal when first.IsConstant => (Amount)(1 / first.Constant),
            _ => null,
        };
        return result ?? throw new NotApplicableException($"{Describe(node)} is not piecewise linear");
    }

    /// <summary>It starts from the constant piece, if there is one, so that the result is seen to be bounded by it.</summary>
    private static Amount Extreme(MixedProgram program, Op op, Amount first, Amount last)
    {
        if (first.IsConstant && last.IsConstant)
        {
            return op == Op.Max ? Math.Max(first.Constant, last.Constant) : Math.Min(first.Constant, last.Constant);
        }

        Amount start = first.IsConstant ? first : last;
        (Amount above, Amount below) = program.Split(first.IsConstant ? last - first : first - last);
        return op == Op.Max ? start + above : start - below;
    }

    private static Amount Magnitude(MixedProgram program, Amount amount)
    {
        (Amount above, Amount below) = program.Split(amount);
        return above + below;
    }

    private Amount AddDecision(MixedProgram program, int decision, Amount[] values)
    {
        double? ValueOf(Node? node) => node is null ? null : values[node.Id].Constant;
        double low = ValueOf(model.Feasible.Lower[decision]?.Bound!.Limit) ?? double.NegativeInfinity;
        double high = ValueOf(model.Feasible.Upper[decision]?.Bound!.Limit) ?? double.PositiveInfinity;
        var grid = new LotGrid(ValueOf(lots[decision]?.Step) ?? 0, ValueOf(lots[decision]?.Least) ?? 0);
        high = double.IsFinite(high) ? high : grid.Ceiling(Math.Max(low, 0) + program.Reach);
        low = double.IsFinite(low) ? low : Math.Min(high, 0) - program.Reach;
        Amount amount =
            grid.Step > 0 ? AddPacks(program, grid, low, high) : Amount.OfVariable(program.AddVariable(low, high));
        if (grid.Least > 0)
        {
            int isPositive = program.AddVariable(0, 1, isWhole: true);
            program.Conditions.Add(new(isPositive, false, amount));
            program.Conditions.Add(new(isPositive, true, grid.Least - amount));
        }

        return amount;
    }

    private static Amount AddPacks(MixedProgram program, LotGrid grid, double low, double high)
    {
        double fewest = Math.Round(grid.Ceiling(low) / grid.Step);
        double most = Math.Round(grid.Floor(high) / grid.Step);
        return grid.Step * Amount.OfVariable(program.AddVariable(fewest, most, isWhole: true));
    }
}
