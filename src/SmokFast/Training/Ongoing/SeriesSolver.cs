using System.Globalization;
using SmokFast.Decisions;
using SmokFast.Fitting;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Training.Ahead;
using SmokFast.Training.Forecasting;
using SmokFast.Training.Planning;
using SmokFast.Training.Solved;

namespace SmokFast.Training.Ongoing;

/// <summary>A rule whose periods are solved, and the table whose view it reads.</summary>
internal sealed record SolvedSeries(
    CutRule Rule,
    PeriodTable Table,
    double Validation,
    KeyValuePair<string, string>[] Settings
);

/// <summary>The recipe for an ongoing problem whose periods are solved: value iteration on the cycle of its seasons.</summary>
internal sealed class SeriesSolver
{
    /// <summary>Each sweep finds points under better cuts, and looks one cycle further ahead.</summary>
    private const int LeastSweeps = 16;

    /// <summary>Where the cycle is short, there are sweeps enough to look this many periods ahead.</summary>
    private const int PeriodsAhead = 96;

    /// <summary>The fewest points of an outlook, and the most for each dimension of its cuts. More hardly change the policy.</summary>
    private const int LeastPoints = 8,
        PointsPerDimension = 60;

    private const double TrialShareOfBudget = 0.15;

    /// <summary>The latest periods of a longer history are enough for the forecasts and the donors of each season.</summary>
    private const int MostPeriods = 50_000;

    private readonly Model model;
    private readonly PeriodTable table;
    private readonly RowLayout layout;
    private readonly double[] cells;
    private readonly SolverSettings settings;
    private readonly TrainingOptions options;
    private readonly Supervisor supervisor;

    private SeriesSolver(
        SeriesSample sample,
        SeriesView levels,
        Sizing sizing,
        TrainingOptions options,
        Supervisor supervisor
    )
    {
        model = sample.Model;
        this.options = options;
        this.supervisor = supervisor;
        (Signal[] signals, layout) = Lay(model, levels);
        table = new(sample, levels with { Signals = signals, Units = [], Outlook = [] });
        cells = new double[table.RowCount * layout.Width];
        for (int at = 0; at < cells.Length; at++)
        {
            (int row, int column) = Math.DivRem(at, layout.Width);
            cells[at] =
                column < model.Columns.Length
                    ? table.Column(row, column)
                    : table.Signal(row, column - model.Columns.Length);
        }

        double[] scales = Array.ConvertAll(model.Decisions, decision =>
            sizing.SizeOf(decision.Node) is > 0 and var size ? size : 1
        );
        double largestCost = sizing.Measure(scales, new(options.Seed)).LargestSlope;
        settings = new(options.Solver ?? LinearSolver.Default, scales, SolverSettings.DeadEndPrice * largestCost);
    }

    /// <summary>Null if a learned rule suits the problem better.</summary>
    /// <exception cref="InputException">The options ask for solved periods, and the problem does not allow them.</exception>
    public static SolvedSeries? TryTrain(
        SeriesSet history,
        SeriesSample sample,
        SeriesView levels,
        Sizing sizing,
        TrainingOptions options,
        Supervisor supervisor
    )
    {
        Model model = sample.Model;
        if (LookaheadTrainer.IsAskedFor(model, options))
        {
            return null;
        }

        bool isAsked = options.SolvePeriods == true;
        SeriesSolver? solver =
            isAsked || Suits(model, options) ? new(sample, levels, sizing, options, supervisor) : null;
        string? whyNotConvex = solver?.table.Check();
        if (isAsked)
        {
            SolvingChoice.Require(model, whyNotConvex);
        }

        if (solver is not null && whyNotConvex is null && solver.table.Earlier.Any(stretch => stretch.Count > 1))
        {
            return solver.Train(history, sample);
        }

        return isAsked || options.WarmStart?.Rule is CutRule
            ? throw new InputException(
                isAsked
                    ? "the periods cannot be solved: no series has two periods."
                    : "the warm start solves its periods, so it has no rule to start from."
            )
            : null;
    }

    /// <summary>Cuts do not read what is known further ahead, and a look-ahead does.</summary>
    private static bool Suits(Model model, TrainingOptions options) =>
        SolvingChoice.LeavesItOpen(options)
        && model.Decisions.Length >= SolvingChoice.ManyDecisions
        && model.Columns.All(column => column.Ahead == 0)
        && SolvingChoice.WhyNot(model, model.WhyNotConvex) is null
        && SolvingChoice.HasManyDecisions(model.StagedPeriods![..1]);

