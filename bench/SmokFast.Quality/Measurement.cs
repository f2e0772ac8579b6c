using System.Globalization;

namespace SmokFast.Quality;

/// <summary>A test cost and the CPU seconds of its training. The cost is NaN if the engine refused the problem.</summary>
internal sealed record Measurement(double Cost, double Seconds)
{
    public static Measurement Take(Trial trial, Settings settings)
    {
        TimeSpan before = Environment.CpuUsage.TotalTime;
        Policy policy = trial.Train(settings);
        TimeSpan spent = Environment.CpuUsage.TotalTime - before;
        return new(trial.TestCost(policy), spent.TotalSeconds);
    }

    public static Measurement? Load(string path)
    {
        if (!File.Exists(path))
        {
            return null;
        }

        double[] numbers = Array.ConvertAll(File.ReadAllLines(path), line =>
            double.Parse(line, CultureInfo.InvariantCulture)
        );
        return new(numbers[0], numbers[1]);
    }

    public void Save(string path) => File.WriteAllText(path, FormattableString.Invariant($"{Cost:R}\n{Seconds:R}\n"));
}
