using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Problems;

namespace SmokFast.Paper;

/// <summary>
/// The paper's loss on one path, c + Σ ψ_q · max(0, g_q)², and its subgradient in the raw decisions. Bounds and hinges are
/// taken out to run as vectors; the tape is left with the states, and with any term of another form.
/// </summary>
internal sealed class PenalizedCost
{
    private readonly ICost? customCost;
    private readonly ScalarTape tape;
    private readonly Hinges hinges;
    private readonly BoundPenalties bounds;

    /// <summary>The terms of the cost that are not hinges.</summary>
    private readonly SparseSum otherTerms;
    private readonly bool hasConstraints;

    /// <param name="problem">The problem.</param>
    /// <param name="weightOf">ψ_q for a constraint's gap.</param>
    public PenalizedCost(Problem problem, Func<Node, double> weightOf)
    {
        Model model = problem.Model;
        Constraint[] constraints = [.. model.Unrolled.Constraints.Where(constraint => constraint.Gap.HasDecisions)];
        Hinge Penalty(Constraint constraint) =>
            new(constraint.Gap, constraint.IsEquality ? double.NegativeInfinity : 0, weightOf(constraint.Gap));
        Hinge[] penalties = [.. constraints.Where(constraint => !BoundPenalties.Covers(constraint)).Select(Penalty)];

        bool isSum = model.Cost.Op == Op.Linear;
        (Node Node, double Weight)[] terms = isSum
            ? [.. model.Cost.Arguments.Zip(model.Cost.Coefficients)]
            : [(model.Cost, 1)];
        Hinge[] costs = [.. terms.Select(term => Hinge.Of(term.Node, term.Weight)).OfType<Hinge>()];
        (Node Node, double Weight)[] others = [.. terms.Where(term => Hinge.Of(term.Node, term.Weight) is null)];

        IEnumerable<Node> hingeTerms = costs.Concat(penalties).SelectMany(hinge => hinge.Terms);
        tape = new(model.TapeOf([.. hingeTerms, .. others.Select(term => term.Node)]));
        hinges = new(costs, penalties, tape);
        bounds = new(constraints.Where(BoundPenalties.Covers), model.Decisions.Length, weightOf);
        otherTerms = tape.SumOf(isSum ? model.Cost.Constant : 0, others);
        customCost = problem.CustomCost;
        hasConstraints = constraints.Length > 0;
    }

    /// <summary>Returns the cost without penalties. <paramref name="costWeight"/> turns it into its weight in the subgradient.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Evaluate(
        ReadOnlySpan<double> path,
        ReadOnlySpan<double> decisions,
        Span<double> subgradient,
        TailWeight costWeight
    )
    {
        ReadOnlySpan<double> slopes = tape.Adjoints.AsSpan(tape.FirstDecision, subgradient.Length);
        if (customCost is null)
        {
            double cost = Forward(path, decisions);
            Backward(costWeight.Of(cost));
            slopes.CopyTo(subgradient);
            return cost;
        }

        double customValue = CheckedCost.Evaluate(customCost, path, decisions, subgradient);
        double weight = costWeight.Of(customValue);
        if (hasConstraints)
        {
            Forward(path, decisions);
            Backward(costWeight: 0);
        }

        for (int j = 0; (hasConstraints || weight != 1) && j < subgradient.Length; j++)
        {
            subgradient[j] = weight * subgradient[j] + slopes[j];
        }

        return customValue;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Forward(ReadOnlySpan<double> path, ReadOnlySpan<double> decisions)
    {
        path.CopyTo(tape.Values.AsSpan(ScalarTape.FirstColumn));
        decisions.CopyTo(tape.Values.AsSpan(tape.FirstDecision));
        tape.Forward();
        return hinges.Forward() + otherTerms.Of(tape.Values);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Backward(double costWeight)
    {
        // The hinges go first, as they overwrite the adjoints of the path before.
        hinges.Backward(costWeight);
        bounds.AddSlopes(
            tape.Values.AsSpan(tape.FirstDecision).Quads(),
            tape.Adjoints.AsSpan(tape.FirstDecision).Quads()
        );
        otherTerms.Spread(costWeight, tape.Adjoints);
        tape.Backward();
    }
}
