using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Problems;

namespace SmokFast.Simulation;

/// <summary>Calls a cost written in C# on each lane in turn, and keeps its subgradients for the backward pass.</summary>
internal sealed class CustomCostLanes(ICost cost, Model model, LaneTape tape)
{
    private readonly double[] path = new double[model.Columns.Length];
    private readonly double[] decisions = new double[model.Decisions.Length];
    private readonly double[] subgradient = new double[model.Decisions.Length];
    private readonly double[] subgradients = new double[
        tape.Adjoints.IsEmpty ? 0 : model.Decisions.Length * tape.Width
    ];

    public void Price(Span<double> costs)
    {
        for (int lane = 0; lane < tape.Count; lane++)
        {
            for (int column = 0; column < path.Length; column++)
            {
                path[column] = tape.At(column, lane);
            }

            for (int j = 0; j < decisions.Length; j++)
            {
                decisions[j] = tape.At(path.Length + j, lane);
            }

            costs[lane] = CheckedCost.Evaluate(cost, path, decisions, subgradient);
            for (int j = 0; subgradients.Length > 0 && j < subgradient.Length; j++)
            {
                subgradients[j * tape.Width + lane] = subgradient[j];
            }
        }
    }

    public void PriceBackward(ReadOnlySpan<Quad> weights)
    {
        for (int j = 0; j < decisions.Length; j++)
        {
            Lanes.AddProduct(weights, subgradients.AsSpan(j * tape.Width).Quads(), tape.Adjoint(path.Length + j));
        }
    }
}
