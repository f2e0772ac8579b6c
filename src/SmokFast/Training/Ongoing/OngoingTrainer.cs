using SmokFast.Fitting;
using SmokFast.Language;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Training.Ahead;
using SmokFast.Training.Forecasting;
using SmokFast.Training.Planning;
using SmokFast.Training.Targets;

namespace SmokFast.Training.Ongoing;

/// <summary>Takes a history of series to a policy: forecasts, runs the recipe, and says what came of it.</summary>
internal sealed class OngoingTrainer
{
    private readonly SeriesSet history;
    private readonly SeriesView forecasts;
    private readonly SeriesSample sample;
    private readonly Sizing sizing;
    private readonly TrainingOptions options;
    private readonly Supervisor supervisor;

    private OngoingTrainer(SeriesSet history, SeriesView? forecasts, TrainingOptions options, Supervisor supervisor)
    {
        this.history = history;
        this.options = options;
        this.supervisor = supervisor;
        var whole = new SeriesSample(history);
        this.forecasts = forecasts
            ?? Renewed(options.WarmStart?.View, ForecastChoice.Of(whole, supervisor), whole.Model);
        sample = whole.AfterFirstCycle(this.forecasts);
        sizing = new(sample, this.forecasts);
    }

    private Problem Problem => history.Problem;

    public static TrainingResult Train(
        SeriesSet history,
        TrainingOptions options,
        Supervisor supervisor,
        RuleParts parts = RuleParts.Kernels
    )
    {
        Check(history, options);
        if (SharedTrainer.TryTrain(history, options, supervisor, parts) is { } shared)
        {
            return shared;
        }

        history = options.WarmStart is { } warm ? history.For(WithPipelinesOf(warm, history.Problem)) : history;
        var trainer = new OngoingTrainer(history, null, options, supervisor);
        return history.Problem.Model.Unrolled.Targets.Length > 0 ? trainer.MeetTargets(parts) : trainer.Fit(parts);
    }

    /// <summary>Periods with many decisions are solved. Otherwise a rule is learned, and a look-ahead may challenge it.</summary>
    private TrainingResult Fit(RuleParts parts)
    {
        if (
            parts == RuleParts.Kernels
            && SeriesSolver.TryTrain(history, sample, forecasts, sizing, options, supervisor) is { } solved
        )
        {
            return ResultOf(solved);
        }

        var study = new SeriesStudy(Problem, sample, forecasts, sizing, options, parts);
        supervisor.Report(0.1, "fitted the forecasts", null);
        var ahead = new LookaheadTrainer(study, sample, forecasts, options, supervisor, parts);
        TrainingResult result = ahead.IsRequired
            ? ResultOf(ahead.Train(), ahead.View, study)
            : Learn(study, ahead, parts);
        supervisor.Report(1, "done", result.ValidationObjective);
        return result;
    }

