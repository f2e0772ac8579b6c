using SmokFast.Numerics;

namespace SmokFast.Solvers;

/// <summary>
/// Finds the point nearest to a target that satisfies rows·x ≤ limits (or =) and a box: Goldfarb and Idnani's dual
/// active-set method, which needs no feasible start and takes dependent rows in its stride.
/// </summary>
/// <remarks>
/// Rows have unit length. Coordinates held at a bound leave the problem, so the factor is only that of the active rows' Gram
/// matrix over the free coordinates: a row joining or leaving appends or removes, and a bound joining or leaving is a
/// rank-one downdate or update. With softness δ the Gram matrix gains δ·I, which lets each row give way by δ times its
/// multiplier; as δ → 0 that is the least-squares violation.
/// </remarks>
internal sealed class ActiveSetSolver : IDisposable
{
    /// <summary>The softness at which a solve gives the least violation, where there is no feasible point.</summary>
    public const double LeastViolation = 1e-9;

    /// <summary>Relative to a limit: a smaller violation is the rounding of a dot product.</summary>
    private const double Tolerance = 1e-13;

    /// <summary>Relative to a limit: a violation this small is excused if nothing can mend it.</summary>
    private const double RoundingViolation = 1e-9;

    /// <summary>A unit row with a smaller squared length outside the active ones is a combination of them.</summary>
    private const double Dependent = 1e-13;

    /// <summary>A multiplier that falls more slowly than this is taken to stand still, as dividing by its rate would magnify noise.</summary>
    private const double SmallestRate = 1e-11;

    private readonly CholeskyFactor gram;

    // For each active row, in the order of the factor: which it is, its multiplier, and how fast a step lowers that.
    private readonly int[] active;
    private readonly double[] multipliers;
    private readonly double[] rates;

    // For each coordinate: 1 if it is free, ±1 for the bound that holds it, and that bound's multiplier.
    private readonly double[] free;
    private readonly double[] side;
    private readonly double[] held;
    private readonly double[] x;
    private readonly double[] direction;
    private readonly double[] lower;
    private readonly double[] upper;

    // For each row: ±1 for the side from which it became active, or 0.
    private readonly sbyte[] orientation;
    private readonly bool[] excused;
    private readonly double[] limits;
    private double[] matrix = [];
    private bool[] isEquality = [];
    private int size;
    private int stride;
    private int rowCount;
    private int activeCount;
    private double softness;

    public ActiveSetSolver(int mostVariables, int mostRows)
    {
        int padded = Simd.RoundUp(mostVariables);
        gram = new(mostRows);
        active = new int[mostRows];
        multipliers = new double[mostRows];
        rates = new double[mostRows];
        limits = new double[mostRows];
        orientation = new sbyte[mostRows];
        excused = new bool[mostRows];
        x = new double[padded];
        free = new double[padded];
        side = new double[padded];
        held = new double[padded];
        direction = new double[padded];
        lower = new double[padded];
        upper = new double[padded];
    }

    /// <summary>The target before <see cref="Solve"/>, and the nearest point after.</summary>
    public double[] Point => x;

    /// <summary>Whether the last solve left a constraint broken by a billionth or less, as nothing could mend it.</summary>
    public bool HasExcused { get; private set; }

    public double[] Lower => lower;

    public double[] Upper => upper;

    /// <summary>The right-hand sides. A row with an infinite limit is ignored.</summary>
    public double[] Limits => limits;

    /// <summary>Starts on a problem whose rows are <paramref name="rows"/>, each padded with zeros to a multiple of four.</summary>
    public void Use(double[] rows, bool[] equalities, int variables)
    {
        matrix = rows;
        isEquality = equalities;
        size = variables;
        stride = Simd.RoundUp(variables);
        rowCount = equalities.Length;
        for (int j = size; j < stride; j++)
        {
            x[j] = free[j] = side[j] = direction[j] = 0;
        }
    }

    /// <summary>Moves <see cref="Point"/> to the nearest feasible one; false if there is none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Solve(double rowSoftness = 0)
    {
        softness = rowSoftness;
        activeCount = 0;
        HasExcused = false;
        gram.Clear();
        for (int j = 0; j < size; j++)
        {
            double inside = Math.Min(Math.Max(x[j], lower[j]), upper[j]);
            side[j] =
                x[j] > upper[j] || lower[j] >= upper[j] ? 1
                : x[j] < lower[j] ? -1
                : 0;
            free[j] = side[j] == 0 ? 1 : 0;
            held[j] = Math.Abs(x[j] - inside);
            x[j] = inside;
        }

        for (int k = 0; k < rowCount; k++)
        {
            orientation[k] = 0;
            excused[k] = false;
        }

        // The method ends in exact arithmetic. The budget, far above its usual steps, stops rounding from making it cycle.
        bool polished = true;
        for (int budget = 20 * (size + rowCount) + 100; budget > 0; budget--)
        {
            int worst = MostViolated(out double violation, out int sign);
            if (worst < 0 && polished)
            {
                return true;
            }

            polished = worst < 0;
            if (polished)
            {
                Polish();
            }
            else if (!Enforce(worst, sign, violation))
            {
                return false;
            }
        }

        return false;
    }

