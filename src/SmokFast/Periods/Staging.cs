namespace SmokFast.Periods;

/// <summary>Which of a problem's periods a linear program decides.</summary>
internal enum Solving
{
    None,
    LastStage,
    EveryPeriod,

    /// <summary>Each period of an ongoing problem, together with the coming ones.</summary>
    Ahead,
}

/// <summary>One period as a linear program.</summary>
/// <param name="Program">Its own decisions, constraints and cost.</param>
/// <param name="Cost">The terms of the objective that become known in it.</param>
/// <param name="Carryover">What it leaves to later periods.</param>
internal sealed record StagedPeriod(LinearModel Program, Node Cost, Carryover Carryover);

/// <summary>
/// Takes a piecewise-linear problem apart into one linear program for each period. A term of the cost belongs to the first
/// period that knows all of it, and what is revealed after the last decision forms a closing period with no decisions.
/// </summary>
internal static class Staging
{
    /// <summary>
    /// Null if the problem cannot be taken apart: it is not piecewise linear and convex, a constraint depends on what is
    /// unseen, the risk of the total ties the periods together, or too much carries over.
    /// </summary>
    public static StagedPeriod[]? Of(Model model)
    {
        if (model.Spec.CustomCost || model.Spec.Risk is not null || model.WhyNotConvex is not null)
        {
            return null;
        }

        // An implied constraint only repeats what a later period keeps, and that period's cuts pass it back.
        if (model.Feasible.Penalized.Exists(constraint => constraint is { Gap.Varies: true, IsImplied: false }))
        {
            return null;
        }

        NodeGraph graph = model.Unrolled.Graph;
        lock (graph)
        {
            int closing = model.LastStage + 1;
            ILookup<int, (Node, double)> costs = Carryover
                .Expand([(model.Cost, 1)])
                .ToLookup(term => Math.Min(Carryover.PeriodOf(term.Key), closing), term => (term.Key, term.Value));
            var periods = new StagedPeriod[closing + 1];
            Node[] needed = [];
            for (int period = closing; period >= 0; period--)
            {
                Node cost = graph.Linear(costs[period]);
                if (
                    Carryover.Find(graph, period, needed) is not { } carryover
                    || Linearization.OfStage(model, period, cost, carryover.Carried) is not { } program
                )
                {
                    return null;
                }

                periods[period] = new(program, cost, carryover);
                // What an ongoing problem's next period needs is in its carries.
                needed = [.. NumbersOf(model, period, cost, carryover), .. model.Carries.Select(carry => carry.Next)];
            }

            return periods;
        }
    }

    /// <summary>
    /// All that a period's cost, constraints and carried quantities are made of besides its own decisions. Stored cuts rely on what
    /// is found to carry over, so this does not depend on how the program is written.
    /// </summary>
    private static IEnumerable<Node> NumbersOf(Model model, int period, Node cost, Carryover carryover)
    {
        Node[] sums = [cost, .. carryover.Carried];
        IEnumerable<Node> pieces = Node.Closure(sums, node => node.DecisionStage >= period)
            .Where(node => node.Op is Op.Max or Op.Min or Op.Abs)
            .SelectMany(kink => kink.Arguments);
        IEnumerable<Node> gaps = model.ConstraintsAt(period).Select(constraint => constraint.Gap);
        var linearizer = new Linearizer(model.Unrolled.Graph, period);
        return gaps.Concat(pieces).Concat(sums).SelectMany(amount => linearizer.Split(amount).Nodes);
    }
}
