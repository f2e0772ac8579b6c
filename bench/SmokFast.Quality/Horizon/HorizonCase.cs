using System.Security.Cryptography;
using System.Text;

namespace SmokFast.Quality.Horizon;

/// <summary>A problem with a fixed horizon. It reaches the engine as a user's would: a problem file and two CSV files.</summary>
/// <param name="Name">The name in the report.</param>
/// <param name="Text">The problem file.</param>
/// <param name="Header">The columns' names; see <see cref="Numbered"/>.</param>
/// <param name="TrainingPaths">The length of the history.</param>
/// <param name="Draw">A path, given its row number.</param>
internal sealed record HorizonCase(
    string Name,
    string Text,
    string Header,
    int TrainingPaths,
    Func<Random, int, double[]> Draw
) : Case(Name)
{
    public int TestPaths { get; init; } = 5_000;

    /// <summary>The reference cost, given the training paths and the test paths.</summary>
    public Func<double[][], double[][], double>? Reference { get; init; }

    /// <summary>Draws the test paths, if they differ in kind from the history's.</summary>
    public Func<Random, int, double[]>? DrawTest { get; init; }

    /// <summary>The names name_1 to name_count.</summary>
    public static string Numbered(string name, int count) =>
        string.Join(',', Enumerable.Range(1, count).Select(number => $"{name}_{number}"));

    public override Trial Prepare(int seed, string folder)
    {
        var random = new Random(seed);
        double[][] training = [.. Enumerable.Range(0, TrainingPaths).Select(row => Draw(random, row))];
        double[][] test = [.. Enumerable.Range(0, TestPaths).Select(row => (DrawTest ?? Draw)(random, row))];
        string trainingText = Csv(training);
        string testText = Csv(test);
        string stem = Path.Combine(folder, Name);
        File.WriteAllText($"{stem}.toml", Text);
        File.WriteAllText($"{stem}-train.csv", trainingText);
        File.WriteAllText($"{stem}-test.csv", testText);

        Policy Train(Settings settings)
        {
            PathSet history = DataFile.ReadHistory($"{stem}-train.csv", ProblemFile.Parse(Text, Name));
#if RELEASED
            return Trainer.Train(history, settings.Options).Policy;
#else
            return Current.Ablation.Train(history, settings).Policy;
#endif
        }

        double TestCost(Policy policy)
        {
            Evaluation result = policy.Evaluate(DataFile.ReadPaths($"{stem}-test.csv", policy.Problem));
            return policy.Problem.Maximizes ? -result.RiskAdjusted : result.RiskAdjusted;
        }

        byte[] hash = SHA256.HashData(Encoding.UTF8.GetBytes(Text + trainingText + testText));
        return new(Convert.ToHexString(hash, 0, 6), Train, TestCost, () => Reference?.Invoke(training, test));
    }

    private string Csv(double[][] paths) =>
        string.Join('\n', paths.Select(path => string.Join(',', path)).Prepend(Header));
}
