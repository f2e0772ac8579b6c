namespace SmokFast.Training.Targets;

/// <summary>
/// Finds the price at which one target is just met. A dearer miss makes the gap smaller; and as the chance of a shortage is about one over
/// its price, the gap is nearly straight in that reciprocal, where secants are drawn.
/// </summary>
internal sealed class PriceSearch(double first)
{
    /// <summary>Of the first guess. Above it a target is out of reach, and below its reciprocal it does not bind.</summary>
    private const double Range = 1e4;

    private const double FirstFactor = 3;
    private const double LargestFactor = 30;

    private readonly double least = first / Range;
    private readonly double most = first * Range;
    private readonly List<(double Price, double Gap)> tried = [];

    public double Price { get; private set; } = first;

    public bool IsAtMost => Price > 0.99 * most;

    public bool IsAtLeast => Price < 1.01 * least;

    /// <summary>The gap at the price that was tried last is now another, as the rules are of another kind. The slope is kept.</summary>
    public void Rebase(double gap)
    {
        (double Price, double Gap)[] nearest = [.. tried.OrderBy(trial => Distance(trial.Price)).Take(2)];
        double shift = gap - (nearest is [var one, var other] ? GapAt(one, other) : nearest[0].Gap);
        tried.Clear();
        tried.AddRange(
            nearest.Where(trial => trial.Price != Price).TakeLast(1).Select(trial => (trial.Price, trial.Gap + shift))
        );
    }

    /// <summary>Takes the gap at the price, and returns the logarithm of the factor by which the price should change.</summary>
    public double Note(double gap)
    {
        tried.Add((Price, gap));
        double away = gap > 0 ? 1 : -1;

        // The latest trial on the other side bounds the step, unless other targets' prices have since made it false.
        (double Price, double Gap) beyond = tried.FindLast(trial => trial.Gap > 0 != gap > 0);
        double room = beyond.Price > 0 ? away * Math.Log(beyond.Price / Price) : 0;
        (double Price, double Gap) other = room > 0 ? beyond : tried.FindLast(trial => trial.Price != Price);
        double length = Math.Log(FirstFactor);
        if (other.Price > 0)
        {
            double slope = (gap - other.Gap) / (1 / Price - 1 / other.Price);
            double reciprocal = 1 / Price - gap / slope;
            length = slope > 0 && reciprocal > 0 ? Distance(1 / reciprocal) : double.PositiveInfinity;
        }

        // A secant that creeps up on a bend from one side is made to halve the bracket.
        bool creeps = room > 0 && tried.Count > 2 && tried.TakeLast(3).All(trial => trial.Gap > 0 == gap > 0);
        length = Math.Min(creeps ? room / 2 : length, Math.Log(LargestFactor));
        return Math.Log(Math.Clamp(Price * Math.Exp(away * length), least, most) / Price);
    }

    public void Move(double step) => Price = Math.Clamp(Price * Math.Exp(step), least, most);

    private double Distance(double price) => Math.Abs(Math.Log(price / Price));

    private double GapAt((double Price, double Gap) one, (double Price, double Gap) other) =>
        one.Price == other.Price
            ? one.Gap
            : double.Lerp(one.Gap, other.Gap, (1 / Price - 1 / one.Price) / (1 / other.Price - 1 / one.Price));
}
