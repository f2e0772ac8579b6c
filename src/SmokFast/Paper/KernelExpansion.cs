using SmokFast.Faults;
using SmokFast.Numerics;

namespace SmokFast.Paper;

/// <summary>
/// The function u_t(z) = Σ_j a_tj · K_t(d_j, z) of every stage, over one dictionary. Stage t's kernel sees a prefix of the
/// inputs. Stages are the SIMD lanes, in groups of four.
/// </summary>
internal sealed class KernelExpansion : IDisposable
{
    private readonly int[] inputEnds;
    private readonly int[] groupStarts;

    /// <summary>Where each output lies among the lanes of all groups.</summary>
    private readonly int[] outputSlots;
    private readonly Selection outputsFromLanes;
    private readonly Selection lanesFromOutputs;
    private readonly double kernelFactor;
    private AlignedBuffer atoms;
    private AlignedBuffer weights;
    private AlignedBuffer norms;
    private AlignedBuffer kernel;
    private AlignedBuffer outputs;

    /// <param name="stageInputs">How many inputs each stage sees.</param>
    /// <param name="stageOutputs">How many values each stage gives.</param>
    /// <param name="bandwidth">The kernel's width.</param>
    public KernelExpansion(int[] stageInputs, int[] stageOutputs, double bandwidth)
    {
        kernelFactor = GaussianKernel.Factor(bandwidth);
        InputCount = stageInputs[^1];
        Groups = Simd.RoundUp(stageInputs.Length) / Simd.Width;
        inputEnds = [.. stageInputs, .. Enumerable.Repeat(InputCount, Groups * Simd.Width - stageInputs.Length)];
        groupStarts = new int[Groups + 1];
        foreach ((int group, int[] counts) in stageOutputs.Chunk(Simd.Width).Index())
        {
            groupStarts[group + 1] = groupStarts[group] + counts.Max();
        }

        outputSlots =
        [
            .. stageOutputs.SelectMany(
                (count, stage) =>
                    Enumerable
                        .Range(0, count)
                        .Select(i => (groupStarts[stage / Simd.Width] + i) * Simd.Width + stage % Simd.Width)
            ),
        ];
        outputs = BufferPool.Rent(groupStarts[^1] * Simd.Width);
        int[] outputInSlot = [.. Enumerable.Repeat(Selection.None, outputs.Length)];
        foreach ((int output, int slot) in outputSlots.Index())
        {
            outputInSlot[slot] = output;
        }

        outputsFromLanes = new(outputSlots);
        lanesFromOutputs = new(outputInSlot);
        Reserve(StageKernels.AtomTile);
    }

    public int InputCount { get; }

    public int OutputCount => outputSlots.Length;

    public int Groups { get; }

    public int Count { get; private set; }

    public int Capacity { get; private set; }

    /// <summary>The count rounded up to whole vectors.</summary>
    public int Size => (Count + 3) & ~3;

    /// <summary>A group's kernel values at the last point given. Pruning overwrites them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<Quad> Kernel(int group) => kernel.Quads.Slice(group * Capacity, Capacity);

    /// <summary>‖a_tj‖² for each atom.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<Quad> Norms(int group) => norms.Quads.Slice(group * Capacity, Capacity);

    /// <summary>One vector for each of a group's outputs: what the next <see cref="Shift"/> or <see cref="Append"/> adds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<Quad> Amounts(int group) => outputs.Quads[groupStarts[group]..groupStarts[group + 1]];

    public double Atom(int atom, int input) => atoms.Span[input * Capacity + atom];

