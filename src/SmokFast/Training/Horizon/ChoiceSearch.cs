using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>
/// Finds a good pattern of yes/no choices for an affine rule. A descent alone stops at the nearest pattern: with a set-up
/// cost, an order that covers two periods is worse than its neighbours until it covers all of a third. So a few attempts,
/// from different starts, take turns between descending and <see cref="InterceptSearch">trying long moves</see>.
/// </summary>
internal static class ChoiceSearch
{
    private const int Attempts = 4;
    private const int Rounds = 3;
    private const int DescentLength = 60;
    private const double StepSize = 0.1;

    /// <summary>Hardly any: the folds choose the real strength afterwards.</summary>
    private const double Strength = 0.3;

    /// <summary>While the pattern is open, later stages must learn what to do in states that no pattern so far leads to.</summary>
    private const double OffCourseShare = 0.6;

    /// <summary>A switch starts on, where its amount gets a gradient, but not firmly.</summary>
    private const double FirstLogit = 0.5;

    private const int PathsToJudge = 4096;

    public static bool IsNeeded(TrainingRun run)
    {
        Model model = run.Model;
        bool IsLearnedLot(Lot lot) => model.Decisions[lot.Decision].Stage <= run.LastLearnedStage;
        bool hasLots = run.Units.HasCoarseLots && model.Unrolled.Lots.Any(IsLearnedLot);
        return hasLots || model.Switches.MostInStage > 0 || model.Switches.HasOtherJumps;
    }

    /// <summary>A raw choice is meant to lie well away from what it is rounded to, so nothing pulls it back.</summary>
    public static Schedule Paired(double stepSize, double strength) =>
        new(stepSize, strength) { PairsChoices = true, Proximal = 0 };

    /// <summary>The rule with an output for each switch.</summary>
    public static KernelRule WithSwitches(KernelRule rule, TrainingRun run)
    {
        StageRule Extended(StageRule stage, int t)
        {
            int missing = run.OutputsAt(t) + run.Model.Switches.ByStage[t].Length - stage.OutputCount;
            double[] row = [FirstLogit, .. new double[stage.FeatureCount - 1]];
            return stage with
            {
                Weights = [.. stage.Weights, .. Enumerable.Repeat(row, missing).SelectMany(weights => weights)],
            };
        }

        return rule with
        {
            Stages = [.. rule.Stages.Select(Extended)],
        };
    }

    /// <summary>The best rule of all attempts, on all paths. An affine rule has too few parameters to overfit much by that.</summary>
    public static KernelRule Run(Folds folds, KernelRule relaxed, bool triesLongMoves)
    {
        TrainingRun run = folds.Whole.Loss.Run;
        (KernelRule Rule, double Loss) Attempt(int attempt)
        {
            using PathLoss loss = folds.NewLoss();
            Random random = run.RandomFor(RandomUse.ChoiceSearch, attempt);
            return Improve(
                StartOf(attempt, WithSwitches(relaxed, run).Copy(), run, random),
                loss,
                random,
                triesLongMoves
            );
        }

        return Team.Map(triesLongMoves ? Attempts : 1, run.Options.ThreadCount, Attempt)
            .MinBy(result => result.Loss)
            .Rule;
    }

    /// <summary>The rule with its intercepts set for the true loss on a fold's training paths.</summary>
    public static KernelRule Tune(KernelRule rule, Fold fold)
    {
        KernelRule tuned = rule.Copy();
        new InterceptSearch(tuned, fold.Loss, fold.Training).TryShortMoves();
        return tuned;
    }

    /// <summary>The first attempt says yes to all that it can, the second rounds the relaxed rule, and the others toss coins.</summary>
    private static KernelRule StartOf(int attempt, KernelRule rule, TrainingRun run, Random random)
    {
        foreach ((int t, StageRule stage) in rule.Stages.Index().Where(_ => attempt != 1))
        {
            for (int output = 0; output < stage.OutputCount; output++)
            {
                double lean = attempt == 0 || random.Next(2) == 0 ? FirstLogit : -FirstLogit;
                int decision = run.Model.FirstDecision[t] + output;
                if (output >= run.OutputsAt(t))
                {
                    stage.Weights[output * stage.FeatureCount] = lean;
                }
                else if (run.Model.Feasible.IsYesOrNo(decision))
                {
                    stage.Weights[output * stage.FeatureCount] =
                        (0.5 - rule.Centers[decision]) / rule.Scales[decision] + lean / 2;
                }
            }
        }

        return rule;
    }

    private static (KernelRule Rule, double Loss) Improve(
        KernelRule rule,
        PathLoss loss,
        Random random,
        bool triesLongMoves
    )
    {
        TrainingRun run = loss.Run;
        Sample judged = run.Paths.Spread(PathsToJudge);
        Schedule exploring = Paired(StepSize, run.AreScenarios ? 0 : Strength) with
        {
            Batch = Budget.Batch(run, isExacting: false),
            OffCourseShare = OffCourseShare,
            OffCourseSizes = InterceptSearch.Strides(run),
        };
        exploring = exploring with { Steps = Budget.Steps(run, rule, exploring, DescentLength, Attempts) };

        (KernelRule Rule, double Loss) best = (rule.Copy(), loss.Evaluate(rule, judged).Loss);
        for (int round = 0; round < Rounds && !run.ShouldStop(); round++)
        {
            using (var descent = new Descent(loss, rule, run.Paths, exploring, random))
            {
                descent.Advance(exploring.Steps);
            }

            if (!rule.IsFinite())
            {
                break;
            }

            if (triesLongMoves)
            {
                var search = new InterceptSearch(rule, loss, run.Paths);
                search.TryLongMoves(exploring, random.Next());
                search.TrySwaps();
            }

            double found = loss.Evaluate(rule, judged).Loss;
            best = found < best.Loss ? (rule.Copy(), found) : best;
        }

        return best;
    }
}
