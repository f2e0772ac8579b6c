using System.Collections.Concurrent;
using SmokFast.Decisions;
using SmokFast.LinearPrograms.Planning;
using SmokFast.Periods;
using SmokFast.Policies;

namespace SmokFast.LinearPrograms.Ongoing;

/// <summary>In each period, plans the coming ones as if their forecasts were certain, and takes the first step. Threads may share it.</summary>
internal sealed class RollingPlan
{
    /// <summary>Enough to try every pattern of orders in a dozen periods. A limit on nodes, unlike one on time, gives the same plan on every run.</summary>
    private const int MostNodes = 2_000;

    private readonly SeriesContest contest;
    private readonly Model model;
    private readonly double[] scales;
    private readonly SeriesSet set;
    private readonly (SeasonalForecast Forecast, Smoothing Smoothing)[] forecasts;
    private readonly int horizon;
    private readonly string? whyNoIntegers;
    private readonly LinearModel linear;
    private readonly ConcurrentDictionary<SeriesRunner, PlanSolver> solvers = [];
    private readonly ConcurrentDictionary<int, double[]> bases = [];
    private readonly int firstPeriod;
    private readonly PeriodTime[] times;

    /// <param name="contest">The deadline.</param>
    /// <param name="host">The problem and its scales.</param>
    /// <param name="set">The series that it will play.</param>
    /// <param name="forecasts">For each value that matters, its forecast and how it reads the past.</param>
    /// <param name="horizon">The periods in a plan.</param>
    /// <param name="whyNoIntegers">Null if there is time for the integer solver.</param>
    public RollingPlan(
        SeriesContest contest,
        Policy host,
        SeriesSet set,
        (SeasonalForecast Forecast, Smoothing Smoothing)[] forecasts,
        int horizon,
        string? whyNoIntegers
    )
    {
        this.contest = contest;
        model = host.Problem.Model;
        scales = host.Rule.Scales;
        this.set = set;
        this.forecasts = Array.ConvertAll(forecasts, one => (one.Forecast.For(set, horizon), one.Smoothing));
        this.horizon = horizon;
        this.whyNoIntegers = whyNoIntegers;
        linear = PlanModel.Of(model, Naming.Sums, keepsPenalized: true, KeepsLot);
        firstPeriod = set.Start;
        times = [.. Enumerable.Range(firstPeriod, set.End + horizon - firstPeriod).Select(set.Timeline.TimeOf)];
    }

    /// <summary>Whether some lots are left out of the plans, and only kept by rounding.</summary>
    public bool IsRounded => !model.Unrolled.Lots.All(KeepsLot);

    public void Advise(SeriesRunner runner, int lane, int series, int period)
    {
        contest.Deadline.ThrowIfCancellationRequested();
        PlanSolver solver = solvers.GetOrAdd(runner, _ =>
            new(new(model, linear, horizon), new(scales, model.Spec.Discount ?? 1, model.HasConvexKinks, MostNodes))
        );
        Foresee(set.Series[series], period, solver.Data);
        if (!solver.Solve(runner.CarriesOf(lane), bases.GetOrAdd(series, _ => new double[solver.BasisLength])))
        {
            throw new SolverException("a plan's program");
        }

        if (solver.RanAway || (solver.HasSearched && whyNoIntegers is not null))
        {
            throw new NotApplicableException(
                solver.RanAway ? "a plan on the forecast has no limit to its objective" : whyNoIntegers!
            );
        }

        for (int decision = 0; decision < solver.Decisions.Length; decision++)
        {
            runner.Simulator.Raw[decision * runner.Width + lane] = solver.Decisions[decision];
        }
    }

    /// <summary>Rounding a yes/no choice makes no sense, and rounding to whole units costs next to nothing. Packs lie between.</summary>
    private bool KeepsLot(Lot lot) =>
        model.Feasible.IsYesOrNo(lot.Decision)
        || (whyNoIntegers is null && lot is not { Least: null, Step: { Op: Op.Constant, Constant: 1 } });

    /// <summary>Gives each period of a plan its columns and its calendar.</summary>
    private void Foresee(Series series, int now, PlanData data)
    {
        double[] known = new double[model.Columns.Length + CalendarNames.All.Length];
        series.Covariates.Span.CopyTo(known);
        for (int ahead = 0; ahead < horizon; ahead++)
        {
            times[now + ahead - firstPeriod].WriteCalendar(known.AsSpan(model.Columns.Length));
            foreach ((SeasonalForecast forecast, Smoothing smoothing) in forecasts)
            {
                known[forecast.Position] = forecast.At(series, now + ahead, now, smoothing);
            }

            data.Set(ahead, known);
        }
    }
}
