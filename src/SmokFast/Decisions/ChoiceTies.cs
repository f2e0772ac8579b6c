using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>
/// Ties a program's yes/no variables to the amounts that they switch. An exclusion says it exactly. A row with the amount's
/// largest value says it for the relaxation too, and that value follows from the bounds by interval arithmetic.
/// </summary>
internal sealed class ChoiceTies(LinearProgram program)
{
    /// <summary>In units. With a larger limit a row would tell the relaxation next to nothing, and cost the solver digits.</summary>
    private const double LargestLimit = 1e5;

    /// <summary>A limit that follows from the bounds is preferred to a guess, unless it is this many times as large.</summary>
    private const double MostGuesses = 30;

    private readonly List<(int Row, RowRole Role, int TermCount)> definitions = [];
    private readonly List<(Choice Choice, int FirstRow, int EndRow)> choices = [];
    private Interval[] ranges = [];

    /// <summary>Notes a row whose last terms, but for any slacks, it defines.</summary>
    public void Define(int row, RowRole role, int termCount, bool relaxesKinks)
    {
        definitions.Add((row, role, termCount));
        ReadOnlySpan<int> variables = program.Variables[program.TermsOf(row)];
        if (role == RowRole.Kink && !relaxesKinks)
        {
            program.Exclusions.Add(new(variables[termCount - 2], variables[termCount - 1], 0));
        }
    }

    /// <param name="choice">Its positions are variables.</param>
    public void Add(Choice choice)
    {
        int firstRow = program.RowCount;
        foreach ((int amount, int needed) in (ReadOnlySpan<(int, int)>)[(choice.On, 1), (choice.Off, 0)])
        {
            if (amount >= 0)
            {
                program.Exclusions.Add(new(amount, choice.Switch, needed));
                AddRow(amount, 1, choice.Switch);
            }

            if (amount >= 0 && program.Lower[amount] < 0)
            {
                AddRow(amount, -1, choice.Switch);
            }
        }

        if (choice.IsTest)
        {
            AddRow(choice.On, -1, choice.Switch);
        }

        choices.Add((choice, firstRow, program.RowCount));
    }

    /// <summary>Bounds the parts of kinks and choices, and writes the ties, for the program as it is now filled.</summary>
    /// <param name="reach">
    /// In units: how far a tested amount is taken to go at most, beyond its own constant. A guess makes the search much faster,
    /// but may cut off the optimum, so a bound must do without.
    /// </param>
    /// <param name="margin">In units: the least that counts as above zero. Among whole numbers that is 1.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Tighten(double reach, double margin)
    {
        if (program.Exclusions.Count == 0)
        {
            return;
        }

        ranges = ranges.Length == program.VariableCount ? ranges : new Interval[program.VariableCount];
        for (int j = 0; j < ranges.Length; j++)
        {
            double grid =
                program.Steps[j] > 0 ? program.Steps[j]
                : program.Lower[j] == program.Upper[j] ? program.Lower[j]
                : 0.5;
            ranges[j] = new(program.Lower[j], program.Upper[j], IsWhole: double.IsInteger(grid));
        }

        // The tests' own bounds are still those of the last call.
        foreach ((Choice choice, _, _) in choices)
        {
            ranges[choice.Switch] = choice.IsTest ? new(0, 1, IsWhole: true) : ranges[choice.Switch];
        }

        foreach ((int row, RowRole role, int termCount) in definitions)
        {
            Propagate(row, role, termCount);
        }

        foreach ((Choice choice, int firstRow, int endRow) in choices)
        {
            for (int row = firstRow; row < endRow - (choice.IsTest ? 1 : 0); row++)
            {
                Limit(row, choice, choice.IsTest ? reach : double.PositiveInfinity);
            }

            if (choice.IsTest)
            {
                RequireMargin(endRow - 1, choice, margin);
            }
        }
    }

