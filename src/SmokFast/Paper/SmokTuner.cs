using System.Globalization;
using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Paper;

/// <summary>
/// Chooses the settings that the user left open as the paper does: the step size rises by factors of 5 and P2 by factors of 2
/// while the loss does not worsen, and λ, ψ and the bandwidth are validated. The winner is trained again on all paths.
/// </summary>
internal sealed class SmokTuner
{
    /// <summary>The paper's validation set is 30% of the size of its training set.</summary>
    private const double HeldOutShare = 0.3 / 1.3;

    private const int MostTuningPaths = 20_000,
        MostUnprunedTuningPaths = 1_500;

    private readonly TrainingRun run;
    private readonly TrainingOptions options;
    private readonly SmokSetup setup;
    private readonly Split split;
    private readonly Penalties penalties;
    private readonly Dictionary<SmokSettings, Trial> trials = [];
    private readonly CutPool? cuts;
    private readonly int epochs;

    public SmokTuner(TrainingRun run)
    {
        SmokSetup.RequireApplicable(run);
        options = run.Options;
        bool prunes = options.Method == TrainingMethod.Smok,
            scenarios = run.AreScenarios;
        Limits.Check(
            prunes ? 0 : run.Paths.Count + (options.WarmStart?.AtomCount ?? 0),
            Limits.UnprunedAtoms,
            "unpruned atoms",
            32.0 * run.Paths.Count * (run.History.Width + run.Model.Decisions.Length)
        );
        epochs = options.Epochs ?? (int)Math.Ceiling((prunes ? 40_000.0 : 20_000.0) / run.History.Count);
        penalties = Penalties.For(run);
        cuts = CutSeeds.Plant(run, penalties);
        run = run with { Units = run.Units with { Centers = FixedPlan.Fit(run, cuts, penalties) } };
        setup = SmokSetup.From(run);

        // A warm start brings its own centers and scales.
        this.run = run with { Units = run.Units with { Centers = setup.Start.Centers, Scales = setup.Start.Scales } };
        Split whole = scenarios ? new(run.Paths, run.Paths) : Splits.Make(run, 1, HeldOutShare)[0];
        split = whole with { Training = whole.Training.Spread(prunes ? MostTuningPaths : MostUnprunedTuningPaths) };
    }

    /// <summary>Told the steps taken and the rule at each checkpoint of the final run.</summary>
    public Action<long, KernelRule>? Observer { get; init; }

    /// <summary>After training: a fresh learner with the settings that were chosen.</summary>
    public Func<SmokLearner>? Chosen { get; private set; }

    public Outcome Train()
    {
        using PathLoss loss = NewLoss();
        Score blind = loss.Evaluate(run.ConstantRule(), split.HeldOut);
        Trial best = Search();
        KernelRule? rule = run.ShouldStop()
            ? null
            : new SmokRun(run, setup, loss) { Observer = Observer }.Train(run.Paths, best.Settings, epochs);
        rule = (run.Interruption == StopReason.Finished ? rule : null)
            ?? best.Rule
            ?? (
                run.ShouldStop()
                    ? setup.Start
                    : throw new InputException("training diverged; use a smaller step size or a smaller penalty.")
            );
        SmokSettings chosen = best.Settings;
        Chosen = () => new(run.Problem, setup, chosen, null);
        KeyValuePair<string, string> Setting(string name, double value) =>
            new(name, value.ToString("G4", CultureInfo.InvariantCulture));
        return new(
            rule,
            best.Score?.Cost,
            blind.Cost,
            null,
            [
                Setting("step size", chosen.StepSize),
                Setting("regularization", chosen.Regularization),
                Setting("penalty", chosen.Penalty),
                Setting("bandwidth", chosen.Bandwidth),
                .. chosen.Prunes
                    ? [Setting("parsimony", chosen.Parsimony)]
                    : Array.Empty<KeyValuePair<string, string>>(),
                Setting("epochs", epochs),
            ],
            []
        );
    }

