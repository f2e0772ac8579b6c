namespace SmokFast;

/// <summary>How a policy is trained.</summary>
public enum TrainingMethod
{
    /// <summary>SMOK chooses a sparse dictionary, and a validated refit on it finishes the job.</summary>
    Auto,

    /// <summary>The paper's algorithm: functional stochastic gradient descent, pruned by KOMP.</summary>
    Smok,

    /// <summary>The same without pruning: every path becomes an atom.</summary>
    Mok,
}
