using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using static SmokFast.Storage.RuleChecks;

namespace SmokFast.Storage;

/// <summary>Makes sure that the stored values of solved periods fit their problem, and read nothing that they cannot know.</summary>
internal static class FutureChecks
{
    public static void Run(FutureValue?[] futures, Model model, int signalCount)
    {
        Require(model.StagedPeriods is not null, "its periods are not linear programs");
        Require(futures.Length == model.LastStage + 1, "it does not have a value for each period");
        foreach ((int period, FutureValue? future) in futures.Index())
        {
            string[] carried = model.StagedPeriods![period].Carryover.Names(model, variable => variable.Name);
            Require(
                future is null ? carried.Length == 0 : carried.Length > 0 && carried.SequenceEqual(future.Carried),
                $"stage {period + 1} values other quantities than it carries over"
            );
            if (future is not null)
            {
                Check(future, period, model, signalCount);
            }
        }
    }

    private static void Check(FutureValue future, int period, Model model, int signalCount)
    {
        bool IsSeen(int column) =>
            (uint)column < (uint)model.KnownColumns[period]
            || (uint)(column - model.Columns.Length) < (uint)signalCount;
        bool IsKnown(Feature? feature) =>
            feature is not null && IsSeen(feature.Column) && double.IsFinite(feature.Knot ?? 0);
        Require(
            future.Features.Concat(future.Markers).All(IsKnown),
            $"stage {period + 1} reads a value that it cannot know"
        );

        bool Fits(Regime? regime) =>
            regime is { Cuts.Length: > 0 }
            && regime.Score.Length == 1 + future.Markers.Length
            && regime.Cuts.Length % future.CutLength == 0;
        Require(future.Regimes.Length > 0 && future.Regimes.All(Fits), $"the sizes in stage {period + 1} do not agree");
        Require(
            future.Regimes.All(regime => Lanes.AllFinite(regime.Score) && Lanes.AllFinite(regime.Cuts)),
            "the rule holds a number out of range"
        );
    }
}