    private Trial Search()
    {
        // While the step size moves, P2·η stays put: that product is how novel a path must be to become an atom.
        SmokSettings WithStep(SmokSettings basis, double step) =>
            basis with
            {
                StepSize = step,
                Parsimony = options.Parsimony ?? basis.Parsimony * basis.StepSize / step,
            };
        (string Name, bool Open, double[] Factors, Func<SmokSettings, double, SmokSettings> Apply)[] rounds =
        [
            ("step size", options.StepSize is null, [0.04, 0.2, 1, 5], (basis, factor) =>
                WithStep(basis, basis.StepSize * factor)
            ),
            (
                "bandwidth",
                options.Bandwidth is null && options.WarmStart is null,
                [0.25, 0.5, 1, 2, 4],
                (basis, factor) => basis with { Bandwidth = basis.Bandwidth * factor }
            ),
            (
                "penalty",
                options.Penalty is null && setup.GapScales.Any(scale => scale > 0),
                [0.1, 0.3, 1, 3, 10],
                (basis, factor) => basis with { Penalty = basis.Penalty * factor }
            ),
            ("regularization", options.Regularization is null, [0.03, 1, 30], (basis, factor) =>
                basis with
                {
                    Regularization = basis.Regularization * factor,
                }
            ),
            ("step size", options.StepSize is null, [0.45, 1, 2.2], (basis, factor) =>
                WithStep(basis, basis.StepSize * factor)
            ),
        ];
        SmokSettings first = SmokSettings.From(options, setup);
        Trial? best = null;
        foreach (
            (
                int index,
                (string name, bool open, double[] factors, Func<SmokSettings, double, SmokSettings> apply)
            ) in rounds.Index()
        )
        {
            if (open && (best is null || !run.ShouldStop()))
            {
                SmokSettings basis = best?.Settings ?? first;
                best = Try([
                        .. factors
                            .Select(factor => factor == 1 ? basis : apply(basis, factor))
                            .Where(settings => settings.StepSize * settings.Regularization < 1),
                    ])
                    .MinBy(trial => trial.Loss)!;
                run.Report((index + 1.0) / (rounds.Length + 2), $"tuned the {name}", best.Score?.Cost);
            }
        }

        best ??= Try([first])[0];
        if (first.Prunes && options.Parsimony is null && !run.ShouldStop())
        {
            Trial[] ladder = Try([
                .. Enumerable
                    .Range(-1, 5)
                    .Select(power => best.Settings with { Parsimony = best.Settings.Parsimony * Math.Pow(2, power) }),
            ]);
            Trial lowest = ladder.MinBy(trial => trial.Loss)!;
            best = ladder.Last(trial =>
                trial == lowest
                || (trial.Score is not null && trial.Loss <= lowest.Loss + 2 * trial.Score.ErrorAgainst(lowest.Score!))
            );
        }

        return best;
    }

    private Trial[] Try(SmokSettings[] candidates)
    {
        SmokSettings[] fresh = [.. candidates.Where(settings => !trials.ContainsKey(settings))];
        CutPool?[] pools = Array.ConvertAll(fresh, _ => cuts?.Copy());
        int passes = options.Epochs
            ?? (int)Math.Ceiling(epochs * Math.Min(run.History.Count, 50_000) / split.Training.Weights.Sum() / 1.3);
        foreach (Trial trial in Team.Map(fresh.Length, options.ThreadCount, i =>
            {
                using PathLoss loss = NewLoss(pools[i]);
                KernelRule? rule = new SmokRun(run, setup, loss).Train(split.Training, fresh[i], passes);
                return new Trial(fresh[i], rule, rule is null ? null : loss.Evaluate(rule, split.HeldOut));
            }))
        {
            trials[trial.Settings] = trial;
        }

        if (cuts is not null)
        {
            CutPool.Share([cuts, .. pools.OfType<CutPool>()]);
        }

        return Array.ConvertAll(candidates, settings => trials[settings]);
    }

    private PathLoss NewLoss(CutPool? pool = null) =>
        new(run, options.Method == TrainingMethod.Mok ? 16 : Simulator.MostLanes, pool ?? cuts, penalties);

    private sealed record Trial(SmokSettings Settings, KernelRule? Rule, Score? Score)
    {
        public double Loss => Score?.Loss ?? double.PositiveInfinity;
    }
}
