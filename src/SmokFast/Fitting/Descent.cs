using SmokFast.Rules;

namespace SmokFast.Fitting;

/// <summary>Minimizes the loss of a rule's projected decisions over minibatches, changing the rule in place.</summary>
internal sealed class Descent : IDisposable
{
    private const int SurveyPaths = 512,
        LeastSolves = 400,
        WarmUpSteps = 10;

    private readonly PathLoss loss;
    private readonly Sample training;
    private readonly Random random;
    private readonly RuleGradient gradient;
    private readonly StageOptimizer?[] optimizers;
    private readonly Schedule schedule;
    private readonly Shaker shaker;
    private readonly int[] order,
        rows,
        tailOrder;
    private readonly double[] weights,
        losses,
        tailKeys;
    private readonly double solvedShare,
        meanWeight;
    private int cursor,
        taken;

    public Descent(PathLoss loss, Units units, Rule rule, Sample training, Schedule schedule, Random random)
    {
        (this.loss, this.training, this.schedule, this.random) = (loss, training, schedule, random);
        (gradient, shaker) = (new(loss, rule, units), new(schedule.Blur, schedule.DetourShare, units.Scales, random));
        optimizers =
        [
            .. gradient.Stages.Select(
                (stage, index) =>
                    stage.Outputs > 0
                        ? new StageOptimizer(gradient.Rollout.Stages[index], stage, loss.Simulator.Model)
                        : null
            ),
        ];
        int batch = Math.Min(schedule.Batch, training.Count);
        (order, cursor, meanWeight) = (
            [.. Enumerable.Range(0, training.Count)],
            training.Count,
            training.Weights.Average()
        );
        (rows, tailOrder, weights, losses, tailKeys) = (
            new int[batch],
            new int[batch],
            new double[batch],
            new double[batch],
            new double[batch]
        );
        solvedShare = Math.Min(1, Math.Max(LeastSolves, training.Count / 8.0) / ((double)schedule.Steps * batch));
    }

    /// <summary>Takes up to so many of the steps that are left. Returns false once there are none, or it was told to stop.</summary>
    public bool Advance(int steps, Func<bool> shouldStop)
    {
        for (int end = Math.Min(taken + steps, schedule.Steps); taken < end; taken++)
        {
            if (shouldStop())
            {
                return false;
            }

            // The features drift most at the start, as states and bandwidths settle.
            if (taken == 0 || taken == schedule.Steps / 8 || taken == schedule.Steps / 3)
            {
                Survey();
            }

            Step(taken);
        }

        return taken < schedule.Steps;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(int step)
    {
        double left = 1 - (double)step / schedule.Steps,
            pace = Math.Min(1, (step + 1.0) / WarmUpSteps) * left * left;
        DrawBatch();
        gradient.Accumulate(rows, weights, schedule.Pull * left * left, solvedShare, null, shaker, schedule.Lead);
        foreach (StageOptimizer? optimizer in optimizers)
        {
            optimizer?.Step(
                step,
                schedule,
                schedule.Rate * pace,
                schedule.IsFresh ? Math.Min(1, 0.2 + 6 * (1 - left) * (1 - left)) : 1
            );
        }
    }

    /// <summary>Measures the features' covariance and the gradient's noise under the rule as it stands.</summary>
    public void Survey()
    {
        int[] surveyed = loss.Outliers.TameRows(training, SurveyPaths);
        Array.ForEach(optimizers, optimizer => optimizer?.BeginSurvey());
        gradient.Accumulate(surveyed, [.. Enumerable.Repeat(1.0, surveyed.Length)], 0, 0, (stage, first) =>
            optimizers[stage]!.Survey(
                gradient.Features(stage),
                gradient.Stages[stage].OutputAdjoints(gradient.Scratch),
                gradient.Width,
                Math.Min(gradient.Width, surveyed.Length - first)
            )
        );
        Array.ForEach(gradient.Stages, stage => stage.Clear());
        Array.ForEach(optimizers, optimizer =>
            optimizer?.EndSurvey(surveyed.Length, schedule.Strength / Math.Sqrt(training.Count))
        );
    }

    public void Dispose() => gradient.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DrawBatch()
    {
        // One step of a Fisher–Yates shuffle for each path: an epoch without replacement, and no cost for paths never drawn.
        for (int i = 0; i < rows.Length; i++, cursor++)
        {
            cursor = cursor == order.Length ? 0 : cursor;
            int pick = cursor + random.Next(order.Length - cursor);
            (order[cursor], order[pick]) = (order[pick], order[cursor]);
            (rows[i], weights[i]) = (
                training.Rows[order[cursor]],
                training.Weights[order[cursor]] / (meanWeight * rows.Length)
            );
        }

        if (loss.Simulator.Model.Spec.Risk is not { Weight: > 0 } risk)
        {
            return;
        }

        // Which paths are in the tail is only known once the whole batch has been priced.
        for (int first = 0; first < rows.Length; first += gradient.Width)
        {
            int count = Math.Min(gradient.Width, rows.Length - first);
            loss.Play(gradient.Rollout, rows.AsSpan(first, count), 0);
            loss.Losses[..count].CopyTo(losses.AsSpan(first));
        }

        Score.WeighTail(losses, weights, risk, tailOrder, tailKeys);
    }
}
