using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Rules;

namespace SmokFast.Fitting;

/// <summary>Turns columns into standardized inputs. Each is scaled alone, so that no later column leaks into an earlier input.</summary>
internal sealed class Inputs(PathSet history, Sample sample, PathSizes? sizes = null)
{
    /// <summary>The largest deviation that an indicator can have. Its own would make a rare category's weight cheap.</summary>
    public const double IndicatorScale = 0.5;

    /// <summary>Enough to see every category that matters. A mean of many columns makes do with fewer.</summary>
    private const int MostRows = 20_000;
    private const int MostRowsForMean = 2_000;

    private readonly Dictionary<int, RuleInput[]> byColumn = [];

    public int[] Rows { get; } = sample.Spread(MostRows).Rows;

    /// <summary>For each covariate and each column that the rule reads: the range seen, widened by its own length on both sides.</summary>
    public static UsualRange[] UsualRanges(PathSet history, Rule rule)
    {
        Model model = history.Problem.Model;
        IEnumerable<int> columns = Enumerable.Range(0, model.Spec.Covariates.Length).Union(rule.ColumnsRead()).Order();
        return [.. columns.Select(column => UsualRangeOf(history, column))];
    }

    /// <summary>An input with the center and scale of its values; none if they are constant but for rounding.</summary>
    public static RuleInput[] Standardized(RuleInput input, double[] values)
    {
        (double mean, double deviation) = Statistics.MeanAndDeviation(values);
        bool varies = deviation > Math.Max(1e-14 * Math.Abs(mean), 1e-150);
        return varies ? [input with { Center = mean, Scale = deviation }] : [];
    }

    /// <summary>One input for a numeric column, one for each category seen, and none for a constant column.</summary>
    public RuleInput[] Of(int column)
    {
        if (!byColumn.TryGetValue(column, out RuleInput[]? inputs))
        {
            bool isNumeric = history.Problem.Model.Columns[column].Categories is null;
            inputs = byColumn[column] = isNumeric ? Mean([column]) : Indicators(column);
        }

        return inputs;
    }

    /// <summary>The mean of some numeric columns, unless it is constant.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public RuleInput[] Mean(int[] columns)
    {
        double[] values = new double[columns.Length == 1 ? Rows.Length : Math.Min(Rows.Length, MostRowsForMean)];
        for (int i = 0; i < values.Length; i++)
        {
            ReadOnlySpan<double> path = history[Rows[(int)((long)i * Rows.Length / values.Length)]];
            foreach (int column in columns)
            {
                values[i] += path[column] / columns.Length;
            }

            values[i] /= sizes?.UnitOf(path, columns[0]) ?? 1;
        }

        int? unit = sizes is not null && sizes.Grows[columns[0]] ? PathLevel.Signal : null;
        return Standardized(new(InputKind.Column, columns) { Unit = unit }, values);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static UsualRange UsualRangeOf(PathSet history, int column)
    {
        if (history.Problem.Model.Columns[column].Categories is { } categories)
        {
            return new(column, 0, categories.Length - 1);
        }

        double low = double.PositiveInfinity;
        double high = double.NegativeInfinity;
        for (int row = 0; row < history.Count; row++)
        {
            double value = history.Table[row * history.Width + column];
            low = double.MinNative(low, value);
            high = double.MaxNative(high, value);
        }

        return new(column, low - (high - low), high + (high - low));
    }

    /// <summary>Centered on their frequencies, so that an unseen category gets something like the average.</summary>
    private RuleInput[] Indicators(int column)
    {
        RuleInput Indicator(int code, int count) =>
            new(InputKind.Category, [column], (double)count / Rows.Length, IndicatorScale, code);
        return
        [
            .. Rows.CountBy(row => (int)history[row][column])
                .Where(category => category.Key >= 0 && category.Value < Rows.Length)
                .OrderBy(category => category.Key)
                .Select(category => Indicator(category.Key, category.Value)),
        ];
    }
}
