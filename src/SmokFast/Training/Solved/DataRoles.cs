using SmokFast.Periods;

namespace SmokFast.Training.Solved;

/// <summary>
/// Sorts a problem's data by how it enters. An <i>amount</i>, such as an inflow or a demand, is only added to decisions, so
/// the optimal cost is convex in it and a cut can have a slope in it. A <i>price</i> multiplies or bends something, and no
/// plane stays under the cost as it changes.
/// </summary>
internal static class DataRoles
{
    /// <summary>The leaves of the graph that are prices.</summary>
    public static HashSet<Node> Prices(Model model)
    {
        Node[] roots =
        [
            .. Carryover.Expand([(model.Cost, 1)]).Keys,
            .. model.Unrolled.Constraints.Select(constraint => constraint.Gap).Where(gap => gap.Varies),
            .. model.Carries.Select(carry => carry.Next),
        ];
        IEnumerable<Node> bent = Node.Closure(roots, _ => true).SelectMany(BentArguments);
        return [.. Node.Closure(bent, _ => true).Where(node => node.Op is Op.Column or Op.Given)];
    }

    private static IEnumerable<Node> BentArguments(Node node) =>
        node.Op == Op.Linear || (node.Varies && node.Op != Op.Product)
            ? []
            : node.Arguments.Where(argument => !argument.Varies);
}
