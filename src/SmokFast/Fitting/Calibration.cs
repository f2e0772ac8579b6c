using System.Numerics.Tensors;
using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>
/// Finds a problem's <see cref="Units"/>. A few dozen paths are each solved roughly in hindsight, and the mean and spread
/// of those solutions become the decisions' centers and scales. The solutions themselves are thrown away. Scales are kept
/// by series: one decision's is the same in all stages.
/// </summary>
internal sealed class Calibration
{
    /// <summary>Each round's steps shrink to zero from this many scales, so a decision can move nine scales in a round.</summary>
    private const double FirstStep = 0.3;
    private const int StepsInRound = 60;

    /// <summary>A decision that moved this many scales in a round has not arrived yet, and gets a larger scale.</summary>
    private const double StillMoving = 4;

    /// <summary>One round to arrive, and one to settle in the scale that was found.</summary>
    private const int SettledRounds = 2;
    private const int MostRounds = 10;

    /// <summary>A decision that hindsight never varies still needs a scale: this share of the first guess.</summary>
    private const double LeastShareOfGuess = 0.2;

    // Rough solutions need only a mild penalty, and a short memory suits so few steps.
    private const double Proximal = 0.1;
    private const double Momentum = 0.5;
    private const double Memory = 0.9;
    private static readonly Penalties MildPenalty = new(Linear: 3, Quadratic: 0);

    /// <summary>Rounding to a third of the scale adds under 1% to a decision's variance. Coarser lots must be learned as choices.</summary>
    private const double CoarseLot = 1 / 3.0;

    private readonly TrainingRun run;
    private readonly Variable[] decisions;
    private readonly int[] rows;
    private readonly PathLevel? level;
    private readonly int?[]? decisionUnits;
    private readonly Dimensions dimensions;
    private readonly Dictionary<int, SizeGuess> guesses;

    /// <summary>Each path's own decisions, and the unit that they are measured in, as [decision][lane].</summary>
    private readonly double[] plans;
    private readonly double[] laneUnits;

    private Calibration(TrainingRun run, int[] rows, PathLevel? level, int?[]? decisionUnits)
    {
        this.run = run;
        this.rows = rows;
        this.level = level;
        this.decisionUnits = decisionUnits;
        decisions = run.Model.Decisions;
        plans = new double[decisions.Length * Width];
        laneUnits = [.. plans.Select((_, at) => UnitOf(at / Width, at % Width))];
        dimensions = new(run.History, rows, decision => laneUnits.AsSpan(decision * Width, rows.Length).ToArray());
        guesses = decisions
            .Select(decision => decision.Series)
            .Distinct()
            .ToDictionary(series => series, dimensions.Guess);
    }

    private int Width => Simd.RoundUp(rows.Length, rows.Length <= Simd.Width ? Simd.Width : 16);

    /// <summary>With a level, the decisions that have a unit are measured in it.</summary>
    public static Units Run(TrainingRun run, PathLevel? level = null, int?[]? decisionUnits = null) =>
        new Calibration(run, run.Outliers.TameRows(run.Paths, Simulator.MostLanes), level, decisionUnits).Measure();

    /// <summary>For each series of decisions, how large it is in each of some paths' hindsight solutions.</summary>
    public static Dictionary<int, double[]> HindsightSizes(TrainingRun run, int[] rows)
    {
        var calibration = new Calibration(run, rows, null, null);
        calibration.Measure();
        double SizeIn(IEnumerable<Variable> series, int lane) =>
            series.Average(decision => Math.Abs(calibration.Plan(decision)[lane]));
        return calibration.BySeries(series => rows.Select((_, lane) => SizeIn(series, lane)).ToArray());
    }

    private Units Measure()
    {
        Dictionary<int, double> firstScales = BySeries(series => guesses[series.Key].Size);
        Dictionary<int, double> scales = firstScales;
        int settled = 0;
        for (int round = 0; settled < SettledRounds && (round == 0 || !run.ShouldStop()); round++)
        {
            if (round == MostRounds)
            {
                // Hindsight can be unbounded where no real rule is, so the first guess has to do.
                Array.Clear(plans);
                return WithRoomForLots(Describe(firstScales));
            }

            Dictionary<int, double> moves = Descend(Describe(scales), requiresFeasible: round == 0);
            settled += moves.Values.Any(move => move > StillMoving) ? 0 : 1;
            scales = BySeries(series => NextScale(series, scales[series.Key], moves[series.Key]));
        }

        EvenOutFamilies(scales);
        return WithRoomForLots(Describe(scales));
    }

