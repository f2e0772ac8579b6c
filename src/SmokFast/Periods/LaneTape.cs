using System.Diagnostics;
using SmokFast.Numerics;
using LaneMath = SmokFast.Numerics.Lanes;

namespace SmokFast.Periods;

/// <summary>Runs a tape on a block of paths, one in each SIMD lane, forwards for values and backwards for subgradients.</summary>
internal sealed class LaneTape : IDisposable
{
    private readonly int quads;
    private AlignedBuffer values;
    private AlignedBuffer adjoints;
    private bool ownsAdjoints = true;

    public LaneTape(Tape tape, int width, bool differentiable)
    {
        Debug.Assert(width % Simd.Width == 0, "Lanes come in whole vectors.");
        Tape = tape;
        Width = width;
        Count = width;
        quads = width / Simd.Width;
        values = BufferPool.Rent(checked(tape.SlotCount * width));
        adjoints = differentiable ? BufferPool.Rent(values.Length) : default;
        foreach (Node constant in tape.Constants)
        {
            Value(tape.SlotOf(constant)).Fill(Vector256.Create(constant.Constant));
        }
    }

    public Tape Tape { get; }

    public int Width { get; }

    /// <summary>The number of lanes that hold a path. What the others hold is never read out.</summary>
    public int Count { get; set; }

    /// <summary>Recorded states, which overrule the computed ones; null where none can be.</summary>
    public Facts? Facts { get; set; }

    /// <summary>Null where each lane stands alone. A sum over the members is then its one term.</summary>
    public LaneGroups? Groups { get; init; }

    /// <summary>All values, as [slot][lane].</summary>
    public Span<double> Values => values.Span;

    public Span<double> Adjoints => adjoints.Span;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<Quad> Value(int slot) => values.Quads.Slice(slot * quads, quads);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Lanes(int slot) => values.Span.Slice(slot * Width, Width);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref double At(int slot, int lane) => ref values.Span[slot * Width + lane];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<Quad> Adjoint(int slot) => adjoints.Quads.Slice(slot * quads, quads);

    /// <summary>The lanes that are played as one with a lane: its group, or else itself alone.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (int First, int Length) PlayedWith(int lane) => Groups?.Around(lane).GetOffsetAndLength(Width) ?? (lane, 1);

    /// <summary>From now on, keeps its adjoints where another tape of the same shape keeps its own.</summary>
    public void ShareAdjoints(LaneTape owner)
    {
        Debug.Assert(ownsAdjoints && owner.adjoints.Length == adjoints.Length, "The tapes are alike.");
        BufferPool.Return(ref adjoints);
        adjoints = owner.adjoints;
        ownsAdjoints = false;
    }

    /// <summary>Puts the first <paramref name="columns"/> values of some rows of a table into the lanes.</summary>
    public void Load(ReadOnlySpan<double> table, ReadOnlySpan<int> rows, int columns)
    {
        Count = rows.Length;
        Gather.Rows(table, Tape.ColumnCount, rows, columns, Width, Values);
    }

    /// <summary>Computes what becomes known just before the decision of stage <paramref name="phase"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(int phase)
    {
        int next = Tape.PhaseStarts[phase];
        int end = Tape.PhaseStarts[phase + 1];
        if (Facts is { Any: true } facts)
        {
            foreach ((int step, int state) in facts.InOrder)
            {
                if (step >= next && step < end)
                {
                    Forward(next, step + 1);
                    facts.Overrule(state, Value(Tape.Steps[step].Target));
                    next = step + 1;
                }
            }
        }

        Forward(next, end);
    }

    /// <summary>Computes everything, with the decisions as they stand in their slots.</summary>
    public void ForwardAll() => Forward(0, Tape.Steps.Length);

    /// <summary>Computes what follows from the whole's decisions alone.</summary>
    public void ForwardMidway() => Forward(Tape.PhaseStarts[1], Tape.Midway);

    /// <summary>Passes the adjoints of one phase's nodes on to their arguments, but for those that <see cref="BackwardMidway"/> does.</summary>
    public void Backward(int phase) =>
        Backward(phase == 1 ? Tape.Midway : Tape.PhaseStarts[phase], Tape.PhaseStarts[phase + 1]);

    public void BackwardMidway() => Backward(Tape.PhaseStarts[1], Tape.Midway);

