using SmokFast.Fitting;
using SmokFast.Paper;
using SmokFast.Reference;

namespace SmokFast.Tests;

[Trait("Category", "Numeric")]
public class SmokTests
{
    [SeededProperty(MaxTest = 40)]
    public void Komp_makes_the_reference_s_choices_within_its_budget(Seed seed, byte stageByte, bool capped)
    {
        var random = seed.Random();
        int seen = 1,
            cap = capped ? random.Next(1, 7) : 9;
        int[] inputs = [.. Enumerable.Range(0, 1 + stageByte % 6).Select(_ => seen += random.Next(2))],
            outputs = [.. inputs.Select((_, stage) => random.Next(stage == 0 ? 1 : 0, 3))];
        double bandwidth = random.Between(0.4, 1),
            budget = random.Between(0.05, 0.6);
        var reference = new NaiveSmok(inputs, outputs, bandwidth);
        using var expansion = new KernelExpansion(inputs, outputs, bandwidth);
        using var komp = new Komp(expansion, cap);
        double[] predicted = new double[outputs.Sum()];
        foreach (double[] point in random.Rows(25, inputs[^1], 1.5))
        {
            expansion.Predict(point, predicted);
            Check.Close(reference.Predict(point), predicted, 0, 1e-6);
            double[] gradient = random.Vector(predicted.Length);
            expansion.SetAmounts([.. gradient.Select(slope => -0.5 * slope)]);
            bool forced = expansion.Count == cap;
            double spent = komp.AddAndPrune(point, 1 - 0.5 * 0.2, budget * budget);
            reference.Descend(point, gradient, 0.5, 0.2);
            double trueError = reference.Prune(budget, cap);

            Assert.Equal(reference.Atoms.Flat(), Dense.Matrix(expansion.Count, inputs[^1], expansion.Atom).Flat());
            Check.Close(trueError, spent, 1e-5, 1e-8);
            Assert.True(forced || trueError <= budget * budget * (1 + 1e-6));
        }
    }

    [SeededProperty(MaxTest = 16)]
    public void Whole_runs_on_the_inventory_problem_match_the_reference(Seed seed, bool prunes, bool diminishing)
    {
        PathSet paths = Cases.Inventory.Paths(prunes ? 40 : 70, seed.Random().Next());
        SmokSetup setup = SmokSetup.From(new TrainingRun(paths, Cases.QuickSmok, null, default));
        var settings = new SmokSettings(0.2, 0.05, 0.5, 1.5, 1.5, diminishing, prunes, 50);
        using var learner = new SmokLearner(paths.Problem, setup, settings, null);
        var reference = new NaiveSmok([1, 2, 3], [1, 1, 1], settings.Bandwidth);
        var inputs = setup.Start.Stages.SelectMany(stage => stage.Inputs).ToArray();
        double scale = setup.Start.Scales[0];
        double[] Point(double[] path) => [.. inputs.Select((input, c) => (path[c] - input.Center) / input.Scale)];
        double[] Orders(double[] path) =>
            [.. reference.Predict(Point(path)).Select((value, t) => setup.Start.Centers[t] + scale * value)];
        for (int row = 0; row < paths.Count; row++)
        {
            double[] path = paths[row].ToArray();
            double step = settings.StepSize / (diminishing ? 1 + row / 1000.0 : 1);
            Assert.True(learner.Learn(path));
            double[] gradient = NaiveInventory.Subgradient(
                path,
                Orders(path),
                settings.Penalty * setup.CostScale / (scale * scale)
            );
            reference.Descend(
                Point(path),
                [.. gradient.Select(slope => slope * scale / setup.CostScale)],
                step,
                settings.Regularization
            );
            _ = prunes ? reference.Prune(settings.Parsimony * step * step) : 0;
        }

        var policy = new Policy(paths.Problem, learner.ToRule(), [], TrainingMethod.Smok, null);
        Assert.Equal(reference.Atoms.Count, policy.AtomCount);
        Assert.InRange(policy.AtomCount, prunes ? 2 : paths.Count, prunes ? paths.Count / 2 : paths.Count);
        foreach (double[] path in Cases.Inventory.Draw(new(5)).Take(10))
        {
            double previous = 0;
            Check.Close(
                [.. Orders(path).Select(order => previous = Math.Clamp(order, 0, Math.Min(150, 200 - previous)))],
                policy.Decide(path),
                0,
                1e-5
            );
        }
    }

    [SeededProperty(MaxTest = 10)]
    public void Large_dictionaries_keep_the_diagonal_of_the_inverse(Seed seed)
    {
        var random = seed.Random();
        using var expansion = new KernelExpansion([2, 3], [1, 1], 0.5);
        using var komp = new Komp(expansion, 37);
        foreach (double[] point in random.Rows(150, 3, 2))
        {
            expansion.Predict(point, new double[2]);
            expansion.SetAmounts(random.Vector(2));
            komp.AddAndPrune(point, 0.99, 1e-6);
        }

        Assert.Equal(37, expansion.Count);
        AssertSoundFactor(expansion, komp, stage: 1, inputs: 3, bandwidth: 0.5);
    }

