namespace SmokFast.LinearPrograms.Planning;

/// <summary>Gap ≤ 0 wherever a yes/no variable has the given value.</summary>
internal readonly record struct Condition(int Switch, bool When, Amount Gap);

/// <summary>Two variables from zero up, of which at most one may be above it.</summary>
internal readonly record struct Parts(int Positive, int Negative);

/// <summary>
/// A linear program with whole numbers, conditions and kinks. Each of those only takes plans away, so the program without
/// them, its relaxation, bounds the optimum from below.
/// </summary>
internal sealed class MixedProgram
{
    /// <summary>How far a solver's answer may be from keeping a row or from a whole number.</summary>
    private const double Tolerance = 1e-6;

    private readonly Dictionary<Amount, Parts> splits = [];

    /// <summary>
    /// How far a decision with no limit of its own may go. A guess makes the integer solver much faster, but may cut off the
    /// optimum, so a bound must do without.
    /// </summary>
    public double Reach { get; init; } = double.PositiveInfinity;

    public List<(double Low, double High, bool IsWhole)> Variables { get; } = [];

    /// <summary>Gap ≤ 0, or Gap = 0.</summary>
    public List<(Amount Gap, bool IsEquality)> Rows { get; } = [];

    public List<Condition> Conditions { get; } = [];

    /// <summary>The total of these is minimized.</summary>
    public List<Amount> Costs { get; } = [];

    /// <summary>The number of things that an integer solver may have to branch on.</summary>
    public int ChoiceCount => Variables.Count(variable => variable.IsWhole) + splits.Count;

    public double CostAt(double[] solution) => Costs.Sum(cost => cost.At(solution));

    /// <summary>What a unit of each variable adds to the total cost.</summary>
    public double[] UnitCosts()
    {
        double[] costs = new double[Variables.Count];
        foreach ((int variable, double coefficient) in Costs.SelectMany(cost => cost.Terms))
        {
            costs[variable] += coefficient;
        }

        return costs;
    }

    public int AddVariable(double low, double high, bool isWhole = false)
    {
        Variables.Add((low, high, isWhole));
        return Variables.Count - 1;
    }

    /// <summary>A variable that stands for an amount, which keeps the rows that build on it short.</summary>
    public Amount Name(Amount amount)
    {
        (double low, double high) = RangeOf(amount);
        var name = Amount.OfVariable(AddVariable(low, high));
        Rows.Add((amount - name, true));
        return name;
    }

    /// <summary>Requires gap ≤ 0, or gap = 0. One that no variable can change is passed over.</summary>
    public void Require(Amount gap, bool isEquality = false)
    {
        if (gap.Terms is not [var (variable, coefficient)])
        {
            Rows.AddRange(gap.IsConstant ? [] : [(gap, isEquality)]);
            return;
        }

        (double low, double high, bool isWhole) = Variables[variable];
        double limit = -gap.Constant / coefficient;
        low = isEquality || coefficient < 0 ? Math.Max(low, limit) : low;
        high = isEquality || coefficient > 0 ? Math.Min(high, limit) : high;

        // A stock of −1e-16, left by rounding, must not make the program infeasible.
        bool crossesByRounding = low > high && low - high < Tolerance * (1 + Math.Abs(limit));
        Variables[variable] = crossesByRounding ? (high, low, isWhole) : (low, high, isWhole);
    }

    /// <summary>The least and the most that an amount can be, by its variables' bounds alone.</summary>
    public (double Low, double High) RangeOf(Amount amount)
    {
        double least = amount.Constant;
        double most = amount.Constant;
        foreach ((int variable, double coefficient) in amount.Terms)
        {
            (double low, double high, _) = Variables[variable];
            least += coefficient * (coefficient > 0 ? low : high);
            most += coefficient * (coefficient > 0 ? high : low);
        }

        return (least, most);
    }

    /// <summary>
    /// max(amount, 0) and max(−amount, 0). Kinks at the same place share their variables, so that even in the relaxation
    /// no stock is left over unless as much demand is lost.
    /// </summary>
    public (Amount Positive, Amount Negative) Split(Amount amount)
    {
        (double low, double high) = RangeOf(amount);
        if (low >= 0 || high <= 0)
        {
            return low >= 0 ? (amount, 0) : (0, -1 * amount);
        }

        if (amount.Terms[0].Coefficient < 0)
        {
            (Amount below, Amount above) = Split(-1 * amount);
            return (above, below);
        }

        if (!splits.TryGetValue(amount, out Parts parts))
        {
            splits[amount] = parts = new(AddVariable(0, high), AddVariable(0, -low));
            Rows.Add((amount - Amount.OfVariable(parts.Positive) + Amount.OfVariable(parts.Negative), true));
        }

        return (Amount.OfVariable(parts.Positive), Amount.OfVariable(parts.Negative));
    }

