using SmokFast.Numerics;
using SmokFast.Paper;
using SmokFast.Reference;

namespace SmokFast.Benchmarks;

/// <summary>The inputs of all benchmarks. They are fixed, so that results stay comparable.</summary>
internal static class Workloads
{
    public const int Points = 1024,
        Atoms = 256,
        UpdateVectors = 32,
        BatchPaths = 100_000;

    public static double[] Normals(int count, int seed, double spread = 1, double shift = 0)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count).Select(_ => shift + spread * random.NextNormal())];
    }

    /// <summary>Distant points lie so far from the atoms that the exponents are near −720, where doubles turn subnormal.</summary>
    public static (double[] Points, double[] Atoms, double Bandwidth) Kernel(int points, int columns, bool distant) =>
        (
            Normals(points * columns, 1, distant ? 0.2 : 1, distant ? Math.Sqrt(1440) : 0),
            Normals(Atoms * columns, 2, distant ? 0.2 : 1),
            Math.Sqrt(columns)
        );

    public static double[][] PositiveDefinite(int size)
    {
        double[][] points = [.. Normals(size * 8, 3).Chunk(8)];
        return Dense.Matrix(size, size, (i, j) => NaiveKernel.Value(points[i], points[j], 8, 2) + (i == j ? 0.5 : 0));
    }

    public static double[][] Updates(int size) => [.. Normals(UpdateVectors * size, 4, 0.1).Chunk(size)];

    public static CholeskyFactor Factor(double[][] matrix, CholeskyFactor? reused = null)
    {
        CholeskyFactor factor = reused ?? new(matrix.Length);
        factor.Clear();
        for (int i = 0; i < matrix.Length; i++)
        {
            factor.TryAppend(matrix[i].AsSpan(0, i), matrix[i][i]);
        }

        return factor;
    }
}

/// <summary>SMOK on the inventory problem, with settings under which its dictionary settles near the named size.</summary>
internal sealed class StepWorkload(string name, int stages, int width, double bandwidth, double parsimony)
{
    public const int PathCount = 2000;

    private readonly InventorySample sample = new(stages, width, width);
    private PathSet? paths;

    public static StepWorkload[] All { get; } =
    [new("T3-M15", 3, 1, 1, 5), new("T10-M15", 10, 10, 9.5, 290), new("T10-M60", 10, 10, 9.5, 165)];

    public string Name => name;

    public int Stages => stages;

    /// <summary>Markets, and also suppliers.</summary>
    public int Width => width;

    public PathSet Paths => paths ??= sample.Paths(PathCount, 1);

    public TrainingOptions Options =>
        new()
        {
            Method = TrainingMethod.Smok,
            StepSize = width == 1 ? 0.02 : 0.004,
            Regularization = 1e-4,
            Penalty = 1,
            Bandwidth = bandwidth,
            Parsimony = parsimony,
        };

    /// <summary>ψ in the problem's own units, as the learner from the problem file has it.</summary>
    public static double Penalty(SmokSetup setup) => setup.CostScale / Math.Pow(setup.Start.Scales[0], 2);

    /// <summary>A learner after one pass over the paths. With a hand-written cost it takes the same steps as with the file's.</summary>
    public StreamingLearner Warm(bool handWritten)
    {
        using var sized = new StreamingLearner(Paths, Options);
        Problem problem = !handWritten
            ? Paths.Problem
            : new ProblemBuilder(stages)
                .Covariates("x")
                .Set("market", width)
                .Uncertain("demand", ["market"])
                .Decision("order", ["market"])
                .Minimize(new HandWritten(stages, width, Penalty(sized.Setup)))
                .Build();

        // The hand-written cost and the peers have one ψ for all constraints.
        double[] gapScales = handWritten
            ? []
            : Array.ConvertAll(sized.Setup.GapScales, _ => sized.Setup.Start.Scales[0]);
        var learner = new StreamingLearner(
            problem,
            sized.Setup with
            {
                GapScales = gapScales,
            },
            sized.Learner.Settings,
            null,
            Paths[0].ToArray(),
            Paths[0].ToArray()
        );
        Pass(learner);
        return learner;
    }

    public void Pass(StreamingLearner learner)
    {
        PathSet all = Paths;
        for (int row = 0; row < PathCount; row++)
        {
            learner.Learn(all[row]);
        }
    }

    private sealed class HandWritten(int stages, int width, double penalty) : ICost
    {
        public double Evaluate(ReadOnlySpan<double> path, ReadOnlySpan<double> decisions, Span<double> subgradient)
        {
            Span<double> slopes = stackalloc double[stages];
            double stock = 0,
                cost = 0,
                limit = InventorySample.OrderLimit / width,
                pairLimit = InventorySample.PairLimit / width,
                later = 0;
            for (int stage = 0, j = 0; stage < stages; stage++)
            {
                for (int i = 0; i < width; i++, j++)
                {
                    stock += decisions[j] - path[1 + j];
                }

                slopes[stage] = stock > 0 ? 2 : -1;
                cost += slopes[stage] * stock;
            }

            for (int stage = stages - 1, j = decisions.Length - 1; stage >= 0; stage--)
            {
                later += slopes[stage];
                for (int i = 0; i < width; i++, j--)
                {
                    double pair = double.MaxNative(
                            decisions[j] + (stage > 0 ? decisions[j - width] : 0) - pairLimit,
                            0
                        ),
                        outside = decisions[j] - double.ClampNative(decisions[j], 0, limit);
                    cost += penalty * (pair * pair + outside * outside);
                    subgradient[j] += later + 2 * penalty * (pair + outside);
                    subgradient[stage > 0 ? j - width : j] += stage > 0 ? 2 * penalty * pair : 0;
                }
            }

            return cost;
        }
    }
}
