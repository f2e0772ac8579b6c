using System.Globalization;
using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Training.Ahead;
using SmokFast.Training.Forecasting;
using SmokFast.Training.Planning;

namespace SmokFast.Training.Ongoing;

/// <summary>Takes a history of series to a policy: forecasts, runs the recipe, and says what came of it.</summary>
internal static class OngoingTrainer
{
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

        Problem problem = options.WarmStart is { } warm ? WithPipelinesOf(warm, history.Problem) : history.Problem;
        var sample = new SeriesSample(
            problem == history.Problem ? history : new(problem, history.Timeline, history.Series)
        );
        SeriesView forecasts = ForecastChoice.Of(sample, supervisor);
        forecasts = options.WarmStart?.View is { } earlier ? Renewed(earlier, forecasts, problem.Model) : forecasts;
        sample = sample.AfterFirstCycle(forecasts);
        var sizing = new Sizing(sample, forecasts);
        Policy PolicyOf(Rule rule, SeriesView view) =>
            new(problem, rule, UsualRanges(history), TrainingMethod.Auto, options.Solver) { View = view };

        if (
            parts == RuleParts.Kernels
            && SeriesSolver.TryTrain(history, sample, forecasts, sizing, options, supervisor) is { } solved
        )
        {
            Policy solving = PolicyOf(solved.Rule, solved.Table.View);
            return new(solving)
            {
                ValidationObjective = solved.Validation,
                Settings = solved.Settings,
                Warnings = [.. Warnings(solving, sample, solved.Table, supervisor.Interruption)],
                StopReason = supervisor.Interruption,
            };
        }

        var study = new SeriesStudy(problem, sample, forecasts, sizing, options, parts);
        supervisor.Report(0.1, "fitted the forecasts", null);
        var ahead = new LookaheadTrainer(study, sample, forecasts, options, supervisor, parts);
        TrainingResult ResultOf(LookaheadResult found)
        {
            Policy looking = PolicyOf(found.Rule, ahead.View);
            supervisor.Report(1, "done", found.Objective);
            return new(looking)
            {
                ValidationObjective = found.Objective,
                PlanObjective = found.UncorrectedObjective,
                Settings = Describe(found.Rule, study),
                Warnings = [.. Warnings(looking, sample, study.Table, supervisor.Interruption)],
                StopReason = supervisor.Interruption,
            };
        }

        if (ahead.IsRequired)
        {
            return ResultOf(ahead.Train());
        }

        var random = new Random(options.Seed);
        var recipe = new OngoingRecipe(study, options, supervisor, random);
        Candidate? plan = options.WarmStart is null ? recipe.TunePlans() : null;
        if (plan is null && (options.WarmRule is null || supervisor.ShouldStop()))
        {
            return new(
                PolicyOf(options.WarmRule ?? study.Blank with { Plan = study.Drafts[^1].Plan }, study.Table.View)
            )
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
            return ResultOf(far);
        }

        Candidate saved =
            parts > RuleParts.Plan ? recipe.Correct(bench, start, withKernels: parts == RuleParts.Kernels) : plan!;
        StopReason reason = supervisor.Interruption;

        // A bare plan decides as the start does, whose inputs the bench is laid out for.
        KernelRule played = saved == plan ? start : saved.Rule;
        KernelRule heldOut = recipe.Selection.Best == plan ? start : recipe.Selection.Best!.Rule;
        if (ahead.Challenge(course => course.Score(bench, heldOut, rounds: true)) is { } better)
        {
            return ResultOf(better);
        }