    private double NextScale(IGrouping<int, Variable> series, double scale, double move)
    {
        if (move > StillMoving)
        {
            return 2 * scale * move;
        }

        double variance = series.Average(decision =>
            Math.Pow(Statistics.MeanAndDeviation(Plan(decision)).Deviation, 2)
        );
        SizeGuess guess = guesses[series.Key];
        return Math.Max(Math.Sqrt(variance), LeastShareOfGuess * Math.Min(guess.Size, guess.Spread));
    }

    /// <summary>
    /// Hindsight never picks the safe member of a family, which a real rule may need the most. Its scale would be so small that the
    /// projection left all the adjusting to the others, so members that no data sizes are kept near the family's usual scale.
    /// </summary>
    private void EvenOutFamilies(Dictionary<int, double> scales)
    {
        IEnumerable<IGrouping<string, int>> families = decisions
            .DistinctBy(decision => decision.Series)
            .GroupBy(decision => decision.Quantity, decision => decision.Series);
        foreach (IGrouping<string, int> family in families)
        {
            double usualShare = Math.Sqrt(family.Average(series => Math.Pow(scales[series] / guesses[series].Size, 2)));
            foreach (int series in family.Where(series => guesses[series].Spread == guesses[series].Size))
            {
                scales[series] = Math.Max(scales[series], usualShare * guesses[series].Size);
            }
        }
    }

    /// <summary>A relaxed yes or no may hardly vary, but the rule must be able to get from one lot to the next.</summary>
    private Units WithRoomForLots(Units units)
    {
        if (run.Model.Unrolled.Lots.Length == 0)
        {
            return units;
        }

        using PathLoss loss = NewLoss(units, Penalties.None);
        Play(loss);
        LaneTape tape = loss.Simulator.Tape;
        double StepOf(int decision) =>
            run.Model.Feasible.Lots[decision]?.Step is { } step
                ? Reductions.Sum(tape.Lanes(tape.Tape.SlotOf(step))[..rows.Length]) / rows.Length
                : 0;
        double[] steps = [.. Enumerable.Range(0, decisions.Length).Select(StepOf)];
        bool hasCoarseLots = steps.Zip(units.Scales).Any(pair => pair.First > CoarseLot * pair.Second);
        double[] scales = [.. steps.Zip(units.Scales, (step, scale) => Math.Max(scale, step / 2))];
        return units.InScales(scales) with { HasCoarseLots = hasCoarseLots };
    }

    private Units Describe(Dictionary<int, double> seriesScales)
    {
        double[] centers = Array.ConvertAll(decisions, decision => Statistics.MeanAndDeviation(Plan(decision)).Mean);
        double[] scales = Array.ConvertAll(decisions, decision => seriesScales[decision.Series]);
        var units = new Units(centers, scales, Slopes: [0], node => dimensions.ScaleOf(node, seriesScales))
        {
            Level = level,
            DecisionUnits = decisionUnits,
        };
        return units with { Slopes = MeasureSlopes(units) };
    }

    /// <summary>Measured a scale or so away from the centers, since at an optimum a smooth cost has no slope.</summary>
    private double[] MeasureSlopes(Units units)
    {
        using PathLoss loss = NewLoss(units, Penalties.None);
        Random random = run.RandomFor(RandomUse.Calibration);
        for (int at = 0; at < plans.Length; at++)
        {
            double offset = units.Scales[at / Width] * (2 * random.NextDouble() - 1);
            loss.Simulator.Raw[at] = (units.Centers[at / Width] + offset) * laneUnits[at];
        }

        double[] squares = new double[decisions.Length];
        void Note(int stage)
        {
            for (int j = run.Model.FirstDecision[stage]; j < run.Model.FirstDecision[stage + 1]; j++)
            {
                Span<double> slopes = loss.Simulator.Tape.Adjoint(run.Model.Columns.Length + j).Doubles();
                squares[j] = Reductions.SumOfSquares(slopes) / rows.Length;
            }
        }

        Play(loss, beforeProjection: Note);
        Dictionary<int, double> slopes = BySeries(series =>
            Math.Sqrt(series.Average(decision => squares[decision.Node.Index]))
            * units.Scales[series.First().Node.Index]
        );

        // A decision that the cost does not feel, such as a spill, takes the smallest slope of those that it does.
        double least = slopes.Values.Where(slope => slope > 0).DefaultIfEmpty(1).Min();
        return Array.ConvertAll(decisions, decision => slopes[decision.Series] > 0 ? slopes[decision.Series] : least);
    }

