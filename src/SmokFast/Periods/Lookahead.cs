using SmokFast.Faults;

namespace SmokFast.Periods;

/// <summary>
/// Finds what earlier decisions must satisfy for a block to have a feasible choice, by Fourier–Motzkin elimination of the
/// block's decisions. Every result is a necessary condition, so none cuts off a feasible plan. Blocks that are too large,
/// or have data for coefficients, give none: there training's penalty on dead ends does the work alone.
/// </summary>
internal sealed class Lookahead(NodeGraph graph, FeasibleSet set)
{
    public const int MostRows = 64;

    private const int MostDecisions = 24;

    private readonly Dictionary<Node, (double Low, double High)> ranges = [];

    /// <summary>By how much one form exceeds another, once both have the same leading coefficient, if that is a constant.</summary>
    public static double? ConstantExcess(NodeGraph graph, LinearForm form, LinearForm other)
    {
        double ratio = form.Terms[0].Coefficient.Constant / other.Terms[0].Coefficient.Constant;
        bool parallel =
            ratio > 0
            && form.Terms.Zip(other.Terms)
                .All(pair =>
                    pair.First.Unknown == pair.Second.Unknown
                    && pair.First.Coefficient.Op == Op.Constant
                    && pair.Second.Coefficient.Op == Op.Constant
                    && Math.Abs(pair.First.Coefficient.Constant - ratio * pair.Second.Coefficient.Constant)
                        <= 1e-14 * Math.Abs(pair.First.Coefficient.Constant)
                );
        return parallel && graph.Linear([(form.Rest, 1), (other.Rest, -ratio)]) is { Op: Op.Constant } excess
            ? excess.Constant
            : null;
    }

    public IEnumerable<Constraint> Implications(Block block)
    {
        int count = block.Decisions.Length;
        if (!block.HasConstantCoefficients || count > MostDecisions || block.Rows.Length > MostRows)
        {
            return [];
        }

        List<Inequality> system = [];
        foreach (Row row in block.Rows)
        {
            double[] coefficients = new double[count];
            Array.ForEach(row.Form.Terms, term =>
                coefficients[Array.IndexOf(block.Decisions, term.Unknown.Index)] = term.Coefficient.Constant
            );
            system.Add(new(coefficients, row.Form.Rest, row.Constraint.IsEquality, [row.Constraint]));
        }

        for (int j = 0; j < count; j++)
        {
            foreach (Constraint bound in set.BoundsOf(block.Decisions[j]))
            {
                double[] coefficients = new double[count];
                coefficients[j] = bound.Bound!.Kind == BoundKind.Upper ? 1 : -1;
                system.Add(new(coefficients, graph.Linear([(bound.Bound.Limit, -coefficients[j])]), false, [bound]));
            }
        }

        for (int eliminated = 1; eliminated <= count; eliminated++)
        {
            int next = Enumerable
                .Range(0, count)
                .Where(j => system.Exists(row => row.Coefficients[j] != 0))
                .DefaultIfEmpty(0)
                .MinBy(j => Growth(system, j));

            // Chernikov's rule: a combination of more rows than that is redundant. Dropping rows only ever loosens.
            system = [.. Eliminate(system, next).Where(row => row.Sources.Length <= eliminated + 1).Take(4 * MostRows)];
        }

        return [.. system.Where(row => !AlwaysHolds(row)).Take(MostRows).Select(Describe)];
    }

    private static int Growth(List<Inequality> system, int j) =>
        system.Exists(row => row.IsEquality && row.Coefficients[j] != 0)
            ? -1
            : system.Count(row => row.Coefficients[j] > 0) * system.Count(row => row.Coefficients[j] < 0);

    private static Constraint Describe(Inequality row)
    {
        // An implied source is named by its first words only, or names would grow with every stage.
        string name = string.Join(
            " and ",
            row.Sources.OrderByDescending(source => source.IsImplied)
                .Select(source => source.IsImplied ? source.Label : Quote.Of(source.Name))
                .Distinct()
        );
        return new(
            row.Sources.FirstOrDefault(source => source.IsImplied)?.Label ?? name,
            name,
            row.Sources[0].Source,
            row.Rest,
            row.IsEquality
        )
        {
            IsImplied = true,
        };
    }

    private static double Cancel(double a, double b) => Math.Abs(a + b) <= 1e-12 * Math.Abs(a) ? 0 : a + b;

    private IEnumerable<Inequality> Eliminate(List<Inequality> system, int j)
    {
        IEnumerable<Inequality> untouched = system.Where(row => row.Coefficients[j] == 0);
        return untouched.Concat(
            system.Find(row => row.IsEquality && row.Coefficients[j] != 0) is { } equality
                ? system
                    .Where(row => !ReferenceEquals(row, equality) && row.Coefficients[j] != 0)
                    .Select(row => Combine(row, equality, j))
                : system
                    .Where(row => row.Coefficients[j] > 0)
                    .SelectMany(upper =>
                        system.Where(row => row.Coefficients[j] < 0).Select(lower => Combine(upper, lower, j))
                    )
        );
    }

    private Inequality Combine(Inequality row, Inequality other, int j)
    {
        double factor = -row.Coefficients[j] / other.Coefficients[j];
        Node rest = graph.Linear([(row.Rest, 1), (other.Rest, factor)]);
        return new(
            [.. row.Coefficients.Zip(other.Coefficients, (a, b) => Cancel(a, factor * b))],
            rest.Op == Op.Constant && Math.Abs(rest.Constant) <= 1e-12 * Math.Abs(row.Rest.Constant)
                ? graph.Constant(0)
                : rest,
            row.IsEquality && other.IsEquality,
            [.. row.Sources.Union(other.Sources)]
        );
    }

    /// <summary>Whether the decisions' own bounds already keep the row, by interval arithmetic.</summary>
    private bool AlwaysHolds(Inequality row)
    {
        foreach (Node node in Node.Closure([row.Rest], node => !ranges.ContainsKey(node)))
        {
            (double low, double high) = node.Op switch
            {
                Op.Constant or Op.Linear => (node.Constant, node.Constant),
                Op.Decision => (
                    Limit(set.Lower[node.Index], double.NegativeInfinity),
                    Limit(set.Upper[node.Index], double.PositiveInfinity)
                ),
                _ => (double.NegativeInfinity, double.PositiveInfinity),
            };
            for (int i = 0; i < node.Coefficients.Length; i++)
            {
                (double a, double b) = (
                    node.Coefficients[i] * ranges[node.Arguments[i]].Low,
                    node.Coefficients[i] * ranges[node.Arguments[i]].High
                );
                (low, high) = (low + Math.Min(a, b), high + Math.Max(a, b));
            }

            ranges[node] = (low, high);
        }

        return ranges[row.Rest].High <= 0 && (!row.IsEquality || ranges[row.Rest].Low >= 0);
    }

    private static double Limit(Constraint? bound, double none) =>
        bound?.Bound!.Limit is { Op: Op.Constant } limit ? limit.Constant : none;

    private sealed record Inequality(double[] Coefficients, Node Rest, bool IsEquality, Constraint[] Sources);
}
