namespace SmokFast.Training.Horizon;

/// <summary>The parts of the default method. Users get them all; the affine baseline and the ablation study leave some out.</summary>
[Flags]
internal enum RefitParts
{
    None = 0,
    States = 1,
    Shrinkage = 2,
    Kernels = 4,
    LearnedBandwidths = 8,
    MovingAtoms = 16,
    Blur = 32,
    DerivedInputs = 64,
    Affine = States | Shrinkage | Blur,
    All = Affine | Kernels | LearnedBandwidths | MovingAtoms | DerivedInputs,
}
