using SmokFast.LinearPrograms.Planning;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Solvers;

namespace SmokFast.LinearPrograms.Ongoing;

/// <summary>In each period, plans the coming ones as if their forecasts were certain, and takes the first step. Threads may share it.</summary>
internal sealed class RollingPlan
{
    /// <summary>A solver's zero may be 1e-12, and an order of that size would pay the whole fee.</summary>
    private const int Digits = 6;

    private readonly SeriesContest contest;
    private readonly Model model;
    private readonly SeriesSet set;
    private readonly (SeasonalForecast Forecast, Smoothing Smoothing)[] forecasts;
    private readonly int horizon;
    private readonly string? whyNoIntegers;
    private readonly PlanWriter strict;
    private readonly PlanWriter lenient;
    private readonly int firstPeriod;
    private readonly PeriodTime[] times;

    /// <summary>Whatever the data's signs. A kink with both parts above zero is then only a tie, and the decisions are right all the same.</summary>
    private readonly bool isConvex;

    /// <param name="contest">The deadline.</param>
    /// <param name="model">The problem.</param>
    /// <param name="set">The series that it will play.</param>
    /// <param name="forecasts">For each value that matters, its forecast and how it reads the past.</param>
    /// <param name="horizon">The periods in a plan.</param>
    /// <param name="whyNoIntegers">Null if there is time for the integer solver.</param>
    public RollingPlan(
        SeriesContest contest,
        Model model,
        SeriesSet set,
        (SeasonalForecast Forecast, Smoothing Smoothing)[] forecasts,
        int horizon,
        string? whyNoIntegers
    )
    {
        this.contest = contest;
        this.model = model;
        this.set = set;
        this.forecasts = Array.ConvertAll(forecasts, one => (one.Forecast.For(set, horizon), one.Smoothing));
        this.horizon = horizon;
        this.whyNoIntegers = whyNoIntegers;
        isConvex = Convexity.WhyNot(model, _ => Shape.None) is null;
        strict = new(model, keepsPenalized: true, KeepsLot);
        lenient = new(model, keepsPenalized: false, KeepsLot);
        firstPeriod = set.Start;
        times = [.. Enumerable.Range(firstPeriod, set.End + horizon - firstPeriod).Select(set.Timeline.TimeOf)];
    }

    /// <summary>Whether some lots are left out of the plans, and only kept by rounding.</summary>
    public bool IsRounded => !model.Unrolled.Lots.All(KeepsLot);

    public void Advise(SeriesRunner runner, int lane, int series, int period)
    {
        double[][] known = Foresee(set.Series[series], period);
        double[] carries = runner.CarriesOf(lane);

        // A forecast may promise trouble that no plan avoids. With no plan at all, the projection finds the least violation.
        double[] decisions = FirstStep(strict, known, carries)
            ?? FirstStep(lenient, known, carries)
            ?? FirstStep(lenient, known[..1], carries)
            ?? new double[model.Decisions.Length];
        for (int decision = 0; decision < decisions.Length; decision++)
        {
            runner.Simulator.Raw[decision * runner.Width + lane] = decisions[decision];
        }
    }

    /// <summary>Rounding a yes/no choice makes no sense, and rounding to whole units costs next to nothing. Packs lie between.</summary>
    private bool KeepsLot(Lot lot) =>
        model.Feasible.IsYesOrNo(lot.Decision)
        || (whyNoIntegers is null && lot is not { Least: null, Step: { Op: Op.Constant, Constant: 1 } });

    /// <summary>For each period of a plan, its columns and its calendar.</summary>
    private double[][] Foresee(Series series, int now)
    {
        double[][] known = new double[horizon][];
        for (int ahead = 0; ahead < horizon; ahead++)
        {
            known[ahead] = new double[model.Columns.Length + CalendarNames.All.Length];
            series.Covariates.Span.CopyTo(known[ahead]);
            times[now + ahead - firstPeriod].WriteCalendar(known[ahead].AsSpan(model.Columns.Length));
            foreach ((SeasonalForecast forecast, Smoothing smoothing) in forecasts)
            {
                known[ahead][forecast.Position] = forecast.At(series, now + ahead, now, smoothing);
            }
        }

        return known;
    }

    /// <summary>The first period's decisions; null if there is no feasible plan.</summary>
    private double[]? FirstStep(PlanWriter writer, double[][] known, double[] opening)
    {
        var program = new MixedProgram();
        Amount[][] decisions = Write(writer, program, known, opening);
        (LinearOutcome outcome, double[] relaxed) = MixedSolver.Relax(program, contest.Deadline);
        if (outcome == LinearOutcome.Infeasible)
        {
            return null;
        }

        if (outcome == LinearOutcome.Optimal && (isConvex || program.Admits(relaxed)))
        {
            return Array.ConvertAll(decisions[0], decision =>
                isConvex ? decision.At(relaxed) : Math.Round(decision.At(relaxed), Digits)
            );
        }

        if (outcome == LinearOutcome.Unbounded && (isConvex || program.ChoiceCount == 0))
        {
            throw new NotApplicableException("a plan on the forecast has no limit to its objective");
        }

        if (whyNoIntegers is not null)
        {
            throw new NotApplicableException(whyNoIntegers);
        }

        // No one decision should need more than all that is forecast and in hand, or than all that the relaxation decides.
        double foreseen =
            opening.Sum(Math.Abs) + known.Sum(period => forecasts.Sum(one => Math.Abs(period[one.Forecast.Position])));
        double decided =
            outcome == LinearOutcome.Optimal
                ? decisions.Sum(period => period.Sum(decision => Math.Abs(decision.At(relaxed))))
                : 0;
        var limited = new MixedProgram { Reach = Math.Max(foreseen, decided) };
        Amount[] first = Write(writer, limited, known, opening)[0];
        return MixedSolver.Improvise(limited, contest.Options.TimeBudget, contest.Deadline) is { } solution
            ? Array.ConvertAll(first, decision => Math.Round(decision.At(solution), Digits))
            : null;
    }

    /// <summary>Returns each period's decisions.</summary>
    private Amount[][] Write(PlanWriter writer, MixedProgram program, double[][] known, double[] opening)
    {
        var decisions = new Amount[known.Length][];
        Amount[] carries = Array.ConvertAll(opening, carry => (Amount)carry);
        for (int ahead = 0; ahead < known.Length; ahead++)
        {
            PlannedPeriod planned = writer.Add(program, known[ahead], carries);
            program.Costs.Add(Math.Pow(model.Spec.Discount ?? 1, ahead) * planned.Cost);
            decisions[ahead] = planned.Decisions;
            carries = planned.Next;
        }

        return decisions;
    }
}
