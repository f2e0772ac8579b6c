using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>
/// Finds a problem's <see cref="Units"/>. A few dozen paths are each solved roughly in hindsight, and the mean and spread
/// of those solutions become the decisions' centers and scales. The solutions themselves are thrown away.
/// </summary>
internal sealed class Calibration
{
    private const int StepsInRound = 60,
        MostRounds = 10,
        SettlingRounds = 2;
    private const double FirstStep = 0.3,
        Escaped = 4,
        LeastShareOfGuess = 0.2;

    private readonly TrainingRun run;
    private readonly Variable[] decisions;
    private readonly int[] rows;
    private readonly Dimensions dimensions;

    /// <summary>Each path's own decisions, as [decision][lane].</summary>
    private readonly double[] plans;

    private Calibration(TrainingRun run)
    {
        (this.run, decisions, rows) = (run, run.Model.Decisions, run.Outliers.TameRows(run.Paths, Simulator.MostLanes));
        dimensions = new(run.History, rows);
        plans = new double[decisions.Length * Width];
    }

    private int Width => Simd.RoundUp(rows.Length, rows.Length <= Simd.Width ? Simd.Width : 16);

    public static Units Run(TrainingRun run) => new Calibration(run).Measure();

    private Units Measure()
    {
        Dictionary<int, (double Size, double Spread)> guesses = decisions
            .Select(decision => decision.Series)
            .Distinct()
            .ToDictionary(series => series, dimensions.Guess);
        Dictionary<int, double> Floors() =>
            guesses.ToDictionary(
                pair => pair.Key,
                pair => LeastShareOfGuess * Math.Min(pair.Value.Size, pair.Value.Spread)
            );
        Dictionary<int, double> scales = guesses.ToDictionary(pair => pair.Key, pair => pair.Value.Size);
        for (int round = 0, settled = 0; settled < SettlingRounds && !(round > 0 && run.ShouldStop()); round++)
        {
            if (round == MostRounds)
            {
                // Hindsight can be unbounded where no real rule is, so the first guess has to do.
                Array.Clear(plans);
                return Describe(guesses.ToDictionary(pair => pair.Key, pair => pair.Value.Size));
            }

            Dictionary<int, double> moves = Descend(Describe(scales), requireFeasible: round == 0),
                spreads = Spreads(),
                floors = Floors();
            settled += moves.Any(move => move.Value > Escaped) ? 0 : 1;
            scales = scales.ToDictionary(
                pair => pair.Key,
                pair =>
                    moves[pair.Key] > Escaped
                        ? 2 * pair.Value * moves[pair.Key]
                        : Math.Max(spreads[pair.Key], floors[pair.Key])
            );
        }

        EvenOut(scales, guesses);
        return Describe(scales);
    }

    /// <summary>
    /// Hindsight never picks the safe member of a family, which a real rule may need the most. Its scale would be so small that the
    /// projection left all the adjusting to the others, so members that no data sizes are kept near the family's usual scale.
    /// </summary>
    private void EvenOut(Dictionary<int, double> scales, Dictionary<int, (double Size, double Spread)> guesses)
    {
        foreach (
            IGrouping<string, int> family in decisions
                .DistinctBy(decision => decision.Series)
                .GroupBy(decision => decision.Quantity, decision => decision.Series)
        )
        {
            double usual = Math.Sqrt(family.Average(series => Math.Pow(scales[series] / guesses[series].Size, 2)));
            foreach (int series in family.Where(series => guesses[series].Spread == guesses[series].Size))
            {
                scales[series] = Math.Max(scales[series], usual * guesses[series].Size);
            }
        }
    }

    private Span<double> Plan(int decision) => plans.AsSpan(decision * Width, rows.Length);

    private Dictionary<int, double> Spreads() =>
        decisions
            .GroupBy(decision => decision.Series)
            .ToDictionary(
                series => series.Key,
                series =>
                    Math.Sqrt(
                        series.Average(decision =>
                            Math.Pow(Statistics.MeanAndDeviation(Plan(decision.Node.Index)).Deviation, 2)
                        )
                    )
            );

    private Units Describe(Dictionary<int, double> seriesScales)
    {
        double[] centers = Array.ConvertAll(decisions, decision =>
            Statistics.MeanAndDeviation(Plan(decision.Node.Index)).Mean
        );
        double[] scales = Array.ConvertAll(decisions, decision => seriesScales[decision.Series]);
        double ScaleOf(Node node) => dimensions.ScaleOf(node, seriesScales);
        return new(centers, scales, Slopes(new(centers, scales, [0], ScaleOf)), ScaleOf);
    }

