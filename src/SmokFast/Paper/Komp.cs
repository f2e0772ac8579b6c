using SmokFast.Faults;
using SmokFast.Numerics;

namespace SmokFast.Paper;

/// <summary>
/// Destructive kernel orthogonal matching pursuit with pre-fitting. Dropping atom j and refitting the others changes the
/// function by γ_j² = Σ_t ‖a_tj‖² / (K_t⁻¹)_jj. Nested projections are orthogonal, so a step's removals add up, and
/// they stop before the sum passes the budget.
/// </summary>
internal sealed class Komp : IDisposable
{
    /// <summary>Added to every K's diagonal, as in the paper: atoms that differ only in late inputs coincide in early stages.</summary>
    public const double Jitter = 1e-7;

    /// <summary>Rounding accumulates in the factors with each removal, so they are rebuilt after this many for each atom.</summary>
    private const int RemovalsPerAtomBetweenRebuilds = 16;

    private readonly KernelExpansion expansion;
    private readonly StageFactors[] factors;
    private readonly Quad[] pivots;
    private readonly double[] point;
    private readonly int mostAtoms;
    private double[] errors = [];

    public Komp(KernelExpansion expansion, int mostAtoms)
    {
        (this.expansion, this.mostAtoms) = (expansion, mostAtoms);
        Limits.CheckMemory(16.0 * expansion.Groups * mostAtoms * mostAtoms, $"Pruning up to {mostAtoms} atoms");
        factors = [.. Enumerable.Range(0, expansion.Groups).Select(_ => new StageFactors())];
        (pivots, point) = (new Quad[expansion.Groups], new double[expansion.InputCount]);
        MakeRoom();
        Rebuild();
    }

    public StageFactors[] Factors => factors;

    public int RemovalsSinceRebuild { get; set; }

    /// <summary>
    /// Decays the weights, adds an atom with the expansion's amounts at the point that it last predicted at, and prunes.
    /// Returns the squared error of the pruning.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double AddAndPrune(ReadOnlySpan<double> newAtom, double decay, double squaredBudget)
    {
        // Usually the atom to go is the new one, which needs no change to the factors.
        KernelExpansion rule = expansion;
        int size = rule.Size;
        Span<double> totals = ClearedErrors(size);
        Quad newErrors = default;
        for (int group = 0; group < factors.Length; group++)
        {
            Span<Quad> solved = rule.Kernel(group);
            Quad pivot = pivots[group] = Pivot(factors[group].Solve(solved)),
                norm = default;
            foreach (Quad amount in rule.Amounts(group))
            {
                norm = Simd.MulAdd(amount, amount, norm);
            }

            newErrors = Simd.MulAdd(norm, pivot, newErrors);
            StageKernels.AddRatios(
                rule.Norms(group),
                factors[group].InverseDiagonal,
                Quad.One / pivot,
                solved,
                size,
                totals
            );
        }

        double spent = Vector256.Sum(newErrors),
            cheapestOld = decay * decay * Smallest(totals, rule.Count);
        if ((spent <= squaredBudget || rule.Count >= mostAtoms) && spent <= cheapestOld)
        {
            for (int group = 0; group < factors.Length; group++)
            {
                rule.Shift(group, decay);
            }

            // Dropping an old atom as well costs at least what dropping it alone would have.
            return cheapestOld > squaredBudget ? spent : Prune(spent, squaredBudget);
        }

        Keep(newAtom, decay);
        return Prune(0, squaredBudget);
    }

    /// <summary>Removes atoms, the cheapest first, while the budget lasts or there are too many.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Prune(double spent, double squaredBudget)
    {
        for (KernelExpansion rule = expansion; rule.Count > 0; )
        {
            int size = rule.Size;
            Span<double> totals = ClearedErrors(size);
            for (int group = 0; group < factors.Length; group++)
            {
                StageKernels.AddRatios(
                    rule.Norms(group),
                    factors[group].InverseDiagonal,
                    default,
                    rule.Norms(group),
                    size,
                    totals
                );
            }

            double least = Smallest(totals, rule.Count);
            if (!(spent + least <= squaredBudget) && rule.Count <= mostAtoms)
            {
                break;
            }

            spent += least;
            Remove(Math.Max(totals.IndexOf(least), 0));
        }

        return spent;
    }

    public void Dispose() => Array.ForEach(factors, factor => factor.Dispose());

    /// <summary>In exact arithmetic a pivot is at least the jitter.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Quad Pivot(Quad explained) =>
        Vector256.MaxNative(Vector256.Create(1 + Jitter) - explained, Vector256.Create(Jitter));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Smallest(Span<double> totals, int count)
    {
        Quad least = Vector256.Create(double.PositiveInfinity),
            positions = Quad.Indices,
            end = Vector256.Create((double)count);
        foreach (Quad four in totals.Quads())
        {
            least = Vector256.MinNative(
                least,
                Vector256.ConditionalSelect(Vector256.LessThan(positions, end), four, least)
            );
            positions += Vector256.Create(4.0);
        }

        Vector128<double> two = Vector128.MinNative(least.GetLower(), least.GetUpper());
        return double.MinNative(two[0], two[1]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<double> ClearedErrors(int size)
    {
        Span<double> totals = errors.AsSpan(0, size);
        foreach (ref Quad four in totals.Quads())
        {
            four = default;
        }

        return totals;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Keep(ReadOnlySpan<double> newAtom, double decay)
    {
        for (int group = 0; group < factors.Length; group++)
        {
            factors[group].AppendSolved(expansion.Kernel(group), pivots[group]);
        }

        expansion.Append(newAtom, decay);
        MakeRoom();
    }

    /// <summary>The factors always have room for one atom more than there are.</summary>
    private void MakeRoom()
    {
        if (errors.Length < expansion.Capacity + Simd.Width)
        {
            errors = new double[expansion.Capacity + Simd.Width];
            foreach (StageFactors factor in factors)
            {
                factor.Reserve(errors.Length);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Remove(int atom)
    {
        bool sound = true;
        for (int group = 0; group < factors.Length; group++)
        {
            Span<Quad> column = expansion.Kernel(group);
            sound &= factors[group].RemoveAt(atom, column);
            expansion.SetAmounts(group, atom, -Quad.One / column[atom]);
            expansion.Shift(group, 1);
        }

        expansion.RemoveAt(atom);
        if (!sound || ++RemovalsSinceRebuild > RemovalsPerAtomBetweenRebuilds * (expansion.Count + 1))
        {
            Rebuild();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Rebuild()
    {
        RemovalsSinceRebuild = 0;
        foreach (StageFactors factor in factors)
        {
            factor.Clear();
        }

        for (int atom = 0; atom < expansion.Count; atom++)
        {
            for (int input = 0; input < point.Length; input++)
            {
                point[input] = expansion.Atom(atom, input);
            }

            expansion.ComputeKernel(point);
            for (int group = 0; group < factors.Length; group++)
            {
                Span<Quad> column = expansion.Kernel(group);
                factors[group].AppendSolved(column, Pivot(factors[group].Solve(column)));
            }
        }
    }
}
