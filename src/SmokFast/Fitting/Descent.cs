using System.Diagnostics;
using SmokFast.Numerics;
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

    /// <summary>A block with fewer operations than this takes about as long as handing it to another thread.</summary>
    private const double LeastOperationsToShare = 10_000;

    private readonly PathLoss loss;
    private readonly Sample training;
    private readonly Schedule schedule;
    private readonly Random random;
    private readonly Team team;
    private readonly BatchGradient batchGradient;
    private readonly RuleGradient gradient;
    private readonly StageOptimizer?[] optimizers;
    private readonly Action<int, int> moveStages;
    private readonly Minibatch batch;
    private readonly PairedChoices? pairs;
    private readonly Minibatch? pairedBatch;
    private int taken;
    private Move move;

    /// <summary>It uses up to so many threads, and takes the same steps on any number.</summary>
    public Descent(PathLoss loss, KernelRule rule, Sample training, Schedule schedule, Random random, int threads = 1)
    {
        Debug.Assert(schedule.Steps > 0 && schedule.Batch % 2 == 0);
        this.loss = loss;
        this.training = training;
        this.schedule = schedule;
        this.random = random;
        batch = new(training, Math.Min(schedule.Batch, training.Count), random);
        double solves = Math.Max(LeastSolves, training.Count / PathsPerSolve);
        double solvedShare = Math.Min(1, solves / ((double)schedule.Steps * batch.Rows.Length));
        team = new(Math.Min(threads, UsefulThreads(rule)));
        long seed = schedule.Explores ? random.NextInt64() : 0;
        batchGradient = new(loss, rule, schedule, solvedShare, seed, team);
        gradient = batchGradient.Total;
        optimizers = [.. gradient.Rollout.Stages.Zip(gradient.Stages, OptimizerOf)];
        moveStages = MoveStages;
        if (schedule.PairsChoices)
        {
            // Even a single path fills the batch, as each pair compares another choice.
            pairs = new(Model, gradient.Rollout.Stages, gradient.Width);
            pairedBatch = new(training, schedule.Batch, random);
        }
    }

    /// <summary>The threads that it found work for.</summary>
    public int Threads => team.Size;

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
        double proximal = schedule.Proximal * decay;
        if (pairs is not { CoversAll: true })
        {
            pairs?.Rest();
            AddBatch(batch, proximal, comparesPairs: false);
        }

        if (pairs is not null)
        {
            pairs.Spacing = SpacingAt(progress);
            AddBatch(pairedBatch!, proximal, comparesPairs: true);
        }

        double kernelShrinkage = schedule.HasNewFeatures ? KernelShrinkageAt(progress) : 1;
        move = new(step, schedule.StepSize * warmUp * decay, kernelShrinkage);
        team.Run(team.Size, moveStages);
    }

    /// <summary>Measures the features' covariance and the gradient's noise under the rule as it stands.</summary>
    public void Survey()
    {
        int[] rows = loss.Run.Outliers.TameRows(training, SurveyPaths);
        rows = pairs is null ? rows : [.. rows.SelectMany(row => (int[])[row, row])];
        Array.ForEach(optimizers, optimizer => optimizer?.BeginSurvey());
        void Add(int stage, int firstRow, int lanes) =>
            optimizers[stage]!.Survey(gradient.Features(stage), gradient.OutputAdjoints(stage), gradient.Width, lanes);
        gradient.Observe(rows, proximal: 0, Add, pairs is null ? null : (pairs, random));

        // The mean of n paths' gradients has 1 / √n of one path's noise.
        // A pair stands for every choice that it might have drawn, which adds noise that is not the sample's.
        double strength = schedule.Strength / Math.Sqrt(training.Count * (pairs is null ? 1.0 : 2 * pairs.ChoiceCount));
        Array.ForEach(optimizers, optimizer => optimizer?.EndSurvey(rows.Length, strength));
    }

    public void Dispose()
    {
        batchGradient.Dispose();
    }

    /// <summary>A fifth of its price at first, and all of it from about a third of the way.</summary>
    private static double KernelShrinkageAt(double progress) => Math.Min(1, 0.2 + 6 * progress * progress);

    /// <summary>Pairs of amounts start a scale apart, to see the trend across jumps, and close in to a fifth of that.</summary>
    private static double SpacingAt(double progress) => 1 - 0.8 * progress;

    private StageOptimizer? OptimizerOf(StageEvaluator stage, StageGradient slopes) =>
        slopes.Outputs > 0 ? new(stage, slopes, Model) : null;

    /// <summary>One for each block of a batch, where the blocks are independent and worth sharing out.</summary>
    private int UsefulThreads(KernelRule rule)
    {
        int width = loss.Simulator.Width;
        bool areIndependent = loss.Cuts is null && !schedule.PairsChoices;
        bool areLarge = width * Budget.OperationsPerPath(loss.Run, rule) >= LeastOperationsToShare;
        return areIndependent && areLarge ? (batch.Rows.Length + width - 1) / width : 1;
    }

    private void AddBatch(Minibatch paths, double proximal, bool comparesPairs)
    {
        paths.Draw(copies: comparesPairs ? 2 : 1);
        if (Model.Spec.Risk is { Weight: > 0 } risk)
        {
            // Which paths are in the tail is only known once the whole batch has been priced.
            loss.Simulator.Lots.Rounds = schedule.PairsChoices;
            loss.Price(gradient.Rollout, paths.Rows, paths.Losses);
            paths.WeighTail(risk);
        }

        batchGradient.Add(paths, proximal, schedule.AimPastBound * proximal, pairs, comparesPairs);
    }

    /// <summary>The stages share no parameters, so each member of the team can move a share of them.</summary>
    private void MoveStages(int share, int member)
    {
        for (int stage = share; stage < optimizers.Length; stage += team.Size)
        {
            optimizers[stage]?.Step(move.Step, schedule, move.StepSize, move.KernelShrinkage);
        }
    }

    private readonly record struct Move(int Step, double StepSize, double KernelShrinkage);
}
