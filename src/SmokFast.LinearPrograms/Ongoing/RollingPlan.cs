using SmokFast.LinearPrograms.Planning;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Solvers;

namespace SmokFast.LinearPrograms.Ongoing;

/// <summary>The rolling linear program: in each period, plan the coming ones as if a seasonal forecast were certain, and take the first step.</summary>
internal sealed class RollingPlan
{
    /// <summary>A plan looks this far past its lead times, or a whole day if that is longer, so that its end does not bend its start.</summary>
    private const int ShortestLookahead = 10;

    /// <summary>A day of quarter hours.</summary>
    private const int LongestLookahead = 96;

    /// <summary>Roughly what SCIP manages on plans of a dozen periods.</summary>
    private const int IntegerPlansASecond = 40;

    /// <summary>A plan is made anew next period, so a good one will do. A limit on nodes, unlike one on time, gives the same plan on every run.</summary>
    private const int MostNodes = 200;

    private readonly SeriesContest contest;
    private readonly Model model;
    private readonly int horizon;

    /// <summary>Whatever the data's signs. A kink with both parts above zero is then only a tie, and the decisions are right all the same.</summary>
    private readonly bool isConvex;

    private readonly long planCount;
    private readonly SeasonalForecast[] forecasts;
    private readonly PlanWriter strict;
    private readonly PlanWriter lenient;
    private readonly int firstPeriod;
    private readonly PeriodTime[] times;

    private RollingPlan(SeriesContest contest, Model model)
    {
        this.contest = contest;
        this.model = model;
        SeriesSet test = contest.Test;
        isConvex = Convexity.WhyNot(model, _ => Shape.None) is null;
        horizon = HorizonOf(model, test.Timeline);
        planCount = test.Series.Sum(series =>
            Math.Max(series.First + test.LengthOf(series) - (long)Math.Max(contest.From, series.First), 0)
        );
        strict = new(model, keepsPenalized: true, KeepsLot);
        lenient = new(model, keepsPenalized: false, KeepsLot);
        forecasts = Array.ConvertAll(model.UsedColumns(), column => new SeasonalForecast(
            contest,
            model.Columns[column],
            horizon
        ));
        firstPeriod = test.Start;
        times = [.. Enumerable.Range(firstPeriod, test.End + horizon - firstPeriod).Select(test.Timeline.TimeOf)];
    }

    private bool AffordsIntegers => planCount <= IntegerPlansASecond * contest.Options.TimeBudget.TotalSeconds;

    public static Func<Entry> Train(SeriesContest contest)
    {
        Policy host = contest.Host();
        var plan = new RollingPlan(contest, host.Problem.Model);

        // Narrow blocks let the threads share even a few series.
        PlayOptions play = contest.Play with { Adviser = plan.Advise, MostLanes = Simd.Width };
        return () => new(SeriesEvaluator.Run(host, contest.Test, play), null, plan.Describe());
    }

    private static int HorizonOf(Model model, Timeline timeline)
    {
        // Lead times may follow one another, as along a supply chain.
        int leads = model
            .Carries.Where(carry => carry.Origin.Varies)
            .GroupBy(carry => carry.Origin)
            .Select(lags => lags.Max(carry => carry.Lag))
            .Distinct()
            .Sum();
        double day = timeline.Step is { } step ? Math.Ceiling(1 / step.TotalDays - 1e-9) : 0;
        return leads == 0 ? 1 : leads - 1 + (int)Math.Clamp(day, ShortestLookahead, LongestLookahead);
    }

    /// <summary>Rounding a yes/no choice makes no sense, and rounding to whole units costs next to nothing. Packs lie between.</summary>
    private bool KeepsLot(Lot lot) =>
        model.Feasible.IsYesOrNo(lot.Decision)
        || (AffordsIntegers && lot is not { Least: null, Step: { Op: Op.Constant, Constant: 1 } });

    private string Describe()
    {
        const int MostNamed = 2;
        string[] parts =
        [
            FormattableString.Invariant($"{horizon} period(s) ahead"),
            .. forecasts.Take(MostNamed).Select(forecast => forecast.Description),
            .. model.Unrolled.Lots.All(KeepsLot) ? [] : (string[])["rounded"],
        ];
        return string.Join(", ", parts);
    }

    private void Advise(SeriesRunner runner, int lane, int series, int period)
    {
        Series own = contest.Test.Series[series];
        double[] carries = runner.CarriesOf(lane);

        // A forecast may promise trouble that no plan avoids. With no plan at all, the projection finds the least violation.
        double[] decisions = Plan(strict, own, period, carries, horizon)
            ?? Plan(lenient, own, period, carries, horizon)
            ?? Plan(lenient, own, period, carries, 1)
            ?? new double[model.Decisions.Length];
        for (int decision = 0; decision < decisions.Length; decision++)
        {
            runner.Simulator.Raw[decision * runner.Width + lane] = decisions[decision];
        }
    }

    /// <summary>The first period's decisions; null if there is no feasible plan.</summary>
    private double[]? Plan(PlanWriter writer, Series series, int now, double[] opening, int periods)
    {
        var program = new MixedProgram();
        double[] known = new double[model.Columns.Length + CalendarNames.All.Length];
        series.Covariates.Span.CopyTo(known);
        Amount[] carries = Array.ConvertAll(opening, carry => (Amount)carry);
        Amount[] first = [];
        for (int ahead = 0; ahead < periods; ahead++)
        {
            foreach (SeasonalForecast forecast in forecasts)
            {
                known[forecast.Position] = forecast.At(series, now + ahead, now);
            }

            times[now + ahead - firstPeriod].WriteCalendar(known.AsSpan(model.Columns.Length));
            PlannedPeriod planned = writer.Add(program, known, carries);
            program.Costs.Add(Math.Pow(model.Spec.Discount ?? 1, ahead) * planned.Cost);
            carries = planned.Next;
            first = ahead == 0 ? planned.Decisions : first;
        }

        return Solve(program) is { } solution ? Array.ConvertAll(first, decision => decision.At(solution)) : null;
    }

    private double[]? Solve(MixedProgram program)
    {
        (LinearOutcome outcome, double[] relaxed) = MixedSolver.Relax(program, contest.Deadline);
        if (outcome == LinearOutcome.Infeasible)
        {
            return null;
        }

        if (outcome == LinearOutcome.Optimal && (program.Admits(relaxed) || isConvex))
        {
            return relaxed;
        }

        if (program.ChoiceCount > 0 && !AffordsIntegers)
        {
            throw new NotApplicableException(
                FormattableString.Invariant(
                    $"its {planCount:N0} plans need the integer solver, which takes a shorter test or a time limit of {Math.Ceiling((double)planCount / IntegerPlansASecond):0} s"
                )
            );
        }

        Search search = MixedSolver.Solve(program, contest.Options.TimeBudget, MostNodes, contest.Deadline);
        return search.Solution is null && outcome == LinearOutcome.Unbounded
            ? throw new NotApplicableException("a plan on the forecast has no limit to its objective")
            : search.Solution;
    }
}
