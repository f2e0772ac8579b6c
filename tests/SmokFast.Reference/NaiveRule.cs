namespace SmokFast.Reference;

/// <summary>Gaussians exp(−½ ‖Projection · z − atom‖²) on the standardized inputs z.</summary>
public sealed record NaiveGroup(double[][] Projection, double[][] Atoms);

/// <summary>One period's rule, evaluated from its formula.</summary>
/// <param name="Bandwidths">One for each of the first inputs.</param>
/// <param name="Atoms">Of the Gaussians over those inputs.</param>
/// <param name="Groups">The Gaussians on projections.</param>
/// <param name="Weights">For each output: the intercept, and then one for each input, atom and grouped atom.</param>
public sealed record NaiveRule(double[] Bandwidths, double[][] Atoms, NaiveGroup[] Groups, double[][] Weights)
{
    public double[] Outputs(double[] inputs)
    {
        double[] InBandwidths(double[] point) => [.. point.Zip(Bandwidths, (value, bandwidth) => value / bandwidth)];
        static double Gaussian(double[] point, double[] atom) => NaiveKernel.Value(point, atom, atom.Length, 1);
        double[] features =
        [
            1,
            .. inputs,
            .. Atoms.Select(atom => Gaussian(InBandwidths(inputs), InBandwidths(atom))),
            .. Groups.SelectMany(group =>
                group.Atoms.Select(atom => Gaussian(Dense.Times(group.Projection, inputs), atom))
            ),
        ];
        return Dense.Times(Weights, features);
    }
}
