using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>
/// Σ_j w_j · 2^−‖z − a_j‖² for fixed atoms and weights, on rows of lanes, in about two thirds of the multiply-adds that
/// distances, an exp and a weighted sum take one after another.
/// </summary>
/// <remarks>
/// The exponent is 2·a·z − ‖z‖² − ‖a‖². Its last term, the weight and the eighth roots of two go into a small table for
/// each atom, which leaves a short polynomial. That form cancels far from the origin, so it is only for atoms near it: a
/// term is within (1 + ‖a‖²) · 2e-15 of its weight. Every width gives a lane the same bits.
/// </remarks>
internal sealed unsafe class GaussianSum
{
    /// <summary>An atom may lie this far from the origin, which is ten bandwidths.</summary>
    private const double FarthestAtom = 8.5;

    /// <summary>This far from an atom its Gaussian is under 2^−60, and counts as zero.</summary>
    private const double Reach = 7.75;

    /// <summary>With weights between this and its reciprocal, no term within reach leaves the range of normal doubles.</summary>
    private const double LargestWeight = 1e100;

    // 2^r / Leading on [−1/16, 1/16], interpolated at the 7 Chebyshev nodes: relative error 9e-16. Its highest
    // coefficient is 1, so the first step is an addition.
    private const double Leading = 0.00015404433819347582;
    private const double C0 = 6491.63748390431;
    private const double C1 = 4499.660219186176;
    private const double C2 = 1559.4633972031538;
    private const double C3 = 360.312550997202;
    private const double C4 = 62.43740732556605;
    private const double C5 = 8.656339469616904;

    private readonly int columns;
    private readonly int count;
    private readonly double squaredRadius;

    /// <summary>2·a, as [pair of atoms][column][atom in the pair].</summary>
    private readonly double[] slopes;

    /// <summary>Not returned to the pool: a policy is never disposed of.</summary>
    private readonly AlignedBuffer tables;

    private GaussianSum(List<Term> terms, int columns)
    {
        this.columns = columns;
        count = terms.Count;
        slopes = new double[count * columns];
        tables = BufferPool.Rent(count * PowerTable.Length);
        foreach ((int j, Term term) in terms.Index())
        {
            for (int k = 0; k < columns; k++)
            {
                slopes[(j / 2 * columns + k) * 2 + j % 2] = 2 * term.Atom[k];
            }

            Span<double> table = tables.Span.Slice(j * PowerTable.Length, PowerTable.Length);
            PowerTable.Fill(term.Weight * Leading, -term.SquaredNorm, table);
            squaredRadius = Math.Max(squaredRadius, Math.Pow(Math.Sqrt(term.SquaredNorm) + Reach, 2));
        }
    }

    /// <summary>Returns null if an atom or a weight is beyond the range of this form.</summary>
    public static GaussianSum? TryCreate(ReadOnlySpan<double> atoms, int columns, ReadOnlySpan<double> weights)
    {
        List<Term> terms = [];
        double[] origin = new double[columns];
        for (int j = 0; j < weights.Length; j++)
        {
            double[] atom = atoms.Slice(j * columns, columns).ToArray();
            var term = new Term(atom, Distances.Between(atom, origin), weights[j]);
            if (term.Weight == 0)
            {
                continue;
            }

            if (!term.IsInRange)
            {
                return null;
            }

            terms.Add(term);
        }

        // Atoms go in pairs, so an odd one out is split in two.
        if (terms.Count % 2 == 1)
        {
            terms[^1] = terms[^1] with { Weight = terms[^1].Weight / 2 };
            terms.Add(terms[^1]);
        }

        return new(terms, columns);
    }