    public void Dispose()
    {
        BufferPool.Return(ref values);
        if (ownsAdjoints)
        {
            BufferPool.Return(ref adjoints);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Backward(int firstStep, int endStep)
    {
        int[] operands = Tape.Operands;
        double[] coefficients = Tape.Coefficients;
        for (int at = endStep - 1; at >= firstStep; at--)
        {
            ref readonly Tape.Step step = ref Tape.Steps[at];
            if (step.Op == Op.Linear)
            {
                Span<Quad> bar = Adjoint(step.Target);
                for (int k = step.First; k < step.First + step.Varying; k++)
                {
                    LaneMath.AddScaled(bar, coefficients[k], Adjoint(operands[k]));
                }
            }
            else if (step.Varying > 0)
            {
                Backward(step, operands[step.First], operands[step.First + step.Count - 1]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Forward(int firstStep, int endStep)
    {
        Span<Quad> all = values.Quads;
        int[] operands = Tape.Operands;
        double[] coefficients = Tape.Coefficients;
        int n = quads;
        foreach (ref readonly Tape.Step step in Tape.Steps.AsSpan(firstStep..endStep))
        {
            Span<Quad> result = all.Slice(step.Target * n, n);
            Span<Quad> a = all.Slice(operands[step.First] * n, n);
            Span<Quad> b = all.Slice(operands[step.First + step.Count - 1] * n, n);
            switch (step.Op)
            {
                case Op.Linear:
                    LaneSweeps.Combine(
                        values.Span,
                        operands.AsSpan(step.First, step.Count),
                        coefficients.AsSpan(step.First),
                        step.Constant,
                        result.Doubles()
                    );
                    break;
                case Op.Total:
                    a.CopyTo(result);
                    Groups?.Sum(result.Doubles());
                    break;
                case Op.Product or Op.Square:
                    for (int i = 0; i < n; i++)
                    {
                        result[i] = a[i] * b[i];
                    }

                    break;
                case Op.Max:
                    for (int i = 0; i < n; i++)
                    {
                        // Half the instructions of the exact maximum. The native one passes on only b's NaN, and may give −0.
                        result[i] = (Vector256.MaxNative(a[i], b[i]) + Quad.Zero) | Vector256.IsNaN(a[i]);
                    }

                    break;
                default:
                    for (int i = 0; i < n; i++)
                    {
                        result[i] = step.Op switch
                        {
                            Op.Min => Vector256.Min(a[i], b[i]),
                            Op.Abs => Vector256.Abs(a[i]),
                            Op.Step => (Vector256.GreaterThan(a[i], Quad.Zero) & Quad.One) | Vector256.IsNaN(a[i]),
                            Op.Root => Vector256.Sqrt(a[i]),
                            Op.Logarithm => Vector256.Log(a[i]),
                            _ => Quad.One / a[i],
                        };
                    }

                    break;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Backward(in Tape.Step step, int first, int last)
    {
        Span<Quad> bar = Adjoint(step.Target);
        Span<Quad> result = Value(step.Target);
        Span<Quad> a = Value(first);
        Span<Quad> aBar = Adjoint(first);
        Span<Quad> bBar = Adjoint(last);
        switch (step.Op)
        {
            case Op.Product:
                LaneMath.AddProduct(bar, a, bBar);
                if (step.Varying == 2)
                {
                    LaneMath.AddProduct(bar, Value(last), aBar);
                }

                break;
            case Op.Max or Op.Min:
                for (int i = 0; i < bar.Length; i++)
                {
                    Quad firstWins = Vector256.Equals(a[i], result[i]);
                    aBar[i] += bar[i] & firstWins;
                    bBar[i] += Vector256.AndNot(bar[i], firstWins);
                }

                break;
            case Op.Total:
                Groups?.SumBackward(bar.Doubles());
                LaneMath.AddScaled(bar, 1, aBar);
                break;
            case Op.Step:
                // Flat on both sides. What the jump is worth is learned from paired rollouts.
                break;
            default:
                for (int i = 0; i < bar.Length; i++)
                {
                    Quad slope = step.Op switch
                    {
                        Op.Square => a[i] + a[i],
                        Op.Abs => Vector256.CopySign(Quad.One, a[i]),
                        _ => -result[i] * result[i],
                    };
                    aBar[i] += bar[i] * slope;
                }

                break;
        }
    }
}
