using System.Runtime.InteropServices;
using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>
/// Writes copies of a <see cref="LinearModel"/> into one program: a single one for a solved period, a chain of them for a plan, and
/// one for each path of a tree. Each copy reads one lane of a tape. Constants are written once, and <see cref="Fill"/> brings the
/// other numbers up to date without allocating.
/// </summary>
internal sealed class ProgramWriter
{
    /// <summary>Bounds that cross by less than this share of their size do so by rounding.</summary>
    private const double Rounding = 1e-9;

    /// <summary>A slack may go this many times as far as a decision, so that it can make up for all of them.</summary>
    private const double ReachOfSlack = 1e3;

    private readonly LinearModel model;
    private readonly LaneTape tape;
    private readonly bool isElastic;
    private readonly double[] units;
    private readonly List<double> fixedCosts = [];
    private readonly List<int> priced = [];
    private readonly List<Link> costs = [];
    private readonly List<Link> coefficients = [];
    private readonly List<Link> limits = [];
    private readonly List<Link> steps = [];
    private readonly List<Bounds> varyingBounds = [];
    private readonly List<Bounds> fixedBounds = [];
    private readonly List<(int Variable, int Row)> slacks = [];

    /// <param name="model">The program.</param>
    /// <param name="tape">Holds those of its numbers that are not constants.</param>
    /// <param name="decisionScales">The scale of each of the problem's decisions.</param>
    /// <param name="isElastic">Whether constraints may be broken, at the price that <see cref="PriceSlacks"/> sets.</param>
    public ProgramWriter(LinearModel model, LaneTape tape, double[] decisionScales, bool isElastic = false)
    {
        this.model = model;
        this.tape = tape;
        this.isElastic = isElastic;
        units = model.UnitsFor(decisionScales);
        Ties = new(Program);
    }

    public LinearProgram Program { get; } = new();

    public ChoiceTies Ties { get; }

    /// <summary>Whether the program is more than its relaxation.</summary>
    public bool HasChoices => model.HasLots || Program.Exclusions.Count > 0;

    /// <summary>Whether a kink's two parts may both be above zero. Where the problem is convex, that is at best a tie.</summary>
    public bool RelaxesKinks { get; init; } = true;

    /// <summary>No decision goes further than this many units from zero.</summary>
    public double Reach
    {
        get;
        set
        {
            if (field != value)
            {
                field = value;
                WriteBounds(fixedBounds, []);
            }
        }
    } = double.PositiveInfinity;

    /// <summary>Adds a copy, and returns the variable of each of its unknowns.</summary>
    /// <param name="lane">Whose numbers it reads.</param>
    /// <param name="weight">What its cost is multiplied by.</param>
    /// <param name="shared">For some first unknowns, an earlier copy's variable, or −1 for a new one.</param>
    /// <param name="isNew">Whether a row is its own, and not one that an earlier copy has written. By default all are.</param>
    public int[] AddCopy(
        int lane,
        double weight = 1,
        ReadOnlySpan<int> shared = default,
        Func<LinearRow, bool>? isNew = null
    )
    {
        int firstNew = Program.VariableCount;
        int[] copy = new int[units.Length];
        for (int j = 0; j < copy.Length; j++)
        {
            copy[j] = j < shared.Length && shared[j] >= 0 ? shared[j] : AddVariable(j, lane);
        }

        foreach (LinearRow row in model.Rows.Where(row => isNew?.Invoke(row) ?? true))
        {
            AddRow(row, copy, lane);
        }

        foreach (
            Choice choice in model.Choices.Where(choice => Math.Max(copy[choice.Switch], copy[choice.On]) >= firstNew)
        )
        {
            Ties.Add(new(copy[choice.Switch], copy[choice.On], choice.Off < 0 ? -1 : copy[choice.Off], choice.IsTest));
        }

        foreach (LinearTerm term in model.Cost.Terms)
        {
            int variable = copy[model.PositionOf(term.Unknown)];
            priced.Add(variable);
            AddCost(variable, Follow(term.Coefficient, lane, costs, variable, weight));
        }

        return copy;
    }

    /// <summary>Adds to the part of a variable's cost that never changes.</summary>
    public void AddCost(int variable, double cost)
    {
        CollectionsMarshal.SetCount(fixedCosts, Program.VariableCount);
        fixedCosts[variable] += cost;
        Program.Cost[variable] += cost;
    }

