using SmokFast.Numerics;

namespace SmokFast.Periods;

/// <summary>Runs a tape on a block of paths, one in each SIMD lane, forwards for values and backwards for subgradients.</summary>
internal sealed class LaneTape : IDisposable
{
    private readonly int quads;
    private AlignedBuffer values,
        adjoints;

    public LaneTape(Tape tape, int width, bool differentiable)
    {
        (Tape, Width, quads) = (tape, width, width / Simd.Width);
        values = BufferPool.Rent(checked(tape.SlotCount * width));
        adjoints = differentiable ? BufferPool.Rent(values.Length) : default;
        foreach (Node constant in tape.Constants)
        {
            Value(tape.SlotOf(constant)).Fill(Vector256.Create(constant.Constant));
        }
    }

    public Tape Tape { get; }

    public int Width { get; }

    /// <summary>The number of lanes that hold a path. The others repeat the last one.</summary>
    public int Count { get; private set; }

    /// <summary>All values, as [slot][lane].</summary>
    public Span<double> Values => values.Span;

    public Span<double> Adjoints => adjoints.Span;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<Quad> Value(int slot) => values.Quads.Slice(slot * quads, quads);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<Quad> Adjoint(int slot) => adjoints.Quads.Slice(slot * quads, quads);

    /// <summary>Puts the first <paramref name="columns"/> values of some rows of a table into the lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Load(ReadOnlySpan<double> table, ReadOnlySpan<int> rows, int columns)
    {
        Count = rows.Length;
        int stride = Tape.ColumnCount,
            last = rows.Length - 1,
            step = quads;
        Span<Quad> all = values.Quads;
        for (int quad = 0; quad < step; quad++)
        {
            int lane = quad * Simd.Width;
            ReadOnlySpan<double> a = table.Slice(rows[Math.Min(lane, last)] * stride, columns),
                b = table.Slice(rows[Math.Min(lane + 1, last)] * stride, columns);
            ReadOnlySpan<double> c = table.Slice(rows[Math.Min(lane + 2, last)] * stride, columns),
                d = table.Slice(rows[Math.Min(lane + 3, last)] * stride, columns);
            int column = 0;
            for (; column + Simd.Width <= columns; column += Simd.Width)
            {
                Quad e = Vector256.Create(a[column..]),
                    f = Vector256.Create(b[column..]),
                    g = Vector256.Create(c[column..]),
                    h = Vector256.Create(d[column..]);
                Simd.Transpose(ref e, ref f, ref g, ref h);
                (
                    all[column * step + quad],
                    all[(column + 1) * step + quad],
                    all[(column + 2) * step + quad],
                    all[(column + 3) * step + quad]
                ) = (e, f, g, h);
            }

            for (; column < columns; column++)
            {
                all[column * step + quad] = Vector256.Create(a[column], b[column], c[column], d[column]);
            }
        }
    }

    /// <summary>Computes what becomes known just before the decision of stage <paramref name="phase"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(int phase)
    {
        Span<Quad> all = values.Quads;
        (int[] operands, double[] coefficients, int n) = (Tape.Operands, Tape.Coefficients, quads);
        foreach (ref readonly Tape.Step step in Tape.Steps.AsSpan(Tape.PhaseStarts[phase]..Tape.PhaseStarts[phase + 1]))
        {
            Span<Quad> result = all.Slice(step.Target * n, n),
                a = all.Slice(operands[step.First] * n, n),
                b = all.Slice(operands[step.First + step.Count - 1] * n, n);
            switch (step.Op)
            {
                case Op.Linear:
                    Lanes.Affine(a, coefficients[step.First], step.Constant, result);
                    for (int k = step.First + 1; k < step.First + step.Count; k++)
                    {
                        Lanes.AddScaled(all.Slice(operands[k] * n, n), coefficients[k], result);
                    }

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
                        result[i] = Vector256.Max(a[i], b[i]);
                    }

                    break;
                default:
                    for (int i = 0; i < n; i++)
                    {
                        result[i] =
                            step.Op == Op.Min ? Vector256.Min(a[i], b[i])
                            : step.Op == Op.Abs ? Vector256.Abs(a[i])
                            : Quad.One / a[i];
                    }

                    break;
            }
        }
    }

    /// <summary>Computes everything, with the decisions as they stand in their slots.</summary>
    public void ForwardAll()
    {
        for (int phase = 0; phase < Tape.PhaseStarts.Length - 1; phase++)
        {
            Forward(phase);
        }
    }

    /// <summary>Passes the adjoints of one phase's nodes on to their arguments.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(int phase)
    {
        Span<Quad> all = values.Quads,
            bars = adjoints.Quads;
        (int[] operands, double[] coefficients, int n) = (Tape.Operands, Tape.Coefficients, quads);
        for (int at = Tape.PhaseStarts[phase + 1] - 1; at >= Tape.PhaseStarts[phase]; at--)
        {
            ref readonly Tape.Step step = ref Tape.Steps[at];
            Span<Quad> bar = bars.Slice(step.Target * n, n);
            if (step.Op == Op.Linear || step.Varying == 0)
            {
                for (int k = step.First; k < step.First + step.Varying; k++)
                {
                    Lanes.AddScaled(bar, coefficients[k], bars.Slice(operands[k] * n, n));
                }

                continue;
            }

            int first = operands[step.First] * n,
                last = operands[step.First + step.Count - 1] * n;
            Span<Quad> a = all.Slice(first, n),
                b = all.Slice(last, n),
                aBar = bars.Slice(first, n),
                bBar = bars.Slice(last, n);
            switch (step.Op)
            {
                case Op.Product:
                    Lanes.AddProduct(bar, a, bBar);
                    break;
                case Op.Max or Op.Min:
                    Span<Quad> result = all.Slice(step.Target * n, n);
                    for (int i = 0; i < n; i++)
                    {
                        Quad firstWins = Vector256.Equals(a[i], result[i]);
                        aBar[i] += bar[i] & firstWins;
                        bBar[i] += Vector256.AndNot(bar[i], firstWins);
                    }

                    break;
                default:
                    for (int i = 0; i < n; i++)
                    {
                        aBar[i] += bar[i] * (step.Op == Op.Square ? a[i] + a[i] : Vector256.CopySign(Quad.One, a[i]));
                    }

                    break;
            }
        }
    }

    public void Dispose()
    {
        BufferPool.Return(ref values);
        BufferPool.Return(ref adjoints);
    }
}
