using SmokFast.Decisions;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Simulation;
using SmokFast.Training.Forecasting;
using SmokFast.Training.Horizon;
using SmokFast.Training.Ongoing;

namespace SmokFast.Training.Ahead;

/// <summary>A look-ahead, and its result on the held-out periods from before it learned from those.</summary>
internal sealed record LookaheadCandidate(LookaheadRule Rule, Score Score);

/// <summary>
/// The method for a look-ahead: choose its length, tune its few numbers on the true cost, and let kernels learn how those should
/// differ from period to period. Work is counted as <see cref="PlanSolver.Work"/> counts it, and a billion is about three seconds.
/// </summary>
internal sealed class LookaheadRecipe
{
    /// <summary>In standard errors. Numbers are judged on the periods that they were searched on, where luck alone wins about one.</summary>
    private const double TunedLead = 2;

    /// <summary>For a history of up to a year of hours. A longer one gets more, with the root of its length.</summary>
    private const double TuningWork = 1.5e9;
    private const double ProbingWork = 1e9;
    private const double WorkOfOnePass = 3e8;
    private const double PeriodsInYear = 8_760;
    private const double MostGrowth = 3;

    /// <summary>A search of one number settles within about so many trials.</summary>
    private const int TrialsOfNumber = 9;

    /// <summary>Enough to try every pattern of yes and no that matters in a dozen periods.</summary>
    private const int DeepSearch = 1_000;

    /// <summary>A longer plan or a deeper search slows every decision, so it must gain by this many standard errors.</summary>
    private const double SlowerLead = 2;

    /// <summary>With fewer periods in which a lever mattered, a correction would learn only noise.</summary>
    private const int LeastProbes = 200;

    /// <summary>A plan so large that the work pays for fewer periods would not yield those.</summary>
    private const int LeastProbedPeriods = 5_000;

    /// <summary>Its inputs are ratios already, and it has no lots.</summary>
    private const MethodParts CorrectionParts =
        MethodParts.Shrinkage | MethodParts.Kernels | MethodParts.Bandwidths | MethodParts.MovingAtoms;

    private readonly SeriesStudy study;
    private readonly SeriesSample sample;
    private readonly TrainingOptions options;
    private readonly Supervisor supervisor;
    private readonly SeriesReader reader;
    private readonly LookaheadLaps laps;
    private readonly Team team;
    private readonly double growth;
    private readonly LookaheadRule plain;
    private readonly Lever[] levers;
    private readonly Track track;
    private readonly Track pilotTrack;
    private long spent;

    /// <summary>Tunes the look-ahead. If training is stopped, that is the best so far.</summary>
    /// <exception cref="LaneFault">The plan's objective has no limit.</exception>
    public LookaheadRecipe(
        SeriesStudy study,
        SeriesSample sample,
        SeriesView forecasts,
        TrainingOptions options,
        Supervisor supervisor
    )
    {
        this.study = study;
        this.sample = sample;
        this.options = options;
        this.supervisor = supervisor;
        reader = new(forecasts, sample.Model);
        var scope = new LookaheadScope(reader);
        laps = new(study.Table, scope.Periods, scope.DateCycle);
        PeriodDate[] dates = sample.DatesIn(forecasts);
        track = new(study.Problem, study.Table, reader, study.Prices, new(sample, study.Table, reader, dates));
        pilotTrack = track with { Outlooks = new(sample, study.Table, reader, dates) };
        team = new(options.ThreadCount);
        growth = Math.Clamp(Math.Sqrt(study.Table.RowCount / PeriodsInYear), 1, MostGrowth);
        plain = Plain(scope.Periods);
        (Tuned, Validation, levers) = Tune();
    }

    /// <summary>The held-out periods that the candidates were scored on.</summary>
    public Course Validation { get; }

    /// <summary>The tuned look-ahead, with nothing learned on top of it.</summary>
    public LookaheadCandidate Tuned { get; }

    private PeriodTable Table => study.Table;

