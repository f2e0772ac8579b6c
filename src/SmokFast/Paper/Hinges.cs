using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Paper;

/// <summary>max(argument, floor), and its weight in a sum.</summary>
internal sealed record Hinge(Node Argument, double Floor, double Weight)
{
    /// <summary>The nodes that the argument is a sum of. A state counts as one, as it is on the tape in any case.</summary>
    public Node[] Terms => IsPlainSum ? Argument.Arguments : [Argument];

    public double[] Coefficients => IsPlainSum ? Argument.Coefficients : [1];

    public double Constant => IsPlainSum ? Argument.Constant : 0;

    private bool IsPlainSum => Argument is { Op: Op.Linear, IsState: false };

    /// <summary>A term of a sum as a hinge, or null if it is not the larger of something and a constant.</summary>
    public static Hinge? Of(Node node, double weight) =>
        node switch
        {
            { Op: Op.Max, Arguments: [var argument, { Op: Op.Constant } floor] } => new(
                argument,
                floor.Constant,
                weight
            ),
            { Op: Op.Max, Arguments: [{ Op: Op.Constant } floor, var argument] } => new(
                argument,
                floor.Constant,
                weight
            ),
            _ => null,
        };
}

/// <summary>
/// The weighted hinges of a cost, and the squared ones of its penalties, on one path. Each is a row of a sparse matrix on
/// the tape's values. They are most of a problem's steps and do not depend on each other, so they go four at a time.
/// </summary>
internal sealed class Hinges
{
    private readonly ScalarTape tape;
    private readonly FourHinges[] costs;
    private readonly FourHinges[] penalties;
    private readonly BandedMatrix argumentsFromValues;
    private readonly BandedMatrix adjointsFromSlopes;

    /// <summary>Each row's argument and later its slope, between the margins that a product needs.</summary>
    private readonly double[] rows;

    /// <param name="costs">They count as weight · hinge.</param>
    /// <param name="penalties">They count as weight · hinge².</param>
    /// <param name="tape">It computes the terms of both.</param>
    public Hinges(Hinge[] costs, Hinge[] penalties, ScalarTape tape)
    {
        // Hinges of one kind, such as each stage's shortage, read neighbouring slots and so share diagonals.
        costs = [.. costs.OrderBy(hinge => Math.Sign(hinge.Coefficients[0]))];
        this.tape = tape;
        this.costs = [.. costs.Chunk(Simd.Width).Select(FourHinges.Of)];
        this.penalties = [.. penalties.Chunk(Simd.Width).Select(FourHinges.Of)];

        int firstPenalty = Simd.RoundUp(costs.Length);
        int count = firstPenalty + Simd.RoundUp(penalties.Length);
        MatrixEntry[] entries = [.. EntriesOf(costs, 0), .. EntriesOf(penalties, firstPenalty)];
        rows = new double[count + 2 * BandedMatrix.Margin];
        argumentsFromValues = new(count, entries);

        // Columns need no adjoints, so the transpose starts at the decisions.
        MatrixEntry Transposed(MatrixEntry entry) =>
            new(entry.Column - tape.FirstDecision, BandedMatrix.Margin + entry.Row, entry.Value);
        IEnumerable<MatrixEntry> moved = entries.Where(entry => entry.Column >= tape.FirstDecision);
        adjointsFromSlopes = new(tape.End - tape.FirstDecision, moved.Select(Transposed));
    }

    private Span<Quad> Rows => rows.AsSpan(BandedMatrix.Margin).Quads();

    /// <summary>Reads the tape's values, and returns the cost's hinges summed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Forward()
    {
        Span<Quad> arguments = Rows;
        argumentsFromValues.Multiply(tape.Values, arguments);
        Quad sums = default;
        ReadOnlySpan<FourHinges> all = costs;
        for (int i = 0; i < all.Length; i++)
        {
            sums = Simd.MulAdd(all[i].At(arguments[i]), all[i].Weights, sums);
        }

        return Vector256.Sum(sums);
    }

    /// <summary>Replaces the tape's adjoints, from the decisions on, by the slopes of the penalties and the weighted cost.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(double costWeight)
    {
        Span<Quad> slopes = Rows;
        int row = 0;
        foreach (ref readonly FourHinges four in costs.AsSpan())
        {
            slopes[row] = Vector256.GreaterThan(four.At(slopes[row]), four.Floors) & (four.Weights * costWeight);
            row++;
        }

        foreach (ref readonly FourHinges four in penalties.AsSpan())
        {
            slopes[row] = four.At(slopes[row]) * (four.Weights + four.Weights);
            row++;
        }

        adjointsFromSlopes.Multiply(rows, tape.Adjoints.AsSpan(tape.FirstDecision).Quads());
    }

    private IEnumerable<MatrixEntry> EntriesOf(Hinge[] hinges, int firstRow) =>
        hinges.SelectMany(
            (hinge, row) =>
                hinge.Terms.Zip(hinge.Coefficients, (term, value) =>
                    new MatrixEntry(firstRow + row, tape.PlaceOf(term), value)
                )
        );

    private readonly record struct FourHinges(Quad Constants, Quad Floors, Quad Weights)
    {
        public static FourHinges Of(Hinge[] four) =>
            new(
                Simd.QuadOf(four, hinge => hinge.Constant),
                Simd.QuadOf(four, hinge => hinge.Floor),
                Simd.QuadOf(four, hinge => hinge.Weight)
            );

        /// <summary>The hinges, from the sums of their terms. A NaN stays.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Quad At(Quad sums) => Vector256.MaxNative(Floors, sums + Constants);
    }
}
