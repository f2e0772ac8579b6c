using System.Numerics.Tensors;
using SmokFast.Numerics;
using SmokFast.Paper;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Ongoing;

/// <summary>Gives an affine rule its groups of kernels, whose atoms SMOK picks, and later prunes them by KOMP.</summary>
internal static class GroupChoice
{
    /// <summary>Several small groups beat one large one: few atoms can cover four dimensions, and not eight.</summary>
    private const int Groups = 4;
    private const int Dimensions = FloatGaussians.Dimensions;
    private const int AtomsInGroup = 16;

    /// <summary>States are few beside the signals, and a rule bends most in them, so a first direction leans their way.</summary>
    private const double FeedbackWeight = 2;

    private const int SurveyBlocks = 8;

    /// <summary>Adds groups with weights of zero, so that the rule decides as before.</summary>
    public static KernelRule AddGroups(Workbench bench, KernelRule affine, Fit fit, int mostAtoms, Random random)
    {
        StageRule old = affine.Stages[0];
        (double[][] points, double[][] slopes) = Survey(bench, affine, fit, random);
        int dimensions = Math.Min(Dimensions, old.Inputs.Length);
        int groups = Math.Clamp(mostAtoms / dimensions, 1, Groups);
        List<double> projections = [];
        List<double[]>[] atoms = new List<double[]>[groups];
        for (int group = 0; group < groups; group++)
        {
            double[][] directions =
            [
                .. Enumerable
                    .Range(0, dimensions)
                    .Select(row => Direction(old, row == 0 ? group % old.OutputCount : null, points, random)),
            ];
            projections.AddRange(directions.SelectMany(direction => direction));
            double[][] projected = Array.ConvertAll(points, point =>
                Array.ConvertAll(directions, direction => Reductions.Dot(direction, point))
            );
            atoms[group] = AtomSeeding.Pick(projected, slopes, Math.Min(AtomsInGroup, mostAtoms / groups));
        }

        if (Array.Exists(atoms, group => group.Count == 0))
        {
            return affine;
        }

        var kernels = new KernelGroups(
            dimensions,
            Array.ConvertAll(atoms, group => group.Count),
            [.. projections],
            [.. atoms.SelectMany(group => group).SelectMany(atom => atom)]
        );
        double[] weights =
        [
            .. old.Weights.Chunk(old.FeatureCount).SelectMany(row => row.Concat(new double[kernels.AtomCount])),
        ];
        return affine with { Stages = [old with { Groups = kernels, Weights = weights }] };
    }

    /// <summary>Drops the atoms that a group can do without, and refits the rest. No output moves by more than the budget for each group.</summary>
    public static KernelRule Prune(KernelRule rule, double budget)
    {
        StageRule old = rule.Stages[0];
        if (old.Groups is not { } groups)
        {
            return rule;
        }

        int affineFeatures = 1 + old.Inputs.Length;
        List<double>[] weights = [.. old.Weights.Chunk(old.FeatureCount).Select(row => row[..affineFeatures].ToList())];
        List<int> counts = [];
        List<double> projections = [];
        List<double> atoms = [];
        foreach (
            (int group, double[] projection) in groups.Projections.Chunk(groups.Dimensions * old.Inputs.Length).Index()
        )
        {
            using KernelExpansion expansion = Expansion(
                old,
                groups.AtomCounts[..group].Sum(),
                groups.AtomCounts[group]
            );
            using var pruner = new Komp(expansion, expansion.Count);
            pruner.Prune(0, budget * budget);
            if (expansion.Count > 0)
            {
                counts.Add(expansion.Count);
                projections.AddRange(projection);
                atoms.AddRange(AtomSeeding.AtomsOf(expansion).SelectMany(atom => atom));
                foreach ((int output, List<double> row) in weights.Index())
                {
                    row.AddRange(Enumerable.Range(0, expansion.Count).Select(atom => expansion.Weight(atom, output)));
                }
            }
        }

        KernelGroups? kept =
            counts.Count == 0 ? null : new(groups.Dimensions, [.. counts], [.. projections], [.. atoms]);
        return rule with { Stages = [old with { Groups = kept, Weights = [.. weights.SelectMany(row => row)] }] };
    }

