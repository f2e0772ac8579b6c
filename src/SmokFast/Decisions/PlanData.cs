using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Decisions;

/// <summary>The numbers of a plan, for data that is taken as known. Its periods are the lanes of one tape, and a fixed horizon is one period.</summary>
internal sealed class PlanData : IDisposable
{
    /// <summary>The carries that no decision moves: their position, their slot, and that of their next value.</summary>
    private readonly (int Carry, int Slot, int NextSlot)[] lags;

    public PlanData(Model model, LinearModel linear, int periods)
    {
        Linear = linear;
        Periods = periods;
        int[] known = [.. Enumerable.Range(0, model.Carries.Length).Except(linear.TakenOver)];
        IEnumerable<Node> numbers = linear.Nodes.Append(linear.Cost.Rest).Where(node => node.Op != Op.Constant);
        Tape tape = model.TapeOf(numbers.Concat(known.Select(carry => model.Carries[carry].Next)));
        Tape = new(tape, Simd.RoundUp(periods, periods <= Simd.Width ? Simd.Width : 16), differentiable: false);
        lags = Array.ConvertAll(known, at =>
            (at, tape.SlotOf(model.Carries[at].Node), tape.SlotOf(model.Carries[at].Next))
        );
    }

    public LinearModel Linear { get; }

    public int Periods { get; }

    public LaneTape Tape { get; }

    /// <summary>A column's value in each period.</summary>
    public Span<double> Column(int column) => Tape.Lanes(column)[..Periods];

    /// <summary>A part of each period's date.</summary>
    public Span<double> Calendar(int part) => Tape.Lanes(Tape.Tape.FirstGiven + part)[..Periods];

    /// <summary>Sets one period's columns, and then as many parts of its date as follow them.</summary>
    public void Set(int period, ReadOnlySpan<double> known)
    {
        int columns = Tape.Tape.ColumnCount;
        for (int at = 0; at < known.Length; at++)
        {
            (at < columns ? Column(at) : Calendar(at - columns))[period] = known[at];
        }
    }

    /// <summary>Works out all numbers from the columns, the dates and what the first period starts from.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Compute(ReadOnlySpan<double> carries)
    {
        foreach ((int carry, int slot, _) in lags)
        {
            Tape.At(slot, 0) = carries[carry];
        }

        // Lags of the data take one pass. A state that builds on its own lag gets one more period right in each.
        PassOn();
        do
        {
            Tape.ForwardAll();
        } while (PassOn());
    }

    /// <summary>A number of the model in some period, once it is computed.</summary>
    public double ValueOf(Node number, int period = 0) =>
        number.Op == Op.Constant ? number.Constant : Tape.At(Tape.Tape.SlotOf(number), period);

    /// <summary>The least that a unit of any unknown costs, in the period where that is most; 1 if none costs anything.</summary>
    public double LeastCost(double[] decisionScales)
    {
        double[] units = Linear.UnitsFor(decisionScales);
        double Largest(LinearTerm term) =>
            units[Linear.PositionOf(term.Unknown)]
            * Enumerable.Range(0, Periods).Max(period => Math.Abs(ValueOf(term.Coefficient, period)));
        return Linear.Cost.Terms.Select(Largest).Where(cost => cost > 0).DefaultIfEmpty(1).Min();
    }

    /// <summary>What a unit of every unknown would cost in the mean period, were all costs positive. It follows the prices, and is never 0.</summary>
    /// <param name="termUnits">The unit of each term's unknown.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double CostLevel(double[] termUnits)
    {
        double level = 0;
        for (int term = 0; term < termUnits.Length; term++)
        {
            Node cost = Linear.Cost.Terms[term].Coefficient;
            double mean =
                cost.Op == Op.Constant
                    ? Math.Abs(cost.Constant)
                    : Reductions.SumOfMagnitudes(Tape.Lanes(Tape.Tape.SlotOf(cost))[..Periods]) / Periods;
            level += termUnits[term] * mean;
        }

        return level > 0 ? level : 1;
    }

    public void Dispose() => Tape.Dispose();

    /// <summary>Gives each period's lags the values of the period before. Returns whether any has changed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool PassOn()
    {
        bool hasChanged = false;
        foreach ((_, int slot, int nextSlot) in lags)
        {
            Span<double> before = Tape.Lanes(nextSlot)[..(Periods - 1)];
            Span<double> after = Tape.Lanes(slot)[1..Periods];
            if (!Lanes.SameBits(before, after))
            {
                before.CopyTo(after);
                hasChanged = true;
            }
        }

        return hasChanged;
    }
}
