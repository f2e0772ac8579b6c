using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>
/// How much noise to add to a rule's decisions, to round off the kinks of its cost. The right width is about half the error
/// that the rule is left with, which is not known as such. But it shows in the loss: shifting all decisions up and down
/// costs next to nothing within that error, and at the full slope of the cost beyond it.
/// </summary>
internal static class SmoothingWidth
{
    /// <summary>In scales of the decisions: a shift that is beyond the error of any rule.</summary>
    private const double Far = 2;

    /// <summary>With normal errors, the loss has this share of its far slope at about half their deviation.</summary>
    private const double SlopeShare = 0.2;

    private const double Widest = 0.5;
    private const double Narrowest = 0.01;
    private const double Narrowing = 1.5;

    /// <summary>In scales of the decisions.</summary>
    public static double For(Candidate candidate, Folds folds)
    {
        double own = folds.QuickLoss(candidate.Rules);
        double LossAt(double shift) => folds.QuickLoss(Array.ConvertAll(candidate.Rules, rule => Shifted(rule, shift)));
        double SlopeAt(double shift) => (0.5 * (LossAt(shift) + LossAt(-shift)) - own) / shift;

        double limit = SlopeShare * SlopeAt(Far);
        double width = Widest;
        while (width > Narrowest && SlopeAt(width) > limit)
        {
            width /= Narrowing;
        }

        return width > Narrowest ? width : 0;
    }

    private static KernelRule Shifted(KernelRule rule, double shift) =>
        rule with
        {
            Centers = [.. rule.Centers.Zip(rule.Scales, (center, scale) => center + shift * scale)],
        };
}
