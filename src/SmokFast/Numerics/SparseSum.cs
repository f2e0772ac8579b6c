using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>A coefficient of one place in a vector, and whether that place needs an adjoint.</summary>
internal readonly record struct SumTerm(double Coefficient, int Place, bool Varies);

/// <summary>constant + Σ coefficient · vector[place], and its adjoint. Terms that lie side by side are taken four at a time.</summary>
internal sealed unsafe class SparseSum
{
    private readonly double constant;
    private readonly int vectorLength;

    // In both, those that vary come last: they are the ones that a sum may have to wait for.
    private readonly SumTerm[] singles;
    private readonly Run[] runs;
    private readonly int firstVaryingSingle;
    private readonly int firstVaryingRun;

    public SparseSum(double constant, IEnumerable<SumTerm> terms)
    {
        SumTerm[] sorted = [.. terms.OrderBy(term => term.Varies).ThenBy(term => term.Place)];
        Require(sorted.All(term => term.Place >= 0));
        List<SumTerm> alone = [];
        List<Run> together = [];
        for (ReadOnlySpan<SumTerm> rest = sorted; !rest.IsEmpty; )
        {
            if (Run.AtStartOf(rest) is { } run)
            {
                together.Add(run);
                rest = rest[Width..];
            }
            else
            {
                alone.Add(rest[0]);
                rest = rest[1..];
            }
        }

        this.constant = constant;
        vectorLength = sorted.Select(term => term.Place + 1).DefaultIfEmpty().Max();
        singles = [.. alone];
        runs = [.. together];
        firstVaryingSingle = singles.Count(term => !term.Varies);
        firstVaryingRun = runs.Count(run => !run.Varies);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Of(ReadOnlySpan<double> vector)
    {
        Require(vector.Length >= vectorLength);
        fixed (double* values = vector)
        {
            // Two sums take turns, as one would wait four cycles for each term.
            double sum = constant;
            double other = 0;
            if (runs.Length > 0)
            {
                Quad sums = default;
                foreach (ref readonly Run run in runs.AsSpan())
                {
                    sums = MulAdd(Vector256.Load(values + run.Place), run.Coefficients, sums);
                }

                other = Vector256.Sum(sums);
            }

            foreach (ref readonly SumTerm term in singles.AsSpan())
            {
                double next = double.MultiplyAddEstimate(values[term.Place], term.Coefficient, sum);
                sum = other;
                other = next;
            }

            return sum + other;
        }
    }

    /// <summary>adjoints[place] += adjoint · coefficient, for the terms that vary.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Spread(double adjoint, Span<double> adjoints)
    {
        Require(adjoints.Length >= vectorLength);
        fixed (double* to = adjoints)
        {
            foreach (ref readonly SumTerm term in singles.AsSpan(firstVaryingSingle))
            {
                to[term.Place] = double.MultiplyAddEstimate(adjoint, term.Coefficient, to[term.Place]);
            }

            foreach (ref readonly Run run in runs.AsSpan(firstVaryingRun))
            {
                MulAdd(Vector256.Create(adjoint), run.Coefficients, Vector256.Load(to + run.Place))
                    .Store(to + run.Place);
            }
        }
    }

    /// <summary>Four terms from a place on.</summary>
    private readonly record struct Run(Quad Coefficients, int Place, bool Varies)
    {
        public static Run? AtStartOf(ReadOnlySpan<SumTerm> terms)
        {
            for (int k = 1; k < Width; k++)
            {
                if (k == terms.Length || terms[k].Place != terms[0].Place + k || terms[k].Varies != terms[0].Varies)
                {
                    return null;
                }
            }

            Quad coefficients = Vector256.Create(
                terms[0].Coefficient,
                terms[1].Coefficient,
                terms[2].Coefficient,
                terms[3].Coefficient
            );
            return new(coefficients, terms[0].Place, terms[0].Varies);
        }
    }
}
