using SmokFast.Periods;
using SmokFast.Policies;

namespace SmokFast.Cli.Output;

/// <summary>Results as rows of text, for the terminal and for reports alike.</summary>
internal static class Summaries
{
    /// <summary>A grid has hundreds of decisions, which the JSON gives in full.</summary>
    private const int MostMeansOfAKind = 24;

    private const string NotConvex = "not convex";

    public static string Noun(Problem problem) => problem.Maximizes ? "profit" : "cost";

    /// <summary>What an evaluation counts.</summary>
    public static string Unit(Problem problem) => problem.IsOngoing ? "period" : "path";

    /// <summary>What each of an evaluation's totals is.</summary>
    public static string Measure(Problem problem) =>
        problem.IsOngoing ? $"{Noun(problem)} a period" : $"total {Noun(problem)}";

    public static string CoverName(Evaluation evaluation) =>
        evaluation.StepDays is null ? "periods of cover" : "days of cover";

    public static string Cover(Evaluation evaluation, Service service) =>
        Figures.Rough(service.Cover * (evaluation.StepDays ?? 1));

    public static string Size(Problem problem, int paths)
    {
        string[] categories =
        [
            .. problem
                .Model.Columns.Where(column => column.Categories is not null)
                .Select(column => $"{column.Name} ({column.Categories!.Length})"),
        ];
        return $"{Figures.Count(paths)} path(s), {problem.Stages} stage(s), {problem.Model.Spec.Covariates.Length} covariate(s), {Figures.Count(problem.Decisions.Count)} decision(s)"
            + (categories.Length > 0 ? $"; categories: {string.Join(", ", categories)}" : "");
    }

    public static string Sense(Problem problem, int? count)
    {
        string what = problem.IsOngoing
            ? $"Mean {Noun(problem)} for one period of one series"
            : $"Total {Noun(problem)}";
        string where = count is null ? "" : $" on {Figures.Count(count)} {Unit(problem)}(s)";
        return $"{what}{where}; {(problem.Maximizes ? "higher" : "lower")} is better.";
    }

    public static string Sense(Problem problem, IReadOnlyList<MethodResult> results) =>
        Sense(problem, results.Max(result => result.Evaluation?.Totals.Length));

    public static string Step(TrainingProgress step) =>
        step.Best is null ? step.Activity : $"{step.Activity}; best so far {Figures.Number(step.Best)}";

    public static string[][] Training(TrainingResult result, TimeSpan time)
    {
        Problem problem = result.Policy.Problem;
        string[] inputs =
        [
            .. result
                .InputShares.Where(input => input.Value >= 0.01)
                .Take(12)
                .Select(input => $"{input.Key} {Figures.Percent(Math.Round(input.Value, 2))}"),
        ];
        if (result.Policy.Rule.Solving == Solving.EveryPeriod)
        {
            return
            [
                [$"validation {Noun(problem)}", Figures.Number(result.ValidationObjective)],
                .. Targets(result.Targets),
                .. result.Settings.Select(setting => (string[])[setting.Key, setting.Value]),
                [
                    "stopped",
                    $"after {Figures.Time(time)}: {(result.StopReason == StopReason.Finished ? "finished" : Reason(result.StopReason))}",
                ],
            ];
        }

        string[]?[] rows =
        [
            [
                $"validation {Noun(problem)}{(problem.Model.Spec.Risk is null ? "" : ", risk-adjusted")}",
                Figures.Number(result.ValidationObjective)
                    + (problem.IsOngoing ? "  (for one period of one series)" : ""),
            ],
            problem.IsOngoing
                ? ["  plan alone", Figures.Number(result.PlanObjective)]
                : ["  blind rule", $"{Figures.Number(result.BlindObjective)}  (ignores the covariates)"],
            result.Policy.Method == TrainingMethod.Auto && !problem.IsOngoing
                ? ["  affine rule", Figures.Number(result.AffineObjective)]
                : null,
            .. Targets(result.Targets),
            ["atoms kept", Figures.Count(result.Policy.AtomCount)],
            result.Policy.Rule.Solving == Solving.LastStage
                ? ["last stage", "solved exactly, as a linear program"]
                : null,
            [
                "settings",
                string.Join(
                    "; ",
                    result
                        .Settings.Where(setting => setting.Key != NotConvex)
                        .Select(setting => $"{setting.Key}: {setting.Value}")
                ),
            ],
            result.Settings.FirstOrDefault(setting => setting.Key == NotConvex).Value is { } why
                ? [NotConvex, $"{why}; so the rule may be only a local optimum"]
                : null,
            result.Policy.Method == TrainingMethod.Auto
                ? ["inputs that matter", inputs.Length > 0 ? string.Join(", ", inputs) : "none"]
                : null,
            ["stopped", $"after {Figures.Time(time)}: {Reason(result.StopReason)}"],
        ];
        return [.. rows.OfType<string[]>()];
    }

