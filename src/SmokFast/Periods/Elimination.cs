using System.Diagnostics;
using SmokFast.Faults;

namespace SmokFast.Periods;

/// <summary>
/// Finds what earlier decisions must satisfy for a block to have a feasible choice, by Fourier–Motzkin elimination of the
/// block's decisions. Every result is a necessary condition, so none cuts off a feasible plan. Blocks that are too large,
/// or have data for coefficients, give none: there training's penalty on dead ends does the work alone.
/// </summary>
internal sealed class Elimination(NodeGraph graph, FeasibleSet set)
{
    /// <summary>The most implied rows that a stage gets, as each slows its projection.</summary>
    public const int MostRows = 64;

    /// <summary>Each elimination can square the number of rows, so both the steps and the rows between them are capped.</summary>
    private const int MostDecisions = 24;
    private const int MostRowsMidway = 4 * MostRows;

    /// <summary>Relative: coefficients closer than this differ only by rounding.</summary>
    private const double SameCoefficient = 1e-14;

    /// <summary>Relative: a sum this much smaller than its terms has cancelled, after the rounding of several eliminations.</summary>
    private const double Cancelled = 1e-12;

    private readonly Dictionary<Node, (double Low, double High)> ranges = [];

    /// <summary>By how much one form exceeds another, once both have the same leading coefficient, if that is a constant.</summary>
    public static double? ConstantExcess(NodeGraph graph, LinearForm form, LinearForm other)
    {
        double ratio = form.Terms[0].Coefficient.Constant / other.Terms[0].Coefficient.Constant;
        bool IsInRatio(LinearTerm term, LinearTerm match) =>
            term.Unknown == match.Unknown
            && term.Coefficient is { Op: Op.Constant, Constant: double own }
            && match.Coefficient is { Op: Op.Constant, Constant: double theirs }
            && Math.Abs(own - ratio * theirs) <= SameCoefficient * Math.Abs(own);
        bool parallel = ratio > 0 && form.Terms.Zip(other.Terms).All(pair => IsInRatio(pair.First, pair.Second));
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

        List<Inequality> system = SystemOf(block);
        for (int eliminated = 1; eliminated <= count; eliminated++)
        {
            int next = Enumerable
                .Range(0, count)
                .Where(j => system.Exists(row => row.Coefficients[j] != 0))
                .DefaultIfEmpty(0)
                .MinBy(j => Growth(system, j));

            // Chernikov's rule: a combination of more rows than that is redundant. Dropping rows only ever loosens.
            system =
            [
                .. Eliminate(system, next).Where(row => row.Sources.Length <= eliminated + 1).Take(MostRowsMidway),
            ];
        }

        Debug.Assert(
            system.TrueForAll(row => row.Coefficients.All(value => value == 0)),
            "No decision of the block is left."
        );
        return [.. system.Where(row => !AlwaysHolds(row)).Take(MostRows).Select(Describe)];
    }

    /// <summary>A block's rows and its decisions' bounds.</summary>
    private List<Inequality> SystemOf(Block block)
    {
        List<Inequality> system = [];
        foreach (Row row in block.Rows)
        {
            double[] coefficients = new double[block.Decisions.Length];
            foreach (LinearTerm term in row.Form.Terms)
            {
                coefficients[Array.IndexOf(block.Decisions, term.Unknown.Index)] = term.Coefficient.Constant;
            }

            system.Add(new(coefficients, row.Form.Rest, row.Constraint.IsEquality, [row.Constraint]));
        }

        foreach ((int j, int decision) in block.Decisions.Index())
        {
            foreach (Constraint bound in set.BoundsOf(decision))
            {
                double[] coefficients = new double[block.Decisions.Length];
                coefficients[j] = bound.Bound!.Kind == BoundKind.Upper ? 1 : -1;
                system.Add(new(coefficients, graph.Linear([(bound.Bound.Limit, -coefficients[j])]), false, [bound]));
            }
        }

        return system;
    }

    /// <summary>The rows that eliminating a decision would add. An equality adds none, so it goes first.</summary>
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

    private static double Cancel(double a, double b) => Math.Abs(a + b) <= Cancelled * Math.Abs(a) ? 0 : a + b;

    private IEnumerable<Inequality> Eliminate(List<Inequality> system, int j)
    {
        IEnumerable<Inequality> untouched = system.Where(row => row.Coefficients[j] == 0);
        if (system.Find(row => row.IsEquality && row.Coefficients[j] != 0) is { } equality)
        {
            IEnumerable<Inequality> others = system.Where(row =>
                !ReferenceEquals(row, equality) && row.Coefficients[j] != 0
            );
            return untouched.Concat(others.Select(row => Combine(row, equality, j)));
        }

        IEnumerable<Inequality> uppers = system.Where(row => row.Coefficients[j] > 0);
        IEnumerable<Inequality> lowers = system.Where(row => row.Coefficients[j] < 0);
        return untouched.Concat(uppers.SelectMany(upper => lowers.Select(lower => Combine(upper, lower, j))));
    }

    private Inequality Combine(Inequality row, Inequality other, int j)
    {
        double factor = -row.Coefficients[j] / other.Coefficients[j];
        Node rest = graph.Linear([(row.Rest, 1), (other.Rest, factor)]);
        if (rest.Op == Op.Constant && Math.Abs(rest.Constant) <= Cancelled * Math.Abs(row.Rest.Constant))
        {
            rest = graph.Constant(0);
        }

        return new(
            [.. row.Coefficients.Zip(other.Coefficients, (a, b) => Cancel(a, factor * b))],
            rest,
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
                    FeasibleSet.ConstantLimit(set.Lower[node.Index]) ?? double.NegativeInfinity,
                    FeasibleSet.ConstantLimit(set.Upper[node.Index]) ?? double.PositiveInfinity
                ),
                _ => (double.NegativeInfinity, double.PositiveInfinity),
            };
            for (int i = 0; i < node.Coefficients.Length; i++)
            {
                double atLow = node.Coefficients[i] * ranges[node.Arguments[i]].Low;
                double atHigh = node.Coefficients[i] * ranges[node.Arguments[i]].High;
                low += Math.Min(atLow, atHigh);
                high += Math.Max(atLow, atHigh);
            }

            ranges[node] = (low, high);
        }

        return ranges[row.Rest].High <= 0 && (!row.IsEquality || ranges[row.Rest].Low >= 0);
    }

    /// <summary>Σ Coefficients · decisions + Rest ≤ 0, or = 0, and the constraints that it was combined from.</summary>
    private sealed record Inequality(double[] Coefficients, Node Rest, bool IsEquality, Constraint[] Sources);
}
