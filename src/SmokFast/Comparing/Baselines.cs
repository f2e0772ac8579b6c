using SmokFast.LinearPrograms;

namespace SmokFast.Comparing;

/// <summary>The methods of a comparison that need OR-Tools. Where there is none, this stands in for them, and they do not apply.</summary>
/// <param name="solver">For the policies' own linear programs.</param>
internal class Baselines(LinearSolver solver)
{
    private const string Lacking = "it needs OR-Tools, which the smokfast tool has";

    public LinearSolver Solver => solver;

    /// <summary>Whether it has a method, so that one it lacks is run only if it is asked for by name.</summary>
    public virtual bool Has(string method) =>
        method is not (PathMatch.Hindsight or "adr" or "saa" or "saa-knn" or "sro" or "sro-knn");

    public virtual Contestant Train(string method, Contest contest, ComparisonOptions options) =>
        throw new NotApplicableException(Lacking);

    public virtual Func<Entry> Bound(SeriesContest contest) => throw new NotApplicableException(Lacking);
}

/// <summary>A method cannot be used on this problem; the message completes "not applicable:".</summary>
internal sealed class NotApplicableException(string reason) : Exception(reason);
