namespace SmokFast.Gate.Workloads;

/// <summary>What the workloads make their inputs with. None of it comes from the libraries, so both builds get the same.</summary>
internal static class Inputs
{
    public static TrainingOptions OneThread => new() { Threads = 1 };

    /// <summary>Mean 0 and variance 1, with a peak in the middle.</summary>
    public static double Noise(this Random random) => Math.Sqrt(6) * (random.NextDouble() - random.NextDouble());

    public static Stream Resource(string name) => typeof(Inputs).Assembly.GetManifestResourceStream(name)!;

    /// <summary>Trains only in the first round.</summary>
    public static Policy Kept(string folder, string name, Func<TrainingResult> train)
    {
        string path = Path.Combine(folder, $"{name}.json");
        if (!File.Exists(path))
        {
            train().Policy.Save(path);
        }

        return Policy.Load(path);
    }
}
