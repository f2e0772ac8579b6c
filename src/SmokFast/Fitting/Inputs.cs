using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Rules;

namespace SmokFast.Fitting;

/// <summary>Turns columns into standardized inputs. Each is scaled alone, so that no later column leaks into an earlier input.</summary>
internal sealed class Inputs(PathSet history, Sample sample)
{
    private readonly int[] rows = sample.Spread(20_000).Rows;
    private readonly Dictionary<int, RuleInput[]> byColumn = [];

    /// <summary>For each column that the rule reads: the range seen, widened by its own length on both sides.</summary>
    public static UsualRange[] UsualRanges(PathSet history, Rule rule)
    {
        Variable[] columns = history.Problem.Model.Columns;
        IEnumerable<int> read = rule
            .Stages.SelectMany(stage => stage.Inputs)
            .Where(input => input.Kind is InputKind.Column or InputKind.Category)
            .SelectMany(input => input.Sources)
            .Concat(
                rule.Futures?.OfType<FutureValue>()
                    .SelectMany(future => future.Features.Concat(future.Markers))
                    .Select(feature => feature.Column)
                    ?? []
            );
        return
        [
            .. read.Concat(Enumerable.Range(0, history.Problem.Model.Spec.Covariates.Length))
                .Distinct()
                .Order()
                .Select(column =>
                {
                    (double low, double high) = Extent(history, column);
                    return columns[column].Categories is { } categories
                        ? new UsualRange(column, 0, categories.Length - 1)
                        : new(column, low - (high - low), high + (high - low));
                }),
        ];
    }

    /// <summary>One input for a numeric column, one for each category seen, and none for a constant column.</summary>
    public RuleInput[] Of(int column)
    {
        if (!byColumn.TryGetValue(column, out RuleInput[]? inputs))
        {
            byColumn[column] = inputs = history.Problem.Model.Columns[column].Categories is null
                ? Mean([column])
                : Indicators(column);
        }

        return inputs;
    }

    /// <summary>The mean of some numeric columns, unless it is constant.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public RuleInput[] Mean(int[] columns)
    {
        double[] values = new double[columns.Length == 1 ? rows.Length : Math.Min(rows.Length, 2_000)];
        for (int i = 0; i < values.Length; i++)
        {
            ReadOnlySpan<double> path = history[rows[(int)((long)i * rows.Length / values.Length)]];
            foreach (int column in columns)
            {
                values[i] += path[column] / columns.Length;
            }
        }

        (double mean, double deviation) = Statistics.MeanAndDeviation(values);
        return deviation > Math.Max(1e-14 * Math.Abs(mean), 1e-150)
            ? [new(InputKind.Column, columns, mean, deviation)]
            : [];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (double Low, double High) Extent(PathSet history, int column)
    {
        (double low, double high) = (double.PositiveInfinity, double.NegativeInfinity);
        for (int row = 0; row < history.Count; row++)
        {
            double value = history.Table[row * history.Width + column];
            (low, high) = (value < low ? value : low, value > high ? value : high);
        }

        return (low, high);
    }

    /// <summary>Centered on their frequencies, so that an unseen category gets something like the average.</summary>
    private RuleInput[] Indicators(int column) =>
        [
            .. rows.CountBy(row => (int)history[row][column])
                .Where(pair => pair.Key >= 0 && pair.Value < rows.Length)
                .OrderBy(pair => pair.Key)
                .Select(pair => new RuleInput(
                    InputKind.Category,
                    [column],
                    (double)pair.Value / rows.Length,
                    0.5,
                    pair.Key
                )),
        ];
}