    /// <summary>Reads all numbers that vary, with every copy's lane moved on by some.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(int lane = 0)
    {
        ReadOnlySpan<double> values = tape.Values[lane..];
        Write(coefficients, values, Program.Coefficients);
        Write(limits, values, Program.Limits);
        Write(steps, values, Program.Steps);
        WriteBounds(varyingBounds, values);
        Span<double> total = Program.Cost;
        foreach (Link link in CollectionsMarshal.AsSpan(costs))
        {
            total[link.Target] = fixedCosts[link.Target];
        }

        foreach (Link link in CollectionsMarshal.AsSpan(costs))
        {
            total[link.Target] += link.Factor * values[link.Source];
        }
    }

    /// <summary>Fills the copies so far once and for all, which frees their lanes.</summary>
    public void Freeze()
    {
        Fill();
        costs.ForEach(link => fixedCosts[link.Target] = Program.Cost[link.Target]);
        Array.ForEach([costs, coefficients, limits, steps], links => links.Clear());
        varyingBounds.Clear();
    }

    /// <summary>The largest cost of moving one of the model's unknowns by its unit; 1 if none has a cost.</summary>
    public double LargestCost()
    {
        double largest = 0;
        foreach (int variable in priced)
        {
            largest = Math.Max(largest, Math.Abs(Program.Cost[variable]) * Program.Units[variable]);
        }

        return largest > 0 ? largest : 1;
    }

