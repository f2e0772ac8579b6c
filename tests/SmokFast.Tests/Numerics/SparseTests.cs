using SmokFast.Numerics;
using SmokFast.Reference;

namespace SmokFast.Tests;

/// <summary>The kernels that work along one path, beside dense sums.</summary>
[Trait("Category", "Numeric")]
public class SparseTests
{
    [SeededProperty]
    public void A_selection_picks_its_positions_and_pads_only_where_there_is_room(Seed seed, bool inOrder)
    {
        var random = seed.Random();
        double[] source = random.Vector(20);
        int Position(int i) => inOrder && random.Next(8) > 0 ? i : random.Next(Selection.None, source.Length);
        int[] positions = [.. Enumerable.Range(0, random.Next(15)).Select(Position)];
        double[] result = new double[positions.Length + random.Next(4)];
        new Selection(positions).Apply(source, result);

        double Expected(int i) => i < positions.Length && positions[i] >= 0 ? source[positions[i]] : 0;
        Assert.Equal(result.Select((_, i) => Expected(i)), result);
    }

    [SeededProperty]
    public void A_banded_matrix_multiplies_as_a_dense_one_and_ignores_what_it_has_no_entry_for(Seed seed)
    {
        const int Margin = BandedMatrix.Margin;
        const int Columns = 17;
        var random = seed.Random();
        int rows = random.Next(14);
        double Entry(int row, int column) => column == row + 2 || random.Next(9) == 0 ? random.Between(0.5, 2) : 0;
        double[][] dense = Dense.Matrix(rows, Columns, Entry);
        IEnumerable<MatrixEntry> entries = dense
            .SelectMany((values, row) => values.Select((value, column) => new MatrixEntry(row, Margin + column, value)))
            .Where(entry => entry.Value != 0);
        double[] vector = random.Vector(Columns);
        double[] margin = [.. Enumerable.Repeat(double.NaN, Margin)];
        double[] result = new double[Simd.RoundUp(rows)];
        new BandedMatrix(rows, entries).Multiply([.. margin, .. vector, .. margin], result.AsSpan().Quads());

        Check.Close([.. result.Select((_, row) => row < rows ? Dense.Dot(dense[row], vector) : 0)], result, 0, 1e-14);
    }

    [SeededProperty]
    public void A_sparse_sum_and_its_adjoint_match_their_terms(Seed seed, byte firstVarying)
    {
        var random = seed.Random();
        double[] vector = random.Vector(random.Next(30));
        double[] coefficients = [.. vector.Select(_ => random.Next(6) == 0 ? 0 : random.Between(0.5, 2))];
        bool Varies(int place) => place >= firstVarying % 30;
        SumTerm[] terms = [.. coefficients.Select((value, place) => new SumTerm(value, place, Varies(place)))];
        random.Shuffle(terms);
        var sum = new SparseSum(0.5, terms.Where(term => term.Coefficient != 0));
        Check.Close(0.5 + Dense.Dot(coefficients, vector), sum.Of(vector), 0, 1e-13);

        double[] expected = [.. vector.Select((value, place) => value + (Varies(place) ? 3 * coefficients[place] : 0))];
        sum.Spread(3, vector);
        Check.Close(expected, vector, 0, 1e-14);
    }
}