    /// <summary>Measured a scale or so away from the centers, since at an optimum a smooth cost has no slope.</summary>
    private double[] Slopes(Units units)
    {
        using var loss = new PathLoss(run, units, Width, null, Penalties.None);
        Random random = run.RandomFor(2);
        double[] squares = new double[decisions.Length];
        for (int i = 0; i < plans.Length; i++)
        {
            loss.Simulator.Raw[i] = units.Centers[i / Width] + units.Scales[i / Width] * (2 * random.NextDouble() - 1);
        }

        Play(loss, stage =>
        {
            for (int j = run.Model.FirstDecision[stage]; j < run.Model.FirstDecision[stage + 1]; j++)
            {
                squares[j] =
                    System.Numerics.Tensors.TensorPrimitives.SumOfSquares(
                        loss.Simulator.Tape.Adjoint(run.Model.Columns.Length + j).Doubles()
                    ) / rows.Length;
            }
        });
        Dictionary<int, double> bySeries = decisions
            .GroupBy(decision => decision.Series)
            .ToDictionary(
                series => series.Key,
                series =>
                    Math.Sqrt(series.Average(decision => squares[decision.Node.Index]))
                    * units.Scales[series.First().Node.Index]
            );
        double[] felt = [.. bySeries.Values.Where(slope => slope > 0).Order()];
        return Array.ConvertAll(decisions, decision => bySeries[decision.Series] > 0 ? bySeries[decision.Series]
            : felt.Length > 0 ? felt[0]
            : 1);
    }

    /// <summary>Improves every path's plan by Adam, and returns how many scales each series moved at most.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Dictionary<int, double> Descend(Units units, bool requireFeasible)
    {
        using var loss = new PathLoss(run, units, Width, null, new(Linear: 3, Quadratic: 0));
        Simulator simulator = loss.Simulator;
        double[] momentum = new double[plans.Length],
            energy = new double[plans.Length];
        plans.CopyTo(simulator.Raw);
        for (int step = 0; step < StepsInRound; step++)
        {
            Play(loss, null);
            if (
                step == 0
                && requireFeasible
                && simulator.DeadEnds.Broken.Take(rows.Length).All(broken => broken is not null)
            )
            {
                JointFeasibility.Require(run.History, rows, units.Scales);
            }

            double rate = FirstStep * (1 - (double)step / StepsInRound),
                unbias = 1 - Math.Pow(0.9, step + 1);
            Span<double> raw = simulator.Raw,
                slopes = simulator.RawAdjoints,
                chosen = simulator.Decisions;
            for (int j = 0, i = 0; j < decisions.Length; j++)
            {
                (double scale, double slope) = (units.Scales[j], units.Slopes[j]);
                for (int lane = 0; lane < Width; lane++, i++)
                {
                    double gradient = slopes[i] * scale / slope + 0.1 * (raw[i] - chosen[i]) / scale;
                    momentum[i] = 0.5 * (momentum[i] + gradient);
                    energy[i] = 0.9 * energy[i] + 0.1 * gradient * gradient;
                    raw[i] -= rate * scale * momentum[i] / (Math.Sqrt(energy[i] / unbias) + 1e-9);
                }
            }
        }

        Dictionary<int, double> moves = [];
        for (int i = 0; i < plans.Length; i++)
        {
            int series = decisions[i / Width].Series;
            moves[series] = Math.Max(
                moves.GetValueOrDefault(series),
                i % Width < rows.Length ? Math.Abs(simulator.Decisions[i] - plans[i]) / units.Scales[i / Width] : 0
            );
            plans[i] = simulator.Decisions[i];
        }

        return moves;
    }

    /// <summary>Runs the simulator's raw decisions forwards and their subgradients back.</summary>
    private void Play(PathLoss loss, Action<int>? beforeProjection)
    {
        using var rollout = new Rollout(loss.Simulator, stages: [], keepsFeatures: false);
        using var backward = new Backpropagation([], Width, []);
        loss.Play(rollout, rows);
        loss.Weights.Clear();
        loss.Weights[..rows.Length].Fill(1);
        loss.Seed();
        backward.Run(rollout, loss, new() { BeforeProjection = beforeProjection });
    }
}
