namespace SmokFast.Reference;

/// <summary>
/// Plays a problem one period after another, and keeps every value of every period. Reading a value that has not been
/// set yet throws, so whatever agrees with it has used nothing unseen.
/// </summary>
/// <param name="problem">The problem.</param>
/// <param name="covariates">Their values.</param>
/// <param name="dateOf">When each period starts, counted from the first one played.</param>
public sealed class NaivePlay(NaiveProblem problem, double[] covariates, Func<int, DateTime>? dateOf = null)
{
    private const double Tolerance = 1e-7;

    private readonly Dictionary<(string Name, int Period), double> values = [];
    private int now;

    public double this[string formula] => NaiveFormula.Of(formula)(ValueOf, now);

    /// <summary>Reveals a value, takes a decision or counts a state, in this period. NaN changes nothing.</summary>
    public void Set(string name, double value)
    {
        if (!double.IsNaN(value))
        {
            values[(name, now)] = value;
        }
    }

    /// <summary>Ends the period, and returns its cost and its states.</summary>
    public (double Cost, double[] States) End()
    {
        Array.ForEach(problem.States, state => Set(state.Name, this[state.Name]));
        double[] states = Array.ConvertAll(problem.States, state => this[state.Name]);
        double cost = this[problem.Cost];
        now++;
        return (cost, states);
    }

    /// <summary>The value nearest to a wish that keeps the decision's own limits and lots.</summary>
    public double Nearest(NaiveQuantity decision, double wish)
    {
        double clipped = Math.Clamp(wish, Or(decision.Min, double.MinValue), Or(decision.Max, double.MaxValue));
        double[] candidates = decision.MultipleOf is null
            ? [clipped, 0, Or(decision.MinIfPositive, 0)]
            : Multiples(decision);
        return candidates.Where(value => Allows(decision, value)).MinBy(value => Math.Abs(value - clipped));
    }

    /// <summary>Whether a value keeps the decision's own limits and, exactly, its lots.</summary>
    public bool Allows(NaiveQuantity decision, double value) =>
        value >= Or(decision.Min, double.MinValue) - Tolerance
        && value <= Or(decision.Max, double.MaxValue) + Tolerance
        && (value <= 0 || value >= Or(decision.MinIfPositive, 0))
        && (decision.MultipleOf is null || (decimal)value % (decimal)this[decision.MultipleOf] == 0)
        && (decision.MultipleOf is null || (double)(decimal)value == value);

    /// <summary>Whether this period's decisions keep all their limits, lots and constraints.</summary>
    public bool IsFeasible() =>
        problem.Decisions.All(decision => Allows(decision, this[decision.Name])) && Gaps().All(gap => gap <= Tolerance);

    /// <summary>
    /// Whether any decisions would be feasible, by trying them all; it leaves the last ones tried set. Each needs limits,
    /// and only the last may be one that is not a multiple.
    /// </summary>
    public bool HasChoice(int first = 0)
    {
        if (first == problem.Decisions.Length)
        {
            return IsFeasible();
        }

        NaiveQuantity decision = problem.Decisions[first];
        foreach (double value in decision.MultipleOf is null ? Corners(decision) : Multiples(decision))
        {
            Set(decision.Name, value);
            if (HasChoice(first + 1))
            {
                return true;
            }
        }

        return false;
    }

    private double Or(string? formula, double otherwise) => formula is null ? otherwise : this[formula];

    private double[] Multiples(NaiveQuantity decision)
    {
        decimal step = (decimal)this[decision.MultipleOf!];
        int lowest = (int)Math.Floor(this[decision.Min!] / (double)step);
        int highest = (int)Math.Ceiling(this[decision.Max!] / (double)step);
        return [.. Enumerable.Range(lowest, Math.Max(highest - lowest + 1, 0)).Select(count => (double)(count * step))];
    }

    /// <summary>The feasible values of one last decision are intervals, which end at a limit or where a gap is zero.</summary>
    private double[] Corners(NaiveQuantity decision)
    {
        Set(decision.Name, 0);
        double[] atZero = Gaps();
        Set(decision.Name, 1);
        IEnumerable<double> roots = atZero.Zip(Gaps(), (zero, one) => zero / (zero - one)).Where(double.IsFinite);
        return [0, this[decision.Min!], this[decision.Max!], Or(decision.MinIfPositive, 0), .. roots];
    }

    /// <summary>All that must be at most zero. An equality gives two.</summary>
    private double[] Gaps()
    {
        List<double> gaps = [];
        foreach ((string left, string sign, string right) in problem.Constraints)
        {
            double excess = this[left] - this[right];
            gaps.AddRange(sign == ">=" ? [] : [excess]);
            gaps.AddRange(sign == "<=" ? [] : [-excess]);
        }

        return [.. gaps];
    }

    private double ValueOf(string name, int period)
    {
        if (values.TryGetValue((name, period), out double value))
        {
            return value;
        }

        if (problem.Covariates.Contains(name))
        {
            return covariates[Array.IndexOf(problem.Covariates, name)];
        }

        NaiveQuantity[] quantities = [.. problem.Uncertain, .. problem.Decisions, .. problem.States];
        if (Array.Find(quantities, quantity => quantity.Name == name) is not { } named)
        {
            return period < 0 ? 0 : Calendar(name, period);
        }

        string? formula = period < 0 ? named.Initial : named.Update;
        return NaiveFormula.Of(formula ?? throw new InvalidOperationException($"{name} is not known yet."))(
            ValueOf,
            period
        );
    }

    private double Calendar(string name, int period) =>
        name switch
        {
            "stage" => period + 1,
            "hour" => dateOf!(period).Hour,
            "weekday" => ((int)dateOf!(period).DayOfWeek + 6) % 7 + 1,
            "month" => dateOf!(period).Month,
            _ => throw new FormatException($"{name} is not declared."),
        };
}
