using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>
/// Turns one stage's targets into allowed decisions, and differentiates that: switches, then the projection, then lots. Where there are
/// members the whole goes first, and the members follow, each within its own limits and then all within those that they share.
/// </summary>
internal sealed class Commitment
{
    private readonly LaneTape tape;
    private readonly Party whole;
    private readonly Party members;
    private readonly (int Logit, Rationing Row, bool IsOnAtWill)[] sharedSwitches;

    public Commitment(
        Model model,
        int stage,
        LaneTape tape,
        double[] scales,
        Node[] gives,
        ActiveSetSolver solver,
        LotChoices lots
    )
    {
        this.tape = tape;
        FeasibleSet set = model.Feasible;
        (int Index, Switch Item)[] switches = [.. model.Switches.ByStage[stage].Index()];
        Party PartyOf(bool isOwn) =>
            new(
                [
                    .. switches
                        .Where(choice => !choice.Item.IsShared && choice.Item.Argument.IsOwn == isOwn)
                        .Select(choice => (choice.Index, new Switching(choice.Item, set, tape, scales, lots))),
                ],
                [
                    .. set.Blocks[stage]
                        .Where(block => model.Decisions[block.Decisions[0]].Node.IsOwn == isOwn)
                        .Select(block => new BlockProjector(block, set, tape, scales, solver, lots)),
                ]
            );
        Rationing RowOf(Switch choice) => new([choice.Form], [], set, tape, scales, gives, lots);
        whole = PartyOf(isOwn: false);
        members = PartyOf(isOwn: true);
        sharedSwitches =
        [
            .. switches
                .Where(choice => choice.Item.IsShared)
                .Select(choice => (choice.Index, RowOf(choice.Item), choice.Item.TellsOrdering)),
        ];
        Rationing =
            set.Shared.Count > 0
                ? new(
                    [.. set.Shared.Select(row => row.Form)],
                    [.. set.Shared.Select(row => row.Constraint)],
                    set,
                    tape,
                    scales,
                    gives,
                    lots
                )
                : null;
    }

    public Rationing? Rationing { get; }

    /// <param name="targets">As [decision][lane]. Switches change them.</param>
    /// <param name="logits">As [switch][lane]; empty to leave the switches as the amounts have them.</param>
    /// <param name="deadEnds">Told of what cannot be kept.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(Span<double> targets, ReadOnlySpan<double> logits, DeadEnds deadEnds)
    {
        Switch(whole, targets, logits);
        Project(whole, targets, deadEnds);
        if (tape.Groups is null)
        {
            return;
        }

        tape.ForwardMidway();
        Switch(members, targets, logits);
        Project(members, targets, deadEnds);
        foreach ((int logit, Rationing row, bool isOnAtWill) in logits.IsEmpty ? [] : sharedSwitches)
        {
            row.Switch(logits.Slice(logit * tape.Width, tape.Width), targets, isOnAtWill);
        }

        Rationing?.Project(targets, deadEnds);
    }

    /// <summary>Turns the adjoints of the decisions into those of their targets, and of what their limits are made of.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(
        Span<double> targets,
        Span<double> adjoints,
        bool wasSwitched,
        ReadOnlySpan<double> deadEndPrices,
        double heldShare
    )
    {
        if (tape.Groups is not null)
        {
            Rationing?.Backward(deadEndPrices, heldShare);
            Backward(members, targets, adjoints, wasSwitched, deadEndPrices, heldShare);
            Rationing?.AddMoved(adjoints);
            tape.BackwardMidway();
        }

        Backward(whole, targets, adjoints, wasSwitched, deadEndPrices, heldShare);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Project(Party party, Span<double> targets, DeadEnds deadEnds)
    {
        foreach (BlockProjector projector in party.Projectors)
        {
            projector.Project(targets, deadEnds);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Backward(
        Party party,
        Span<double> targets,
        Span<double> adjoints,
        bool wasSwitched,
        ReadOnlySpan<double> deadEndPrices,
        double heldShare
    )
    {
        foreach (BlockProjector projector in party.Projectors)
        {
            projector.Backward(targets, adjoints, deadEndPrices, heldShare);
        }

        foreach ((_, Switching choice) in wasSwitched ? party.Switches : [])
        {
            choice.Backward(targets, adjoints);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Switch(Party party, Span<double> targets, ReadOnlySpan<double> logits)
    {
        foreach ((int logit, Switching choice) in logits.IsEmpty ? [] : party.Switches)
        {
            choice.Apply(logits.Slice(logit * tape.Width, tape.Width), targets);
        }
    }

    /// <summary>The decisions that are made at one time.</summary>
    private sealed record Party((int Logit, Switching Choice)[] Switches, BlockProjector[] Projectors);
}
