using SmokFast.Periods;

namespace SmokFast.Decisions;

/// <summary>For each lane, the first constraint that could not be kept, and the sum of the stages' scaled violations.</summary>
internal sealed class DeadEnds(int width)
{
    public Constraint?[] Broken { get; } = new Constraint?[width];

    public double[] Violation { get; } = new double[width];

    public bool Any { get; private set; }

    public void Add(int lane, Constraint constraint, double violation)
    {
        Broken[lane] ??= constraint;
        Violation[lane] += violation;
        Any = true;
    }

    public void Clear()
    {
        if (Any)
        {
            Array.Clear(Broken);
            Array.Clear(Violation);
            Any = false;
        }
    }
}