    /// <summary>Whether one of a copy's decisions is held by the reach alone, and not by a bound of the problem's.</summary>
    public bool IsAtReach(int[] copy, double[] solution)
    {
        foreach (int variable in copy.AsSpan(model.TakenOver.Length, model.DecisionCount))
        {
            if (Math.Abs(solution[variable]) >= 0.99 * Reach * Program.Units[variable])
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>The largest of the limits that vary, in units of its row. One that stands for "none" is passed over.</summary>
    public double LargestLimit()
    {
        double largest = 0;
        foreach (Link link in limits)
        {
            double size = Math.Abs(Program.Limits[link.Target]) / Program.UnitOfRow(link.Target);
            largest = size < 1e9 ? Math.Max(largest, size) : largest;
        }

        return largest;
    }

    /// <summary>Sets what it costs to break a constraint by one unit of its row.</summary>
    /// <param name="price">In the last row.</param>
    /// <param name="surcharge">The share by which it costs more in the first, so that a plan breaks nothing earlier than it must.</param>
    public void PriceSlacks(double price, double surcharge = 0)
    {
        foreach ((int variable, int row) in slacks)
        {
            Program.Cost[variable] =
                price * (1 + surcharge * (1 - (double)row / Program.RowCount)) / Program.UnitOfRow(row);
        }
    }

    /// <summary>The first row that a solution breaks by more than rounding; −1 if there is none.</summary>
    public int FirstBrokenRow(double[] solution)
    {
        foreach ((int variable, int row) in slacks)
        {
            if (solution[variable] > Rounding * Program.Units[variable])
            {
                return row;
            }
        }

        return -1;
    }

    /// <summary>Adds the last optimum's slope in every limit and bound that varies to the tape's adjoints.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddSlopes(int lane, ILinearSession session)
    {
        Span<double> adjoints = tape.Adjoints[lane..];
        foreach (Link link in CollectionsMarshal.AsSpan(limits))
        {
            adjoints[link.Source] += link.Factor * session.Dual(link.Target);
        }

        foreach (ref readonly Bounds bounds in CollectionsMarshal.AsSpan(varyingBounds))
        {
            double slope = session.ReducedCost(bounds.Variable);
            if ((slope > 0 ? bounds.Low : bounds.High).Source is >= 0 and int source)
            {
                adjoints[source] += slope;
            }
        }
    }

    /// <summary>A number of the model in some lane.</summary>
    public double ValueOf(Node number, int lane) => NumberOf(number, lane).In(tape.Values);

    /// <summary>A form's terms in a copy's variables.</summary>
    public Nonzero[] TermsOf(LinearForm form, int[] copy, int lane) =>
        Array.ConvertAll(form.Terms, term => new Nonzero(
            copy[model.PositionOf(term.Unknown)],
            ValueOf(term.Coefficient, lane)
        ));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Write(List<Link> links, ReadOnlySpan<double> values, Span<double> targets)
    {
        foreach (Link link in CollectionsMarshal.AsSpan(links))
        {
            targets[link.Target] = link.Factor * values[link.Source];
        }
    }

    private Number NumberOf(Node node, int lane) =>
        node.Op == Op.Constant ? new(-1, node.Constant) : new(tape.Tape.SlotOf(node) * tape.Width + lane, 0);

    /// <summary>Has a place follow a number, times a factor. Returns that product if it is a constant, and otherwise zero.</summary>
    private double Follow(Node node, int lane, List<Link> links, int target, double factor = 1)
    {
        Number number = NumberOf(node, lane);
        links.AddRange(number.Source < 0 ? [] : [new(number.Source, target, factor)]);
        return factor * number.Constant;
    }

    private int AddVariable(int position, int lane)
    {
        Unknown unknown = model.Unknowns[position];
        int variable = Program.AddVariable(unit: units[position]);
        Program.Steps[variable] = unknown.Step is { } step ? Follow(step, lane, steps, variable) : 0;
        Number low = unknown.Lower is { } lower ? NumberOf(lower, lane) : new(-1, double.NegativeInfinity);
        Number high = unknown.Upper is { } upper ? NumberOf(upper, lane) : new(-1, double.PositiveInfinity);
        AddBounds(new(variable, low, high, unknown.Node.Op == Op.Decision ? units[position] : double.PositiveInfinity));
        return variable;
    }

    private void AddBounds(Bounds bounds)
    {
        bool varies = bounds.Low.Source >= 0 || bounds.High.Source >= 0;
        (varies ? varyingBounds : fixedBounds).Add(bounds);
        Program.Lower[bounds.Variable] = bounds.Low.Source < 0 ? bounds.Low.Constant : double.NegativeInfinity;
        if (!varies)
        {
            WriteBounds(bounds, []);
        }
    }

    private void AddRow(LinearRow row, int[] copy, int lane)
    {
        int firstTerm = Program.Coefficients.Length;
        Nonzero Term(LinearTerm term, int at) =>
            new(copy[model.PositionOf(term.Unknown)], Follow(term.Coefficient, lane, coefficients, firstTerm + at));
        Nonzero[] terms = [.. row.Form.Terms.Select(Term)];
        double limit = Follow(row.Form.Rest, lane, limits, Program.RowCount, factor: -1);
        int added = Program.AddRow([.. terms, .. SlacksOf(row)], limit, row.IsEquality);
        if (row.DefinedCount > 0)
        {
            Ties.Define(added, row.Role, terms.Length, RelaxesKinks);
        }
    }

    /// <summary>A named state that would leave its bounds is held within them, and what that takes is the violation.</summary>
    private Nonzero[] SlacksOf(LinearRow row)
    {
        Unknown? state = row.Role == RowRole.Name ? model.Unknowns[model.PositionOf(row.Form.Terms[^1].Unknown)] : null;
        bool mayExceed = row.Constraint is not null || state?.Upper is not null;
        bool mayFallShort = row.Role == RowRole.Equation || state?.Lower is not null;
        Nonzero Slack(double sign)
        {
            double unit = row.Form.Terms.Select(term => model.SizeOf(term, units)).DefaultIfEmpty(1).Max();
            int variable = Program.AddVariable(unit: unit);
            AddBounds(new(variable, new(-1, 0), new(-1, double.PositiveInfinity), ReachOfSlack * unit));
            slacks.Add((variable, Program.RowCount));
            return new(variable, sign);
        }

        return
        [
            .. isElastic && mayExceed ? [Slack(-1)] : (Nonzero[])[],
            .. isElastic && mayFallShort ? [Slack(1)] : (Nonzero[])[],
        ];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void WriteBounds(List<Bounds> all, ReadOnlySpan<double> values)
    {
        foreach (ref readonly Bounds bounds in CollectionsMarshal.AsSpan(all))
        {
            WriteBounds(bounds, values);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void WriteBounds(in Bounds bounds, ReadOnlySpan<double> values)
    {
        double low = bounds.Low.In(values);
        double high = bounds.High.In(values);
        if (low > high && (isElastic || low - high <= Rounding * Math.Abs(high)))
        {
            low = high;
        }

        double reach = Reach * bounds.UnitOfReach;
        Program.Lower[bounds.Variable] = double.MaxNative(low, double.MinNative(-reach, high));
        Program.Upper[bounds.Variable] = double.MinNative(high, double.MaxNative(reach, low));
    }

    /// <summary>A place among the tape's values, or else a constant.</summary>
    private readonly record struct Number(int Source, double Constant)
    {
        public double In(ReadOnlySpan<double> values) => Source < 0 ? Constant : values[Source];
    }

    private readonly record struct Link(int Source, int Target, double Factor);

    private readonly record struct Bounds(int Variable, Number Low, Number High, double UnitOfReach);
}
