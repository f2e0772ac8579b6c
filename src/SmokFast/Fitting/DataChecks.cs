using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>What can only be checked once the data is there: that it divides by no zero, and that its signs keep the cost convex.</summary>
internal static class DataChecks
{
    public static void Run(PathSet history)
    {
        Model model = history.Problem.Model;
        List<Node> all = Node.Closure(
            model
                .Unrolled.Constraints.Select(constraint => constraint.Gap)
                .Concat(model.States.Select(state => state.Node))
                .Append(model.Cost),
            _ => true
        );
        bool convexForAnyData = new Convexity(model.Cost, _ => Shape.None).Holds;
        Node[] watched =
        [
            .. all.Where(node =>
                !node.HasDecisions
                && (
                    node.Op is Op.Reciprocal or Op.Product or Op.Square || (!convexForAnyData && node.Op != Op.Constant)
                )
            ),
        ];
        if (watched.Length == 0)
        {
            return;
        }

        Dictionary<Node, Shape> signs = watched.ToDictionary(node => node, _ => Shape.AnySign);
        using var tape = new LaneTape(model.TapeOf(watched), Simulator.MostLanes, differentiable: false);
        foreach (int[] rows in Enumerable.Range(0, history.Count).Chunk(tape.Width))
        {
            tape.Load(history.Table, rows, history.Width);
            tape.ForwardAll();
            foreach (Node node in watched)
            {
                ReadOnlySpan<double> values = tape.Values.Slice(tape.Tape.SlotOf(node) * tape.Width, rows.Length);
                for (int lane = 0; lane < rows.Length; lane++)
                {
                    if (!double.IsFinite(values[lane]))
                    {
                        throw new InputException(
                            history.Place(rows[lane]),
                            $"{Quote.Of(node.Source?.Text ?? "a term")} is not a finite number here (a division by zero, or an overflow)."
                        );
                    }
                }

                signs[node] &= Convexity.SignOf(
                    System.Numerics.Tensors.TensorPrimitives.Min(values),
                    System.Numerics.Tensors.TensorPrimitives.Max(values)
                );
            }
        }

        new Convexity(model.Cost, signs.GetValueOrDefault).Require(model.Spec.Maximize);
    }
}
