using SmokFast.Fitting;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Horizon;

/// <summary>
/// Moves a rule's intercepts, in place, to wherever trial shows a lower loss. It needs no gradient, so it sees across jumps.
/// Stages are taken from the last to the first, as in a dynamic program: each is judged with the later ones already improved.
/// </summary>
internal sealed class InterceptSearch
{
    /// <summary>In strides: up to several periods' worth more of an amount.</summary>
    private static readonly double[] LongMoves = [-2, -1, -0.5, -0.25, 0.25, 0.5, 1, 1.5, 2, 3, 4];

    /// <summary>In scales. Each is tried both ways from the best place so far.</summary>
    private static readonly double[] ShortMoves = [0.5, 0.25, 0.12, 0.06, 0.03];

    /// <summary>In scales: turns a firm yes into a no.</summary>
    private const double Flip = 4;

    /// <summary>A sweep judges on as many paths as these operations allow, within limits; about a tenth of a second.</summary>
    private const double OperationsPerSweep = 1e8;
    private const double OperationsPerSolve = 1e4;
    private const int LeastPaths = 64;
    private const int MostPaths = 4096;

    /// <summary>Swaps grow with the square of a stage's yes/no decisions.</summary>
    private const int MostSwapped = 24;

    private readonly KernelRule rule;
    private readonly PathLoss loss;
    private readonly Sample sample;

    public InterceptSearch(KernelRule rule, PathLoss loss, Sample paths)
    {
        this.rule = rule;
        this.loss = loss;
        double trials = LongMoves.Length * rule.Stages.Sum(stage => stage.OutputCount);
        double perPath = Budget.OperationsPerPath(Run, rule) + (Run.Solver is null ? 0 : OperationsPerSolve);
        double affordable = OperationsPerSweep / (trials * perPath);
        sample = Run.AreScenarios ? paths : paths.Spread((int)Math.Clamp(affordable, LeastPaths, MostPaths));
    }

    private TrainingRun Run => loss.Run;

    private Model Model => Run.Model;

    /// <summary>For each decision, a long way: the usual amount of its series, as a set-up cost makes one order serve several periods.</summary>
    public static double[] Strides(TrainingRun run)
    {
        Units units = run.Units;
        Dictionary<int, double> usual = run
            .Model.Decisions.GroupBy(decision => decision.Series)
            .ToDictionary(
                series => series.Key,
                series => series.Average(decision => Math.Abs(units.Centers[decision.Node.Index]))
            );
        return [.. run.Model.Decisions.Select((decision, j) => Math.Max(usual[decision.Series], units.Scales[j]))];
    }

    /// <summary>Each stage is judged with the stages before it put off course, the same way in every trial.</summary>
    public void TryLongMoves(Schedule exploring, int seed)
    {
        double[] strides = Strides(Run);
        Sample varied = Repeated(sample);
        for (int stage = Run.LastLearnedStage; stage >= 0; stage--)
        {
            double LossOffCourse()
            {
                var exploration = new Exploration(exploring, new(seed));
                IPerturbation Plan()
                {
                    exploration.Plan(loss.Simulator.Width, before: stage);
                    return exploration;
                }

                return loss.Evaluate(rule, stage > 0 ? varied : sample, planBlock: Plan).Loss;
            }

            double lowest = LossOffCourse();
            for (int output = 0; output < rule.Stages[stage].OutputCount; output++)
            {
                int decision = Model.FirstDecision[stage] + output;
                double stride = IsChoice(stage, output) ? Flip / 2 : strides[decision] / rule.Scales[decision];
                lowest = Move(stage, output, LongMoves.Select(move => move * stride), lowest, LossOffCourse);
            }
        }
    }

    public void TryShortMoves()
    {
        double lowest = LossOnCourse();
        for (int stage = Run.LastLearnedStage; stage >= 0; stage--)
        {
            for (int output = 0; output < rule.Stages[stage].OutputCount; output++)
            {
                foreach (double move in ShortMoves)
                {
                    lowest = Move(stage, output, [-move, move], lowest, LossOnCourse);
                }
            }
        }
    }

    /// <summary>One site for another, or one item for another in a knapsack: neither half of that is a gain alone.</summary>
    public void TrySwaps()
    {
        double lowest = LossOnCourse();
        foreach ((int t, StageRule stage) in rule.Stages.Index().Where(pair => pair.Item.Inputs.Length == 0))
        {
            int[] choices =
            [
                .. Enumerable.Range(0, stage.OutputCount).Where(output => IsChoice(t, output)).Take(MostSwapped),
            ];
            foreach ((int first, int second) in choices.SelectMany(first => choices.Select(second => (first, second))))
            {
                double yes = stage.Weights[first] - NeutralOf(t, first);
                double no = stage.Weights[second] - NeutralOf(t, second);
                if (yes <= 0 || no > 0 || Run.ShouldStop())
                {
                    continue;
                }

                double[] before = [.. stage.Weights];
                stage.Weights[first] += no - yes;
                stage.Weights[second] += yes - no;
                double found = LossOnCourse();
                if (found < lowest)
                {
                    lowest = found;
                }
                else
                {
                    before.CopyTo(stage.Weights, 0);
                }
            }
        }
    }

    /// <summary>A few paths are repeated, so that each is put off course in several ways.</summary>
    private static Sample Repeated(Sample paths)
    {
        int count = paths.Count * (int)Math.Ceiling(2.0 * LeastPaths / paths.Count);
        return paths.Pick([.. Enumerable.Range(0, count).Select(position => position % paths.Count)]);
    }

    private bool IsChoice(int stage, int output) =>
        output >= Run.OutputsAt(stage) || Model.Feasible.IsYesOrNo(Model.FirstDecision[stage] + output);

    /// <summary>The output at which a choice turns from no to yes.</summary>
    private double NeutralOf(int stage, int output)
    {
        int decision = Model.FirstDecision[stage] + output;
        return output >= Run.OutputsAt(stage) ? 0 : (0.5 - rule.Centers[decision]) / rule.Scales[decision];
    }

    private double LossOnCourse() => loss.Evaluate(rule, sample).Loss;

    /// <summary>Keeps the best of some moves of one intercept, if any is a gain, and returns the loss there.</summary>
    private double Move(int stage, int output, IEnumerable<double> moves, double lowest, Func<double> judge)
    {
        StageRule part = rule.Stages[stage];
        ref double intercept = ref part.Weights[output * part.FeatureCount];
        double start = intercept;
        double best = start;
        foreach (double move in moves.TakeWhile(_ => !Run.ShouldStop()))
        {
            intercept = start + move;
            double found = judge();
            if (found < lowest)
            {
                lowest = found;
                best = intercept;
            }
        }

        intercept = best;
        return lowest;
    }
}