    private void AddRow(int amount, double sign, int choice) =>
        program.AddRow([new(amount, sign), new(choice, 0)], double.PositiveInfinity);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Propagate(int row, RowRole role, int termCount)
    {
        ReadOnlySpan<int> variables = program.Variables[program.TermsOf(row)];
        ReadOnlySpan<double> coefficients = program.Coefficients[program.TermsOf(row)];
        int first = variables[termCount - (role == RowRole.Name ? 1 : 2)];
        int last = variables[termCount - 1];
        double rest = -program.Limits[row];
        (double low, double high, bool isWhole) = (rest, rest, double.IsInteger(rest));
        for (int term = 0; term < variables.Length; term++)
        {
            double factor = coefficients[term];
            if (variables[term] != first && variables[term] != last && factor != 0)
            {
                ref Interval range = ref ranges[variables[term]];
                low += factor * (factor > 0 ? range.Low : range.High);
                high += factor * (factor > 0 ? range.High : range.Low);
                isWhole = isWhole && range.IsWhole && double.IsInteger(factor);
            }
        }

        var sum = new Interval(low, high, isWhole) { Offset = Math.Abs(rest) };
        if (role == RowRole.Name)
        {
            // A name's own bounds stay as they are, so that its row keeps the dual.
            ranges[last] = sum with
            {
                Low = double.MaxNative(sum.Low, ranges[last].Low),
                High = double.MinNative(sum.High, ranges[last].High),
            };
        }
        else if (role == RowRole.Kink)
        {
            Bound(
                first,
                sum with
                {
                    Low = double.MaxNative(sum.Low, 0),
                    High = double.MaxNative(sum.High, 0),
                },
                floor: 0
            );
            Bound(
                last,
                sum with
                {
                    Low = double.MaxNative(-sum.High, 0),
                    High = double.MaxNative(-sum.Low, 0),
                },
                floor: 0
            );
        }
        else
        {
            sum = sum with { Low = double.MinNative(sum.Low, 0), High = double.MaxNative(sum.High, 0) };
            Bound(first, sum, sum.Low);
            Bound(last, sum, sum.Low);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Bound(int part, Interval range, double floor)
    {
        ranges[part] = range;
        program.Lower[part] = floor;
        program.Upper[part] = range.High;
    }

    /// <summary>least · switch ≤ amount. Where the bounds settle the test, even an amount within the margin has its answer.</summary>
    private void RequireMargin(int row, Choice test, double margin)
    {
        Interval above = ranges[test.On];
        program.Lower[test.Switch] = above.Low > 0 ? 1 : 0;
        program.Upper[test.Switch] = above.High > 0 ? 1 : 0;
        double least = above.IsWhole ? 1 : margin * program.Units[test.On];
        program.Coefficients[program.TermsOf(row)][1] = above.Low > 0 ? 0 : least;
        program.Limits[row] = 0;
    }

    /// <summary>± amount ≤ most · switch, or ≤ most · (1 − switch).</summary>
    private void Limit(int row, Choice choice, double reach)
    {
        Span<double> coefficients = program.Coefficients[program.TermsOf(row)];
        int amount = program.Variables[program.TermsOf(row)][0];
        Interval range = ranges[amount];
        double unit = program.Units[amount];
        double guess = Math.Max(range.Low, 0) + range.Offset + reach * unit;
        double most =
            coefficients[0] < 0 ? -range.Low
            : range.High > MostGuesses * guess ? guess
            : range.High;
        bool isUseful = most <= LargestLimit * unit;
        coefficients[1] =
            !isUseful ? 0
            : amount == choice.On ? -most
            : most;
        program.Limits[row] =
            !isUseful ? double.PositiveInfinity
            : amount == choice.On ? 0
            : most;
    }

    /// <summary>The least and the most that a variable can be.</summary>
    private readonly record struct Interval(double Low, double High, bool IsWhole)
    {
        /// <summary>The size of the constant in the amount that it is a part of.</summary>
        public double Offset { get; init; }
    }
}
