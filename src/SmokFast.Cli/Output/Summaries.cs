namespace SmokFast.Cli.Output;

/// <summary>Results as rows of text, for the terminal and for reports alike.</summary>
internal static class Summaries
{
    public static readonly double[] Quantiles = [0.05, 0.25, 0.5, 0.75, 0.95];

    public static string Noun(Problem problem) => problem.Maximizes ? "profit" : "cost";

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

    public static string Sense(Problem problem, int paths) =>
        $"Total {Noun(problem)} on {Figures.Count(paths)} path(s); {(problem.Maximizes ? "higher" : "lower")} is better.";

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
        if (result.Policy.Rule.Futures is not null)
        {
            return
            [
                [$"validation {Noun(problem)}", Figures.Number(result.ValidationObjective)],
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
                Figures.Number(result.ValidationObjective),
            ],
            ["  blind rule", $"{Figures.Number(result.BlindObjective)}  (ignores the covariates)"],
            result.Policy.Method == TrainingMethod.Auto
                ? ["  affine rule", Figures.Number(result.AffineObjective)]
                : null,
            ["atoms kept", Figures.Count(result.Policy.AtomCount)],
            result.Policy.Rule.ExactLastStage ? ["last stage", "solved exactly, as a linear program"] : null,
            ["settings", string.Join("; ", result.Settings.Select(setting => $"{setting.Key}: {setting.Value}"))],
            result.Policy.Method == TrainingMethod.Auto
                ? ["inputs that matter", inputs.Length > 0 ? string.Join(", ", inputs) : "none"]
                : null,
            ["stopped", $"after {Figures.Time(time)}: {Reason(result.StopReason)}"],
        ];
        return [.. rows.OfType<string[]>()];
    }

    public static string[][] Evaluation(Problem problem, Evaluation evaluation)
    {
        string[]?[] rows =
        [
            ["paths", Figures.Count(evaluation.Totals.Length)],
            [$"mean {Noun(problem)}", Figures.Number(evaluation.Mean)],
            ["95% interval", Figures.Interval(evaluation.Mean, evaluation.Margin)],
            [
                "quantiles",
                string.Join(
                    ", ",
                    Quantiles.Select(share => $"{Figures.Percent(share)}: {Figures.Number(evaluation.Quantile(share))}")
                ),
            ],
            [
                $"CVaR {Figures.Percent(evaluation.CvarLevel)}",
                $"{Figures.Number(evaluation.Cvar)}  (the mean of the worst {Figures.Percent(1 - evaluation.CvarLevel)})",
            ],
            problem.Model.Spec.Risk is null ? null : ["risk-adjusted", Figures.Number(evaluation.RiskAdjusted)],
            evaluation.DeadEnds == 0
                ? null
                : ["dead ends", $"{Figures.Count(evaluation.DeadEnds)} path(s) had a stage with no feasible choice"],
        ];
        return [.. rows.OfType<string[]>()];
    }

    public static string[][] Constraints(Evaluation evaluation) =>
        [
            ["constraint", "kind", "tight", "paths broken", "mean violation", "largest"],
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
        return
        [
            [
                "method",
                "mean",
                "95% interval",
                .. Risk("risk-adjusted"),
                "from best",
                "its interval",
                "parameters",
                "train",
                "decide",
                "note",
            ],
            .. results.Select(result =>
                (string[])
                    [
                        result.IsBound ? $"{result.Method} (bound)" : result.Method,
                        Figures.Number(result.Evaluation?.Mean),
                        Figures.Interval(result.Evaluation?.Mean, result.Evaluation?.Margin),
                        .. Risk(Figures.Number(result.Evaluation?.RiskAdjusted)),
                        Figures.Number(result.Difference),
                        Figures.Interval(result.Difference, result.DifferenceMargin),
                        Figures.Count(result.Parameters),
                        Figures.Time(result.TrainingTime),
                        Figures.Time(result.DecisionTime),
                        string.Join("; ", Notes(result)),
                    ]
            ),
        ];
    }

    /// <summary>A method can look cheap by breaking constraints, so that is said beside its mean.</summary>
    private static IEnumerable<string> Notes(MethodResult result) =>
        (result.Evaluation?.Constraints ?? [])
            .Where(use => use.BrokenShare > 0)
            .Select(use => $"breaks '{use.Name}' on {Figures.Percent(use.BrokenShare)} of paths")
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
