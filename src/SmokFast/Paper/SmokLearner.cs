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
    private readonly int[] sources,
        categories;
    private readonly double[] inputCenters,
        inputFactors,
        point,
        centers,
        scales,
        stepFactors,
        decisions,
        gradient;

    public SmokLearner(Problem problem, SmokSetup setup, SmokSettings settings, ExactStageCost? exactCost)
    {
        (this.setup, Settings, this.exactCost, risk) = (setup, settings, exactCost, problem.Model.Spec.Risk);
        cost = exactCost is null ? new(problem, setup.PenaltyWeights(problem.Model, settings.Penalty)) : null;
        ruled = [.. setup.Start.Stages.TakeWhile((stage, index) => index == 0 || stage.ExtendsPrevious)];
        RuleInput[] inputs = [.. ruled.SelectMany(stage => stage.Inputs)];
        (sources, categories) = (
            Array.ConvertAll(inputs, input => input.Sources[0]),
            Array.ConvertAll(inputs, input => input.Kind == InputKind.Category ? input.Category : -1)
        );
        (inputCenters, inputFactors, point) = (
            Array.ConvertAll(inputs, input => input.Center),
            Array.ConvertAll(inputs, input => 1 / input.Scale),
            new double[inputs.Length]
        );
        int seen = 0;
        Expansion = new(
            [.. ruled.Select(stage => seen += stage.Inputs.Length)],
            [.. ruled.Select(OutputsOf)],
            settings.Bandwidth
        );
        (centers, scales) = (setup.Start.Centers[..Expansion.OutputCount], setup.Start.Scales[..Expansion.OutputCount]);
        (stepFactors, decisions, gradient) = (
            Array.ConvertAll(scales, scale => -scale / setup.CostScale),
            new double[scales.Length],
            new double[scales.Length]
        );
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
        Span<double> z = point,
            u = decisions,
            amounts = gradient;
        for (int c = 0; c < z.Length; c++)
        {
            double value =
                categories[c] < 0 ? path[sources[c]]
                : path[sources[c]] == categories[c] ? 1
                : 0;
            z[c] = double.ClampNative(
                (value - inputCenters[c]) * inputFactors[c],
                -StageRule.InputLimit,
                StageRule.InputLimit
            );
        }

        Expansion.Predict(z, u);
        for (int j = 0; j < u.Length; j++)
        {
            u[j] = double.MultiplyAddEstimate(u[j], scales[j], centers[j]);
        }

        TailWeight weight = TailWeight.For(risk, Threshold);
        double total = cost?.Evaluate(path, u, amounts, weight) ?? exactCost!.Evaluate(path, row, u, amounts, weight);
        double step = Settings.Diminishing
                ? Settings.StepSize / (1 + Steps / SmokSettings.HalvingSteps)
                : Settings.StepSize,
            size = total - total;
        for (int j = 0; j < amounts.Length; j++)
        {
            size += Math.Abs(amounts[j] *= step * stepFactors[j]);
        }

        if (!(size <= LargestStep))
        {
            return false;
        }

        Expansion.SetAmounts(amounts);
        double decay = 1 - step * Settings.Regularization,
            budget = Settings.Parsimony * step * step;
        if (Pruner is not null)
        {
            Pruner.AddAndPrune(z, decay, budget * budget);
        }
        else if (atom >= 0)
        {
            Expansion.AddTo(atom, decay);
        }
        else
        {
            Expansion.Append(z, decay);
        }

        if (risk is not null)
        {
            Threshold =
                Steps == 0
                    ? total
                    : Threshold + step * setup.CostScale * ((total > Threshold ? 1 / (1 - risk.Level) : 0) - 1);
        }

        Steps++;
        return true;
    }

    public Rule ToRule()
    {
        StageRule[] stages = [.. setup.Start.Stages];
        for (int stage = 0, firstInput = 0, firstOutput = 0, count = Expansion.Count; stage < ruled.Length; stage++)
        {
            (int inputs, int outputs) = (ruled[stage].Inputs.Length, OutputsOf(ruled[stage]));
            double[] atoms = new double[count * inputs],
                weights = new double[outputs * (1 + inputs + count)];
            for (int atom = 0; atom < count; atom++)
            {
                for (int c = 0; c < inputs; c++)
                {
                    atoms[atom * inputs + c] = Expansion.Atom(atom, firstInput + c);
                }

                for (int i = 0; i < outputs; i++)
                {
                    weights[i * (1 + inputs + count) + 1 + inputs + atom] = Expansion.Weight(atom, firstOutput + i);
                }
            }

            stages[stage] = ruled[stage] with
            {
                Bandwidths = [.. Enumerable.Repeat(Settings.Bandwidth, inputs)],
                AtomCount = count,
                Atoms = atoms,
                Weights = weights,
            };
            (firstInput, firstOutput) = (firstInput + inputs, firstOutput + outputs);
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

    private static int OutputsOf(StageRule stage) => stage.Weights.Length / stage.FeatureCount;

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
                        .Range(0, OutputsOf(stage))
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