    private TrainingResult Learn(SeriesStudy study, LookaheadTrainer ahead, RuleParts parts)
    {
        var random = new Random(options.Seed);
        var recipe = new OngoingRecipe(study, options, supervisor, random);
        Candidate? plan = options.WarmStart is null ? recipe.TunePlans() : null;
        if (plan is null && (options.WarmRule is null || supervisor.ShouldStop()))
        {
            return new(PolicyOf(options.WarmRule ?? study.Untuned, study.Table.View))
            {
                Warnings = ["training stopped before any rule was fitted; this is only the starting one."],
                StopReason = supervisor.Interruption,
            };
        }

        KernelRule start = options.WarmRule?.Copy() ?? RuleInputs.Widen(plan!.Rule, study.Table, sizing);
        using Workbench bench = study.BenchFor(start);
        start = options.WarmRule is null ? RuleInputs.Rescale(bench, start, random) : start;
        if (ahead.Outclass(course => course.Score(bench, start, rounds: true)) is { } far)
        {
            return ResultOf(far, ahead.View, study);
        }

        Candidate saved =
            parts > RuleParts.Plan ? recipe.Correct(bench, start, withKernels: parts == RuleParts.Kernels) : plan!;
        StopReason reason = supervisor.Interruption;

        // A bare plan decides as the start does, whose inputs the bench is laid out for.
        KernelRule played = saved == plan ? start : saved.Rule;
        KernelRule heldOut = recipe.Selection.Best == plan ? start : recipe.Selection.Best!.Rule;
        if (ahead.Challenge(course => course.Score(bench, heldOut, rounds: true)) is { } better)
        {
            return ResultOf(better, ahead.View, study);
        }

        // A correction that runs away is dropped. What even the plan cannot keep bounded is the fault of the problem's limits.
        (InputException Fault, bool InMost)? runaway =
            reason == StopReason.Finished ? Runaways.Find(bench, played, sizing) : null;
        if (runaway is not null && plan is not null && saved != plan && Runaways.Find(bench, start, sizing) is null)
        {
            (saved, played, runaway) = (plan, start, null);
        }

        string[] runaways = runaway is var (fault, inMost) ? [inMost ? throw fault : fault.Message] : [];
        PriceCurve[]? curves = reason == StopReason.Finished ? PriceSurvey.Of(bench, played, random) : null;
        Policy policy = PolicyOf(saved.Rule with { PriceCurves = curves }, study.Table.View);
        double sign = Problem.Model.Sign;
        Candidate? affine = recipe.Selection.Offered.FirstOrDefault(candidate =>
            candidate.Kind == OngoingRecipe.AffineKind
        );
        return new(policy)
        {
            ValidationObjective = sign * saved.Score.Cost,
            PlanObjective = sign * plan?.Score.Cost,
            AffineObjective = sign * affine?.Score.Cost,
            Settings = OngoingSummary.Settings(saved.Rule, study),
            InputShares = InputShares.Of(bench, played),
            Warnings = [.. OngoingSummary.Warnings(policy, sample, study.Table, reason), .. runaways],
            StopReason = reason,
            PlanSteps = study.StepsOf(saved.Rule.Plan),
        };
    }

    /// <summary>The forecasts do not depend on the prices, and a pilot is the plan alone.</summary>
    private TrainingResult MeetTargets(RuleParts parts)
    {
        Policy Pilot(Problem priced)
        {
            var trainer = new OngoingTrainer(
                history.For(priced),
                forecasts,
                options with
                {
                    WarmStart = null,
                },
                supervisor
            );
            var study = new SeriesStudy(
                priced,
                trainer.sample,
                forecasts,
                trainer.sizing,
                trainer.options,
                parts < RuleParts.Plan ? parts : RuleParts.Plan
            );
            using Workbench bench = study.BenchFor(study.Blank);
            KernelRule rule = new PlanTuning(bench, bench.Courses.Tuning, supervisor).Rough(
                study.Drafts[^1],
                study.Blank
            );
            return trainer.PolicyOf(rule, study.Table.View);
        }

        // The members of a group share their limits, so none can be left out.
        SeriesSet played = Problem.Model.HasMembers ? history : sample.AsSet();

        // Later periods are more like those to come: pipelines have filled, forecasts have settled, and demand may have drifted.
        var play = new PlayOptions
        {
            From = sample.Span.Start,
            Threads = options.ThreadCount,
            Prices = true,
            Uncensors = true,
            TargetRunIn = Math.Min(2 + 2 * Problem.Model.LongestLag, sample.Parts.Max(part => part.Length) / 4),
        };
        return new TargetTraining(Problem, supervisor)
        {
            Units = sizing.Measure(sizing.BlankRule(forecasts).Scales, new(options.Seed)),
            ValuesOf = column => sample.Parts.Select(part => part.Series.Covariates.Span[column]),
            Pilot = Pilot,
            Train = priced => new OngoingTrainer(history.For(priced), forecasts, options, supervisor).Fit(parts),
            Play = policy => SeriesPlay.Run(policy, played, play, _ => { }).Targets,
        }.Run();
    }

    private Policy PolicyOf(Rule rule, SeriesView view) =>
        new(Problem, rule, UsualRanges(history), TrainingMethod.Auto, options.Solver) { View = view };

    private TrainingResult ResultOf(SolvedSeries solved)
    {
        Policy policy = PolicyOf(solved.Rule, solved.Table.View);
        return new(policy)
        {
            ValidationObjective = solved.Validation,
            Settings = solved.Settings,
            Warnings = [.. OngoingSummary.Warnings(policy, sample, solved.Table, supervisor.Interruption)],
            StopReason = supervisor.Interruption,
        };
    }

