using System.Diagnostics;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Horizon;

/// <summary>One of the fits that run side by side, with a simulator and a generator of its own.</summary>
internal sealed record Fold(int Index, Sample Training, Sample? HeldOut, PathLoss Loss, Random Random);

/// <summary>
/// Cross-validation. Each candidate is fitted on a few splits, which judge it, and on all paths, which gives the rule to use.
/// Scenarios hold nothing out: their folds are a careful and a bold attempt on all paths, and the better one counts.
/// The folds share nothing while they run, and spare threads share out each fold's batch. Neither changes the result.
/// </summary>
internal sealed class Folds : IDisposable
{
    private const double HeldOutShare = 0.2;

    /// <summary>Less, so that even the last split trains on most of the history.</summary>
    private const double HeldOutShareInTimeOrder = 0.1;

    /// <summary>Three splits judge a long history well enough. A short one needs every path held out once.</summary>
    private const int LongSplits = 3;
    private const int ShortSplits = 5;

    private const double BoldStepFactor = 3;

    /// <summary>The folds take so many turns on the threads in a descent, so that they end together, or stop equally far on.</summary>
    private const int Turns = 16;

    private readonly TrainingRun run;
    private readonly Penalties penalties;
    private readonly Fold[] all;

    public Folds(TrainingRun run, CutPool? cuts, Penalties penalties)
    {
        this.run = run;
        this.penalties = penalties;
        int width = Budget.Width(run);
        Fold Make(int index, Sample training, Sample? heldOut) =>
            new(
                index,
                training,
                heldOut,
                new(run, width, cuts?.Copy(), penalties),
                run.RandomFor(RandomUse.Folds, index)
            );
        if (run.AreScenarios)
        {
            all = [Make(0, run.Paths, run.Paths), Make(1, run.Paths, run.Paths)];
            return;
        }

        Split[] splits = run.Options.TimeOrdered
            ? Splits.Make(run, LongSplits, HeldOutShareInTimeOrder)
            : Splits.Make(run, SplitCount(run), HeldOutShare);
        all =
        [
            .. splits.Select((split, index) => Make(index, split.Training, split.HeldOut)),
            Make(splits.Length, run.Paths, null),
        ];
    }

    public int Count => all.Length;

    /// <summary>A fold that trains on all paths.</summary>
    public Fold Whole => all[^1];

    /// <summary>A loss for other work on all paths, with the cuts found so far. The caller disposes of it.</summary>
    public PathLoss NewLoss() => new(run, Budget.Width(run), Whole.Loss.Cuts?.Copy(), penalties);

    /// <summary>Computes something for each fold, in parallel.</summary>
    public T[] Map<T>(Func<Fold, T> compute) =>
        Team.Map(all.Length, run.Options.ThreadCount, index => compute(all[index]));

    /// <summary>Descends from each fold's rule, which is left as it is. If training is stopped, it returns the rules as far as they got.</summary>
    public KernelRule[] Descend(KernelRule[] from, Schedule schedule)
    {
        Debug.Assert(from.Length == all.Length);
        KernelRule[] rules = Array.ConvertAll(from, rule => rule.Copy());
        var descents = new Descent?[all.Length];
        int threadsEach = Math.Max(run.Options.ThreadCount / all.Length, 1);
        bool TakeTurn(int index)
        {
            Fold fold = all[index];
            Schedule own = ScheduleOf(fold, schedule);
            descents[index] ??= new(fold.Loss, rules[index], fold.Training, own, fold.Random, threadsEach);
            return descents[index]!.Advance(schedule.Steps / Turns + 1);
        }

        try
        {
            Team.TakeTurns(all.Length, run.Options.ThreadCount, TakeTurn);
        }
        finally
        {
            Array.ForEach(descents, descent => descent?.Dispose());
        }

        return [.. rules.Zip(from, (moved, start) => moved.IsFinite() ? moved : start)];
    }

    public Candidate Judge(RuleKind kind, KernelRule[] rules, Schedule? schedule)
    {
        Score?[] scores = Scores(rules, solvedShare: 1);
        CutPool.Share([.. all.Select(fold => fold.Loss.Cuts).OfType<CutPool>()]);
        if (!run.AreScenarios)
        {
            return new(kind, schedule, rules, rules[^1], Score.Pool([.. scores.OfType<Score>()]));
        }

        int better = scores[1]!.Loss < scores[0]!.Loss ? 1 : 0;
        return new(kind, schedule, rules, rules[better], scores[better]!);
    }

    /// <summary>The loss on held-out paths, with an exact last stage read from its cuts.</summary>
    public double QuickLoss(KernelRule[] rules) => Score.Pool([.. Scores(rules, solvedShare: 0).OfType<Score>()]).Loss;

    public void Dispose() => Array.ForEach(all, fold => fold.Loss.Dispose());

    private static int SplitCount(TrainingRun run)
    {
        if (HistoryLength.IsShort(run))
        {
            return ShortSplits;
        }

        return HistoryLength.IsVast(run) ? 1 : LongSplits;
    }

    private Score?[] Scores(KernelRule[] rules, double solvedShare) =>
        Map(fold => fold.HeldOut is null ? null : fold.Loss.Evaluate(rules[fold.Index], fold.HeldOut, solvedShare));

    private Schedule ScheduleOf(Fold fold, Schedule schedule)
    {
        if (!run.AreScenarios)
        {
            return schedule;
        }

        return fold.Index == 0
            ? schedule with
            {
                AimPastBound = 0,
            }
            : schedule with
            {
                StepSize = BoldStepFactor * schedule.StepSize,
            };
    }
}
