using System.Numerics.Tensors;
using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>What can only be checked once the data is there: that it divides by no zero, and whether its signs keep the cost convex.</summary>
internal static class DataChecks
{
    /// <summary>Returns what takes the problem out of the convex class on these paths; null if nothing does.</summary>
    public static string? Run(PathSet history) =>
        Run(history.Problem.Model, history.Count, Load(history), history.Place);

    /// <summary>Whether nothing but lots and linear tests keeps the problem from being convex on these paths.</summary>
    public static bool IsConvexButForChoices(PathSet history) =>
        history.Problem.Model.IsConvexButForChoices
        && Run(history.Problem.Model, history.Count, Load(history), history.Place, allowsChoices: true) is null;

    /// <param name="model">The problem.</param>
    /// <param name="count">The number of rows.</param>
    /// <param name="load">Puts some rows' data into a tape's lanes.</param>
    /// <param name="place">Names a row.</param>
    /// <param name="allowsChoices">Whether lots and linear tests pass.</param>
    public static string? Run(
        Model model,
        int count,
        Action<LaneTape, int[]> load,
        Func<int, string> place,
        bool allowsChoices = false
    )
    {
        string? whateverTheData = allowsChoices && model.IsConvexButForChoices ? null : model.WhyNotConvex;
        bool signsMatter =
            whateverTheData is null && Convexity.WhyNot(model, _ => Shape.None, allowsChoices) is not null;
        IEnumerable<Node> roots =
        [
            .. model.Unrolled.Constraints.Select(constraint => constraint.Gap),
            .. model.States.Select(state => state.Node),
            model.Cost,
        ];
        bool IsWatched(Node node) =>
            node.Op is Op.Reciprocal or Op.Product or Op.Square || (signsMatter && node.Op != Op.Constant);
        Node[] watched = [.. Node.Closure(roots, _ => true).Where(node => !node.Varies && IsWatched(node))];
        if (watched.Length == 0 && !model.DataRules.Nodes.Any())
        {
            return whateverTheData;
        }

        Dictionary<Node, Shape> signs = watched.ToDictionary(node => node, _ => Shape.AnySign);
        using var tape = new LaneTape(
            model.TapeOf([.. watched, .. model.DataRules.Nodes]),
            Simulator.MostLanes,
            differentiable: false
        );
        foreach (int[] rows in Enumerable.Range(0, count).Chunk(tape.Width))
        {
            load(tape, rows);
            tape.ForwardAll();
            try
            {
                model.DataRules.CheckHistory(tape);
                Array.ForEach(watched, node => signs[node] &= SignOf(node, tape));
            }
            catch (LaneFault fault)
            {
                throw new InputException(place(rows[fault.Lane]), $"{fault.Message}.");
            }
        }

        return signsMatter ? Convexity.WhyNot(model, signs.GetValueOrDefault, allowsChoices) : whateverTheData;
    }

    private static Action<LaneTape, int[]> Load(PathSet history) =>
        (tape, rows) => tape.Load(history.Table, rows, history.Width);

    private static Shape SignOf(Node node, LaneTape tape)
    {
        ReadOnlySpan<double> values = tape.Lanes(tape.Tape.SlotOf(node))[..tape.Count];
        for (int lane = 0; lane < values.Length; lane++)
        {
            if (!double.IsFinite(values[lane]))
            {
                throw new LaneFault(
                    lane,
                    $"{Quote.Of(node.Source?.Text ?? "a term")} is not a finite number here (a division by zero, or an overflow)"
                );
            }
        }

        return Convexity.SignOf(TensorPrimitives.Min(values), TensorPrimitives.Max(values));
    }
}