    /// <param name="points">z, as [column][lane].</param>
    /// <param name="negatedNorms">−‖z‖² for each lane.</param>
    /// <param name="result">One row of lanes, to which the sum is added.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddTo(ReadOnlySpan<double> points, ReadOnlySpan<double> negatedNorms, Span<double> result)
    {
        int width = result.Length;
        Require(IsBlockWidth(width) && points.Length >= columns * width && negatedNorms.Length >= width);
        fixed (
            double* point = points,
                norm = negatedNorms,
                to = result,
                slope = slopes,
                table = tables.Span
        )
        {
            if (Eight.IsFast && width > Width)
            {
                AddTo<Eight>(point, norm, width, slope, table, to);
            }
            else
            {
                AddTo<Four>(point, norm, width, slope, table, to);
            }
        }
    }

    /// <summary>Two atoms by two packs at a time, which is what 16 registers hold. A lone pack stands in for both.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void AddTo<T>(
        double* points,
        double* norms,
        nint width,
        double* allSlopes,
        double* allTables,
        double* result
    )
        where T : unmanaged, IRegister<T>
    {
        nint half = width > T.Count ? T.Count : 0;
        nint pairLength = 2 * columns;
        double* tablesEnd = allTables + count * PowerTable.Length;
        for (nint at = 0; at < width; at += 2 * T.Count)
        {
            Twofold<T> sum = default;
            double* slope = allSlopes;
            for (double* table = allTables; table < tablesEnd; table += 2 * PowerTable.Length)
            {
                Twofold<T> first = Load<T>(norms + at, half);
                Twofold<T> second = first;
                double* point = points + at;
                for (double* end = slope + pairLength; slope < end; slope += 2, point += width)
                {
                    Twofold<T> coordinate = Load<T>(point, half);
                    Twofold<T>.AddProduct(ref first, coordinate, Twofold<T>.Of(slope[0]));
                    Twofold<T>.AddProduct(ref second, coordinate, Twofold<T>.Of(slope[1]));
                }

                Twofold<T> firstRest = T.SplitExponents(first, table, out Twofold<T> firstPower);
                Twofold<T> secondRest = T.SplitExponents(second, table + PowerTable.Length, out Twofold<T> secondPower);
                Polynomials(firstRest, secondRest, out Twofold<T> firstFactor, out Twofold<T> secondFactor);
                Twofold<T>.AddProduct(ref sum, firstFactor, firstPower);
                Twofold<T>.AddProduct(ref sum, secondFactor, secondPower);
            }

            // Out of reach the exponent may have wrapped around, and the sum means nothing.
            Twofold<T> inReach = Twofold<T>.Greater(Load<T>(norms + at, half), Twofold<T>.Of(-squaredRadius));
            sum = Load<T>(result + at, half) + (sum & inReach);
            T.Store(sum.First, result + at);
            T.Store(sum.Second, result + at + half);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Twofold<T> Load<T>(double* from, nint half)
        where T : unmanaged, IPack<T> => new(T.Load(from), T.Load(from + half));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Polynomials<T>(Twofold<T> x, Twofold<T> y, out Twofold<T> atX, out Twofold<T> atY)
        where T : unmanaged, IPack<T>
    {
        T p = x.First + T.Of(C5);
        T q = x.Second + T.Of(C5);
        T r = y.First + T.Of(C5);
        T s = y.Second + T.Of(C5);
        Exp.Horner(ref p, ref q, ref r, ref s, x.First, x.Second, y.First, y.Second, T.Of(C4));
        Exp.Horner(ref p, ref q, ref r, ref s, x.First, x.Second, y.First, y.Second, T.Of(C3));
        Exp.Horner(ref p, ref q, ref r, ref s, x.First, x.Second, y.First, y.Second, T.Of(C2));
        Exp.Horner(ref p, ref q, ref r, ref s, x.First, x.Second, y.First, y.Second, T.Of(C1));
        Exp.Horner(ref p, ref q, ref r, ref s, x.First, x.Second, y.First, y.Second, T.Of(C0));
        atX = new(p, q);
        atY = new(r, s);
    }

    private sealed record Term(double[] Atom, double SquaredNorm, double Weight)
    {
        public bool IsInRange =>
            SquaredNorm <= FarthestAtom * FarthestAtom && Math.Abs(Weight) is >= 1 / LargestWeight and <= LargestWeight;
    }
}
