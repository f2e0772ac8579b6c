using SmokFast.Faults;
using SmokFast.Language;
using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Paper;

/// <summary>
/// SMOK and MOK, one path at a time: a = (1 − ηλ)·a, a new atom at the path with the weight −η∇c, and then KOMP.
/// Once its dictionary has stopped growing, a step allocates nothing.
/// </summary>
internal sealed class SmokLearner : IDisposable
{
    /// <summary>A step of this many scales can only come from a run that has diverged, or from an absurd path.</summary>
    private const double LargestStep = 1e12;

    private readonly SmokSetup setup;
    private readonly RiskSpec? risk;
    private readonly PenalizedCost? cost;
    private readonly ExactStageCost? exactCost;
    private readonly StageRule[] ruled;
    private readonly PathScaler scaler;

    // One value for each output, padded with zeros.
    private readonly Quad[] centers;
    private readonly Quad[] scales;
    private readonly Quad[] stepFactors;
    private readonly Quad[] decisions;
    private readonly Quad[] amounts;

    public SmokLearner(Problem problem, SmokSetup setup, SmokSettings settings, ExactStageCost? exactCost)
    {
        this.setup = setup;
        this.exactCost = exactCost;
        Settings = settings;
        risk = problem.Model.Spec.Risk;
        cost = exactCost is null ? new(problem, setup.PenaltyWeights(problem.Model, settings.Penalty)) : null;
        ruled = [.. setup.Start.Stages.TakeWhile((stage, index) => index == 0 || stage.ExtendsPrevious)];
        scaler = new([.. ruled.SelectMany(stage => stage.Inputs)]);

        // Each stage sees its own inputs and those of all stages before it.
        int seen = 0;
        int[] stageInputs = Array.ConvertAll(ruled, stage => seen += stage.Inputs.Length);
        Expansion = new(stageInputs, Array.ConvertAll(ruled, stage => stage.OutputCount), settings.Bandwidth);

        int outputs = Expansion.OutputCount;
        centers = Simd.Padded(setup.Start.Centers.AsSpan(0, outputs));
        scales = Simd.Padded(setup.Start.Scales.AsSpan(0, outputs));
        stepFactors = Array.ConvertAll(scales, scale => -scale / setup.CostScale);
        decisions = new Quad[scales.Length];
        amounts = new Quad[scales.Length];
        LoadAtoms();
        Pruner = settings.Prunes ? new(Expansion, settings.MostAtoms) : null;
        if (Expansion.Count > settings.MostAtoms)
        {
            Pruner?.Prune(0, -1);
        }
    }

    public SmokSettings Settings { get; }

    public KernelExpansion Expansion { get; }

    public Komp? Pruner { get; }

    public long Steps { get; set; }

    /// <summary>The running estimate of the value at risk, if the problem has a risk setting.</summary>
    public double Threshold { get; set; }

    /// <summary>Takes one step. Returns false, having changed nothing, if the path's cost or subgradient is out of all range.</summary>
    /// <param name="path">A checked path.</param>
    /// <param name="row">Its row in the history, or −1.</param>
    /// <param name="atom">For MOK, the atom that this path already is, or −1; the step is added to it, which is the same function.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Learn(ReadOnlySpan<double> path, int row = -1, int atom = -1)
    {
        ReadOnlySpan<double> point = scaler.PointOf(path);
        ReadOnlySpan<double> raw = Decide(point);
        Span<double> subgradient = amounts.AsSpan().Doubles()[..raw.Length];
        TailWeight weight = TailWeight.For(risk, Threshold);
        double total = cost?.Evaluate(path, raw, subgradient, weight)
            ?? exactCost!.Evaluate(path, row, raw, subgradient, weight);

        double step = Settings.Diminishing
            ? Settings.StepSize / (1 + Steps / SmokSettings.HalvingSteps)
            : Settings.StepSize;
        if (!(ScaleAmounts(step) <= LargestStep && double.IsFinite(total)))
        {
            return false;
        }

        Expansion.SetAmounts(subgradient);
        double decay = 1 - step * Settings.Regularization;
        double budget = Settings.Parsimony * step * step;
        if (Pruner is not null)
        {
            Pruner.AddAndPrune(point, decay, budget * budget);
        }
        else if (atom >= 0)
        {
            Expansion.AddTo(atom, decay);
        }
        else
        {
            Expansion.Append(point, decay);
        }

        if (risk is not null)
        {
            // The subgradient of CVaR in its threshold, which starts at the first cost seen.
            double slope = 1 - (total > Threshold ? 1 / (1 - risk.Level) : 0);
            Threshold = Steps == 0 ? total : Threshold - step * setup.CostScale * slope;
        }

        Steps++;
        return true;
    }