    /// <summary>A row for each group that was to get a policy of its own.</summary>
    public static string[][] Groups(Problem problem, GroupResult[] groups)
    {
        string[] Row(GroupResult group) =>
            group.Result is { } result
                ?
                [
                    History.Label(group.Group),
                    Figures.Count(group.Paths),
                    Figures.Number(result.ValidationObjective),
                    Figures.Number(problem.IsOngoing ? result.PlanObjective : result.BlindObjective),
                    Figures.Count(result.Policy.AtomCount),
                    PolicySet.FileNameOf(group.Group),
                ]
                : [History.Label(group.Group), "", "", "", "", "failed"];
        string simpler = problem.IsOngoing ? "plan alone" : "blind rule";
        return
        [
            ["group", $"{Unit(problem)}s", "validation", simpler, "atoms", "policy"],
            .. groups.Select(Row),
        ];
    }

    public static string[][] Evaluation(Problem problem, Evaluation evaluation)
    {
        string[]?[] rows =
        [
            [$"{Unit(problem)}s", Figures.Count(evaluation.Totals.Length)],
            [
                $"mean {Noun(problem)}",
                Figures.Number(evaluation.Mean) + (problem.IsOngoing ? "  (for one period of one series)" : ""),
            ],
            evaluation.IsExact
                ? ["exact", "the paths are a whole tree, so there is no sampling error"]
                : ["95% interval", Figures.Interval(evaluation.Interval)],
            evaluation.Service.FillRate is { } rate
                ?
                [
                    "fill rate",
                    $"{Figures.RoughPercent(rate)}, with {Cover(evaluation, evaluation.Service)} {CoverName(evaluation)}",
                ]
                : null,
            evaluation.Discounted is { } sum
                ? ["discounted sum", $"{Figures.Number(sum)}  (for one series, from the start of play)"]
                : null,
            .. Targets(evaluation.Targets),
            Censored(problem, evaluation) is { } censored ? ["censored", censored] : null,
            [
                "quantiles",
                string.Join(
                    ", ",
                    EvaluationJson.Quantiles.Select(share =>
                        $"{Figures.Percent(share)}: {Figures.Number(evaluation.Quantile(share))}"
                    )
                ),
            ],
            [
                $"CVaR {Figures.Percent(evaluation.CvarLevel)}",
                $"{Figures.Number(evaluation.Cvar)}  (the mean of the worst {Figures.Percent(1 - evaluation.CvarLevel)})",
            ],
            problem.Model.Spec.Risk is null ? null : ["risk-adjusted", Figures.Number(evaluation.RiskAdjusted)],
            evaluation.DeadEnds == 0
                ? null
                :
                [
                    "dead ends",
                    $"{Figures.Count(evaluation.DeadEnds)} {(problem.IsOngoing ? "period(s) had" : "path(s) had a stage with")} no feasible choice",
                ],
        ];
        return [.. rows.OfType<string[]>()];
    }

    /// <summary>How much of the mean rests on estimates of what went unseen; null if none does.</summary>
    public static string? Censored(Problem problem, Evaluation evaluation) =>
        evaluation.Censored is { } part
            ? $"{Figures.Percent(part.Share)} of {Unit(problem)}s; {Figures.Number(evaluation.Mean - part.MeanAsRecorded)} of the mean rests on estimates of what went unseen, and as recorded it is {Figures.Number(part.MeanAsRecorded)}"
            : null;

    /// <summary>The mean of each state, decision and cost term.</summary>
    public static string[][] Means(Problem problem, Evaluation evaluation)
    {
        IEnumerable<string[]> Rows(IGrouping<FigureKind, Figure> figures)
        {
            string kind = figures.Key switch
            {
                FigureKind.State => "state",
                FigureKind.Decision => "decision",
                _ => $"{Noun(problem)} term",
            };
            string per = problem.IsOngoing || figures.Key == FigureKind.CostTerm ? Unit(problem) : "stage";
            foreach (Figure figure in figures.Take(MostMeansOfAKind))
            {
                yield return [kind, figure.Name, Figures.Number(figure.Mean), per];
            }

            if (figures.Count() - MostMeansOfAKind is > 0 and int more)
            {
                yield return [kind, $"({Figures.Count(more)} more in the JSON)", "", ""];
            }
        }

        return
        [
            ["kind", "name", "mean", "for each"],
            .. evaluation.Figures.GroupBy(figure => figure.Kind).SelectMany(Rows),
        ];
    }

