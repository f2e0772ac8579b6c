using SmokFast.Fitting;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Training.Forecasting;
using SmokFast.Training.Ongoing;
using SmokFast.Training.Solved;

namespace SmokFast.Training.Ahead;

/// <summary>A look-ahead to save, with its objective on the held-out periods, and that without its correction.</summary>
internal sealed record LookaheadResult(LookaheadRule Rule, double Objective, double UncorrectedObjective);

/// <summary>Decides whether an ongoing problem gets a look-ahead: outright, or for beating the learned rule.</summary>
internal sealed class LookaheadTrainer(
    SeriesStudy study,
    SeriesSample sample,
    SeriesView forecasts,
    TrainingOptions options,
    Supervisor supervisor,
    RuleParts parts
)
{
    /// <summary>
    /// In standard errors: the lead that a learned rule needs where the problem tells of coming periods. Only the look-ahead is sure to
    /// act on what the history never held, and no validation shows that.
    /// </summary>
    private const double LeadOverTold = 2;

    /// <summary>A tuned look-ahead that is this far behind is not worth correcting.</summary>
    private const double HopelessLag = 6;

    private readonly Model model = sample.Model;
    private readonly LookaheadScope scope = new(new(forecasts, sample.Model));
    private bool hasFailed;

    /// <summary>A look-ahead reads the forecasts alone.</summary>
    public SeriesView View { get; } = forecasts with { Signals = [], Units = [], Outlook = [] };

    public bool IsRequired =>
        parts == RuleParts.Rolling
        || (parts == RuleParts.Kernels && IsAskedFor(model, options))
        || (IsOpen && (scope.HasDeadlines || HasManyDecisions));

    private LookaheadRecipe Recipe => field ??= new(study, sample, View, options, supervisor);

    private bool IsOpen =>
        parts == RuleParts.Kernels
        && SolvingChoice.LeavesItOpen(options)
        && model.PlanProgram is { TakenOver.Length: > 0 };

    private bool HasManyDecisions =>
        scope.IsTold && model.StagedPeriods is { } periods && SolvingChoice.HasManyDecisions(periods[..1]);

    /// <summary>Where orders are all there is to time, the plan for stock sees as much, and knows what uncertainty costs.</summary>
    private bool MayPay =>
        IsOpen && (scope.HasPrices || (scope.Changes && (scope.HasStore || study.Drafts.Length == 1)));

    /// <summary>Solved periods look ahead if anything is known ahead, which cuts cannot read.</summary>
    public static bool IsAskedFor(Model model, TrainingOptions options) =>
        (
            options.SolvePeriods == true
                ? model.Columns.Any(column => column.Ahead > 0)
                : options is { SolvePeriods: null, WarmStart.Rule: LookaheadRule }
        ) && model.PlanProgram is not null;

    /// <exception cref="InputException">The plan's objective has no limit.</exception>
    public LookaheadResult Train()
    {
        try
        {
            return ResultOf(parts == RuleParts.Rolling ? Recipe.Tuned : Recipe.Correct());
        }
        catch (LaneFault fault)
        {
            throw new InputException($"{fault.Message}.");
        }
    }

    /// <summary>Rules with lots or fees are slow to learn, so none is if its plan is hopelessly behind. Null unless it is.</summary>
    /// <param name="scoreOfPlan">Plays that plan.</param>
    public LookaheadResult? Outclass(Func<Course, Score> scoreOfPlan) =>
        Attempt(() =>
            model.IsDiscrete && Recipe.Tuned.Score.Beats(scoreOfPlan(Recipe.Validation), HopelessLag)
                ? Recipe.Correct()
                : null
        );

    /// <summary>Null if the learned rule stays.</summary>
    /// <param name="scoreOfRule">Plays that rule, as it was before it learned from the held-out periods.</param>
    public LookaheadResult? Challenge(Func<Course, Score> scoreOfRule) =>
        Attempt(() =>
        {
            Score learned = scoreOfRule(Recipe.Validation);
            LookaheadCandidate best = learned.Beats(Recipe.Tuned.Score, HopelessLag) ? Recipe.Tuned : Recipe.Correct();
            double lead =
                scope.HasStore && HasEvents() ? HopelessLag
                : scope.IsTold ? LeadOverTold
                : Selection<Score>.ClearLead;
            return learned.Beats(best.Score, lead) ? null : best;
        });

    /// <summary>Whether something that is known ahead is nearly always the same, so that the history can hardly teach its use.</summary>
    private bool HasEvents()
    {
        const double Usually = 0.95;
        bool IsRare(int column) =>
            sample.Parts.SelectMany(part => sample.Values(part, column)).CountBy(value => value).Max(same => same.Value)
            > Usually * sample.PeriodCount;
        return sample.UsedColumns.ToArray().Any(column => sample.Column(column).Ahead > 0 && IsRare(column));
    }

    private LookaheadResult? Attempt(Func<LookaheadCandidate?> find)
    {
        try
        {
            return MayPay && !hasFailed && !supervisor.ShouldStop() && find() is { } found ? ResultOf(found) : null;
        }
        catch (Exception fault) when (fault is LaneFault or SolverException)
        {
            // A forecast may promise gains without end, or divide by zero, where no real period does.
            hasFailed = true;
            return null;
        }
    }

    private LookaheadResult ResultOf(LookaheadCandidate best) =>
        new(best.Rule, model.Sign * best.Score.Cost, model.Sign * Recipe.Tuned.Score.Cost);
}