    /// <summary>How far a row is above its limit at <see cref="Point"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Excess(int row) => Lanes.Dot(Row(row), Quads(x)) - limits[row];

    /// <summary>Each row's multiplier at the solution: positive where raising its limit would bring the point nearer.</summary>
    public void GetMultipliers(Span<double> byRow)
    {
        byRow.Clear();
        for (int i = 0; i < activeCount; i++)
        {
            byRow[active[i]] = multipliers[i];
        }
    }

    /// <summary>Notes which coordinates are held and which rows are active, for <see cref="Differentiate"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SaveActiveSet(Span<bool> marks)
    {
        for (int j = 0; j < size; j++)
        {
            marks[j] = side[j] != 0;
        }

        for (int k = 0; k < rowCount; k++)
        {
            marks[size + k] = orientation[k] != 0;
        }
    }

    /// <summary>
    /// Takes a gradient with respect to the solution, in <see cref="Point"/>, and replaces it by that with respect to
    /// the target. <see cref="Limits"/> receives the gradient with respect to the limits. Held coordinates get <paramref name="heldShare"/>
    /// times their reduced gradient, in place of zero.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Differentiate(ReadOnlySpan<bool> marks, double rowSoftness, double heldShare)
    {
        softness = rowSoftness;
        activeCount = 0;
        for (int j = 0; j < size; j++)
        {
            free[j] = marks[j] ? 0 : 1;
        }

        for (int k = 0; k < rowCount; k++)
        {
            limits[k] = 0;
            if (marks[size + k])
            {
                active[activeCount++] = k;
            }
        }

        Refactor();
        x.AsSpan(0, stride).CopyTo(direction);
        RemoveActiveComponents();
        for (int j = 0; j < size; j++)
        {
            x[j] = direction[j] * (marks[j] ? heldShare : 1);
        }

        for (int i = 0; i < activeCount; i++)
        {
            limits[active[i]] = rates[i];
        }
    }

    public void Dispose() => gram.Dispose();

    /// <summary>The row, or <c>rowCount</c> + the coordinate, that is broken the most; −1 if none is.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int MostViolated(out double violation, out int sign)
    {
        int worst = -1;
        violation = 0;
        sign = 0;
        for (int k = 0; k < rowCount; k++)
        {
            if (orientation[k] == 0 && !excused[k])
            {
                double excess = Excess(k);
                double amount = isEquality[k] ? Math.Abs(excess) : excess;
                if (amount > violation && amount > Tolerance * (1 + Math.Abs(limits[k])))
                {
                    worst = k;
                    violation = amount;
                    sign = excess > 0 ? 1 : -1;
                }
            }
        }

        for (int j = 0; j < size; j++)
        {
            double over = x[j] - upper[j];
            double under = lower[j] - x[j];
            double amount = over > under ? over : under;
            if (amount > violation && side[j] == 0 && amount > Tolerance * (1 + Math.Abs(x[j])))
            {
                worst = rowCount + j;
                violation = amount;
                sign = over > under ? 1 : -1;
            }
        }

        return worst;
    }

    /// <summary>Raises one constraint's multiplier until it holds, dropping those whose multipliers reach zero on the way.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Enforce(int constraint, int sign, double violation)
    {
        bool isRow = constraint < rowCount;
        for (double multiplier = 0; ; )
        {
            if (isRow)
            {
                Lanes.Affine(Row(constraint), sign, 0, Quads(direction));
            }
            else
            {
                Quads(direction).Clear();
                direction[constraint - rowCount] = sign;
            }

            double rateSquares = RemoveActiveComponents();
            double curvature = FreeDot(Quads(direction), Quads(direction));
            curvature += softness * (rateSquares + (isRow ? 1 : 0));
            bool dependent = softness == 0 ? curvature <= Dependent * (1 + rateSquares) : curvature <= 0;
            double step = dependent ? double.PositiveInfinity : violation / curvature;
            int blocking = FirstToReachZero(ref step);
            if (!double.IsFinite(step))
            {
                double magnitude = Math.Abs(isRow ? limits[constraint] : x[constraint - rowCount]);
                return violation <= RoundingViolation * (1 + magnitude) && Excuse(constraint, multiplier);
            }

            for (int j = 0; j < size; j++)
            {
                x[j] -= dependent ? 0 : step * direction[j] * free[j];
                held[j] -= step * direction[j] * side[j];
            }

            for (int i = 0; i < activeCount; i++)
            {
                multipliers[i] -= step * rates[i];
            }

            multiplier += step;
            violation -= dependent ? 0 : step * curvature;
            if (blocking < 0)
            {
                Activate(constraint, sign, multiplier);
                return true;
            }

            Release(blocking);
        }
    }

