namespace SmokFast.Reference;

/// <summary>What a rule reads of one uncertain value, each figure added up anew from the whole past.</summary>
/// <param name="Past">Every finished period's value; NaN is unknown.</param>
/// <param name="TypicalLevel">The level of a series with no past.</param>
/// <param name="TypicalMean">Its mean.</param>
/// <param name="HalfLife">Of the level.</param>
/// <param name="Season">The periods in a cycle; 0 for none.</param>
public sealed record NaiveSeries(double[] Past, double TypicalLevel, double TypicalMean, double HalfLife, int Season)
{
    private double[] Known => [.. Past.Where(double.IsFinite)];

    /// <summary>Whether a long run of zeros means a delisting.</summary>
    public bool IsSales { get; init; }

    public double Center => Known.Length == 0 ? TypicalMean : Weighted(Known, DecayOf(HalfLife));

    public double Level
    {
        get
        {
            double[] sizes = Array.ConvertAll(Known, Math.Abs);
            if (sizes.Sum() == 0)
            {
                return sizes.Length == 0 ? TypicalLevel : TypicalLevel / 1000;
            }

            return Math.Max(IsDelisted ? 0 : Weighted(sizes, DecayOf(HalfLife)), sizes.Average() / 10);
        }
    }

    public int ZeroRun => Enumerable.Reverse(Known).TakeWhile(value => value == 0).Count();

    private bool IsDelisted =>
        IsSales
        && ZeroRun > 26
        && Enumerable.Range(0, Past.Length).All(period => !(Past[period] > 0) || 3 * Before(period).ZeroRun < ZeroRun);

    /// <summary>The series without the zeros before its first sale, if there were at least so many.</summary>
    public NaiveSeries SinceLaunch(int zeros)
    {
        int launch = Array.FindIndex(Past, value => value > 0);
        return launch >= 0 && Past[..launch].Count(value => value == 0) >= zeros
            ? this with
            {
                Past = Past[launch..],
            }
            : this;
    }

    /// <summary>The mean of the periods in the same place of the cycle as the one so many from now.</summary>
    public double Forecast(int ahead = 0) => SameSlot(ahead) is [_, ..] same ? Weighted(same, 0.87) : Center;

    /// <summary>The median of the last six of those.</summary>
    public double Median(int ahead)
    {
        double[] last = [.. SameSlot(ahead).TakeLast(6).Order()];
        return last.Length == 0 ? Center : (last[(last.Length - 1) / 2] + last[last.Length / 2]) / 2;
    }

    public double Recent(int age)
    {
        if (age >= Known.Length)
        {
            return Center;
        }

        int period = Past.Length - 1 - age;
        return double.IsNaN(Past[period]) ? Before(period).Forecast() : Past[period];
    }

    public double Mean(double halfLife) => Known.Length == 0 ? Center : Weighted(Known, DecayOf(halfLife));

    public double Surprise(double halfLife) => Weighted(Errors(), DecayOf(halfLife));

    public double Deviation(double halfLife) => Weighted(Array.ConvertAll(Errors(), Math.Abs), DecayOf(halfLife));

    public double ZeroShare(double halfLife) =>
        Weighted(Array.ConvertAll(Known, value => value == 0 ? 1.0 : 0), DecayOf(halfLife));

    /// <summary>For weeks with no gaps, 52 a year: the week so many from now, a year ago, beside the weeks before this one then.</summary>
    public double Rise(int ahead)
    {
        int yearAgo = Past.Length - 52;
        if (yearAgo < 1)
        {
            return 0;
        }

        double before = Weighted(Past[..yearAgo], 0.84);
        return (Past[yearAgo + ahead] - before) / (Math.Abs(Past[yearAgo + ahead]) + Math.Abs(before));
    }

    private static double DecayOf(double halfLife) => Math.Pow(2, -1 / halfLife);

    private static double Weighted(double[] values, double decay)
    {
        double[] weights = [.. values.Select((_, index) => Math.Pow(decay, values.Length - 1 - index))];
        return values.Length == 0 ? 0 : Dense.Dot(weights, values) / weights.Sum();
    }

    private NaiveSeries Before(int period) => this with { Past = Past[..period] };

    private double[] SameSlot(int ahead) =>
        [
            .. Past.Where((_, period) => Season > 0 && (Past.Length + ahead - period) % Season == 0)
                .Where(double.IsFinite),
        ];

    /// <summary>Each known value less its forecast. The first counts as no error.</summary>
    private double[] Errors() =>
        [
            .. Enumerable
                .Range(0, Past.Length)
                .Where(period => double.IsFinite(Past[period]))
                .Select((period, index) => index == 0 ? 0 : Past[period] - Before(period).Forecast()),
        ];
}
