using SmokFast.Faults;
using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast;

/// <summary>Complete sample paths of a problem: a history to train on, or to evaluate against. It is immutable.</summary>
public sealed class PathSet
{
    /// <summary>Copies and checks the paths.</summary>
    /// <param name="problem">The problem that they belong to.</param>
    /// <param name="values">One path after another, each in the order of <see cref="Problem.Columns"/>.</param>
    /// <exception cref="InputException">There is no whole number of paths, or a value is not a finite number.</exception>
    public PathSet(Problem problem, ReadOnlySpan<double> values)
        : this(problem, values.ToArray(), WholePaths(problem, values.Length), null) { }

    internal PathSet(Problem problem, double[] table, int count, Func<int, string>? place)
    {
        problem.RequireFixedHorizon("put its history in a SeriesSet");
        Problem = problem;
        Table = table;
        Count = count;
        Width = problem.Columns.Count;
        Place = place ?? (row => $"path {row}");
        for (int row = 0; row < count; row++)
        {
            if (Fault(problem.Model, this[row]) is { } cause)
            {
                throw new InputException(Place(row), cause);
            }
        }
    }

    /// <summary>The problem that the paths belong to.</summary>
    public Problem Problem { get; }

    /// <summary>The number of paths.</summary>
    public int Count { get; }

    /// <summary>All values, one path after another.</summary>
    public ReadOnlyMemory<double> Values => Table.AsMemory(0, Count * Width);

    /// <summary>The weights, scaled to a mean of 1 so that they can stand where rows are counted.</summary>
    internal double[]? RowWeights { get; private init; }

    /// <summary>Whether its censored cells already hold draws of the true values.</summary>
    internal bool IsUncensored { get; private init; }

    internal double[] Table { get; }

    internal int Width { get; }

    /// <summary>Names a row in a message.</summary>
    internal Func<int, string> Place { get; }

    /// <summary>One path.</summary>
    /// <param name="index">Its position, from 0.</param>
    public ReadOnlySpan<double> this[int index] =>
        (uint)index < (uint)Count
            ? Table.AsSpan(index * Width, Width)
            : throw new ArgumentOutOfRangeException(nameof(index));

    /// <summary>A run of consecutive paths; <c>paths[..100]</c> calls this.</summary>
    /// <param name="start">The first, from 0.</param>
    /// <param name="length">How many, at least one.</param>
    /// <returns>A copy of those paths.</returns>
    public PathSet Slice(int start, int length)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(length);
        return Take([.. Enumerable.Range(start, length)]);
    }

    /// <summary>The same paths, each with a probability, as the scenarios of a tree have.</summary>
    /// <param name="weights">One for each path. Only their ratios count.</param>
    /// <exception cref="InputException">A weight is negative or not finite, all are zero, or there is not one for each path.</exception>
    public PathSet WithWeights(ReadOnlySpan<double> weights)
    {
        if (weights.Length != Count)
        {
            throw new InputException($"there are {weights.Length} weights for {Count} path(s).");
        }

        for (int row = 0; row < Count; row++)
        {
            if (weights[row] is not (>= 0 and <= Limits.Magnitude))
            {
                throw new InputException(
                    Place(row),
                    FormattableString.Invariant(
                        $"its weight is {weights[row]}, but must be a finite number, and not negative."
                    )
                );
            }
        }

        double total = Reductions.Sum(weights);
        return total > 0
            ? new(Problem, Table, Count, Place)
            {
                RowWeights = Array.ConvertAll(weights.ToArray(), weight => weight / total * Count),
                IsUncensored = IsUncensored,
            }
            : throw new InputException(Place(0), "its weight is zero, and so is that of every other path.");
    }

    /// <summary>What is wrong with a path, if anything.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    internal static string? Fault(Model model, ReadOnlySpan<double> path)
    {
        Variable[] columns = model.Columns;
        for (int column = 0; column < path.Length; column++)
        {
            double value = path[column];
            if (
                !(Math.Abs(value) <= Limits.Magnitude)
                || (
                    columns[column].Categories is { } categories
                    && !(double.IsInteger(value) && value >= -1 && value < categories.Length)
                )
            )
            {
                return Describe(columns[column], value);
            }
        }

        return null;
    }

    internal PathSet Take(int[] rows)
    {
        double[] table = new double[rows.Length * Width];
        for (int i = 0; i < rows.Length; i++)
        {
            this[rows[i]].CopyTo(table.AsSpan(i * Width));
        }

        Func<int, string> place = Place;
        var taken = new PathSet(Problem, table, rows.Length, row => place(rows[row])) { IsUncensored = IsUncensored };
        double[] weights = RowWeights is { } all ? Array.ConvertAll(rows, row => all[row]) : [];
        return weights.Sum() > 0 ? taken.WithWeights(weights) : taken;
    }

    /// <summary>The same paths, for a problem with the same columns.</summary>
    internal PathSet For(Problem other) =>
        new(other, Table, Count, Place) { RowWeights = RowWeights, IsUncensored = IsUncensored };

    internal PathSet Uncensored(double[] table) =>
        new(Problem, table, Count, Place) { RowWeights = RowWeights, IsUncensored = true };

    private static string Describe(Variable column, double value) =>
        FormattableString.Invariant(
            $"{Quote.Of(column.Name)} is {value}, but must be {(column.Categories is null ? "a finite number within ±1e100" : "a category's code")}."
        );

    private static int WholePaths(Problem problem, int values)
    {
        ArgumentNullException.ThrowIfNull(problem);
        int width = problem.Columns.Count;
        return width == 0 && values == 0 ? 1
            : width > 0 && values > 0 && values % width == 0 ? values / width
            : throw new InputException($"{values} values are not one or more whole paths of {width} columns.");
    }
}
