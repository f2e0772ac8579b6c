using SmokFast.Fitting;
using SmokFast.Policies;
using SmokFast.Signals;
using SmokFast.Training.Forecasting;
using SmokFast.Training.Planning;

namespace SmokFast.Training.Ongoing;

/// <summary>Trains one rule for all members of a set that a problem lists, where that is better than one that reads them all.</summary>
internal static class SharedTrainer
{
    /// <summary>Up to so many members that hold no stock, such as batteries, are better served by the written-out problem.</summary>
    private const int FewMembers = 16;

    /// <summary>Null if the problem is to be trained as it is written out.</summary>
    public static TrainingResult? TryTrain(
        SeriesSet history,
        TrainingOptions options,
        Supervisor supervisor,
        RuleParts parts
    )
    {
        IEnumerable<string> sets = options.WarmStart is { } warm
            ? warm.Listed is { } earlier
                ? [earlier.Set.Name]
                : []
            : history
                .Problem.Model.Spec.Sets.Select(set => set.Name)
                .Where(_ => options.SolvePeriods != true && parts is not (RuleParts.Host or RuleParts.Rolling));
        if (
            sets.Select(set => ListedMembers.Of(history.Problem.Model, set))
                .OfType<ListedMembers>()
                .MaxBy(members => members.Set.Members.Length)
            is not { } listed
        )
        {
            return null;
        }

        SeriesSet members = listed.Expand(history);
        if (options.WarmStart is null && listed.Set.Members.Length <= FewMembers && !HasSupplies(members))
        {
            return null;
        }

        TrainingResult result = OngoingTrainer.Train(
            members,
            options with
            {
                WarmStart = options.WarmStart?.Played,
            },
            supervisor,
            parts
        );
        Policy shared = result.Policy;
        int covariates = history.Problem.Model.Spec.Covariates.Length;
        result.Policy = new(history.Problem, shared.Rule, shared.Ranges[..covariates], shared.Method, options.Solver)
        {
            View = shared.View,
            Listed = listed,
        };
        return result;
    }

    private static bool HasSupplies(SeriesSet members)
    {
        var sample = new SeriesSample(members);
        SeriesView plain = ForecastChoice.Plain(sample);
        return Planner.Draft(sample, new(new(plain, sample.Model), new(sample, plain))).Drafts.Length > 1;
    }
}
