using SmokFast.LinearPrograms.Ongoing;

namespace SmokFast.LinearPrograms;

internal sealed class OrToolsBaselines() : Baselines(OrToolsSolver.ForLargePrograms)
{
    public override bool Has(string method) => true;

    public override Contestant Train(string method, Contest contest, ComparisonOptions options) =>
        method switch
        {
            PathMatch.Hindsight => test => Hindsight.Bound(contest, test, options.TimeBudget),
            "adr" => SampleRules.Train(contest, readsCovariates: true, robust: false, null),
            "saa" or "sro" => SampleRules.Train(contest, readsCovariates: false, method == "sro", options.Radius),
            _ => NeighbourRules.Train(contest, method == "sro-knn", options.Neighbours, options.Radius),
        };

    public override Func<Entry> Bound(SeriesContest contest) => SeriesHindsight.Prepare(contest);
}
