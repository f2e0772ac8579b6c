namespace SmokFast.Reference;

/// <summary>
/// Algorithms 1 and 2 of the paper, as printed: every candidate removal is a dense least-squares problem, and its error is the
/// norm of the difference of two functions. Two things differ, as in the engine: the appended weight is −η∇c, and the errors of
/// one step's removals are added up against the budget.
/// </summary>
/// <param name="stageInputs">How many coordinates each stage's kernel sees.</param>
/// <param name="stageOutputs">How many decisions each stage makes.</param>
/// <param name="bandwidth">The kernel's width.</param>
public sealed class NaiveSmok(int[] stageInputs, int[] stageOutputs, double bandwidth)
{
    private const double Jitter = 1e-7;

    private readonly int[] stageOf = [.. stageOutputs.SelectMany((count, stage) => Enumerable.Repeat(stage, count))];

    public List<double[]> Atoms { get; } = [];

    /// <summary>For each atom, one weight for each decision.</summary>
    public List<double[]> Weights { get; private set; } = [];

    public double[] Predict(double[] point) =>
        [
            .. stageOf.Select(
                (stage, output) =>
                    Atoms
                        .Select(
                            (atom, j) =>
                                Weights[j][output] * NaiveKernel.Value(atom, point, stageInputs[stage], bandwidth)
                        )
                        .Sum()
            ),
        ];

    /// <summary>One step of functional stochastic gradient descent.</summary>
    public void Descend(double[] point, double[] gradient, double stepSize, double regularization)
    {
        Weights =
        [
            .. Weights.Select(own => Array.ConvertAll(own, weight => (1 - stepSize * regularization) * weight)),
            Array.ConvertAll(gradient, slope => -stepSize * slope),
        ];
        Atoms.Add(point);
    }

    /// <summary>KOMP. Returns the squared norm of the whole change that it made to the function.</summary>
    public double Prune(double budget, int mostAtoms = int.MaxValue)
    {
        (double[][] before, double[][] weightsBefore) = ([.. Atoms], [.. Weights]);
        List<int> kept = [.. Enumerable.Range(0, Atoms.Count)];
        for (double spent = 0; Atoms.Count > 0; )
        {
            (int atom, double[][] refit, double error) = Enumerable
                .Range(0, Atoms.Count)
                .Select(Without)
                .MinBy(candidate => candidate.Error);
            if (spent + error > budget * budget && Atoms.Count <= mostAtoms)
            {
                break;
            }

            spent += error;
            Atoms.RemoveAt(atom);
            kept.RemoveAt(atom);
            Weights = [.. refit.Where((_, j) => j != atom)];
        }

        return SquaredDistance(
            before,
            weightsBefore,
            [.. before.Select((_, j) => kept.Contains(j) ? Weights[kept.IndexOf(j)] : new double[stageOf.Length])]
        );
    }

    private double[][] Gram(double[][] atoms, int stage) =>
        Dense.Matrix(atoms.Length, atoms.Length, (i, j) =>
            NaiveKernel.Value(atoms[i], atoms[j], stageInputs[stage], bandwidth) + (i == j ? Jitter : 0)
        );

    private double SquaredDistance(double[][] atoms, double[][] first, double[][] second) =>
        stageOf
            .Select(
                (stage, output) =>
                {
                    double[] difference = [.. first.Zip(second, (a, b) => a[output] - b[output])];
                    return Dense.Dot(difference, Dense.Times(Gram(atoms, stage), difference));
                }
            )
            .Sum();

    /// <summary>The projection of the function onto all atoms but one, with a zero weight for that one.</summary>
    private (int Atom, double[][] Refit, double Error) Without(int atom)
    {
        int[] others = [.. Enumerable.Range(0, Atoms.Count).Where(j => j != atom)];
        double[][] refit = Dense.Matrix(Atoms.Count, stageOf.Length, (_, _) => 0);
        foreach ((int output, int stage) in stageOf.Index())
        {
            double[][] gram = Gram([.. Atoms], stage);
            double[] values = Dense.Times(gram, [.. Weights.Select(own => own[output])]);
            double[] solved = Dense.Solve(
                Dense.Matrix(others.Length, others.Length, (i, j) => gram[others[i]][others[j]]),
                Array.ConvertAll(others, j => values[j])
            )!;
            foreach ((int i, int j) in others.Index())
            {
                refit[j][output] = solved[i];
            }
        }

        return (atom, refit, SquaredDistance([.. Atoms], [.. Weights], refit));
    }
}