    /// <summary>Improves every path's plan by Adam, and returns how many scales each series moved at most.</summary>
    private Dictionary<int, double> Descend(Units units, bool requiresFeasible)
    {
        using PathLoss loss = NewLoss(units, MildPenalty);
        Simulator simulator = loss.Simulator;
        double[] means = new double[plans.Length];
        double[] meanSquares = new double[plans.Length];
        TensorPrimitives.Multiply(plans, laneUnits, simulator.Raw);
        for (int step = 0; step < StepsInRound; step++)
        {
            Play(loss);
            if (
                step == 0
                && requiresFeasible
                && simulator.DeadEnds.Broken.Take(rows.Length).All(broken => broken is not null)
            )
            {
                JointFeasibility.Require(run.History, rows, units.Scales);
            }

            TakeStep(simulator, units, step, means, meanSquares);
        }

        double[] before = [.. plans];
        TensorPrimitives.Divide(simulator.Decisions[..plans.Length], laneUnits, plans);
        double MoveOf(Variable decision) =>
            Enumerable.Range(decision.Node.Index * Width, rows.Length).Max(at => Math.Abs(plans[at] - before[at]))
            / units.Scales[decision.Node.Index];
        return BySeries(series => series.Max(MoveOf));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void TakeStep(Simulator simulator, Units units, int step, double[] means, double[] meanSquares)
    {
        double stepSize = FirstStep * (1 - (double)step / StepsInRound);
        double gathered = 1 - Math.Pow(Memory, step + 1);
        Span<double> raw = simulator.Raw;
        Span<double> slopes = simulator.RawAdjoints;
        Span<double> chosen = simulator.Decisions;
        int width = Width;
        for (int j = 0, at = 0; j < decisions.Length; j++)
        {
            for (int lane = 0; lane < width; lane++, at++)
            {
                double scale = units.Scales[j] * laneUnits[at];
                double slope =
                    slopes[at] * units.Scales[j] / units.Slopes[j] + Proximal * (raw[at] - chosen[at]) / scale;
                means[at] = Momentum * means[at] + (1 - Momentum) * slope;
                meanSquares[at] = Memory * meanSquares[at] + (1 - Memory) * slope * slope;
                raw[at] -= stepSize * scale * means[at] / (Math.Sqrt(meanSquares[at] / gathered) + 1e-9);
            }
        }
    }

    /// <summary>Runs the simulator's raw decisions forwards and their subgradients back.</summary>
    private void Play(PathLoss loss, Action<int>? beforeProjection = null)
    {
        using var rollout = new Rollout(loss.Simulator, stages: [], keepsFeatures: false);
        using var backward = new Backpropagation([], Width, []);
        loss.Play(rollout, rows);
        loss.Weights.Clear();
        loss.Weights[..rows.Length].Fill(1);
        loss.Seed();
        backward.Run(rollout, loss, new() { BeforeProjection = beforeProjection });
    }

    private PathLoss NewLoss(Units units, Penalties penalties) =>
        new(run with { Units = units }, Width, null, penalties);

    private double UnitOf(int decision, int lane) =>
        decisionUnits?[decision] is not null && lane < rows.Length ? level!.Of(run.History[rows[lane]]) : 1;

    private Span<double> Plan(Variable decision) => plans.AsSpan(decision.Node.Index * Width, rows.Length);

    private Dictionary<int, T> BySeries<T>(Func<IGrouping<int, Variable>, T> value) =>
        decisions.GroupBy(decision => decision.Series).ToDictionary(series => series.Key, value);
}
