using System.Diagnostics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>Minimizes the loss of a rule's allowed decisions over minibatches, changing the rule in place.</summary>
internal sealed class Descent : IDisposable
{
    /// <summary>Enough paths to estimate the covariance of a hundred features, given the damping.</summary>
    private const int SurveyPaths = 512;

    /// <summary>The optimizers' running means need this many steps before full steps are safe.</summary>
    private const int WarmUpSteps = 10;

    /// <summary>An exact last stage is solved on one path in so many in a descent, and this often at least. Cuts serve the rest.</summary>
    private const double PathsPerSolve = 8;
    private const double LeastSolves = 400;

    private readonly PathLoss loss;
    private readonly Sample training;
    private readonly Schedule schedule;
    private readonly Random random;
    private readonly RuleGradient gradient;
    private readonly StageOptimizer?[] optimizers;
    private readonly Exploration exploration;
    private readonly Minibatch batch;
    private readonly PairedChoices? pairs;
    private readonly Minibatch? pairedBatch;
    private readonly double solvedShare;
    private int taken;

    public Descent(PathLoss loss, Rule rule, Sample training, Schedule schedule, Random random)
    {
        Debug.Assert(schedule.Steps > 0 && schedule.Batch % 2 == 0);
        this.loss = loss;
        this.training = training;
        this.schedule = schedule;
        this.random = random;
        gradient = new(loss, rule);
        exploration = new(schedule, random);
        optimizers = [.. gradient.Rollout.Stages.Zip(gradient.Stages, OptimizerOf)];
        batch = new(training, Math.Min(schedule.Batch, training.Count), random);
        if (schedule.PairsChoices)
        {
            // Even a single path fills the batch, as each pair compares another choice.
            pairs = new(Model, gradient.Rollout.Stages, gradient.Width);
            pairedBatch = new(training, schedule.Batch, random);
        }

        double solves = Math.Max(LeastSolves, training.Count / PathsPerSolve);
        solvedShare = Math.Min(1, solves / ((double)schedule.Steps * batch.Rows.Length));
    }

    private Model Model => loss.Simulator.Model;

    /// <summary>Takes up to so many of the steps that are left. Returns false once there are none, or training is to stop.</summary>
    public bool Advance(int steps)
    {
        for (int end = Math.Min(taken + steps, schedule.Steps); taken < end; taken++)
        {
            if (loss.Run.ShouldStop())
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
        double progress = (double)step / schedule.Steps;
        double decay = (1 - progress) * (1 - progress);
        double warmUp = Math.Min(1, (step + 1.0) / WarmUpSteps);
        double pull = schedule.Pull * decay;
        var options = new BackwardOptions { Pull = pull, Leak = schedule.PullPastBound * pull };

        loss.Simulator.Lots.Rounds = schedule.PairsChoices;
        if (pairs is not { CoversAll: true })
        {
            pairs?.Rest();
            AddBatch(batch, null, options with { Pairs = pairs });
        }

        if (pairs is not null)
        {
            pairs.Reach = ReachAt(progress);
            AddBatch(pairedBatch!, pairs, options);
        }

        double kernelShrinkage = schedule.HasNewFeatures ? KernelShrinkageAt(progress) : 1;
        foreach (StageOptimizer? optimizer in optimizers)
        {
            optimizer?.Step(step, schedule, schedule.StepSize * warmUp * decay, kernelShrinkage);
        }
    }

    /// <summary>Measures the features' covariance and the gradient's noise under the rule as it stands.</summary>
    public void Survey()
    {
        int[] rows = loss.Run.Outliers.TameRows(training, SurveyPaths);
        rows = pairs is null ? rows : [.. rows.SelectMany(row => (int[])[row, row])];
        Array.ForEach(optimizers, optimizer => optimizer?.BeginSurvey());
        void Add(int stage, int firstRow, int lanes) =>
            optimizers[stage]!.Survey(gradient.Features(stage), gradient.OutputAdjoints(stage), gradient.Width, lanes);
        gradient.Observe(rows, pull: 0, Add, pairs is null ? null : (pairs, random));

        // The mean of n paths' gradients has 1 / √n of one path's noise.
        // A pair stands for every choice that it might have drawn, which adds noise that is not the sample's.
        double strength = schedule.Strength / Math.Sqrt(training.Count * (pairs is null ? 1.0 : 2 * pairs.ChoiceCount));
        Array.ForEach(optimizers, optimizer => optimizer?.EndSurvey(rows.Length, strength));
    }

    public void Dispose() => gradient.Dispose();

    /// <summary>A fifth of its price at first, and all of it from about a third of the way.</summary>
    private static double KernelShrinkageAt(double progress) => Math.Min(1, 0.2 + 6 * progress * progress);

    /// <summary>Pairs of amounts start a scale apart, to see the trend across jumps, and close in to a fifth of that.</summary>
    private static double ReachAt(double progress) => 1 - 0.8 * progress;

    private StageOptimizer? OptimizerOf(StageEvaluator stage, StageGradient slopes) =>
        slopes.Outputs > 0 ? new(stage, slopes, Model) : null;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddBatch(Minibatch paths, PairedChoices? choices, BackwardOptions options)
    {
        paths.Draw(copies: choices is null ? 1 : 2);
        if (Model.Spec.Risk is { Weight: > 0 } risk)
        {
            // Which paths are in the tail is only known once the whole batch has been priced.
            loss.Price(gradient.Rollout, paths.Rows, paths.Losses);
            paths.WeighTail(risk);
        }

        for (int first = 0; first < paths.Rows.Length; first += gradient.Width)
        {
            if (choices is null)
            {
                exploration.Plan(gradient.Width, before: loss.Run.LastLearnedStage);
            }
            else
            {
                exploration.Plan(gradient.Width, choices);
            }

            Range block = first..Math.Min(first + gradient.Width, paths.Rows.Length);

            // A wild input throws the raw decision so far that pulling it back would undo what the rule has learned from the rest.
            ReadOnlySpan<int> rows = paths.Rows.AsSpan(block);
            BackwardOptions own = loss.Run.Outliers.AnyIsWild(rows) ? options with { Pull = 0 } : options;
            gradient.AddBlock(rows, paths.Weights.AsSpan(block), own, solvedShare, exploration);
        }
    }
}