    private static KernelExpansion Expansion(StageRule rule, int firstAtom, int count)
    {
        int dimensions = rule.Groups!.Dimensions;
        var expansion = new KernelExpansion([dimensions], [rule.OutputCount], 1);
        for (int atom = firstAtom; atom < firstAtom + count; atom++)
        {
            expansion.SetAmounts([
                .. rule.Weights.Chunk(rule.FeatureCount).Select(row => row[1 + rule.Inputs.Length + atom]),
            ]);
            expansion.Append(rule.Groups.Atoms.AsSpan(atom * dimensions, dimensions), 1);
        }

        return expansion;
    }

    /// <summary>A random direction, or that of one of the affine outputs, along which rules bend most. The points spread over one bandwidth in it.</summary>
    private static double[] Direction(StageRule rule, int? output, double[][] points, Random random)
    {
        double[] direction =
        [
            .. rule.Inputs.Select(input => (2 * random.NextDouble() - 1) * (input.IsFeedback ? FeedbackWeight : 1)),
        ];
        if (
            output is int row
            && rule.Weights.AsSpan(row * rule.FeatureCount + 1, direction.Length) is var own
            && Reductions.Norm(own) > 0
        )
        {
            own.CopyTo(direction);
        }

        double[] sorted = [.. points.Select(point => Reductions.Dot(direction, point)).Order()];
        double spread = (Statistics.Quantile(sorted, 0.84) - Statistics.Quantile(sorted, 0.16)) / 2;
        TensorPrimitives.Multiply(direction, 1 / Math.Max(spread, 0.1 * Reductions.Norm(direction)), direction);
        return direction;
    }

    /// <summary>The standardized inputs in the first period of some windows, and the loss's standardized slopes in the outputs there.</summary>
    private static (double[][] Points, double[][] Slopes) Survey(
        Workbench bench,
        KernelRule affine,
        Fit fit,
        Random random
    )
    {
        FloatRule played = bench.InFloats(affine);
        StageRule rule = affine.Stages[0];
        WindowStarts starts = bench.StartsIn(fit.Rows);
        using var window = new Window(bench, played, fit.Shape, fit.IsPaired, Kept.AllPeriods, fit.IsPaired);
        PairedChoices? pairs = fit.IsPaired ? new(bench.Model, [played.Stage], window.Width) : null;
        List<double[]> points = [];
        List<double[]> slopes = [];
        for (int block = 0; block < SurveyBlocks; block++)
        {
            pairs?.Plan(random);
            window.Play(starts, new(random.Next()), pairs);
            window.Backward(new(played), new() { Pairs = pairs });
            LaneTape tape = window.First.Tape;
            IEnumerable<int> lanes = Enumerable
                .Range(0, tape.Count)
                .Where(lane =>
                    tape.Groups?.Weights[lane] > 0 || (tape.Groups is null && (pairs is null || lane % 2 == 0))
                );
            foreach (
                int lane in lanes.Where(lane =>
                    GoldenSequence.At(block * tape.Count + lane) * tape.Count < 2 * FloatRows.Width
                )
            )
            {
                IEnumerable<int> inputs = Enumerable.Range(0, rule.Inputs.Length);
                IEnumerable<int> outputs = Enumerable.Range(0, rule.OutputCount);
                points.Add([.. inputs.Select(input => (double)window.First.Period.Input(input, lane))]);
                slopes.Add([.. outputs.Select(output => window.FirstAdjoints[output * window.Width + lane])]);
            }
        }

        for (int output = 0; output < rule.OutputCount; output++)
        {
            double deviation = Statistics.MeanAndDeviation([.. slopes.Select(slope => slope[output])]).Deviation;
            slopes.ForEach(slope =>
                slope[output] = deviation is > 0 and < double.PositiveInfinity ? slope[output] / deviation : 0
            );
        }

        return ([.. points], [.. slopes]);
    }
}