        string[] runaways =
            reason == StopReason.Finished && Runaways.Check(bench, played, sizing) is { } runaway ? [runaway] : [];
        Policy policy = PolicyOf(
            saved.Rule with
            {
                PriceCurves = reason == StopReason.Finished ? PriceSurvey.Of(bench, played, random) : null,
            },
            study.Table.View
        );
        double sign = problem.Model.Sign;
        double? ObjectiveOf(string kind) =>
            sign * recipe.Selection.Offered.FirstOrDefault(candidate => candidate.Kind == kind)?.Score.Cost;
        supervisor.Report(1, "done", sign * saved.Score.Cost);
        return new(policy)
        {
            ValidationObjective = sign * saved.Score.Cost,
            PlanObjective = sign * plan?.Score.Cost,
            AffineObjective = ObjectiveOf(OngoingRecipe.AffineKind),
            Settings = Describe(saved.Rule, study),
            InputShares = InputShares.Of(bench, played),
            Warnings = [.. Warnings(policy, sample, study.Table, reason), .. runaways],
            StopReason = reason,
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
        var same = new Problem(problem.Model.Spec with { Covariates = warm.Problem.Model.Spec.Covariates });
        static IEnumerable<string> Parts(Model model) =>
            model.Carries.Select(carry => carry.Name).Concat(model.Switches.ByStage[0].Select(_ => ""));
        return Parts(same.Model).SequenceEqual(Parts(warm.Problem.Model))
            ? same
            : throw new InputException(
                "the warm start's rule belongs to a problem with other lags, fees or smallest orders."
            );
    }

    /// <summary>A warm start's view, with the new forecasts if its series' memories keep their meaning under them.</summary>
    private static SeriesView Renewed(SeriesView earlier, SeriesView forecasts, Model model)
    {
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

    private static KeyValuePair<string, string>[] Describe(Rule rule, SeriesStudy study)
    {
        static string Text(FormattableString text) => text.ToString(CultureInfo.InvariantCulture);
        PeriodTable table = study.Table;
        List<KeyValuePair<string, string>> settings =
        [
            new("rule", rule.Summary),
            new(
                "season",
                table.View.Seasons.Length == 0
                    ? "none"
                    : string.Join(
                        " and ",
                        table.View.Seasons.Select(season => Text($"{season.CountOpenSlots()} periods"))
                    )
            ),
            new(
                "validation",
                table.HoldsOut
                    ? Text($"the latest {table.Latest.Max(stretch => stretch.Count)} periods")
                    : "none, as the history is too short"
            ),
        ];
        if (rule is KernelRule && study.WhyNotConvex is { } whyNotConvex)
        {
            settings.Add(new("not convex", whyNotConvex));
        }

        return [.. settings];
    }

    private static IEnumerable<string> Warnings(
        Policy policy,
        SeriesSample sample,
        PeriodTable table,
        StopReason reason
    )
    {
        if (reason != StopReason.Finished)
        {
            yield return "training stopped early, so the rule is the best so far, and has not learned from the latest periods.";
        }

        if (table.Wild is [var (row, column, value), ..])
        {
            yield return FormattableString.Invariant(
                $"{table.Place(row)}: {Quote.Of(policy.Problem.Columns[column])} is {value:G6}, far beyond the series' other values. {table.Wild.Count} such cell(s) count as unknown."
            );
        }

        if (!table.HoldsOut)
        {
            yield return "the history is too short to hold any periods out, so the objective shown is that of the periods trained on.";
        }

        if (policy.Problem.Model.Unrolled.Constraints.All(constraint => constraint.Bound?.Limit.Op == Op.Constant))
        {
            yield break;
        }

        var set = new SeriesSet(policy.Problem, sample.Timeline, sample.Parts.Select(part => part.Series));
        foreach (
            ConstraintUse use in SeriesEvaluator
                .Run(policy, set, new())
                .Constraints.Where(use => use.IsPenalized || use.BrokenShare > 0)
        )
        {
            string share = FormattableString.Invariant($"{100 * use.BrokenShare:0.#}% of training periods");
            yield return use.IsPenalized
                ? $"{Quote.Of(use.Name)} depends on what is not yet seen, so it is penalized, not guaranteed; {share} break it."
                : $"{share} have no feasible choice, and break {Quote.Of(use.Name)}.";
        }
    }
}
