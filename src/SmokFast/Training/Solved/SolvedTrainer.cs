using System.Globalization;
using SmokFast.Decisions;
using SmokFast.Fitting;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Rules;

namespace SmokFast.Training.Solved;

/// <summary>
/// The recipe for a fixed horizon whose periods are solved: learn what the carried quantities are worth, and leave every
/// decision to the period's linear program. It has no settings to choose, so a short fit on part of the history serves only
/// to report an honest cost.
/// </summary>
internal sealed class SolvedTrainer
{
    /// <summary>The policy is usually several times closer to the optimum than the lower bound is to the policy.</summary>
    private const double FinalGap = 1e-3,
        TrialGap = 1e-2;

    /// <summary>The programs that the final fit may solve, counted at the size of <see cref="UsualEntries"/>.</summary>
    private const double SolveBudget = 2e6;

    /// <summary>Rows times variables of a program that takes about 5 µs when warm.</summary>
    private const double UsualEntries = 2_500;

    private const double TrialShareOfBudget = 0.15;

    private const int LeastPasses = 64,
        MostPasses = 4_000;

    private const double HeldOutShare = 0.2;

    /// <summary>More paths would hardly change the forecasts, the donors or the reported cost.</summary>
    private const int MostPaths = 5_000,
        MostHeldOut = 500;

    /// <summary>A dead end costs this many times what the dearest decision does.</summary>
    private const double DeadEndPrice = 100;

    private readonly TrainingRun run;
    private readonly StagedPeriod[] periods;
    private readonly PeriodCircuit[] circuits;
    private readonly SolverSettings settings;

    private SolvedTrainer(TrainingRun run)
    {
        this.run = run;
        Model model = run.Model;
        periods = model.StagedPeriods!;
        HashSet<Node> prices = DataRoles.Prices(model);
        circuits =
        [
            .. periods.Select(
                (period, at) => PeriodCircuit.Of(period, at == 0 ? null : periods[at - 1].Carryover, prices)
            ),
        ];

        var dimensions = new Dimensions(run.History, run.Outliers.TameRows(run.Paths, Simulation.Simulator.MostLanes));
        Dictionary<int, double> sizes = model
            .Decisions.Select(decision => decision.Series)
            .Distinct()
            .ToDictionary(series => series, series => dimensions.Guess(series).Size);
        settings = new(
            run.Options.Solver ?? LinearSolver.Default,
            Array.ConvertAll(model.Decisions, decision => sizes[decision.Series]),
            DeadEndPrice * dimensions.ScaleOf(model.Cost, sizes)
        );
    }

    public static Outcome Train(TrainingRun run) => new SolvedTrainer(run).Train();

    private Outcome Train()
    {
        Split? split = run.AreScenarios ? null : Splits.Make(run, 1, HeldOutShare).FirstOrDefault();
        Fit? trial = split is null ? null : FitTo(split.Training, TrialGap, TrialShareOfBudget, progressFrom: 0);
        double? validation = trial is null ? null : Price(trial.Rule, split!.HeldOut);
        run.Report(TrialShareOfBudget, "validated the solved periods", validation);

        // If time runs out, the fit that got further is the better.
        Fit? final =
            trial is not null && run.ShouldStop()
                ? null
                : FitTo(run.Paths, FinalGap, 1 - TrialShareOfBudget, TrialShareOfBudget);
        Fit best = final is null || (run.ShouldStop() && final.Passes < trial?.Passes) ? trial! : final;
        return new(best.Rule, validation ?? Price(best.Rule, run.Paths), null, null, Describe(best, split), []);
    }

