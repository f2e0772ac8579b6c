using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>
/// Disturbs raw decisions during training, in three ways.
/// <list type="bullet">
/// <item>Smoothing adds a little noise to every decision, which rounds off the kinks of the cost. On a short history every
/// path near a kink then counts, and not only the few that sit on it.</item>
/// <item>Some paths are put well off course at one stage, so that later stages learn to follow the state and not just the
/// plan. Otherwise they would ignore a planner who overrules an earlier decision.</item>
/// <item>Pairs of lanes take the two sides of a discrete choice.</item>
/// </list>
/// A stage does not learn from a path that is later put off course or made to choose, since it would learn to guard against that.
/// </summary>
internal sealed class Exploration(Schedule schedule, Random random) : IPerturbation
{
    /// <summary>In scales: about as far as the rule itself moves a decision between paths.</summary>
    private const double UsualOffCourseSize = 0.6;

    private const int OnCourse = -1;

    private readonly int[] offCourseStages = new int[Simulator.MostLanes];
    private readonly double[] learnsAfter = new double[Simulator.MostLanes];
    private readonly double[] noise = new double[Simulator.MostLanes];

    /// <summary>
    /// Starts each block at random, and grows by the share for each path. A path goes off course when it reaches 1, so every
    /// block meets the share to within a path.
    /// </summary>
    private double credit;

    /// <summary>The choices that the planned block compares, if it does.</summary>
    public PairedChoices? Pairs { get; private set; }

    /// <summary>For each lane, the last stage that must not learn from it.</summary>
    public ReadOnlySpan<Quad> LearnsAfter => learnsAfter.AsSpan().Quads();

    /// <summary>Plans a block in which paths go off course only before a given stage.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Plan(int width, int before)
    {
        Pairs = null;
        credit = random.NextDouble();
        for (int lane = 0; lane < width; lane++)
        {
            learnsAfter[lane] = offCourseStages[lane] = DrawOffCourseStage(before);
        }
    }

    /// <summary>Plans a block whose neighbouring lanes hold the same path, and are alike until their choice.</summary>
    public void Plan(int width, PairedChoices pairs)
    {
        Pairs = pairs;
        pairs.Plan(random);
        credit = random.NextDouble();
        for (int lane = 0; lane < width; lane += 2)
        {
            int choosing = pairs.StageOf(lane);
            offCourseStages[lane] = offCourseStages[lane + 1] = DrawOffCourseStage(choosing);
            learnsAfter[lane] = learnsAfter[lane + 1] = choosing - 1;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(Rollout rollout, int stage)
    {
        int lanesOfPath = Pairs is null ? 1 : 2;
        for (int lane = 0; lane < rollout.Width; lane += lanesOfPath)
        {
            if (offCourseStages[lane] == stage)
            {
                PutOffCourse(rollout, stage, lane, lanesOfPath);
            }
        }

        if (schedule.Smoothing > 0 && Pairs is null)
        {
            Smooth(rollout, stage);
        }

        Pairs?.Apply(rollout, stage);
    }

    private static double UnitOf(Rollout rollout, StageEvaluator rule, int output, int lane) =>
        rule.Units[output] is int signal ? rollout.Simulator.Signals[signal * rollout.Width + lane] : 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int DrawOffCourseStage(int before)
    {
        credit += before > 0 ? schedule.OffCourseShare : 0;
        if (credit < 1)
        {
            return OnCourse;
        }

        credit--;
        return random.Next(before);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PutOffCourse(Rollout rollout, int stage, int lane, int lanes)
    {
        StageEvaluator rule = rollout.Stages[stage];
        Span<double> raw = rollout.Simulator.Raw;
        for (int output = 0; output < rule.DecisionCount; output++)
        {
            int decision = rule.FirstDecision + output;
            double size = schedule.OffCourseSizes?[decision] ?? UsualOffCourseSize * rule.Scales[output];
            double shift = size * UnitOf(rollout, rule, output, lane) * Draw();
            foreach (ref double value in raw.Slice(decision * rollout.Width + lane, lanes))
            {
                value += shift;
            }
        }

        for (int choice = 0; choice < rule.SwitchCount; choice++)
        {
            rollout.Simulator.Logits.Slice(choice * rollout.Width + lane, lanes).Fill(Draw());
        }
    }

    /// <summary>A stage's decisions share one draw, so that their total is smoothed as much as each of them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Smooth(Rollout rollout, int stage)
    {
        StageEvaluator rule = rollout.Stages[stage];
        int width = rollout.Width;
        for (int lane = 0; lane < width; lane++)
        {
            noise[lane] = schedule.Smoothing * Draw();
        }

        for (int output = 0; output < rule.DecisionCount; output++)
        {
            Span<double> raw = rollout.Simulator.Raw.Slice((rule.FirstDecision + output) * width, width);
            for (int lane = 0; lane < width; lane++)
            {
                raw[lane] += noise[lane] * rule.Scales[output] * UnitOf(rollout, rule, output, lane);
            }
        }
    }

    /// <summary>Mean 0 and variance 1, since the difference of two uniform draws has a variance of a sixth.</summary>
    private double Draw() => Math.Sqrt(6) * (random.NextDouble() - random.NextDouble());
}
