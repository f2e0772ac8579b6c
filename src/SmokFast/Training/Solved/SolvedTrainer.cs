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

    /// <summary>A tree has no noise, so its cuts can close the gap altogether.</summary>
    private const double ScenarioGap = 1e-9;

    private const double TrialShareOfBudget = 0.12;

    /// <summary>Whatever the budget says, fewer passes than these would leave some regime with hardly any cuts.</summary>
    private const int LeastPasses = 48,
        PassesPerRegime = 40;

    /// <summary>Each pass adds a cut to every period, and serving scans them all.</summary>
    private const int MostPasses = 4_000;

    private const double HeldOutShare = 0.2;

    /// <summary>More paths would hardly change the forecasts, the donors or the reported cost.</summary>
    private const int MostPaths = 5_000,
        MostHeldOut = 500;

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

        DecisionSizes sizes = DecisionSizes.Of(run);
        settings = new(
            run.Options.Solver ?? LinearSolver.Default,
            sizes.Scales,
            SolverSettings.DeadEndPrice * sizes.LargestCost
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
                : FitTo(
                    run.Paths,
                    run.AreScenarios ? ScenarioGap : FinalGap,
                    1 - TrialShareOfBudget,
                    TrialShareOfBudget
                );
        Fit best = final is null || (run.ShouldStop() && final.Passes < trial?.Passes) ? trial! : final;
        return new(best.Rule, validation ?? Price(best.Rule, run.Paths), null, null, Describe(best, split), []);
    }

    private Fit FitTo(Sample paths, double gap, double shareOfBudget, double progressFrom)
    {
        paths = paths.Spread(MostPaths);
        Random random = run.RandomFor(RandomUse.SolvedPeriods);
        var rows = new DataRows(run.History.Table, run.History.Width, paths.Rows, paths.Weights);
        var lattice = new HorizonLattice(run.Model, circuits, rows, run.AreScenarios, random);
        int cutsInPass = Math.Max(lattice.Junctions.Count(junction => junction is not null), 1);
        double affordable =
            shareOfBudget * Math.Min(CutBudget.Cuts(lattice.Outlooks, cutsInPass) / cutsInPass, MostPasses);
        int regimes = Math.Max(lattice.Outlooks.Count / cutsInPass, 1);
        int mostPasses = (int)Math.Max(affordable, Math.Max(shareOfBudget * PassesPerRegime * regimes, LeastPasses));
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
        var rule = new CutRule(futures, settings.Scales);
        return new(rule, sddp.PassCount, sddp.Gap);
    }

    private static string Percent(double share) => (100 * share).ToString("0.##", CultureInfo.InvariantCulture) + "%";

    private double Price(CutRule rule, Sample paths)
    {
        paths = paths.Spread(MostHeldOut);
        var policy = new Policy(run.Problem, rule, [], TrainingMethod.Auto, settings.Solver);
        Evaluation found = PolicyEvaluator.Run(
            policy,
            run.History.Take(paths.Rows).WithWeights(paths.Weights),
            run.Options.ThreadCount
        );
        if (found.DeadEnds == paths.Count)
        {
            JointFeasibility.Require(run.History, paths.Rows, settings.Scales);
        }

        return run.Model.Sign * found.Mean;
    }

    private KeyValuePair<string, string>[] Describe(Fit fit, Split? split)
    {
        Model model = run.Model;
        FutureValue[] futures = [.. fit.Rule.Futures.OfType<FutureValue>()];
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

        return
        [
            .. SolvingChoice.Describe(carried, read, futures.Sum(future => future.CutCount)),
            new("passes", fit.Passes.ToString(CultureInfo.InvariantCulture)),
            new("gap", Percent(fit.Gap)),
            new(
                "validation",
                split is null ? "none, as the paths are taken as all the scenarios" : "a shorter fit, on one split"
            ),
        ];
    }

    private sealed record Fit(CutRule Rule, int Passes, double Gap);
}
