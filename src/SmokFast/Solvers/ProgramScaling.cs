namespace SmokFast.Solvers;

/// <summary>
/// Units for a program's variables and rows in which its coefficients are near 1, so that a pivot's size tells whether
/// it is safe. They are powers of two, so scaling loses no digits.
/// </summary>
internal sealed class ProgramScaling(LinearProgram program)
{
    /// <summary>Each pass evens out the rows and then the columns; little changes after a few.</summary>
    private const int Passes = 4;

    private readonly int variableCount = program.Cost.Length;
    private readonly double[] exponents = new double[program.Cost.Length],
        sums = new double[program.Cost.Length],
        counts = new double[program.Cost.Length];

    /// <summary>What one scaled unit is worth: for each variable, and then for each row's sum.</summary>
    public double[] Units { get; } = new double[program.Cost.Length + program.Limits.Length];

    /// <summary>The reciprocals of <see cref="Units"/>.</summary>
    public double[] Factors { get; } = new double[program.Cost.Length + program.Limits.Length];

    /// <summary>Brings the mean exponent of every row and column towards zero, after Curtis and Reid.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fit()
    {
        Array.Clear(exponents);
        for (int pass = 0; pass < Passes; pass++)
        {
            Array.Clear(sums);
            Array.Clear(counts);
            for (int row = 0; row < program.Limits.Length - program.PassingRows; row++)
            {
                TallyRow(program.Variables[row], program.Coefficients[row]);
            }

            for (int j = 0; j < variableCount; j++)
            {
                exponents[j] = counts[j] > 0 ? -sums[j] / counts[j] : 0;
            }
        }

        for (int j = 0; j < variableCount; j++)
        {
            SetUnit(j, (int)Math.Round(exponents[j]));
        }

        for (int row = 0; row < program.Limits.Length; row++)
        {
            FitRow(row);
        }
    }

    /// <summary>Makes a row's largest coefficient about 1, in the variables' present units.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void FitRow(int row)
    {
        int[] variables = program.Variables[row];
        double[] coefficients = program.Coefficients[row];
        double largest = 0;
        for (int term = 0; term < variables.Length; term++)
        {
            largest = double.MaxNative(largest, Math.Abs(coefficients[term]) * Units[variables[term]]);
        }

        SetUnit(variableCount + row, largest > 0 ? Exponent(largest) : 0);
    }

    private static int Exponent(double value) => (int)((BitConverter.DoubleToInt64Bits(value) >> 52) & 0x7FF) - 1023;

    private static double PowerOfTwo(int exponent) => BitConverter.Int64BitsToDouble((long)(exponent + 1023) << 52);

    private void SetUnit(int variable, int exponent)
    {
        exponent = Math.Clamp(exponent, -1000, 1000);
        Units[variable] = PowerOfTwo(exponent);
        Factors[variable] = PowerOfTwo(-exponent);
    }

    /// <summary>Adds to each column how far its entry's exponent lies from the row's mean.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void TallyRow(int[] variables, double[] coefficients)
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
