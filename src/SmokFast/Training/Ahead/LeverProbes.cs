using System.Numerics.Tensors;
using SmokFast.Fitting;
using SmokFast.Rules;
using SmokFast.Training.Ongoing;

namespace SmokFast.Training.Ahead;

/// <summary>
/// Finds what other settings of a look-ahead's levers would truly have cost, by paired rollouts on one lap. A lever is moved for one
/// period. If that changes the decision, the rule plays on from there until it has rejoined its own course.
/// </summary>
internal sealed class LeverProbes : IDisposable
{
    /// <summary>Two courses have rejoined once they are this share as far apart as they began.</summary>
    private const double Rejoined = 0.02;

    /// <summary>In scales: what rounding leaves of no difference.</summary>
    private const double Negligible = 1e-9;

    private readonly LapPlayer player;
    private readonly int[] rows;
    private readonly double discount;

    // The rule's own course: what each period started from, what the plan took a unit of that to cost, and the period's loss.
    private readonly double[][] carries;
    private readonly double[][] values;
    private readonly double[] losses;

    /// <summary>The basis that the period at hand starts from.</summary>
    private readonly double[] basis;

    private LeverProbes(Track track, LookaheadRule rule, Lever[] levers, Lap lap)
    {
        player = new(track, rule, levers);
        rows = lap.Rows;
        discount = track.Problem.Model.Spec.Discount ?? 1;
        carries = new double[rows.Length][];
        values = new double[rows.Length][];
        losses = new double[rows.Length];
        basis = new double[player.Lookahead.Solver.BasisLength];
        player.Start(rows[0]);
        for (int at = 0; at < rows.Length; at++)
        {
            carries[at] = [.. player.Carries];
            losses[at] = player.Play(rows[at]).Loss;
            values[at] = [.. player.Lookahead.Solver.OpeningValues];
        }
    }

    /// <summary>The periods in which a lever mattered, each with its path of <see cref="PlanCorrection.ProblemOf"/>. The work is spread evenly over the lap.</summary>
    public static List<(int Row, double[] Path)> Run(
        Track track,
        LookaheadRule rule,
        Lever[] levers,
        Lap lap,
        double work,
        Supervisor supervisor
    )
    {
        using var probes = new LeverProbes(track, rule, levers, lap);
        List<(int, double[])> found = [];
        long spent = 0;
        for (int at = 0; at < lap.Rows.Length - 1 && !supervisor.ShouldStop(); at++)
        {
            if (at >= lap.RunIn && spent < work * at / lap.Rows.Length && track.Table.Weights[lap.Rows[at]] > 0)
            {
                long before = probes.player.Work;
                double[] rises = [.. Enumerable.Range(0, levers.Length).SelectMany(lever => probes.Rises(at, lever))];
                spent += probes.player.Work - before;
                probes.Replay(at);

                // Else a few dear weeks would settle the correction for all.
                TensorPrimitives.Divide(rises, probes.player.Lookahead.CostLevel, rises);
                found.AddRange(
                    rises.ContainsAnyExcept(0) ? [(lap.Rows[at], [.. probes.player.Lookahead.Inputs, .. rises])] : []
                );
            }
            else
            {
                probes.Replay(at);
            }

            probes.player.Lookahead.BasisOf(0).CopyTo(probes.basis);
        }

        return found;
    }

    public void Dispose() => player.Dispose();

    /// <summary>Plays a period of the rule's own course again, with the levers as they are set, and returns how much more it loses.</summary>
    private double Replay(int at)
    {
        carries[at].CopyTo(player.Carries, 0);
        basis.CopyTo(player.Lookahead.BasisOf(0));
        return player.Play(rows[at]).Loss - losses[at];
    }

    /// <summary>By how much the true cost rises as a lever goes up to zero from its lowest setting, and from there to its highest.</summary>
    private double[] Rises(int at, int lever) => [-ExtraLoss(at, lever, -1), ExtraLoss(at, lever, 1)];

    private double ExtraLoss(int at, int lever, double setting)
    {
        player.Lookahead.Settings[lever] = setting;
        double now = Replay(at);
        player.Lookahead.Settings[lever] = 0;
        bool isSame =
            Distance(player.Carries, carries[at + 1]) < Negligible
            && Math.Abs(now) <= Negligible * Math.Abs(losses[at]);
        return isSame ? 0 : now + discount * PlayOn(at + 1);
    }

    /// <summary>What the later periods lose beside the rule's own course. What is still apart at the end counts as the plan values it.</summary>
    private double PlayOn(int from)
    {
        double near = Math.Max(Rejoined * Distance(player.Carries, carries[from]), Negligible);
        int end = Math.Min(from + 2 * player.Lookahead.Rule.Periods, rows.Length - 1);
        double total = 0;
        double weight = 1;
        int at = from;
        for (; at < end && Distance(player.Carries, carries[at]) > near; at++)
        {
            total += weight * (player.Play(rows[at]).Loss - losses[at]);
            weight *= discount;
        }

        IEnumerable<double> apart = player.Lookahead.Linear.TakenOver.Select(carry =>
            player.Carries[carry] - carries[at][carry]
        );
        return total + weight * apart.Zip(values[at], (amount, value) => amount * value).Sum();
    }

    private double Distance(double[] first, double[] second)
    {
        int[] takenOver = player.Lookahead.Linear.TakenOver;
        double largest = 0;
        for (int quantity = 0; quantity < takenOver.Length; quantity++)
        {
            double unit = player.Lookahead.Solver.Plan.Program.Units[quantity];
            largest = Math.Max(largest, Math.Abs(first[takenOver[quantity]] - second[takenOver[quantity]]) / unit);
        }

        return largest;
    }
}
