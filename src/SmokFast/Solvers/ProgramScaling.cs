namespace SmokFast.Solvers;

/// <summary>
/// Units for a program's variables and rows in which its coefficients are near 1, so that a pivot's size tells whether
/// it is safe. They are powers of two, so scaling loses no digits, and they depend on the program's present numbers alone.
/// </summary>
internal sealed class ProgramScaling(LinearProgram program)
{
    /// <summary>Each pass evens out the rows and then the columns; little changes after a few.</summary>
    private const int Passes = 4;

    /// <summary>The program's own units are kept unless they leave a row with coefficients further apart than this.</summary>
    private const double WidestSpread = 1 << 10;

    private readonly double[] exponents = new double[program.VariableCount];
    private readonly double[] sums = new double[program.VariableCount];
    private readonly double[] counts = new double[program.VariableCount];
    private bool hasOwnUnits;

    /// <summary>What one scaled unit of each variable is worth.</summary>
    public double[] Units { get; } = new double[program.VariableCount];

    /// <summary>The reciprocals of <see cref="Units"/>.</summary>
    public double[] Factors { get; } = new double[program.VariableCount];

    /// <summary>What each row is multiplied by.</summary>
    public double[] RowFactors { get; } = new double[program.RowCount];

    /// <summary>The program's coefficients in these units.</summary>
    public double[] Coefficients { get; } = new double[program.Coefficients.Length];

    private int LastingRows => program.RowCount - program.PassingRows;

    public void Fit()
    {
        for (int j = 0; j < exponents.Length && !hasOwnUnits; j++)
        {
            SetUnit(j, Exponent(program.Units[j]));
        }

        hasOwnUnits = FitRows(0, LastingRows) <= WidestSpread;
        if (!hasOwnUnits)
        {
            Balance();
            FitRows(0, LastingRows);
        }

        FitRows(LastingRows, program.RowCount);
    }

    /// <summary>Makes some rows' largest coefficients about 1. Returns the most that one is of the least in its row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double FitRows(int first, int end)
    {
        ReadOnlySpan<int> starts = program.RowStarts;
        ReadOnlySpan<int> variables = program.Variables;
        ReadOnlySpan<double> given = program.Coefficients;
        double[] scaled = Coefficients;
        double least = 1;
        for (int row = first; row < end; row++)
        {
            double largest = 0;
            for (int term = starts[row]; term < starts[row + 1]; term++)
            {
                scaled[term] = given[term] * Units[variables[term]];
                largest = double.MaxNative(largest, Math.Abs(scaled[term]));
            }

            double factor = RowFactors[row] = PowerOfTwo(largest > 0 ? -Exponent(largest) : 0);
            for (int term = starts[row]; term < starts[row + 1]; term++)
            {
                scaled[term] *= factor;
                least = scaled[term] == 0 ? least : double.MinNative(least, Math.Abs(scaled[term]));
            }
        }

        return 1 / least;
    }

    private static int Exponent(double value) => (int)((BitConverter.DoubleToInt64Bits(value) >> 52) & 0x7FF) - 1023;

    private static double PowerOfTwo(int exponent) =>
        BitConverter.Int64BitsToDouble((long)(Math.Clamp(exponent, -1000, 1000) + 1023) << 52);

    private void SetUnit(int variable, double exponent)
    {
        exponents[variable] = exponent;
        Units[variable] = PowerOfTwo((int)Math.Round(exponent));
        Factors[variable] = 1 / Units[variable];
    }

    /// <summary>Brings the mean exponent of every row and column towards zero, after Curtis and Reid.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Balance()
    {
        for (int pass = 0; pass < Passes; pass++)
        {
            Array.Clear(sums);
            Array.Clear(counts);
            for (int row = 0; row < LastingRows; row++)
            {
                TallyRow(program.Variables[program.TermsOf(row)], program.Coefficients[program.TermsOf(row)]);
            }

            for (int j = 0; j < exponents.Length; j++)
            {
                SetUnit(j, counts[j] > 0 ? -sums[j] / counts[j] : exponents[j]);
            }
        }
    }

    /// <summary>Adds to each column how far its entry's exponent lies from the row's mean.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void TallyRow(ReadOnlySpan<int> variables, ReadOnlySpan<double> coefficients)
    {
        double sum = 0;
        int count = 0;
        for (int term = 0; term < variables.Length; term++)
        {
            if (coefficients[term] != 0)
            {
                sum += Exponent(coefficients[term]) + exponents[variables[term]];
                count++;
            }
        }

        double mean = sum / Math.Max(count, 1);
        for (int term = 0; term < variables.Length; term++)
        {
            if (coefficients[term] != 0)
            {
                sums[variables[term]] += Exponent(coefficients[term]) - mean;
                counts[variables[term]]++;
            }
        }
    }
}
