using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Policies;
using SmokFast.Rules;

namespace SmokFast.Training.Solved;

/// <summary>
/// The recipe for a small linear tree: solve it as one program, and write the decisions as a kernel rule with an atom on each
/// node. On the tree that rule is exact, and between its nodes it interpolates.
/// </summary>
internal static class TreeTrainer
{
    /// <summary>
    /// A kernel is this share as wide as the nearest two nodes are apart. They then overlap by e⁻⁸ at most, which with up to
    /// <see cref="Limits.Atoms"/> nodes keeps their matrix diagonally dominant.
    /// </summary>
    private const double WidthOfSpacing = 0.25;

    /// <summary>Each sweep gains about three digits, unless hundreds of nodes are all equally near.</summary>
    private const int Sweeps = 40;

    /// <summary>An integer program's result is taken if it is proved this near the optimum, which learning seldom beats.</summary>
    private const double MostGap = 0.02;
    private const double ExactGap = 1e-4;

    /// <summary>Null if the tree is not linear, is too large, or has no optimum. The usual recipe then fits it, or says what is wrong.</summary>
    public static Outcome? TryTrain(TrainingRun run)
    {
        TrainingOptions options = run.Options;
        LinearSolver solver = options.Solver ?? LinearSolver.Default;
        bool isWanted =
            options is
            { Method: TrainingMethod.Auto, SolvePeriods: null, Bandwidth: null, Regularization: null, Penalty: null };
        if (!isWanted || run.ShouldStop() || TreeProgram.Of(run, solver) is not { } tree)
        {
            return null;
        }

        DecisionSizes sizes = DecisionSizes.Of(run);
        int mostNodes = Enumerable
            .Range(0, run.Model.Stages)
            .Max(stage => run.OutputsAt(stage) > 0 ? tree.Nodes[stage].Max() + 1 : 1);
        if (mostNodes > (options.MaxAtoms ?? Limits.Atoms) || tree.Solve(sizes.Scales, solver) is not { } solution)
        {
            return null;
        }

        double[][] decisions = solution.Decisions;
        double[] scales = sizes.Scales;
        double[] centers = Array.ConvertAll(decisions, values => values.Average());
        var inputs = new Inputs(run.History, run.Paths);
        StageRule Stage(int stage)
        {
            IEnumerable<int> outputs = Enumerable.Range(run.Model.FirstDecision[stage], run.OutputsAt(stage));
            double[][] targets =
            [
                .. outputs.Select(j => Array.ConvertAll(decisions[j], value => (value - centers[j]) / scales[j])),
                .. run
                    .Model.Switches.ByStage[stage]
                    .Select(choice => Array.ConvertAll(solution.Tests[choice.Argument], isOn => 2 * isOn - 1)),
            ];
            int[] rows =
            [
                .. run.Paths.Rows.Zip(tree.Nodes[stage]).DistinctBy(path => path.Second).Select(path => path.First),
            ];
            return targets.Length == 0 || rows.Length == 1
                ? StageRule.None with
                {
                    Weights = Array.ConvertAll(targets, target => target[0]),
                }
                : Interpolate(
                    [.. Enumerable.Range(0, run.Model.KnownColumns[stage]).SelectMany(inputs.Of)],
                    run.History,
                    rows,
                    targets
                );
        }

        var rule = new KernelRule(
            [.. Enumerable.Range(0, run.Model.Stages).Select(Stage)],
            centers,
            scales,
            run.Solver is not null
        );
        var policy = new Policy(run.Problem, rule, [], TrainingMethod.Auto, options.Solver);
        PathSet scenarios = run.History.Take(run.Paths.Rows).WithWeights(run.Paths.Weights);
        double cost = run.Model.Sign * PolicyEvaluator.Run(policy, scenarios, options.ThreadCount).RiskAdjusted;

        // A test that sits on its edge may fall the other way for the rule than for the program, and a search may end far from a proof.
        double size = Math.Abs(solution.Cost) + 1e-3 * sizes.LargestCost;
        double gap = (cost - solution.Cost + solution.Gap) / size;
        if (run.WhyNotConvex is not null && gap > MostGap && !run.ShouldStop())
        {
            return null;
        }

        bool isExact = run.WhyNotConvex is null || gap < ExactGap;
        string program = run.WhyNotConvex is null ? "one linear program" : "one integer program";
        string found = isExact
            ? "the tree's exact optimum"
            : FormattableString.Invariant($"within {100 * gap:0.##}% of the tree's optimum");
        KeyValuePair<string, string>[] settings =
        [
            new("rule", $"{found}, from {program}"),
            new("validation", $"none, as the {run.Paths.Count} distinct paths are taken as all the scenarios"),
        ];
        return new(rule, cost, null, null, settings, []) { IsOptimal = isExact };
    }

    /// <summary>A line through the nodes' decisions, and kernels for what it misses.</summary>
    private static StageRule Interpolate(RuleInput[] inputs, PathSet history, int[] rows, double[][] targets)
    {
        double[][] atoms = Array.ConvertAll(rows, row => Array.ConvertAll(inputs, input => input.On(history[row])));
        double[][] byInput = Array.ConvertAll(inputs, input => Array.ConvertAll(rows, row => input.On(history[row])));
        double[][] kernels = Array.ConvertAll(atoms, atom =>
            Array.ConvertAll(atoms, other => inputs.Length == 0 ? 0 : Reductions.Distance(atom, other))
        );
        double bandwidth =
            WidthOfSpacing * kernels.SelectMany(row => row).Where(distance => distance > 0).DefaultIfEmpty(1).Min();
        kernels = Array.ConvertAll(kernels, row =>
            Array.ConvertAll(row, distance => Math.Exp(-0.5 * Math.Pow(distance / bandwidth, 2)))
        );

        double[] Weights(double[] target)
        {
            Regression line = Regression.Stepwise(byInput, target, Array.ConvertAll(target, _ => 1.0), fitsAll: true);
            double[] missed = [.. target.Zip(line.Predict(byInput, rows.Length), (wanted, given) => wanted - given)];
            double[] heights = new double[rows.Length];
            for (int sweep = 0; sweep < Sweeps; sweep++)
            {
                for (int node = 0; node < heights.Length; node++)
                {
                    heights[node] += missed[node] - Reductions.Dot(kernels[node], heights);
                }
            }

            double[] slopes = new double[inputs.Length];
            foreach ((int input, double slope) in line.Inputs.Zip(line.Weights))
            {
                slopes[input] = slope;
            }

            return [line.Intercept, .. slopes, .. heights];
        }

        return new(
            inputs,
            Array.ConvertAll(inputs, _ => bandwidth),
            rows.Length,
            [.. atoms.SelectMany(atom => atom)],
            [.. targets.SelectMany(Weights)]
        );
    }
}