    /// <summary>The ratio test: the active position, or <c>rowCount</c> + the coordinate, that shortens the step; −1 if none does.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int FirstToReachZero(ref double step)
    {
        int blocking = -1;
        for (int i = 0; i < activeCount; i++)
        {
            if (rates[i] > SmallestRate && !isEquality[active[i]] && multipliers[i] < step * rates[i])
            {
                blocking = i;
                step = Math.Max(multipliers[i], 0) / rates[i];
            }
        }

        for (int j = 0; j < size; j++)
        {
            double rate = direction[j] * side[j];
            if (rate > SmallestRate && held[j] < step * rate && lower[j] < upper[j])
            {
                blocking = rowCount + j;
                step = Math.Max(held[j], 0) / rate;
            }
        }

        return blocking;
    }

    /// <summary>Subtracts from the direction the active rows that best explain its free part, leaving their weights in <c>rates</c>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double RemoveActiveComponents()
    {
        if (activeCount == 0)
        {
            return 0;
        }

        for (int i = 0; i < activeCount; i++)
        {
            rates[i] = FreeDot(Row(active[i]), Quads(direction));
        }

        gram.Solve(rates.AsSpan(0, activeCount));
        double squares = 0;
        for (int i = 0; i < activeCount; i++)
        {
            Lanes.AddScaled(Row(active[i]), -rates[i], Quads(direction));
            squares += rates[i] * rates[i];
        }

        return squares;
    }

    /// <summary>A constraint that the active ones imply, and that only rounding breaks, is left alone.</summary>
    private bool Excuse(int constraint, double multiplier)
    {
        // Whatever multiplier it had gained goes back to the constraints that it is a combination of.
        for (int i = 0; i < activeCount; i++)
        {
            multipliers[i] += multiplier * rates[i];
        }

        for (int j = 0; j < size; j++)
        {
            held[j] += multiplier * direction[j] * side[j];
        }

        if (constraint < rowCount)
        {
            excused[constraint] = true;
        }
        else
        {
            int j = constraint - rowCount;
            x[j] = Math.Clamp(x[j], lower[j], upper[j]);
        }

        HasExcused = true;
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Activate(int constraint, int sign, double multiplier)
    {
        bool factored;
        if (constraint < rowCount)
        {
            factored = Append(constraint, activeCount, softness);
            active[activeCount] = constraint;
            multipliers[activeCount] = sign * multiplier;
            orientation[constraint] = (sbyte)sign;
            activeCount++;
        }
        else
        {
            int j = constraint - rowCount;
            x[j] = sign > 0 ? upper[j] : lower[j];
            side[j] = sign;
            free[j] = 0;
            held[j] = multiplier;
            factored = gram.TryDowndate(ActiveColumn(j));
        }

        if (!factored)
        {
            Refactor();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Release(int blocking)
    {
        if (blocking >= rowCount)
        {
            int j = blocking - rowCount;
            side[j] = 0;
            free[j] = 1;
            held[j] = 0;
            gram.Update(ActiveColumn(j));
            return;
        }

        orientation[active[blocking]] = 0;
        gram.RemoveAt(blocking);
        activeCount--;
        for (int i = blocking; i < activeCount; i++)
        {
            active[i] = active[i + 1];
            multipliers[i] = multipliers[i + 1];
        }
    }

    /// <summary>One step of iterative refinement, which puts the point back on the active rows to the last digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Polish()
    {
        double largest = 0;
        for (int i = 0; i < activeCount; i++)
        {
            rates[i] = Excess(active[i]) - softness * multipliers[i];
            largest = Math.Max(largest, Math.Abs(rates[i]));
        }

        if (largest <= 1e-15)
        {
            return;
        }

        gram.Solve(rates.AsSpan(0, activeCount));
        for (int i = 0; i < activeCount; i++)
        {
            multipliers[i] += rates[i];
            for (int j = 0; j < size; j++)
            {
                x[j] -= rates[i] * matrix[active[i] * stride + j] * free[j];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Refactor()
    {
        gram.Clear();
        for (int i = 0; i < activeCount; i++)
        {
            // Rounding can make rows that are barely independent look dependent; the smallest ridge that factors will do.
            for (double ridge = softness; !Append(active[i], i, ridge); ridge = Math.Max(100 * ridge, 1e-14))
            {
                Simd.Require(ridge < 1e6);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Append(int row, int position, double ridge)
    {
        for (int i = 0; i < position; i++)
        {
            rates[i] = FreeDot(Row(active[i]), Row(row));
        }

        return gram.TryAppend(rates.AsSpan(0, position), FreeDot(Row(row), Row(row)) + ridge);
    }

    private Span<double> ActiveColumn(int j)
    {
        for (int i = 0; i < activeCount; i++)
        {
            rates[i] = matrix[active[i] * stride + j];
        }

        return rates.AsSpan(0, activeCount);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double FreeDot(ReadOnlySpan<Quad> left, ReadOnlySpan<Quad> right)
    {
        Span<Quad> mask = Quads(free);
        Quad sum = default;
        for (int i = 0; i < mask.Length; i++)
        {
            sum = Simd.MulAdd(left[i] * mask[i], right[i], sum);
        }

        return Vector256.Sum(sum);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Quad> Row(int row) => matrix.AsSpan(row * stride, stride).Quads();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Quad> Quads(double[] vector) => vector.AsSpan(0, stride).Quads();
}