    public KernelRule ToRule()
    {
        StageRule[] stages = [.. setup.Start.Stages];
        int firstInput = 0;
        int firstOutput = 0;
        foreach ((int index, StageRule stage) in ruled.Index())
        {
            stages[index] = WithAtoms(stage, firstInput, firstOutput);
            firstInput += stage.Inputs.Length;
            firstOutput += stage.OutputCount;
        }

        return setup.Start with
        {
            Stages = stages,
        };
    }

    public void Dispose()
    {
        Expansion.Dispose();
        Pruner?.Dispose();
        exactCost?.Dispose();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<double> Decide(ReadOnlySpan<double> point)
    {
        Span<Quad> raw = decisions;
        Expansion.Predict(point, raw.Doubles());
        ReadOnlySpan<Quad> times = scales.AsSpan(0, raw.Length);
        ReadOnlySpan<Quad> plus = centers.AsSpan(0, raw.Length);
        for (int i = 0; i < raw.Length; i++)
        {
            raw[i] = Simd.MulAdd(raw[i], times[i], plus[i]);
        }

        return raw.Doubles()[..Expansion.OutputCount];
    }

    /// <summary>Turns the subgradient into the new atom's weights, and returns the sum of their sizes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double ScaleAmounts(double step)
    {
        Span<Quad> all = amounts;
        ReadOnlySpan<Quad> factors = stepFactors.AsSpan(0, all.Length);
        Quad size = default;
        for (int i = 0; i < all.Length; i++)
        {
            Quad amount = all[i] * (step * factors[i]);
            all[i] = amount;
            size += Vector256.Abs(amount);
        }

        return Vector256.Sum(size);
    }

    /// <summary>A stage with its share of the expansion. The weights of its constant and its inputs stay zero.</summary>
    private StageRule WithAtoms(StageRule stage, int firstInput, int firstOutput)
    {
        int count = Expansion.Count;
        int inputs = stage.Inputs.Length;
        int features = 1 + inputs + count;
        double[] atoms = new double[count * inputs];
        double[] weights = new double[stage.OutputCount * features];
        for (int atom = 0; atom < count; atom++)
        {
            for (int c = 0; c < inputs; c++)
            {
                atoms[atom * inputs + c] = Expansion.Atom(atom, firstInput + c);
            }

            for (int i = 0; i < stage.OutputCount; i++)
            {
                weights[i * features + 1 + inputs + atom] = Expansion.Weight(atom, firstOutput + i);
            }
        }

        return stage with
        {
            Bandwidths = [.. Enumerable.Repeat(Settings.Bandwidth, inputs)],
            AtomCount = count,
            Atoms = atoms,
            Weights = weights,
        };
    }

    private void LoadAtoms()
    {
        int count = ruled[0].AtomCount;
        Limits.Check(
            Settings.Prunes ? count : 0,
            Limits.Atoms,
            "atoms in a warm start that is to be pruned",
            16.0 * count * count * Expansion.Groups
        );
        Expansion.Reserve(Simd.RoundUp(count + 1, StageKernels.AtomTile));
        for (int atom = 0; atom < count; atom++)
        {
            Expansion.SetAmounts([
                .. ruled.SelectMany(stage =>
                    Enumerable
                        .Range(0, stage.OutputCount)
                        .Select(i => stage.Weights[i * stage.FeatureCount + 1 + stage.Inputs.Length + atom])
                ),
            ]);
            Expansion.Append(
                [.. ruled.SelectMany(stage => stage.Atoms.Skip(atom * stage.Inputs.Length).Take(stage.Inputs.Length))],
                1
            );
        }
    }
}
