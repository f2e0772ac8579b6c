using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Horizon;

/// <summary>A kind of rule, with the first step size that suits it and the work that a fit of it gets.</summary>
internal sealed record Kind(string Name, double Rate, double Milliseconds);

/// <summary>One candidate: its rule on each fold, which of them is the one to use, and its result on held-out paths.</summary>
internal sealed record Rung(Kind Kind, Schedule? Schedule, Rule[] Rules, Score Score, int Chosen)
{
    public Rule Rule => Rules[Chosen];
}

/// <summary>One of the fits that climb the ladder side by side, with a simulator and a generator of its own.</summary>
internal sealed record Fold(int Index, Sample Training, Sample? HeldOut, PathLoss Loss, Random Random);

/// <summary>
/// Fits each candidate on several folds and on all paths at once, and keeps the best. The folds are the units of parallel
/// work and share nothing while they run, so the result does not depend on the number of threads.
/// </summary>
internal sealed class Ladder : IDisposable
{
    /// <summary>The freer of two candidates must win by this many standard errors.</summary>
    private const double Caution = 0.7,
        TinyCaution = 2;

    private const int TinyHistory = 100;

    private readonly TrainingRun run;
    private readonly bool scenarios;

    public Ladder(TrainingRun run, bool scenarios, CutPool? cuts, Penalties penalties)
    {
        (this.run, this.scenarios) = (run, scenarios);

        // Scenarios need no validation, so their folds are a careful and a bold attempt, each judged on all paths.
        int count = run.Paths.Count < AutoTrainer.ShortHistory && !run.Options.TimeOrdered ? 5 : 3;
        (Sample Training, Sample? HeldOut)[] parts = scenarios
            ? [(run.Paths, run.Paths), (run.Paths, run.Paths)]
            :
            [
                .. Splits
                    .Make(run, count, run.Options.TimeOrdered ? 0.1 : 0.2)
                    .Select(split => (split.Training, (Sample?)split.HeldOut)),
                (run.Paths, null),
            ];
        int width = Effort.Width(run, run.ConstantRule());
        Folds =
        [
            .. parts.Select(
                (part, index) =>
                    new Fold(
                        index,
                        part.Training,
                        part.HeldOut,
                        new(run, run.Units, width, cuts?.Copy(), penalties),
                        run.RandomFor(10 + index)
                    )
            ),
        ];
    }

    public Fold[] Folds { get; }

    public Rung? Best { get; private set; }

    /// <summary>Makes each fold's rule, in parallel.</summary>
    public Rule[] Map(Func<Fold, Rule> make) =>
        Workers.Map(Folds.Length, run.Options.ThreadCount, index => make(Folds[index]));

    /// <summary>
    /// Descends from the given rules, which are left as they are. Null if training was stopped first. A tamer rung is a more constrained form
    /// of its kind.
    /// </summary>
    public Rung? Climb(Kind kind, Rule[] from, Schedule? schedule, double progress, bool isTamer = false)
    {
        if (run.ShouldStop())
        {
            return null;
        }

        Rule[] moved = Array.ConvertAll(from, rule => rule.Copy());
        if (schedule is not null)
        {
            Descend(moved, schedule);
        }

        var scores = new Score?[Folds.Length];
        Rule[] rules = Map(fold =>
        {
            Rule rule = moved[fold.Index];
            rule = rule.IsFinite()
                ? schedule is { LearnsBandwidths: true }
                    ? DictionaryChoice.DropIdleInputs(rule)
                    : rule
                : from[fold.Index];
            scores[fold.Index] =
                fold.HeldOut is null || run.ShouldStop() ? null : fold.Loss.Evaluate(rule, fold.HeldOut);
            return rule;
        });
        if (run.Interruption != StopReason.Finished)
        {
            return null;
        }

        if (schedule is { IsFresh: true, LearnsBandwidths: true } && rules[^1].AtomCount > 0)
        {
            // Bandwidths can settle in a poor optimum. If a fold does better on all paths than the fit that saw them all, go on from it.
            double[] losses = Workers.Map(Folds.Length, run.Options.ThreadCount, index =>
                Folds[index].Loss.Evaluate(rules[index], run.Paths.Spread(4096), solvedShare: 0).Loss
            );
            rules[^1] = rules[Array.IndexOf(losses, losses.Min())];
        }

        CutPool.Share([.. Folds.Select(fold => fold.Loss.Cuts).OfType<CutPool>()]);
        int chosen = scenarios
            ? Enumerable.Range(0, Folds.Length).MinBy(index => scores[index]!.Loss)
            : Folds.Length - 1;
        var rung = new Rung(
            kind,
            schedule,
            rules,
            scenarios ? scores[chosen]! : Score.Pool([.. scores.OfType<Score>()]),
            chosen
        );
        Best =
            Best is null || (isTamer && Best.Kind.Name == kind.Name ? !Beats(Best, rung) : Beats(rung, Best))
                ? rung
                : Best;
        run.Report(progress, $"fitted the {kind.Name} rule", Best.Score.Cost);
        return rung;
    }

    private void Descend(Rule[] rules, Schedule schedule)
    {
        const int Slices = 16;
        var descents = new Descent?[Folds.Length];
        try
        {
            Workers.TakeTurns(Folds.Length, run.Options.ThreadCount, index =>
            {
                Fold fold = Folds[index];
                Schedule own =
                    !scenarios ? schedule
                    : index == 0 ? schedule with { Lead = 0 }
                    : schedule with { Rate = 3 * schedule.Rate };
                Descent descent = descents[index] ??= new(
                    fold.Loss,
                    run.Units,
                    rules[index],
                    fold.Training,
                    own,
                    fold.Random
                );
                return descent.Advance(schedule.Steps / Slices + 1, run.ShouldStop);
            });
        }
        finally
        {
            Array.ForEach(descents, descent => descent?.Dispose());
        }
    }

    private bool Beats(Rung challenger, Rung holder)
    {
        // Several strengths of kernels get a try, and on a few dozen paths one of them often wins by luck.
        bool addsKernels = challenger.Rule.AtomCount > 0 && holder.Rule.AtomCount == 0;
        double caution = addsKernels && run.Paths.Count < TinyHistory ? TinyCaution : Caution;
        return challenger.Score.Loss
            < holder.Score.Loss
                - (
                    scenarios || double.IsInfinity(holder.Score.Loss)
                        ? 0
                        : caution * challenger.Score.ErrorAgainst(holder.Score)
                );
    }

    public void Dispose() => Array.ForEach(Folds, fold => fold.Loss.Dispose());
}
