using System.Globalization;
using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Rules;
using SmokFast.Signals;

namespace SmokFast.Training.Ongoing;

/// <summary>Takes a history of series to a policy: chooses what the rule reads, runs the recipe, and says what came of it.</summary>
internal static class OngoingTrainer
{
    public static TrainingResult Train(
        SeriesSet history,
        TrainingOptions options,
        Supervisor supervisor,
        bool withKernels = true
    )
    {
        Check(history, options);
        Problem problem = options.WarmStart is { } warm ? WithPipelinesOf(warm, history.Problem) : history.Problem;
        var random = new Random(options.Seed);
        var sample = new SeriesSample(
            problem == history.Problem ? history : new(problem, history.Timeline, history.Series)
        );
        SeriesView levels = options.WarmStart?.View ?? LevelChoice.Of(sample);
        sample = sample.AfterFirstCycle(levels);
        var sizing = new Sizing(sample, levels);
        Policy PolicyOf(Rule rule, PeriodTable table) =>
            new(problem, rule, UsualRanges(history), TrainingMethod.Auto, options.Solver) { View = table.View };

        if (withKernels && SeriesSolver.TryTrain(history, sample, levels, sizing, options, supervisor) is { } solved)
        {
            Policy solving = PolicyOf(solved.Rule, solved.Table);
            return new(solving)
            {
                ValidationObjective = solved.Validation,
                Settings = solved.Settings,
                Warnings = [.. Warnings(solving, sample, solved.Table, supervisor.Interruption)],
                StopReason = supervisor.Interruption,
            };
        }

        SeriesView view = options.WarmStart?.View
            ?? levels with
            {
                Signals = SignalChoice.Of(sample, levels),
                Units = sizing.Units,
            };
        var table = new PeriodTable(sample, view);
        string? whyNotConvex = table.Check();
        supervisor.Report(0.05, "chose what to read of each series", null);

        KernelRule start = options.WarmRule?.Copy() ?? RuleInputs.Widen(sizing.ConstantRule(table.View), table, sizing);
        Units units = sizing.Measure(start, random);
        var penalties = new Penalties(options.Penalty ?? Penalties.UsualPrice, 0);
        var team = new Team(Math.Min(options.ThreadCount, Effort.MostBlocks));
        using var packed = new PackedTable(problem, table, start);
        var bench = new Workbench(problem, table, packed, units, penalties.In(units), team);
        var recipe = new OngoingRecipe(
            bench,
            withKernels ? options : options with { MaxAtoms = 0 },
            supervisor,
            random
        );
        OngoingOutcome outcome = recipe.Run(start, isWarm: options.WarmStart is not null);

        StopReason reason = supervisor.Interruption;
        string[] runaways =
            reason == StopReason.Finished && Runaways.Check(bench, outcome.Rule, sizing) is { } runaway
                ? [runaway]
                : [];
        Policy policy = PolicyOf(outcome.Rule, table);
        double sign = problem.Model.Sign;
        supervisor.Report(1, "done", sign * outcome.Chosen.Score.Cost);
        return new(policy)
        {
            ValidationObjective = sign * outcome.Chosen.Score.Cost,
            AffineObjective = options.WarmStart is null ? sign * outcome.Affine.Score.Cost : null,
            Settings = Describe(outcome, table, whyNotConvex),
            InputShares = InputShares.Of(bench, outcome.Rule),
            Warnings = [.. Warnings(policy, sample, table, reason), .. runaways],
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

    private static KeyValuePair<string, string>[] Describe(
        OngoingOutcome outcome,
        PeriodTable table,
        string? whyNotConvex
    )
    {
        static string Text(FormattableString text) => text.ToString(CultureInfo.InvariantCulture);
        List<KeyValuePair<string, string>> settings =
        [
            new("rule", outcome.Chosen.Kind),
            new("window", Text($"{outcome.Shape.Length} periods")),
            new(
                "season",
                table.View.Seasons.Length == 0
                    ? "none"
                    : string.Join(
                        " and ",
                        table.View.Seasons.Select(season => Text($"{SeasonChoice.OpenSlots(season)} periods"))
                    )
            ),
            new(
                "validation",
                table.HoldsOut
                    ? Text($"the latest {table.Latest.Max(stretch => stretch.Count)} periods")
                    : "none, as the history is too short"
            ),
        ];
        if (whyNotConvex is not null)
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
