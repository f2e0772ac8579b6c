using System.Globalization;
using SmokFast.Data;
using SmokFast.LinearPrograms;

namespace SmokFast.Examples;

/// <summary>A problem, a source of data, and an optimum that is worked out without SmokFast.</summary>
public abstract class Example(string name, int trainingPaths, int testPaths, double tolerance)
{
    public static IReadOnlyList<Example> All { get; } =
    [
        new LeadTime(),
        new Shipment(),
        new Battery(),
        new HydroGrid(),
        new Savings(),
        new LotSizing(),
        new CustomCost(),
        new LostSales(),
        new OrderFee(),
        new ShelfSpace(),
        new Car(),
        new PeakCharge(),
    ];

    public string Name => name;

    /// <summary>How far from the optimum, as a share of it, the trained policy may be.</summary>
    public double Tolerance => tolerance;

    public virtual Problem Problem => ProblemFile.Load(Path.Combine(AppContext.BaseDirectory, name, "problem.toml"));

    protected double[][] TrainingPaths => Paths(trainingPaths, 1);

    protected double[][] TestPaths => Paths(testPaths, 2);

    /// <summary>Trains with no options, and returns the test objective beside the optimum.</summary>
    public virtual (double Found, double Optimum) Check()
    {
        Problem problem = Problem;
        double[][] training = TrainingPaths,
            test = TestPaths;
        Policy policy = Trainer
            .Train(
                new(problem, [.. training.SelectMany(path => path)]),
                new() { Solver = OrToolsSolver.ForLargePrograms }
            )
            .Policy;
        return (policy.Evaluate(new(problem, [.. test.SelectMany(path => path)])).Mean, Optimum(test));
    }

    public void WriteData(string folder)
    {
        Directory.CreateDirectory(folder);
        File.WriteAllLines(Path.Combine(folder, "train.csv"), Lines(TrainingPaths));
        File.WriteAllLines(Path.Combine(folder, "test.csv"), Lines(TestPaths));
    }

    /// <summary>Paths as the lines of a CSV file.</summary>
    protected virtual IEnumerable<string> Lines(double[][] paths) =>
        paths
            .Select(path => string.Join(',', path.Select(value => value.ToString(CultureInfo.InvariantCulture))))
            .Prepend(string.Join(',', Problem.Columns));

    protected static double Normal(Random random) =>
        Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());

    /// <summary>One path, in the order of the problem's columns.</summary>
    protected abstract double[] Draw(Random random, int index);

    /// <summary>The mean objective of the optimal policy on the test paths.</summary>
    protected abstract double Optimum(double[][] test);

    private double[][] Paths(int count, int seed)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count).Select(index => Draw(random, index))];
    }
}
