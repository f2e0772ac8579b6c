using SmokFast.Fitting;
using SmokFast.Rules;

namespace SmokFast.Paper;

/// <summary>One run of SMOK or MOK over several epochs, keeping the iterate with the lowest loss on the training paths.</summary>
internal sealed class SmokRun(TrainingRun run, SmokSetup setup, PathLoss loss)
{
    private const int SolvesInRun = 600;

    /// <summary>Told the steps taken and the rule at each checkpoint.</summary>
    public Action<long, KernelRule>? Observer { get; init; }

    /// <summary>Each row as often as its weight says. Fractions are first multiplied up, so that rounding them changes little.</summary>
    private static int[] Epoch(Sample training)
    {
        const double LeastEpochOfFractions = 10_000;
        double factor = training.Weights.All(double.IsInteger)
            ? 1
            : Math.Max(LeastEpochOfFractions / training.Weights.Sum(), 1);
        List<int> order = [];
        double due = 0.5;
        foreach ((int row, double weight) in training.Rows.Zip(training.Weights))
        {
            due += factor * weight;
            order.AddRange(Enumerable.Repeat(row, (int)due - order.Count));
        }

        return [.. order];
    }

    /// <summary>Null if the run diverged.</summary>
    public KernelRule? Train(Sample training, SmokSettings settings, int epochs)
    {
        int[] order = Epoch(training);
        long steps = epochs * (long)Math.Ceiling(training.Weights.Sum()),
            checkEvery = Math.Max(steps / (settings.Prunes ? 20 : 8), 1);
        ExactStageCost? exact = loss.Cuts is null
            ? null
            : new(
                run.Model,
                setup,
                settings.Penalty,
                run.Solver!,
                loss.Cuts,
                (int)Math.Clamp(steps / SolvesInRun, 1, 1000)
            );
        using var learner = new SmokLearner(run.Problem, setup, settings, exact);
        Dictionary<int, int>? atoms = settings.Prunes ? null : [];
        Sample judged = training.Spread(loss.Cuts is null ? 2000 : 300);
        Random random = run.RandomFor(RandomUse.Smok);
        (KernelRule? best, double bestLoss) = (null, double.PositiveInfinity);
        void Judge()
        {
            KernelRule rule = learner.ToRule();
            Observer?.Invoke(learner.Steps, rule);
            double found = loss.Evaluate(rule, judged, solvedShare: 0.05).Loss;
            (best, bestLoss) = found < bestLoss ? (rule, found) : (best, bestLoss);
        }

        if (setup.Start.AtomCount > 0)
        {
            Judge();
        }

        for (long step = 0; step < steps; step++)
        {
            if (step % order.Length == 0)
            {
                random.Shuffle(order);
            }

            int row = order[step % order.Length],
                atom = atoms is null || atoms.TryAdd(row, learner.Expansion.Count) ? -1 : atoms[row];
            if (!learner.Learn(run.History[row], row, atom))
            {
                return null;
            }

            bool stopping = step % 64 == 63 && run.ShouldStop();
            if (stopping || (steps - 1 - step) % checkEvery == 0)
            {
                Judge();
            }

            if (stopping)
            {
                break;
            }
        }

        return best;
    }
}
