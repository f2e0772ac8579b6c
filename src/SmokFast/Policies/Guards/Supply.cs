using SmokFast.Periods;
using SmokFast.Signals;

namespace SmokFast.Policies.Guards;

/// <summary>The stock that one kind of sales draws on, and the pipelines that fill it. Quantities are in the unit of those sales.</summary>
internal sealed class Supply
{
    // A lean rule means to run a little short often. A shortfall is news if it is this many standard deviations of the sales, or this share of them.
    private const double ShortDeviations = 2.5;
    private const double ShortShare = 0.75;

    /// <summary>In standard deviations: the safety stock for the periods that a lead time has beyond the rule's longest.</summary>
    private const double Safety = 1.5;

    private readonly Forecaster forecaster;
    private readonly bool isCount;
    private readonly (int Carry, Measure Measure)[] stocks;
    private readonly (Pipeline? Pipeline, double Factor)[] sources;

    public Supply(SeriesReader reader, Measures measures, Pipeline?[] pipelines, int column)
    {
        Model model = reader.Model;
        Column = column;
        forecaster = reader.Forecasters[column];
        isCount = reader.View.Columns[column].IsCount;
        Node sales = model.Columns[model.Spec.Covariates.Length + column].Node;
        stocks =
        [
            .. model
                .Carries.Index()
                .Where(carry =>
                    carry.Item is { Origin.IsState: true, Lag: 1 } && Measures.IsDrawnDownBy(carry.Item.Origin, sales)
                )
                .Select(carry => (carry.Index, Measure: measures.Of(carry.Item.Origin)))
                .Where(stock => stock.Measure.Column == column && !stock.Measure.IsPooled),
        ];
        sources =
        [
            .. model
                .Decisions.Select((decision, index) => (Index: index, Measure: measures.Of(decision.Node)))
                .Where(decision => decision.Measure.Column == column && !decision.Measure.IsPooled)
                .Select(decision => (pipelines[decision.Index], decision.Measure.Factor)),
        ];
    }

    public int Column { get; }

    public bool HasStock => stocks.Length > 0 && sources.Length > 0;

    public bool IsFedBy(Pipeline pipeline) => Array.Exists(sources, source => source.Pipeline == pipeline);

    /// <summary>The periods until a decision that is taken now can arrive.</summary>
    public int LeadOf(ReadOnlySpan<double> covariates)
    {
        int lead = int.MaxValue;
        foreach ((Pipeline? pipeline, _) in sources)
        {
            lead = Math.Min(lead, pipeline?.LeadOf(covariates) ?? 0);
        }

        return lead;
    }

    /// <summary>The first of some periods in which the stock will likely run out, and all that is forecast to be short in them.</summary>
    /// <remarks><paramref name="forecasts"/>: the sales of this period and of those before the next delivery.
    /// <paramref name="arriving"/>: for each decision, what is due when, if that is not what the carries say.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (int Wait, double Amount)? Shortfall(
        ReadOnlySpan<double> memory,
        ReadOnlySpan<double> forecasts,
        ReadOnlySpan<double> carries,
        int stride,
        double[]?[]? arriving = null
    )
    {
        double left = 0;
        foreach ((int carry, Measure measure) in stocks)
        {
            left += carries[carry * stride] / measure.Factor;
        }

        (int first, double deepest, double variance, double wanted, bool isNews) = (-1, 0, 0, 0, false);
        for (int wait = 0; wait < forecasts.Length; wait++)
        {
            foreach ((Pipeline? pipeline, double factor) in sources)
            {
                double due =
                    pipeline is null ? 0
                    : arriving?[pipeline.Decision] is { } listed ? listed.ElementAtOrDefault(wait)
                    : pipeline.Due(carries, stride, wait);
                left += due / factor;
            }

            left -= forecasts[wait];
            wanted += forecasts[wait];
            variance += forecaster.Variance(memory, forecasts[wait]);
            deepest = Math.Max(deepest, -left);
            if (left < 0 && (!isCount || left <= -1))
            {
                first = first < 0 ? wait : first;
                isNews |=
                    left * left > ShortDeviations * ShortDeviations * variance
                    || (-left > ShortShare * wanted && left * left > variance);
            }
        }

        return isNews ? (first, deepest) : null;
    }

    /// <summary>
    /// Lets a rule decide for a lead time beyond its longest, by moving the stock on for the extra periods: it gains what arrives in
    /// them, and loses their sales and their safety stock. What is then still on its way fits the pipeline.
    /// </summary>
    /// <remarks><paramref name="forecasts"/>: the sales from this period to that in which a new order arrives.</remarks>
    public void MoveOn(
        Pipeline pipeline,
        ReadOnlySpan<double> arriving,
        ReadOnlySpan<double> memory,
        ReadOnlySpan<double> forecasts,
        Span<double> carries,
        int stride
    )
    {
        int covered = pipeline.Places.Length + 1;
        double factor = Array.Find(sources, source => source.Pipeline == pipeline).Factor;
        (double gain, double variance, double coveredVariance) = (0, 0, 0);
        for (int wait = 0; wait < forecasts.Length; wait++)
        {
            variance += forecaster.Variance(memory, forecasts[wait]);
            coveredVariance = wait < covered ? variance : coveredVariance;
            gain += wait < covered ? 0 : arriving[wait - covered] / factor - forecasts[wait];
        }

        gain -= Safety * (Math.Sqrt(variance) - Math.Sqrt(coveredVariance));
        foreach ((int carry, Measure measure) in stocks)
        {
            double moved = Math.Max(carries[carry * stride] + gain * measure.Factor, measure.Low);
            gain -= (moved - carries[carry * stride]) / measure.Factor;
            carries[carry * stride] = moved;
        }
    }
}