    private TrainingResult ResultOf(LookaheadResult found, SeriesView view, SeriesStudy study)
    {
        Policy policy = PolicyOf(found.Rule, view);
        return new(policy)
        {
            ValidationObjective = found.Objective,
            PlanObjective = found.UncorrectedObjective,
            Settings = OngoingSummary.Settings(found.Rule, study),
            Warnings = [.. OngoingSummary.Warnings(policy, sample, study.Table, supervisor.Interruption)],
            StopReason = supervisor.Interruption,
        };
    }

    private static void Check(SeriesSet history, TrainingOptions options)
    {
        ArgumentNullException.ThrowIfNull(history);
        options.Validate();
        if (options.Method != TrainingMethod.Auto)
        {
            throw new InputException(
                "smok and mok are the paper's algorithms, which need whole paths of a fixed horizon; an ongoing problem takes the method auto."
            );
        }

        if (options.Bandwidth is not null || options.AreScenarios == true)
        {
            throw new InputException(
                "an ongoing rule learns its kernels' widths, and takes its history as a sample; it has no setting for either."
            );
        }

        if (history.Groups.Length > 1 && history.Problem.Model.Unrolled.IdleSum is { } sum)
        {
            throw sum.Fault(
                "adds up nothing, as each series is decided apart from the others. For series that share something, declare them as a set: "
                    + "item = { column = \"item\" } under [sets], with over = [\"item\"] on what each has its own of, and leave that column out of --by"
            );
        }

        if (options.WarmStart is { } warm)
        {
            SeriesPlay.RequireFit(warm, history);
            if (warm.Rule is KernelRule rule && !rule.Stages.All(FloatRule.Suits))
            {
                throw new InputException("the warm start's rule has kernels of a kind that training does not make.");
            }
        }
    }

    /// <summary>The problem with pipelines as long as the warm start's, whose rule has an input for each of their places.</summary>
    private static Problem WithPipelinesOf(Policy warm, Problem problem)
    {
        (ProblemSpec own, ProblemSpec earlier) = (problem.Model.Spec, warm.Problem.Model.Spec);
        QuantitySpec AsEarlier(QuantitySpec value) =>
            value with
            {
                Leads = Array.Find(earlier.Uncertain, other => other.Name == value.Name)?.Leads,
            };
        var same = new Problem(
            own with
            {
                Covariates = earlier.Covariates,
                Uncertain = Array.ConvertAll(own.Uncertain, AsEarlier),
            }
        );
        static IEnumerable<string> Parts(Model model) =>
            model.Carries.Select(carry => carry.Name).Concat(model.Switches.ByStage[0].Select(_ => ""));
        return Parts(same.Model).SequenceEqual(Parts(warm.Problem.Model))
            ? same
            : throw new InputException(
                "the warm start's rule belongs to a problem with other lags, fees or smallest orders."
            );
    }

    /// <summary>A warm start's view, with the new forecasts if its series' memories keep their meaning under them.</summary>
    private static SeriesView Renewed(SeriesView? earlier, SeriesView forecasts, Model model)
    {
        if (earlier is null)
        {
            return forecasts;
        }

        SeriesView renewed = earlier with { Columns = forecasts.Columns, Seasons = forecasts.Seasons };
        return new SeriesReader(renewed, model).Layout == new SeriesReader(earlier, model).Layout ? renewed : earlier;
    }

    /// <summary>For each covariate: the range seen, widened by its own length on both sides.</summary>
    private static UsualRange[] UsualRanges(SeriesSet history) =>
        [
            .. history.Problem.Model.Spec.Covariates.Select(
                (covariate, column) =>
                {
                    double low = history.Series.Min(series => series.Covariates.Span[column]);
                    double high = history.Series.Max(series => series.Covariates.Span[column]);
                    return covariate.Categories is { } names
                        ? new UsualRange(column, 0, names.Length - 1)
                        : new(column, 2 * low - high, 2 * high - low);
                }
            ),
        ];
}
