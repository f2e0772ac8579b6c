using SmokFast.Policies;

namespace SmokFast.Training;

/// <summary>One candidate: its rule on each fold, the last of them fitted to all paths, and its result on held-out paths.</summary>
internal sealed record Rung(string Kind, double Strength, Rule[] Rules, Score Score, int Chosen)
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
    /// <summary>A later, less constrained candidate must win by this many standard errors.</summary>
    private static readonly double Caution = Knob.Get("CAUTION", 0.3);

    private readonly TrainingRun run;
    private readonly bool scenarios;

    public Ladder(TrainingRun run, bool scenarios, CutPool? cuts, Penalties penalties)
    {
        (this.run, this.scenarios) = (run, scenarios);

        // Scenarios need no validation, so their folds are two independent attempts, each judged on all paths.
        int count = run.Paths.Count < 1000 && !run.Options.TimeOrdered ? 5 : 3;
        (Sample Training, Sample? HeldOut)[] parts = scenarios
            ? [(run.Paths, run.Paths), (run.Paths, run.Paths)]
            : [.. Splits.Make(run, count, run.Options.TimeOrdered ? 0.1 : 0.2).Select(split => (split.Training, (Sample?)split.HeldOut)), (run.Paths, null)];
        int width = Effort.Width(run, run.ConstantRule());
        Folds = [.. parts.Select((part, index) => new Fold(index, part.Training, part.HeldOut, new(run, run.Units, width, cuts?.Copy(), penalties), run.RandomFor(10 + index)))];
    }

    public Fold[] Folds { get; }

    public Rung? Best { get; private set; }

    /// <summary>Makes each fold's rule, in parallel.</summary>
    public Rule[] Map(Func<Fold, Rule> make) => Workers.Map(Folds.Length, run.Options.ThreadCount, index => make(Folds[index]));

    /// <summary>Descends from the given rules, which are left as they are. Null if training was stopped first.</summary>
    public Rung? Climb(string kind, Rule[] from, Func<Fold, Schedule>? schedule, double progress)
    {
        var scores = new Score?[Folds.Length];
        long t0 = System.Diagnostics.Stopwatch.GetTimestamp();
        Rule[] rules = Map(fold =>
        {
            Rule rule = from[fold.Index].Copy();
            if (schedule is not null)
            {
                using var descent = new Descent(fold.Loss, run.Units, rule, fold.Training, schedule(fold), fold.Random);
                descent.Run(run.ShouldStop);
            }

            rule = rule.IsFinite() ? rule : from[fold.Index];
            scores[fold.Index] = fold.HeldOut is null || run.ShouldStop() ? null : RuleSweep.Evaluate(fold.Loss, rule, fold.HeldOut);
            return rule;
        });
        if (run.Interruption != StopReason.Finished)
        {
            return null;
        }

        CutPool.Share([.. Folds.Select(fold => fold.Loss.Cuts).OfType<CutPool>()]);
        int chosen = scenarios ? Enumerable.Range(0, Folds.Length).MinBy(index => scores[index]!.Loss) : Folds.Length - 1;
        var rung = new Rung(kind, schedule?.Invoke(Folds[0]).Strength ?? 0, rules, scenarios ? scores[chosen]! : Score.Pool([.. scores.OfType<Score>()]), chosen);
        Best = Best is null || Beats(rung, Best) ? rung : Best;
        if (Knob.Trace) { Console.Error.WriteLine($"{kind} {rung.Strength} steps {schedule?.Invoke(Folds[0]).Steps} loss {rung.Score.Loss:G7} cost {rung.Score.Cost:G7} se {rung.Score.ErrorAgainst(Best.Score):G3} atoms {rung.Rule.AtomCount} {System.Diagnostics.Stopwatch.GetElapsedTime(t0).TotalMilliseconds:F0}ms {(Best == rung ? "*" : "")}"); }
        run.Report(progress, $"fitted the {kind} rule", Best.Score.Cost);
        return rung;
    }

    public bool Beats(Rung challenger, Rung holder) =>
        challenger.Score.Loss < holder.Score.Loss - (scenarios || double.IsInfinity(holder.Score.Loss) ? 0 : Caution * challenger.Score.ErrorAgainst(holder.Score));

    public void Dispose() => Array.ForEach(Folds, fold => fold.Loss.Dispose());
}
