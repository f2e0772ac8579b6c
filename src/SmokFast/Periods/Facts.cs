using SmokFast.Numerics;

namespace SmokFast.Periods;

/// <summary>The states that were recorded in one period, for a block of series. Later states build on them.</summary>
internal sealed class Facts
{
    private readonly double[] recorded;
    private readonly int width;

    public Facts(Variable[] states, Tape tape, int width)
    {
        this.width = width;
        recorded = new double[states.Length * width];
        Array.Fill(recorded, double.NaN);
        InOrder = [.. states.Select((state, index) => (tape.StepOf(state.Node), index)).Order()];
    }

    /// <summary>Each state with the step of the tape that computes it.</summary>
    public (int Step, int State)[] InOrder { get; }

    public bool Any { get; private set; }

    /// <summary>Takes one lane's states; NaN stands for one that was not recorded.</summary>
    public void Record(int lane, ReadOnlySpan<double> states)
    {
        for (int state = 0; state < states.Length; state++)
        {
            recorded[state * width + lane] = states[state];
            Any |= !double.IsNaN(states[state]);
        }
    }

    /// <summary>Gives each lane of a group what its head has recorded of a state.</summary>
    public void Broadcast(int state, LaneGroups groups) => groups.Broadcast(recorded.AsSpan(state * width, width));

    public void Clear()
    {
        if (Any)
        {
            Array.Fill(recorded, double.NaN);
            Any = false;
        }
    }

    public void Overrule(int state, Span<Quad> computed)
    {
        Span<Quad> facts = recorded.AsSpan(state * width, width).Quads();
        for (int i = 0; i < computed.Length; i++)
        {
            computed[i] = Vector256.ConditionalSelect(Vector256.IsNaN(facts[i]), computed[i], facts[i]);
        }
    }
}
