using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Language;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Targets;

/// <summary>
/// Trains for targets on means, by Lagrange's method: quick pilots find the price of each, a full training learns the rule at those prices,
/// and a trim closes the gaps that are left.
/// </summary>
internal sealed class TargetTraining(Problem problem, Supervisor supervisor)
{
    /// <summary>Each class has a price and a number of the plan to find.</summary>
    private const int MostClasses = 32;

    private const int MostPilots = 9;
    private const int MostTrainings = 6;

    /// <summary>Logarithms of the change in price that is not worth another pilot, or another training.</summary>
    private const double PilotStep = 0.15;
    private const double TrainingStep = 0.03;

    /// <summary>In slopes of the cost: the first guess at a price. It is the shortage cost of a fair service.</summary>
    private const double FirstPrice = 10;

    /// <summary>The sizes of the cost and of the gaps.</summary>
    public required Units Units { get; init; }

    /// <summary>The values of a covariate in the history.</summary>
    public required Func<int, IEnumerable<double>> ValuesOf { get; init; }

    /// <summary>Fits a rough rule for the problem at some prices.</summary>
    public required Func<Problem, Policy> Pilot { get; init; }

    public required Func<Problem, TrainingResult> Train { get; init; }

    /// <summary>Plays a policy on the history.</summary>
    public required Func<Policy, IEnumerable<TargetUse>> Play { get; init; }

    private (int Target, double Class, PriceSearch Search)[] Prices =>
        field ??= [.. problem.Model.Unrolled.Targets.SelectMany(Open)];

    /// <exception cref="InputException">A target cannot be met.</exception>
    public TrainingResult Run()
    {
        for (int round = 0; round < MostPilots && !supervisor.ShouldStop(); round++)
        {
            double[] steps = Note(Measure(Quietly(Pilot)));
            supervisor.Report(0.3 * (round + 1) / MostPilots, "tried prices for the targets", null);
            Move(steps);
            if (steps.All(step => Math.Abs(step) < PilotStep))
            {
                break;
            }
        }

        TrainingResult result = Settle();
        supervisor.Report(1, "done", result.ValidationObjective);
        return result;
    }

    private static InputException OutOfReach(TargetUse use) =>
        new(
            use.Target.Source.Formula.Place,
            FormattableString.Invariant(
                $"{Quote.Of(use.Label)} cannot be met: the best that was reached on this history is {use.Rate:G3}, against {use.Goal:G3}."
            )
        );

    /// <summary>Trains until a rule meets its targets closely. Where prices only make it jump across them, the last that met them stays.</summary>
    private TrainingResult Settle()
    {
        TrainingResult? met = null;
        for (int round = 0; ; round++)
        {
            TrainingResult result = Quietly(Train);
            TargetUse[] uses = Measure(result.Policy);
            result.Targets = uses;
            if (result.ValidationObjective is null)
            {
                return met ?? result;
            }

            int[] binding =
            [
                .. Enumerable.Range(0, uses.Length).Where(at => uses[at].Gap > 0 || !Prices[at].Search.IsAtLeast),
            ];
            if (binding.Length == 0)
            {
                return result;
            }

            if (
                result.Policy.Rule is KernelRule
                && new TargetTrim(result, Measure, binding).Run(uses) is var (policy, trimmed)
            )
            {
                (result.Policy, result.Targets) = (policy, trimmed);
                return result;
            }

            met = uses.All(use => use.Gap <= 0) ? result : met;
            if (round == 0)
            {
                Array.ForEach([.. Prices.Zip(uses)], pair => pair.First.Search.Rebase(pair.Second.Gap));
            }

            double[] steps = Note(uses);
            bool isStuck = Prices.Zip(uses).Any(pair => pair.First.Search.IsAtMost && pair.Second.Gap > 0);
            bool isClose = met == result && steps.All(step => Math.Abs(step) < TrainingStep);
            if (isStuck || isClose || supervisor.ShouldStop() || round + 1 >= (met is null ? 2 : 1) * MostTrainings)
            {
                return met ?? Missed(result, uses.Where(use => use.Gap > 0).MaxBy(use => use.Gap * use.Price)!);
            }

            supervisor.Report(0.6 + 0.03 * round, "trained at the targets' prices", result.ValidationObjective);

            // Until some rule has met the targets, each step aims a little beyond them.
            Move([.. steps.Select(step => step > 0 && met is null ? step + (round + 1) * TrainingStep : step)]);
        }
    }

    private TrainingResult Missed(TrainingResult result, TargetUse worst)
    {
        result.Warnings = supervisor.ShouldStop()
            ?
            [
                .. result.Warnings,
                FormattableString.Invariant(
                    $"training stopped before {Quote.Of(worst.Label)} was met; it stands at {worst.Rate:G3}."
                ),
            ]
            : throw OutOfReach(worst);
        return result;
    }

    private IEnumerable<(int, double, PriceSearch)> Open(Target target, int index)
    {
        double[] classes = target.Per is { } per ? [.. ValuesOf(per.Node.Index).Distinct().Order()] : [0];
        if (classes.Length > MostClasses)
        {
            throw target.Source.Fault(
                $"is to hold for each of {classes.Length} values of {Quote.Of(target.Per!.Name)}, and the limit is {MostClasses}; group them, or train with --separate"
            );
        }

        // An indicator has no slope, and moves by one.
        double first =
            FirstPrice * Units.LargestSlope / (Units.ScaleOf(target.Gap) is > 0 and double scale ? scale : 1);
        return classes.Select(code => (index, code, new PriceSearch(first)));
    }

    private T Quietly<T>(Func<Problem, T> fit)
    {
        TargetPrice[] prices = Array.ConvertAll(Prices, price => new TargetPrice(
            price.Target,
            price.Class,
            price.Search.IsAtLeast ? 0 : price.Search.Price
        ));
        supervisor.IsMuted = true;
        T fitted = fit(new(problem.Model.Spec with { Prices = prices }));
        supervisor.IsMuted = false;
        return fitted;
    }

    /// <summary>In the order of the prices.</summary>
    private TargetUse[] Measure(Policy policy)
    {
        Dictionary<(int, double), TargetUse> uses = Play(policy).ToDictionary(use => (use.Index, use.Code));
        return Array.ConvertAll(Prices, price =>
            uses.GetValueOrDefault((price.Target, price.Class))
            ?? throw problem
                .Model.Unrolled.Targets[price.Target]
                .Source.Fault("has too short a history, in one class at least, to be checked on")
        );
    }

    private double[] Note(TargetUse[] uses) => [.. Prices.Zip(uses, (price, use) => price.Search.Note(use.Gap))];

    private void Move(double[] steps) =>
        Array.ForEach([.. Prices.Zip(steps)], pair => pair.First.Search.Move(pair.Second));
}
