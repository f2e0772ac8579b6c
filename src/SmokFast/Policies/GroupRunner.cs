using SmokFast.Periods;
using SmokFast.Signals;
using SmokFast.Simulation;

namespace SmokFast.Policies;

/// <summary>Keeps the lanes of each group in step while a policy is served: all hold the whole's values as their head has them.</summary>
internal sealed class GroupRunner
{
    private readonly Simulator simulator;
    private readonly SeriesView view;
    private readonly LaneGroups groups;
    private readonly (bool IsHead, bool IsPresent)[] roles;
    private readonly int[] wholeSlots;
    private readonly int[] wholeStates;
    private readonly int[] pooledSignals;

    public GroupRunner(Simulator simulator, SeriesView view)
    {
        this.simulator = simulator;
        this.view = view;
        Model model = simulator.Model;
        groups = simulator.Tape.Groups!;
        roles = new (bool, bool)[simulator.Width];
        Node[] leaves =
        [
            .. model.Columns[model.Spec.Covariates.Length..].Concat(model.Decisions).Select(variable => variable.Node),
            .. model.Carries.Select(carry => carry.Node),
        ];
        wholeSlots = [.. leaves.Where(leaf => !leaf.IsOwn).Select(simulator.Tape.Tape.SlotOf)];
        wholeStates = [.. Enumerable.Range(0, model.States.Length).Where(state => !model.States[state].Node.IsOwn)];
        pooledSignals = [.. view.PooledSignals()];
    }

    /// <summary>Says what a lane is in the coming period.</summary>
    public void Cast(int lane, bool isHead, bool isPresent) => roles[lane] = (isHead, isPresent && !isHead);

    /// <summary>Forms the groups, once each lane has its signals.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Form()
    {
        for (int lane = 0; lane < simulator.Tape.Count; lane++)
        {
            double size = view.Units.Length == 0 ? 1 : view.SizeOf(simulator.Signals[lane..], simulator.Width);
            groups.Set(lane, roles[lane].IsHead, roles[lane].IsPresent ? 1 : 0, size);
        }

        groups.ShareOut();
    }

    /// <summary>Adds up the units of the whole, once the groups are formed.</summary>
    public void PoolUnits()
    {
        foreach (int signal in pooledSignals)
        {
            Span<double> row = simulator.Signals.Slice(signal * simulator.Width, simulator.Width);
            groups.Sum(row);
            System.Numerics.Tensors.TensorPrimitives.Max(row, Foresight.LeastUnit, row);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void FollowHeads()
    {
        foreach (int slot in wholeSlots)
        {
            groups.Broadcast(simulator.Tape.Lanes(slot));
        }

        foreach (int state in wholeStates)
        {
            simulator.Tape.Facts!.Broadcast(state, groups);
        }
    }
}
