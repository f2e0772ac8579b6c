using SmokFast.Faults;
using SmokFast.Periods;

namespace SmokFast.Comparing;

internal static class PlanModel
{
    /// <inheritdoc cref="Linearization.OfWhole"/>
    /// <exception cref="NotApplicableException">A term cannot be written with linear rows and yes/no variables.</exception>
    public static LinearModel Of(Model model, Naming naming, bool keepsPenalized)
    {
        if (model.HasMembers)
        {
            throw new NotApplicableException("a linear program needs the members listed, and here the data names them");
        }

        if (model.Unrolled.ArrivalColumns.Length > 0)
        {
            throw new NotApplicableException("a linear program needs to know when each order arrives");
        }

        Node? obstacle = null;
        return (model.Spec.CustomCost ? null : Linearization.OfWhole(model, naming, keepsPenalized, out obstacle))
            ?? throw new NotApplicableException(
                $"{(obstacle?.Source is { } term ? Quote.Of(term.Text) : "the cost")} is not piecewise linear"
            );
    }
}