    [SeededProperty(MaxTest = 20)]
    public void Kernel_values_match_the_reference_in_every_tile_of_atoms(Seed seed, byte count)
    {
        var random = seed.Random();
        int[] inputs = [1, 1, 4, 6, 7];
        using var expansion = new KernelExpansion(inputs, [1, 1, 1, 1, 1], 2);
        double[][] atoms = random.Rows(random.Next(45) + count % 16, inputs[^1]);
        Array.ForEach(atoms, atom => expansion.Append(atom, 1));
        double[] point = random.Vector(inputs[^1]);
        expansion.ComputeKernel(point);
        Check.Close(
            Dense
                .Matrix(inputs.Length, atoms.Length, (t, j) => NaiveKernel.Value(point, atoms[j], inputs[t], 2))
                .Flat(),
            Dense.Matrix(inputs.Length, atoms.Length, (t, j) => expansion.Kernel(t / 4)[j][t % 4]).Flat(),
            1e-14
        );
    }

    [SeededProperty(MaxTest = 10)]
    public void A_checkpoint_holds_the_factor_row_by_row(Seed seed)
    {
        const int Atoms = 11;
        var random = seed.Random();
        using var expansion = new KernelExpansion([3], [1], 0.5);
        double[][] atoms = random.Rows(Atoms, 3);
        Array.ForEach(atoms, atom => expansion.Append(atom, 1));
        using var komp = new Komp(expansion, Atoms);

        double[][] gram = Dense.Matrix(Atoms, Atoms, (i, j) =>
            NaiveKernel.Value(atoms[i], atoms[j], 3, 0.5) + (i == j ? Komp.Jitter : 0)
        );
        double[][] root = Dense.Cholesky(gram)!;
        double[] unitLower = [.. root.SelectMany((row, i) => row[..i].Select((value, j) => value / root[j][j]))];
        double[] firstStage = [.. komp.Factors[0].Export().Chunk(4).Select(lanes => lanes[0])];
        Check.Close(unitLower, firstStage[..unitLower.Length], 0, 1e-9);
    }

    [SeededProperty(MaxTest = 30)]
    public void Hinges_sums_and_penalties_over_a_set_have_the_slopes_of_their_formulas(Seed seed)
    {
        var random = seed.Random();
        int items = random.Next(1, 11);
        Problem problem = new ProblemBuilder(2)
            .Covariates("x")
            .Set("item", items)
            .Decision("u", ["item"], min: "-0.5", max: "0.5")
            .Constraint("u + 2 * lag(u) <= 0.7")
            .Constraint("sum(u) == x")
            .Minimize("3 * max(sum(u) - x, 0.2) + sum(max(-u, 0)) + square(sum(u))")
            .Build();
        double x = random.Between(-1, 1);
        static double Square(double value) => value * value;
        double Cost(double[] u) =>
            u.Chunk(items).Sum(stage => 3 * Math.Max(stage.Sum() - x, 0.2) + Square(stage.Sum()))
            + u.Sum(value => Math.Max(-value, 0));
        double Penalty(double[] u) =>
            u.Sum(value => Square(Math.Max(Math.Abs(value) - 0.5, 0)))
            + u.Select((value, j) => Square(Math.Max(value + 2 * u.ElementAtOrDefault(j - items) - 0.7, 0))).Sum()
            + u.Chunk(items).Sum(stage => Square(stage.Sum() - x));

        // The second path must not see what the first left behind.
        var cost = new PenalizedCost(problem, _ => 0.3);
        double[] slopes = new double[2 * items];
        foreach (double[] u in random.Rows(2, 2 * items))
        {
            Check.Close(Cost(u), cost.Evaluate([x], u, slopes, new(0, 2, 2)), 1e-13);
            double Loss(int j, double by)
            {
                double[] moved = [.. u.Select((value, k) => k == j ? value + by : value)];
                return 2 * Cost(moved) + 0.3 * Penalty(moved);
            }

            Check.Close([.. u.Select((_, j) => (Loss(j, 1e-7) - Loss(j, -1e-7)) / 2e-7)], slopes, 0, 1e-5);
        }
    }

    internal static void AssertSoundFactor(
        KernelExpansion expansion,
        Komp komp,
        int stage,
        int inputs,
        double bandwidth
    )
    {
        int count = expansion.Count;
        double[][] atoms = Dense.Matrix(count, inputs, expansion.Atom),
            gram = Dense.Matrix(count, count, (i, j) =>
                NaiveKernel.Value(atoms[i], atoms[j], inputs, bandwidth) + (i == j ? 1e-7 : 0)
            );
        for (int j = 0; j < count; j++)
        {
            Check.Close(
                Dense.Solve(gram, [.. atoms.Select((_, i) => i == j ? 1.0 : 0)])![j],
                komp.Factors[0].InverseDiagonal[j][stage],
                1e-4
            );
        }
    }
}
