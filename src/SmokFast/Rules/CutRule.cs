using System.Text.Json.Serialization;
using SmokFast.Periods;

namespace SmokFast.Rules;

/// <summary>Solves every period as a linear program, with cuts for what it leaves to the future. Stored in policy files.</summary>
/// <param name="Futures">For each period, what it leaves is worth; null where it leaves nothing.</param>
/// <param name="Scales">How much each decision varies.</param>
internal sealed record CutRule(FutureValue?[] Futures, double[] Scales) : Rule(Scales)
{
    [JsonIgnore]
    public override Solving Solving => Solving.EveryPeriod;

    [JsonIgnore]
    public override long ParameterCount =>
        Futures.OfType<FutureValue>().Sum(future => (long)future.CutCount * future.CutLength);

    [JsonIgnore]
    public override string Summary => "solved periods";

    public override IEnumerable<int> ColumnsRead() =>
        Futures
            .OfType<FutureValue>()
            .SelectMany(future => future.Features.Concat(future.Markers))
            .Select(feature => feature.Column);
}
