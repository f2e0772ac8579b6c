namespace SmokFast.Training.Horizon;

/// <summary>The parts of the default method. Users get them all; the affine baseline and the benchmark leave some out.</summary>
[Flags]
internal enum MethodParts
{
    None = 0,
    States = 1,
    Shrinkage = 2,
    Smoothing = 4,
    Levels = 8,
    ChoiceSearch = 16,
    Kernels = 32,
    Bandwidths = 64,
    MovingAtoms = 128,
    Logarithms = 256,
    Thresholds = 512,
    CategoryMeans = 1024,
    Affine = States | Shrinkage | Smoothing | Levels | ChoiceSearch,
    All = Affine | Kernels | Bandwidths | MovingAtoms | Logarithms | Thresholds | CategoryMeans,
}