    /// <summary>1 where an amount is above zero, and 0 where it is below. At zero itself the solver may take either.</summary>
    public Amount Step(Amount amount)
    {
        (double low, double high) = RangeOf(amount);
        if (low > 0 || high <= 0)
        {
            return low > 0 ? 1 : 0;
        }

        // Among whole numbers "above zero" is "at least one", and nothing is left open.
        double least = IsWhole(amount) ? 1 : 0;
        int isAbove = AddVariable(0, 1, isWhole: true);
        Conditions.Add(new(isAbove, false, amount));
        Conditions.Add(new(isAbove, true, least - amount));
        return Amount.OfVariable(isAbove);
    }

    /// <summary>Null unless one factor is a constant, or is made of yes/no variables.</summary>
    public Amount? Product(Amount first, Amount second)
    {
        if (first.IsConstant || second.IsConstant)
        {
            return first.IsConstant ? first.Constant * second : second.Constant * first;
        }

        if (!HasOnlySwitches(first))
        {
            return HasOnlySwitches(second) ? Product(second, first) : null;
        }

        return first.Terms.Aggregate(first.Constant * second, (sum, term) =>
            sum.Plus(term.Coefficient, Switched(term.Variable, second))
        );
    }

    /// <summary>Whether a solution of the relaxation also keeps all that the relaxation leaves out.</summary>
    public bool Admits(double[] solution) =>
        Enumerable
            .Range(0, Variables.Count)
            .All(j => !Variables[j].IsWhole || Math.Abs(solution[j] - Math.Round(solution[j])) < Tolerance)
        && splits.Values.All(parts => Math.Min(solution[parts.Positive], solution[parts.Negative]) < Tolerance)
        && Conditions.TrueForAll(rule => solution[rule.Switch] > 0.5 != rule.When || rule.Gap.At(solution) < Tolerance);

    /// <summary>Gives the kinks the yes/no variables that an integer solver needs. It is called once, when all rows and costs are in.</summary>
    public void SwitchKinks()
    {
        foreach (Parts parts in SplitsAtRisk())
        {
            int isPositive = AddVariable(0, 1, isWhole: true);
            Conditions.Add(new(isPositive, false, Amount.OfVariable(parts.Positive)));
            Conditions.Add(new(isPositive, true, Amount.OfVariable(parts.Negative)));
        }
    }

    /// <summary>Only where raising both parts alike could lower the cost, or ease a row, does a kink need a yes/no variable.</summary>
    private Parts[] SplitsAtRisk()
    {
        double[] costs = UnitCosts();
        Dictionary<int, Parts> owners = [];
        foreach (Parts parts in splits.Values)
        {
            owners[parts.Positive] = parts;
            owners[parts.Negative] = parts;
        }

        bool HasFloor(Parts parts) => Variables[parts.Positive].Low > 0 || Variables[parts.Negative].Low > 0;
        IEnumerable<Parts> easing = Rows.Concat(Conditions.Select(condition => (condition.Gap, IsEquality: false)))
            .SelectMany(row =>
                row.Gap.Terms.Where(term => owners.ContainsKey(term.Variable))
                    .GroupBy(term => owners[term.Variable], term => term.Coefficient)
                    .Where(slopes => row.IsEquality ? slopes.Sum() != 0 : slopes.Sum() < 0)
                    .Select(slopes => slopes.Key)
            );
        return
        [
            .. splits
                .Values.Where(parts => costs[parts.Positive] + costs[parts.Negative] < 0 || HasFloor(parts))
                .Union(easing),
        ];
    }

    private bool IsWhole(Amount amount) =>
        double.IsInteger(amount.Constant)
        && amount.Terms.All(term => Variables[term.Variable].IsWhole && double.IsInteger(term.Coefficient));

    private bool HasOnlySwitches(Amount amount) =>
        amount.Terms.All(term => Variables[term.Variable] is { IsWhole: true, Low: >= 0, High: <= 1 });

    /// <summary>An amount where a yes/no variable is 1, and otherwise zero.</summary>
    private Amount Switched(int isOn, Amount amount)
    {
        (double low, double high) = RangeOf(amount);
        var product = Amount.OfVariable(AddVariable(Math.Min(low, 0), Math.Max(high, 0), IsWhole(amount)));
        Conditions.Add(new(isOn, false, product));
        Conditions.Add(new(isOn, false, -1 * product));
        Conditions.Add(new(isOn, true, product - amount));
        Conditions.Add(new(isOn, true, amount - product));

        // These hold either way, and keep the relaxation bounded where the amount has only one limit.
        if (double.IsFinite(low))
        {
            Require(product - amount + low * (1 - Amount.OfVariable(isOn)));
        }

        if (double.IsFinite(high))
        {
            Require(amount - product - high * (1 - Amount.OfVariable(isOn)));
        }

        return product;
    }
}
