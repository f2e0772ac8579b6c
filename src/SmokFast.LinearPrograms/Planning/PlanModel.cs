using SmokFast.Faults;
using SmokFast.Periods;

namespace SmokFast.LinearPrograms.Planning;

internal static class PlanModel
{
    /// <inheritdoc cref="Linearization.OfWhole"/>
    /// <exception cref="NotApplicableException">A term cannot be written with linear rows and yes/no variables.</exception>
    public static LinearModel Of(Model model, Naming naming, bool keepsPenalized)
    {
        Node? obstacle = null;
        return (model.Spec.CustomCost ? null : Linearization.OfWhole(model, naming, keepsPenalized, out obstacle))
            ?? throw new NotApplicableException(
                $"{(obstacle?.Source is { } term ? Quote.Of(term.Text) : "the cost")} is not piecewise linear"
            );
    }
}