    /// <summary>The signals that cuts may read. Seasons are the strongest cycle in the data, and each part of the date that the problem names.</summary>
    private static (Signal[], RowLayout) Lay(Model model, SeriesView view)
    {
        List<Signal> signals = [];
        int Add(Signal signal)
        {
            signals.Add(signal.Unlimited());
            return model.Columns.Length + signals.Count - 1;
        }

        int covariates = model.Spec.Covariates.Length;
        int[] PastOf(int column) =>
            column < covariates
                ? []
                :
                [
                    .. Enumerable
                        .Range(0, Predictors.OwnLags)
                        .Select(age => Add(new(SignalKind.Past, column - covariates, age))),
                ];
        int[][] pasts = [.. Enumerable.Range(0, model.Columns.Length).Select(PastOf)];
        int[] calendar = [.. CalendarNames.All.Select((_, part) => Add(new(SignalKind.Calendar, From: part)))];
        IEnumerable<int> named = Node.Closure(model.Roots, _ => true)
            .Where(node => node.Op == Op.Given && node.Index < calendar.Length)
            .Select(node => calendar[node.Index]);
        int[] seasons = view.Seasons.Length > 0 ? [Add(new(SignalKind.Slot)), .. named] : [.. named];
        return ([.. signals], new(model.Columns.Length + signals.Count, pasts, calendar, seasons));
    }

    private SolvedSeries Train(SeriesSet history, SeriesSample sample)
    {
        (CutRule rule, int sweeps) = Fit(table.Earlier, table.HoldsOut ? TrialShareOfBudget : 1, progressFrom: 0);
        int from = table.HoldsOut ? sample.Span.End - table.Latest.Max(stretch => stretch.Count) : int.MinValue;
        var policy = new Policy(history.Problem, rule, [], TrainingMethod.Auto, options.Solver) { View = table.View };
        var sampled = new SeriesSet(history.Problem, sample.Timeline, sample.Parts.Select(part => part.Series));
        double validation = SeriesEvaluator
            .Run(policy, sampled, new() { From = from, Threads = options.ThreadCount })
            .Mean;
        if (table.HoldsOut && !supervisor.ShouldStop())
        {
            // If time runs out, the fit that got further is the better.
            (CutRule final, int finalSweeps) = Fit(table.All, 1 - TrialShareOfBudget, TrialShareOfBudget);
            rule = 2 * finalSweeps >= sweeps ? final : rule;
        }

        supervisor.Report(1, "done", validation);
        FutureValue? future = rule.Futures[0];
        string NameOf(Feature feature) =>
            feature.Column < model.Columns.Length
                ? model.Columns[feature.Column].Name
                : SignalNames.Of(table.View.Signals[feature.Column - model.Columns.Length], model);
        KeyValuePair<string, string>[] described =
        [
            .. SolvingChoice.Describe(
                future?.Carried ?? [],
                [.. future?.Features.Concat(future.Markers).Select(NameOf) ?? []],
                future?.CutCount ?? 0
            ),
            new(
                "validation",
                table.HoldsOut
                    ? $"a shorter fit, on the latest {sample.Span.End - from} periods"
                    : "none, as the history is too short"
            ),
        ];
        return new(rule, table, validation, described);
    }

    private (CutRule Rule, int Sweeps) Fit(Stretch[] stretches, double shareOfBudget, double progressFrom)
    {
        string[] carried = model.StagedPeriods![0].Carryover.Names(model, variable => variable.Name);
        CutRule RuleOf(FutureValue? future) => new([future], settings.Scales) { SignalCount = table.View.SignalCount };
        if (carried.Length == 0)
        {
            return (RuleOf(null), 0);
        }

        int each = Math.Max(MostPeriods / stretches.Length, 1);
        int[] all =
        [
            .. stretches.SelectMany(stretch => Enumerable.Range(stretch.First, stretch.Count - 1).TakeLast(each)),
        ];
        int[] known = Array.FindAll(all, row => table.Weights[row] > 0 && table.Weights[row + 1] > 0);
        int[] rows = known.Length > 0 ? known : all;
        var random = new Random(options.Seed);
        var lattice = new CyclicLattice(
            model,
            layout,
            new(cells, layout.Width, rows, Array.ConvertAll(rows, _ => 1.0)),
            random
        );

        // The points grow with the square of the sweep, so the cuts made in all are a third of sweeps times points.
        int sweeps = Math.Max(LeastSweeps, PeriodsAhead / lattice.SeasonCount);
        double affordable = 3 * shareOfBudget * CutBudget.Cuts(lattice.Outlooks, lattice.SeasonCount) / sweeps;
        int mostPoints = PointsPerDimension * (carried.Length + lattice.Junction.Features.Length);
        double points =
            lattice.Outlooks.Length * Math.Clamp(affordable / lattice.Outlooks.Length, LeastPoints, mostPoints);
        using var iteration = new ValueIteration(lattice, model.Spec.Discount ?? 1, settings, random);
        int done = 0;
        do
        {
            iteration.Sweep((int)(points * (2 * done + 1) / (sweeps * sweeps)), options.ThreadCount);
            done++;
            if (done % (sweeps / 4) == 0)
            {
                supervisor.Report(
                    progressFrom + shareOfBudget * Math.Pow((double)done / sweeps, 3),
                    string.Create(CultureInfo.InvariantCulture, $"made sweep {done} of {sweeps}"),
                    null
                );
            }
        } while (done < sweeps && !supervisor.ShouldStop());

        return iteration.RunsAway && done == sweeps
            ? throw PeriodSolver.Unbounded(isLastStage: false)
            : (RuleOf(iteration.Future(carried)), done);
    }
}