    public static string[][] Constraints(Problem problem, Evaluation evaluation) =>
        [
            ["constraint", "kind", "tight", $"{Unit(problem)}s broken", "mean violation", "largest"],
            .. evaluation.Constraints.Select(use =>
                (string[])
                    [
                        use.Name,
                        use.IsPenalized ? "penalized" : "hard",
                        Figures.Percent(use.TightShare),
                        Figures.Percent(use.BrokenShare),
                        use.BrokenShare > 0 ? Figures.Number(use.MeanViolation) : "-",
                        use.BrokenShare > 0 ? Figures.Number(use.MaxViolation) : "-",
                    ]
            ),
        ];

    public static string[][] Comparison(Problem problem, IReadOnlyList<MethodResult> results)
    {
        string[] Risk(string cell) => problem.Model.Spec.Risk is null ? [] : [cell];
        string[] Recorded(params string[] cells) => results.Any(result => result.Saving is not null) ? cells : [];
        return
        [
            [
                "method",
                "mean",
                "95% interval",
                .. Risk("risk-adjusted"),
                "from best",
                "its interval",
                .. Recorded("saving on recorded", "its interval"),
                "parameters",
                "train",
                "decide",
                "note",
            ],
            .. results
                .Where(result => !ComparisonJob.IsForPathsOnly(result))
                .Select(result =>
                    (string[])
                        [
                            NameOf(result),
                            Figures.Number(result.Evaluation?.Mean),
                            Figures.Interval(result.Evaluation?.Interval),
                            .. Risk(Figures.Number(result.Evaluation?.RiskAdjusted)),
                            Figures.Number(result.Difference),
                            Figures.Interval(result.Difference, result.DifferenceMargin),
                            .. Recorded(
                                Figures.Number(result.Saving),
                                Figures.Interval(result.Saving, result.SavingMargin)
                            ),
                            Figures.Count(result.Parameters),
                            Figures.Time(result.TrainingTime),
                            Figures.Time(result.DecisionTime),
                            string.Join("; ", Notes(problem, result)),
                        ]
                ),
        ];
    }

    public static string NameOf(MethodResult result) => result.IsBound ? $"{result.Method} (bound)" : result.Method;

    /// <summary>These would fill a table for an ongoing problem with empty rows, so they get one sentence.</summary>
    public static string? ForPathsOnly(IReadOnlyList<MethodResult> results) =>
        results.Where(ComparisonJob.IsForPathsOnly).Select(result => result.Method).ToArray() is [_, ..] names
            ? $"Not applicable, as they need whole paths of a fixed horizon: {string.Join(", ", names)}."
            : null;

    private static IEnumerable<string[]> Targets(IEnumerable<TargetUse> uses) =>
        uses.Select(use =>
        {
            string spread = use.Spread is var (low, high)
                ? $" ({Figures.Number(low)} to {Figures.Number(high)} in four series of five)"
                : "";
            return (string[])
                [
                    "target",
                    $"{use.Label}: reached {Figures.Number(use.Rate)}{spread}, at a price of {Figures.Number(use.Price)} a unit",
                ];
        });

    /// <summary>A method can look cheap by breaking constraints, so that is said beside its mean.</summary>
    private static IEnumerable<string> Notes(Problem problem, MethodResult result) =>
        (result.Evaluation?.Constraints ?? [])
            .Where(use => use.BrokenShare > 0)
            .Select(use => $"breaks '{use.Name}' on {Figures.Percent(use.BrokenShare)} of {Unit(problem)}s")
            .Concat((result.Evaluation?.Targets ?? []).Select(use => $"{Figures.Number(use.Rate)} for '{use.Label}'"))
            .Prepend(result.Note)
            .Where(note => note.Length > 0);

    private static string Reason(StopReason reason) =>
        reason switch
        {
            StopReason.TimeLimit => "the time limit passed; this is the best policy until then",
            StopReason.Cancelled => "interrupted; this is the best policy until then",
            _ => "every candidate worth trying was tried",
        };
}