    public double Weight(int atom, int output) =>
        weights.Span[
            (outputSlots[output] / Simd.Width * Capacity + atom) * Simd.Width + outputSlots[output] % Simd.Width
        ];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ComputeKernel(ReadOnlySpan<double> point)
    {
        StageKernels.NestedDistances(point, inputEnds, atoms.Span, Capacity, Size, kernel.Quads);
        for (int group = 0; group < Groups; group++)
        {
            Span<double> values = Kernel(group)[..Size].Doubles();
            Exp.Base2(values, kernelFactor, values);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Predict(ReadOnlySpan<double> point, Span<double> values)
    {
        ComputeKernel(point);
        for (int group = 0; group < Groups; group++)
        {
            StageKernels.Predict(Weights(group), Capacity, Size, Kernel(group), Amounts(group));
        }

        outputsFromLanes.Apply(outputs.Span, values);
    }

    /// <summary>Sets the amounts, one for each output. Unused lanes get zero, so their weights stay zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SetAmounts(ReadOnlySpan<double> values) => lanesFromOutputs.Apply(values, outputs.Span);

    /// <summary>Sets a group's amounts to one atom's weights times a factor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetAmounts(int group, int atom, Quad factor)
    {
        Span<Quad> amounts = Amounts(group);
        Span<Quad> rows = Weights(group);
        for (int i = 0; i < amounts.Length; i++)
        {
            amounts[i] = rows[i * Capacity + atom] * factor;
        }
    }

    /// <summary>a_j = decay · a_j + amounts · Kernel[j], for one group.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Shift(int group, double decay) =>
        StageKernels.Shift(Weights(group), Capacity, Size, decay, Amounts(group), Kernel(group), Norms(group));

    /// <summary>Decays all weights, and adds the amounts to one atom's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddTo(int atom, double decay)
    {
        for (int group = 0; group < Groups; group++)
        {
            Kernel(group)[..Size].Clear();
            Kernel(group)[atom] = Quad.One;
            Shift(group, decay);
        }
    }

    /// <summary>Decays all weights, and adds an atom that has the amounts as its weights.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Append(ReadOnlySpan<double> point, double decay)
    {
        if (Count == Capacity)
        {
            Reserve(Simd.RoundUp(Capacity + Capacity / 2, StageKernels.AtomTile));
        }

        Span<double> stored = atoms.Span;
        for (int input = 0; input < point.Length; input++)
        {
            stored[input * Capacity + Count] = point[input];
        }

        AddTo(Count++, decay);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void RemoveAt(int atom)
    {
        CloseGap(atoms.Span, 1, atom);
        CloseGap(weights.Span, Simd.Width, atom);
        CloseGap(norms.Span, Simd.Width, atom);
        Count--;
    }

    public void Dispose()
    {
        BufferPool.Return(ref atoms);
        BufferPool.Return(ref weights);
        BufferPool.Return(ref norms);
        BufferPool.Return(ref kernel);
        BufferPool.Return(ref outputs);
    }

    /// <summary>Makes room for so many atoms, a multiple of the tile.</summary>
    public void Reserve(int capacity)
    {
        Limits.CheckMemory(
            8.0 * capacity * (InputCount + Simd.Width * (groupStarts[^1] + 2.0 * Groups)),
            $"A dictionary of {capacity} atoms"
        );
        Widen(ref atoms, InputCount, 1, capacity);
        Widen(ref weights, groupStarts[^1], Simd.Width, capacity);
        Widen(ref norms, Groups, Simd.Width, capacity);
        Widen(ref kernel, Groups, Simd.Width, capacity);
        Capacity = capacity;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Quad> Weights(int group) =>
        weights.Quads[(groupStarts[group] * Capacity)..(groupStarts[group + 1] * Capacity)];

    private void Widen(ref AlignedBuffer buffer, int rows, int cell, int capacity)
    {
        AlignedBuffer wider = BufferPool.Rent(checked(rows * cell * capacity));
        for (int row = 0; row < rows; row++)
        {
            buffer.Span.Slice(row * cell * Capacity, cell * Count).CopyTo(wider.Span[(row * cell * capacity)..]);
        }

        BufferPool.Return(ref buffer);
        buffer = wider;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CloseGap(Span<double> rows, int cell, int atom)
    {
        for (int start = 0; start < rows.Length; start += cell * Capacity)
        {
            Span<double> tail = rows.Slice(start + cell * atom, cell * (Count - atom));
            tail[cell..].CopyTo(tail);
            tail[^cell..].Clear();
        }
    }
}