    private Fit FitTo(Sample paths, double gap, double shareOfBudget, double progressFrom)
    {
        paths = paths.Spread(MostPaths);
        Random random = run.RandomFor(RandomUse.SolvedPeriods);
        var rows = new DataRows(run.History.Table, run.History.Width, paths.Rows, paths.Weights);
        var lattice = new HorizonLattice(run.Model, circuits, rows, random);
        int mostPasses = (int)
            Math.Clamp(shareOfBudget * SolveBudget / WorkInPass(lattice), LeastPasses, shareOfBudget * MostPasses);
        using var sddp = new Sddp(lattice, settings, random);
        int reported = 0;
        do
        {
            sddp.Round(run.Options.ThreadCount);
            if (sddp.PassCount >= reported + mostPasses / 8)
            {
                reported = sddp.PassCount;
                double share = Math.Min((double)reported / mostPasses, 1);
                run.Report(
                    progressFrom + share * shareOfBudget,
                    $"learned from {reported} passes, with a gap of {Percent(sddp.Gap)}",
                    null
                );
            }
        } while (sddp.PassCount < mostPasses && !sddp.HasConverged(gap) && !run.ShouldStop());

        if (sddp.RunsAway && !run.ShouldStop())
        {
            throw PeriodSolver.Unbounded(isLastStage: false);
        }

        FutureValue?[] futures =
        [
            .. periods[..^1]
                .Select(
                    (period, at) => sddp.FutureOf(at, period.Carryover.Names(run.Model, variable => variable.Name))
                ),
        ];
        StageRule[] stages = [.. Enumerable.Repeat(StageRule.None, run.Model.Stages)];
        var rule = new Rule(stages, new double[settings.Scales.Length], settings.Scales, ExactLastStage: false)
        {
            Futures = futures,
        };
        return new(rule, sddp.PassCount, sddp.Gap);
    }

    private static double WorkInPass(HorizonLattice lattice) =>
        lattice
            .Junctions.OfType<Junction>()
            .Select(junction => lattice.Outlooks[junction.FirstOutlook])
            .Sum(outlook =>
            {
                LinearModel program = outlook.Transition.Circuit.Program;
                double entries = (program.Rows.Length + program.Carried.Length + 3.0) * program.Unknowns.Length;

                // A good part of a small program's time goes to the cuts, whatever its size.
                return outlook.Donors.Length * (0.4 + 0.6 * entries / UsualEntries);
            }) + 1;

    private static string Percent(double share) => (100 * share).ToString("0.##", CultureInfo.InvariantCulture) + "%";

    private double Price(Rule rule, Sample paths)
    {
        paths = paths.Spread(MostHeldOut);
        var policy = new Policy(run.Problem, rule, [], TrainingMethod.Auto, settings.Solver);
        Evaluation found = PolicyEvaluator.Run(policy, run.History.Take(paths.Rows), run.Options.ThreadCount);
        if (found.DeadEnds == paths.Count)
        {
            JointFeasibility.Require(run.History, paths.Rows, settings.Scales);
        }

        return run.Model.Sign * Regression.Mean(found.Totals.ToArray(), paths.Weights);
    }

    private KeyValuePair<string, string>[] Describe(Fit fit, Split? split)
    {
        Model model = run.Model;
        FutureValue[] futures = [.. fit.Rule.Futures!.OfType<FutureValue>()];
        string[] carried = periods
            .MaxBy(period => period.Carryover.Carried.Length)!
            .Carryover.Names(model, variable => variable.SeriesName);
        string[] read =
        [
            .. futures
                .SelectMany(future => future.Features.Concat(future.Markers))
                .Select(feature => model.Columns[feature.Column].SeriesName)
                .Distinct(),
        ];
        static string List(string[] names) => names.Length == 0 ? "nothing" : Faults.Quote.List(names);
        return
        [
            new("rule", "solved periods"),
            new("carried over", List(carried)),
            new("outlook from", List(read)),
            new("cuts", futures.Sum(future => future.CutCount).ToString(CultureInfo.InvariantCulture)),
            new("passes", fit.Passes.ToString(CultureInfo.InvariantCulture)),
            new("gap", Percent(fit.Gap)),
            new(
                "validation",
                split is null ? "none, as the paths are taken as all the scenarios" : "a shorter fit, on one split"
            ),
        ];
    }

    private sealed record Fit(Rule Rule, int Passes, double Gap);
}
