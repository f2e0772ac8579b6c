namespace SmokFast.Quality;

/// <summary>A generated problem. Each seed draws its own training data, and also seeds the training.</summary>
internal abstract record Case(string Name)
{
    /// <summary>A short history makes a noisy result, so each seed may stand for several histories.</summary>
    public int Histories { get; init; } = 1;

    /// <summary>What <see cref="Trial.Reference"/> is.</summary>
    public string ReferenceName { get; init; } = "optimum";

    /// <summary>Draws the data for a seed. Any files go into the folder.</summary>
    public abstract Trial Prepare(int seed, string folder);
}

/// <summary>One history of a case, ready to be trained on.</summary>
/// <param name="Fingerprint">Changes with the problem or its data, so that no stale result of the release is shown.</param>
/// <param name="Train">The part that is timed. It throws an <see cref="InputException"/> if the engine refuses the problem.</param>
/// <param name="TestCost">A policy's cost on data that training never saw; a profit counts as a negative cost.</param>
/// <param name="Reference">The cost of the optimal policy or of a peer on the same data, if there is one.</param>
internal sealed record Trial(
    string Fingerprint,
    Func<Settings, Policy> Train,
    Func<Policy, double> TestCost,
    Func<double?> Reference
);

/// <summary>How to train.</summary>
/// <param name="Options">The defaults, with the seed.</param>
/// <param name="Without">The names of parts of the default method to leave out.</param>
internal sealed record Settings(TrainingOptions Options, string[] Without);
