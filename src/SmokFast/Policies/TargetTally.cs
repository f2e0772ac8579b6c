using System.Runtime.InteropServices;
using SmokFast.Periods;

namespace SmokFast.Policies;

/// <summary>Adds up the two sides of each target, for one block of series or for some blocks of paths.</summary>
/// <param name="model">The problem.</param>
/// <param name="runIn">See <see cref="PlayOptions.TargetRunIn"/>.</param>
internal sealed class TargetTally(Model model, int? runIn)
{
    /// <summary>A lane is one series throughout. Paths come and go, and all count as lane 0.</summary>
    private readonly Dictionary<(int Target, double Class, int Lane), (TargetSums Sums, int Seen)> tallies = [];

    public IEnumerable<TargetUse> Uses =>
        from tally in tallies
        let sums = tally.Value.Sums
        let rate = sums.RateFor(model.Unrolled.Targets[tally.Key.Target])
        where sums.Count > 0
        select new TargetUse(
            model,
            tally.Key.Target,
            tally.Key.Class,
            sums,
            model.Spec.Ongoing && double.IsFinite(rate) ? [rate] : []
        );

    /// <summary>Counts a lane that stands alone, or the group that it heads.</summary>
    public void Add(LaneTape tape, int head, double weight)
    {
        foreach ((int index, Target target) in model.Unrolled.Targets.Index())
        {
            int end = head + (target.IsOwn ? tape.PlayedWith(head).Length : 1);
            for (int lane = head; lane < end; lane++)
            {
                if (!target.IsOwn || tape.Groups!.Weights[lane] > 0)
                {
                    Add(index, target, tape, lane, weight);
                }
            }
        }
    }

    private void Add(int index, Target target, LaneTape tape, int lane, double weight)
    {
        double Read(Node? node) => node is null ? 0 : tape.At(tape.Tape.SlotOf(node), lane);
        (int, double, int) key = (index, Read(target.Per?.Node), model.Spec.Ongoing ? lane : 0);
        ref (TargetSums Sums, int Seen) tally = ref CollectionsMarshal.GetValueRefOrAddDefault(tallies, key, out _);
        weight *= Math.Max(++tally.Seen - runIn ?? 1, 0);
        tally.Sums += new TargetSums(weight * Read(target.Value), weight * Read(target.Limit), weight);
    }
}
