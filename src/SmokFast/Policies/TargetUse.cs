using System.Globalization;
using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast;

/// <summary>How a target on means fared, over all series or paths, or in one class.</summary>
public sealed class TargetUse
{
    internal TargetUse(Model model, int index, double code, TargetSums total, double[] ownRates)
    {
        Index = index;
        Code = code;
        Total = total;
        OwnRates = ownRates;
        Target = model.Unrolled.Targets[index];
        Price = Array.Find(model.Spec.Prices ?? [], price => price.Target == index && price.Class == code)?.Price;
    }

    /// <summary>The target as written.</summary>
    public string Name => Faults.Quote.OneLine(Target.Source.Text);

    /// <summary>The value of its <c>per</c> covariate; null if it has none.</summary>
    public string? Class =>
        Target.Per switch
        {
            null => null,
            { Categories: { } names } => Code < 0 ? "(other)" : names[(int)Code],
            _ => Code.ToString(CultureInfo.InvariantCulture),
        };

    /// <summary>What was reached: 0.018 for mean(lost) &lt;= 0.02 * mean(demand) if 1.8% was lost. Where the limit is no share of a mean, the mean itself.</summary>
    public double Rate => Total.RateFor(Target);

    /// <summary>What the rate is held to.</summary>
    public double Goal => Target.Share ?? Total.Limit / Total.Count;

    /// <summary>The price that it implies, such as the cost of a lost sale. Null for a class that training never met.</summary>
    public double? Price { get; }

    /// <summary>The rates of the series a tenth of the way from the lowest and from the highest; null unless there are several.</summary>
    public (double Low, double High)? Spread =>
        OwnRates.Length < 2 ? null : (Statistics.Quantile(OwnRates, 0.1), Statistics.Quantile(OwnRates, 0.9));

    internal int Index { get; }

    /// <summary>The class as the data has it.</summary>
    internal double Code { get; }

    internal Target Target { get; }

    internal TargetSums Total { get; }

    /// <summary>In ascending order.</summary>
    internal double[] OwnRates { get; }

    /// <summary>The mean by which it is missed; below zero, that by which it is beaten.</summary>
    internal double Gap => (Target.IsCeiling ? 1 : -1) * (Total.Value - Total.Limit) / Total.Count;

    internal string Label => Class is null ? Name : $"{Name} for {Target.Per!.Name} {Class}";

    /// <summary>One for each target and class, of several for other series or paths.</summary>
    internal static TargetUse[] Pool(Model model, IEnumerable<TargetUse> uses) =>
        [
            .. uses.GroupBy(use => (use.Index, use.Code))
                .OrderBy(alike => alike.Key)
                .Select(alike => new TargetUse(
                    model,
                    alike.Key.Index,
                    alike.Key.Code,
                    alike.Aggregate(default(TargetSums), (sum, use) => sum + use.Total),
                    [.. alike.SelectMany(use => use.OwnRates).Order()]
                )),
        ];
}

/// <summary>A target's two sides, added up over some weight of periods or paths.</summary>
internal readonly record struct TargetSums(double Value, double Limit, double Count)
{
    public static TargetSums operator +(TargetSums one, TargetSums other) =>
        new(one.Value + other.Value, one.Limit + other.Limit, one.Count + other.Count);

    public double RateFor(Target target) => target.Share is { } share ? share * Value / Limit : Value / Count;
}
