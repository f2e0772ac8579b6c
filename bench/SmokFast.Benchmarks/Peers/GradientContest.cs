using SmokFast.Fitting;
using SmokFast.Rules;

namespace SmokFast.Benchmarks;

/// <summary>The gradient of one step of a fixed horizon, in all the parameters of a stored rule. The update is left out.</summary>
internal sealed class GradientContest(string folder) : PeerContest(folder)
{
    private const int Batch = 128;

    private readonly PathSet paths = new InventorySample(3).Paths(2000, 1);
    private readonly int[] rows = [.. Enumerable.Range(0, Batch).Select(index => 15 * index)];

    private KernelRule Rule => field ??= (KernelRule)Policy.Load(PathOf("policy.json")).Rule;

    public override void Prepare()
    {
        IEnumerable<double> NumbersOf(StageRule stage, int index) =>
            [
                stage.AtomCount,
                Rule.Centers[index],
                Rule.Scales[index],
                .. stage.Inputs.Select(input => input.Center),
                .. stage.Inputs.Select(input => 1 / input.Scale),
                .. stage.Bandwidths.Select(bandwidth => 1 / bandwidth),
                .. stage.Atoms.Select((place, at) => place / stage.Bandwidths[at % stage.Bandwidths.Length]),
                .. stage.Weights,
            ];
        Save("gradient-rule.in", [.. Rule.Stages.SelectMany(NumbersOf)]);
        Save("gradient-paths.in", paths.Values.Span);
        Save("gradient-rows.in", Array.ConvertAll(rows, row => (double)row));
    }

    public override void Time()
    {
        var run = new TrainingRun(paths, new(), null, default);
        using var loss = new PathLoss(run, Budget.Width(run), null, Penalties.For(run));
        using var gradient = new RuleGradient(loss, Rule);
        double[] weights = [.. Enumerable.Repeat(1.0 / Batch, gradient.Width)];
        void Compute()
        {
            Array.ForEach(gradient.Stages, stage => stage.Clear());
            for (int first = 0; first < Batch; first += gradient.Width)
            {
                gradient.AddBlock(rows.AsSpan(first, gradient.Width), weights, default);
            }

            Array.ForEach(gradient.Stages, stage => stage.Settle());
        }

        double seconds = Fastest(Compute, seconds: 1);
        Record(
            "gradient",
            seconds,
            [.. gradient.Stages.SelectMany(stage => stage.Weights.Concat(stage.Atoms).Concat(stage.LogSharpness))]
        );
    }
}
