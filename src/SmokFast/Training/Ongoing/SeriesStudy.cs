using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Simulation;
using SmokFast.Training.Forecasting;
using SmokFast.Training.Planning;

namespace SmokFast.Training.Ongoing;

/// <summary>A history as a learned rule is trained on it: the plans that compete, and a table of all that they and the rule read.</summary>
internal sealed class SeriesStudy
{
    private readonly Units units;
    private readonly Courses courses;
    private readonly Team team;

    public SeriesStudy(
        Problem problem,
        SeriesSample sample,
        SeriesView forecasts,
        Sizing sizing,
        TrainingOptions options,
        RuleParts parts
    )
    {
        Problem = problem;
        Sizing = sizing;
        SeriesView view = forecasts;
        if (options.WarmStart is null)
        {
            var context = new PlanContext(new(forecasts, problem.Model), sizing);
            (Drafts, Prospect[] outlook) = Planner.Draft(sample, context);
            Drafts = parts == RuleParts.Textbook ? [Drafts.ElementAtOrDefault(1) ?? Drafts[0]] : Drafts;
            Signal[] signals = parts > RuleParts.Plan ? SignalChoice.Of(sample, forecasts) : [];
            view = forecasts with { Signals = signals, Units = sizing.Units, Outlook = outlook };
        }

        var random = new Random(options.Seed);
        Table = new(sample, view, options.ThreadCount);
        Table.Redraw(random);
        WhyNotConvex = Table.Check();
        Blank = sizing.BlankRule(Table.View);
        units = sizing.Measure(options.WarmStart?.Rule.Scales ?? Blank.Scales, random);
        Prices = (options.Penalty is { } given ? new(given, 0) : Penalties.ForSample(Table.RowCount)).In(units);
        courses = new(Table);
        team = new(Math.Min(options.ThreadCount, Effort.MostBlocks));
    }

    /// <summary>None after a warm start, which has its own.</summary>
    public PlanDraft[] Drafts { get; } = [];

    public Problem Problem { get; }

    public ViolationPrices Prices { get; }

    public PeriodTable Table { get; }

    public Sizing Sizing { get; }

    public string? WhyNotConvex { get; }

    /// <summary>A rule with no inputs, for a plan to go into.</summary>
    public KernelRule Blank { get; }

    /// <summary>The likeliest plan, as theory starts it.</summary>
    public KernelRule Untuned => Blank with { Plan = Drafts[^1].Plan };

    /// <summary>See <see cref="TrainingResult.PlanSteps"/>.</summary>
    public double[] StepsOf(Plan? plan) =>
        Array.Find(Drafts, draft => draft.Plan.Name == plan?.Name) is { } draft
            ?
            [
                .. draft.Knobs.Zip(plan!.Numbers, (knob, number) =>
                    knob.IsRefinement || number - knob.Step < knob.Low ? 0 : knob.Step
                ),
            ]
            : [];

    /// <summary>Lays the table out for a rule's inputs.</summary>
    public Workbench BenchFor(KernelRule rule) =>
        new(Problem, Table, new(Problem, Table, rule), units, Prices, team) { Courses = courses };
}

/// <summary>How far training goes. All but the last are what <c>compare</c> sets beside the default.</summary>
internal enum RuleParts
{
    /// <summary>Orders up to a tuned target on the inventory position.</summary>
    Textbook,

    /// <summary>A tuned look-ahead, whatever the problem.</summary>
    Rolling,

    /// <summary>The plan, with any listed members written out, for a baseline to play in.</summary>
    Host,

    Plan,
    Affine,
    Kernels,
}
