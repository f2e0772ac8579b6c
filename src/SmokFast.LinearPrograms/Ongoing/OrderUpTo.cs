using System.Collections.Concurrent;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Policies;

namespace SmokFast.LinearPrograms.Ongoing;

/// <summary>
/// What most shops do: bring the stock and the open orders up to a multiple of the moving average of demand, times the
/// periods that an order must last. The multiple and the average's length are tuned on the history.
/// </summary>
internal sealed class OrderUpTo
{
    /// <summary>Enough periods to tune two numbers, and few enough to play a hundred times in a second or two.</summary>
    private const int MostTuningPeriods = 30_000;

    /// <summary>The search starts with steps of half the average, and ends once they are under a hundredth.</summary>
    private const double FirstStep = 0.5;

    private const double LastStep = 0.01;

    /// <summary>Ends the search where a larger multiple is always better.</summary>
    private const int MostMoves = 200;

    private static readonly int[] Windows = [4, 7, 14, 28, 112];

    private readonly SeriesContest contest;
    private readonly Policy host;
    private readonly Model model;
    private readonly ConcurrentDictionary<string, Supply[]> suppliesByLeads = [];
    private readonly ConcurrentDictionary<int, double> overallMeans = [];

    private OrderUpTo(SeriesContest contest)
    {
        this.contest = contest;
        model = contest.History.Problem.Model;
        SuppliesOf(contest.History.Series[0]);
        host = contest.Host();
    }

    /// <summary>With a fee, packs or a smallest order, people do not order every period, but wait for a reorder point.</summary>
    private bool HasReorderPoint =>
        model.Switches.MostInStage > 0
        || model.Unrolled.Lots.Any(lot => lot is not { Least: null, Step: { Op: Op.Constant, Constant: 1 } });

    public static Func<Entry> Train(SeriesContest contest)
    {
        var rule = new OrderUpTo(contest);
        SeriesSet history = contest.History;
        double periods = history.Series.Sum(series => (double)history.LengthOf(series));
        int stride = (int)Math.Ceiling(periods / MostTuningPeriods);
        var sample = new SeriesSet(
            history.Problem,
            history.Timeline,
            history.Series.Where((_, index) => index % stride == 0)
        );
        Setting best = Team.Map(Windows.Length, contest.Training.ThreadCount, index =>
                rule.Tune(sample, Windows[index])
            )
            .MinBy(tuned => tuned.Loss)
            .Setting;
        return () =>
        {
            Adviser adviser = rule.Advise(contest.Test, best.Window)(best);
            Evaluation evaluation = SeriesEvaluator.Run(
                rule.host,
                contest.Test,
                contest.Play with
                {
                    Adviser = adviser,
                }
            );
            return new(evaluation, rule.HasReorderPoint ? 3 : 2, rule.Describe(best));
        };
    }

    /// <summary>A compass search: step either way along each number, and halve the step when no move helps.</summary>
    private (Setting Setting, double Loss) Tune(SeriesSet sample, int window)
    {
        Func<Setting, Adviser> adviserOf = Advise(sample, window);
        Dictionary<Setting, double> losses = [];
        double Loss(Setting setting)
        {
            contest.Deadline.ThrowIfCancellationRequested();
            if (!losses.TryGetValue(setting, out double loss))
            {
                var play = new PlayOptions
                {
                    Threads = 1,
                    Uncensors = true,
                    Adviser = adviserOf(setting),
                };
                losses[setting] = loss = model.Sign * SeriesEvaluator.MeanOf(host, sample, play);
            }

            return loss;
        }

        var best = new Setting(window, Multiple: 1, Extra: HasReorderPoint ? 1 : 0);
        double step = FirstStep;
        for (int move = 0; step >= LastStep && move < MostMoves; move++)
        {
            Setting next = Neighbours(best, step).Prepend(best).MinBy(Loss)!;
            step = next == best ? step / 2 : step;
            best = next;
        }

        return (best, Loss(best));
    }

    private IEnumerable<Setting> Neighbours(Setting setting, double step)
    {
        foreach (double change in (double[])[step, -step])
        {
            yield return setting with
            {
                Multiple = setting.Multiple + change,
            };
            if (HasReorderPoint && setting.Extra + change >= 0)
            {
                yield return setting with
                {
                    Extra = setting.Extra + change,
                };
                yield return setting with
                {
                    Multiple = setting.Multiple - change,
                    Extra = setting.Extra + change,
                };
            }
        }
    }

    /// <summary>Works out the moving averages once, for any multiple.</summary>
    private Func<Setting, Adviser> Advise(SeriesSet set, int window)
    {
        var means = new SeasonalMean(set, Season.None, 0);
        Supply[][] supplies = [.. set.Series.Select(SuppliesOf)];
        double[] AveragesOf(Series series, Supply supply)
        {
            int column = supply.Demand - model.Spec.Covariates.Length;
            double overall = overallMeans.GetOrAdd(column, _ => SeasonalMean.Overall(contest.History, column));
            return
            [
                .. Enumerable
                    .Range(series.First, set.LengthOf(series))
                    .Select(period => means.Of(series, column, period, period - 1, window) ?? overall),
            ];
        }

        double[][][] averages =
        [
            .. set.Series.Select(
                (series, index) => Array.ConvertAll(supplies[index], supply => AveragesOf(series, supply))
            ),
        ];
        return setting =>
            (runner, lane, series, period) =>
            {
                for (int decision = 0; decision < supplies[series].Length; decision++)
                {
                    double average = averages[series][decision][period - set.Series[series].First];
                    runner.Simulator.Raw[decision * runner.Width + lane] = Order(
                        setting,
                        supplies[series][decision],
                        average,
                        runner,
                        lane
                    );
                }
            };
    }

    private static double Order(Setting setting, Supply supply, double average, SeriesRunner runner, int lane)
    {
        double position = 0;
        Span<double> carries = runner.Carries;
        for (int carry = 0; carry < supply.Weights.Length; carry++)
        {
            position += supply.Weights[carry] * carries[carry * runner.Width + lane];
        }

        double demand = supply.Cover * average;
        return position < setting.Multiple * demand
            ? ((setting.Multiple + setting.Extra) * demand - position) / supply.Yield
            : 0;
    }

    /// <summary>Series with the same lead times have the same flow of goods.</summary>
    private Supply[] SuppliesOf(Series series) =>
        suppliesByLeads.GetOrAdd(
            string.Join(' ', model.Unrolled.LeadColumns.Select(column => series.Covariates.Span[column])),
            _ =>
            {
                using var flow = new StockFlow(model, series.Covariates.Span);
                return flow.Supplies();
            }
        );

    private string Describe(Setting setting)
    {
        int[] covers =
        [
            .. suppliesByLeads.Values.SelectMany(supplies => supplies).Select(supply => supply.Cover).Distinct(),
        ];
        string cover = covers is [int only]
            ? FormattableString.Invariant($"{only} period(s)")
            : "the lead time and one period";
        string below = setting.Extra > 0 ? FormattableString.Invariant($", once below {setting.Multiple:0.##} x") : "";
        return FormattableString.Invariant(
            $"up to {setting.Multiple + setting.Extra:0.##} x {cover} at the mean of the last {setting.Window}{below}"
        );
    }

    /// <summary>Order once the position is below the multiple, and then up to that and the extra.</summary>
    private sealed record Setting(int Window, double Multiple, double Extra);
}