    /// <summary>The tuned look-ahead with a correction, if the held-out periods bear that out.</summary>
    public LookaheadCandidate Correct()
    {
        // Following the rule's own course takes two passes, and the rest of the work goes to the probes.
        LookaheadRule rule = Tuned.Rule;
        double periods = Affordable(rule, Pilot(rule).Work, ProbingWork / 8);
        if (levers.Length == 0 || !Table.HoldsOut || periods < LeastProbedPeriods || supervisor.ShouldStop())
        {
            return Tuned;
        }

        Lap[] probed = laps.Sample(periods);
        track.Outlooks.Keep(rule.Periods, [.. probed, .. Validation.Laps]);
        double share = growth * ProbingWork / probed.Length;
        (int Row, double[] Path)[] probes =
        [
            .. Team.Map(probed.Length, options.ThreadCount, lap =>
                    LeverProbes.Run(track, rule, levers, probed[lap], share, supervisor)
                )
                .SelectMany(found => found)
                .OrderBy(probe => probe.Row),
        ];
        bool IsEarlier(int row) => Table.Earlier.Any(stretch => row >= stretch.First && row < stretch.End);
        if (Fit(rule, [.. probes.Where(probe => IsEarlier(probe.Row))]) is not { } trial)
        {
            return Tuned;
        }

        LookaheadCandidate corrected = Judge(Validation, trial, "fitted the look-ahead's correction", 0.9);
        if (!corrected.Score.Beats(Tuned.Score, 0))
        {
            return Tuned;
        }

        Course everything = CourseOf(probed);
        bool IsBetter(LookaheadRule refit) => Score(everything, refit).Beats(Score(everything, trial), 0);
        return Fit(rule, probes) is { } final && IsBetter(final) ? corrected with { Rule = final } : corrected;
    }

    private (LookaheadCandidate Tuned, Course Validation, Lever[] Levers) Tune()
    {
        LookaheadRule rule = ChooseLength(plain);
        (double work, List<double[]> values) = Pilot(rule);
        var numbers = new LookaheadNumbers(reader, rule.Periods, values);
        int trials = TrialsOfNumber * Math.Max(numbers.Count, 1);
        Lap[] heldOut = laps.HeldOut(Affordable(rule, work, WorkOfOnePass));
        Lap[] tuning = laps.Sample(Affordable(rule, work, TuningWork / trials));
        track.Outlooks.Keep(rule.Periods, [.. heldOut, .. tuning]);
        Course validation = CourseOf(heldOut);
        Course course = CourseOf(tuning);

        double Loss(double[] steps) => TryScore(course, numbers.Apply(rule, steps))?.Loss ?? double.PositiveInfinity;
        double allowed = spent + growth * TuningWork;
        (double, double)[] limits = numbers.Limits;
        var search = new PatternSearch(Loss, limits, _ => spent > allowed || supervisor.ShouldStop());
        double[] best = search.Minimize(new double[numbers.Count], [.. limits.Select(_ => 1.0)], halvings: 2);
        LookaheadRule tuned = numbers.Apply(rule, best);
        tuned = Score(course, tuned).Beats(Score(course, rule), TunedLead) ? tuned : rule;
        tuned = ChooseSearch(tuned, rule, tuning);
        return (Judge(validation, tuned, "tuned the look-ahead", 0.8), validation, numbers.Levers);
    }

    private LookaheadRule Plain(int periods)
    {
        Model model = sample.Model;
        double[] scales = study.Blank.Scales;
        int[] rows = Table.Spread(Simulator.MostLanes);
        using var data = new PlanData(model, model.PlanProgram!, rows.Length);
        foreach ((int period, int row) in rows.Index())
        {
            data.Set(period, Table.Given(row));
        }

        data.Compute(Table.InitialStates);
        bool IsNeverNegative(int column) =>
            !reader.View.Columns[column].IsInterval
            && sample.Parts.All(part => !sample.Values(part, column).Any(value => value < 0));
        return new(periods, data.LeastCost(scales), [.. sample.UsedColumns.ToArray().Where(IsNeverNegative)], scales)
        {
            Margins = new double[sample.Width],
            FirstPrices = new double[model.Carries.Length],
            EndPrices = new double[model.Carries.Length],
        };
    }

    /// <summary>The periods that some work pays for, and whose forecasts can be kept.</summary>
    private double Affordable(LookaheadRule rule, double workOfPeriod, double work) =>
        Math.Min(growth * work / workOfPeriod, Outlooks.MostCells / 2 / new PlanOutlook(reader, rule.Periods).Length);

    /// <summary>What one batch stores, the next one uses. Short batches would count that as noise.</summary>
    private Course CourseOf(Lap[] played)
    {
        const int LeastBatches = 12;
        const int PlansInBatch = 8;
        int batch = Math.Min(PlansInBatch * plain.Periods, played.Sum(lap => lap.Rows.Length) / LeastBatches);
        return new(Table, played, opening: plain.Periods, Math.Max(batch, Course.LeastBatch));
    }

    /// <summary>Plays a few short laps. Returns the work of a period, and what the plans took their carries to cost.</summary>
    private (double Work, List<double[]> Values) Pilot(LookaheadRule rule, int periods = 600)
    {
        const int Laps = 6;
        Lap[] played = [.. laps.Sample(double.PositiveInfinity).Take(Laps)];
        played = Array.ConvertAll(played, lap => new Lap([.. lap.Rows.Take(periods / played.Length)], 0));
        pilotTrack.Outlooks.Keep(rule.Periods, played);
        using var player = new LapPlayer(pilotTrack, rule);
        List<double[]> values = [];
        foreach (Lap lap in played)
        {
            player.Start(lap.Rows[0]);
            foreach (int row in lap.Rows)
            {
                player.Play(row);
                double level = player.Lookahead.CostLevel;
                values.Add(Array.ConvertAll(player.Lookahead.Solver.OpeningValues, value => value / level));
            }
        }

        return ((double)player.Work / values.Count, values);
    }

    /// <summary>Doubles the plan's length for as long as that clearly gains.</summary>
    private LookaheadRule ChooseLength(LookaheadRule rule)
    {
        const int MostDoublings = 3;
        double work = Pilot(rule).Work;
        int longest = LookaheadRule.MostPeriodsOf(sample.Model.PlanProgram!);
        for (int doubled = 0; doubled < MostDoublings && rule.Periods < longest && !supervisor.ShouldStop(); doubled++)
        {
            LookaheadRule longer = rule with { Periods = Math.Min(2 * rule.Periods, longest) };
            Lap[] played = laps.Sample(Affordable(longer, Math.ScaleB(work, doubled), WorkOfOnePass / 2));
            Course course = CourseOf(played);
            Score ScoreOf(LookaheadRule tried)
            {
                track.Outlooks.Keep(tried.Periods, played);
                return Score(course, tried);
            }

            if (!ScoreOf(longer).Beats(ScoreOf(rule), SlowerLead))
            {
                break;
            }

            rule = longer;
        }

        return rule;
    }

    /// <summary>Tuned numbers can make up for leaving the later choices relaxed, so a deep search is tried with them and without.</summary>
    private LookaheadRule ChooseSearch(LookaheadRule tuned, LookaheadRule untuned, Lap[] tuning)
    {
        const int PilotPeriods = 30;
        Model model = sample.Model;
        if ((model.HasConvexKinks && !model.PlanProgram!.HasLots) || supervisor.ShouldStop())
        {
            return tuned;
        }

        double work = Pilot(untuned with { MostNodes = DeepSearch }, PilotPeriods).Work;
        if (work * Table.RowCount > growth * TuningWork)
        {
            return tuned;
        }

        Course course = CourseOf(
            laps.Sample(Math.Min(growth * WorkOfOnePass / work, tuning.Sum(lap => lap.Rows.Length)))
        );
        var selection = new Selection<LookaheadCandidate>(candidate => candidate.Score);
        foreach (
            LookaheadRule rule in (LookaheadRule[])
                [tuned, untuned with { MostNodes = DeepSearch }, tuned with { MostNodes = DeepSearch }]
        )
        {
            selection.Offer(new(rule, Score(course, rule)));
        }

        return selection.Best!.Rule;
    }

    /// <summary>Null if there is too little to learn from, or training was stopped.</summary>
    private LookaheadRule? Fit(LookaheadRule rule, (int Row, double[] Path)[] probes)
    {
        if (probes.Length < LeastProbes || supervisor.ShouldStop())
        {
            return null;
        }

        int inputs = new PlanOutlook(reader, rule.Periods).InputCount;
        var paths = new PathSet(
            PlanCorrection.ProblemOf(inputs, levers.Length),
            [.. probes.SelectMany(probe => probe.Path)]
        );
        var settings = new TrainingOptions
        {
            Seed = options.Seed,
            Threads = options.Threads,
            AreScenarios = false,
            SolvePeriods = false,
        };
        Outcome fitted = HorizonTrainer.Train(new(paths, settings, null, default), CorrectionParts);
        return supervisor.ShouldStop() ? null : rule with { Correction = new(levers, inputs, (KernelRule)fitted.Rule) };
    }

    private LookaheadCandidate Judge(Course validation, LookaheadRule rule, string activity, double progress)
    {
        var candidate = new LookaheadCandidate(rule, Score(validation, rule));
        supervisor.Report(progress, activity, sample.Model.Sign * candidate.Score.Cost);
        return candidate;
    }

    /// <summary>Null if some of its prices make the plan's objective endless.</summary>
    private Score? TryScore(Course course, LookaheadRule rule)
    {
        try
        {
            return Score(course, rule);
        }
        catch (LaneFault)
        {
            return null;
        }
    }

    private Score Score(Course course, LookaheadRule rule)
    {
        var players = new LapPlayer?[team.Size];
        Score score = course.Score(team, (lap, member) =>
        {
            LapPlayer player = players[member] ??= new(track, rule);
            player.Start(lap.Rows[0]);
            return Array.ConvertAll(lap.Rows, player.Play);
        });
        spent += players.Sum(player => player?.Work ?? 0);
        Array.ForEach(players, player => player?.Dispose());
        return score;
    }
}
