using SmokFast.Faults;
using SmokFast.Language;
using SmokFast.Periods;
using SmokFast.Signals;
using SmokFast.Storage;

namespace SmokFast.Policies;

/// <summary>A controller's series, or its group's whole and members, as the lanes of a runner. It takes the caller's rows apart for them.</summary>
internal sealed class ControllerLanes
{
    private readonly Policy policy;
    private readonly RowMaps? maps;
    private double[] room = [];
    private double[]? knownOfLane;

    public ControllerLanes(Policy policy, ControllerState state)
    {
        this.policy = policy;
        State = state;
        maps = policy.Listed?.Maps
            ?? (
                state.Members is { } members
                    ? RowMaps.Of(policy.Problem.Model, variables => RowMap.InOrder(variables, members.Length))
                    : null
            );
        if (policy.Listed is { } listed && !listed.Set.Members.SequenceEqual(state.Members ?? []))
        {
            throw new InputException("the controller's state", "it was saved under a policy with other members.");
        }

        States = maps is null ? state.States : new double[maps.States.Length];
        ShowStates();
    }

    public ControllerState State { get; }

    /// <summary>The states as the caller's row has them.</summary>
    public double[] States { get; }

    public int ValueCount => maps?.Values.Length ?? State.Known.Length;

    public int DecisionCount => maps?.Decisions.Length ?? State.Decisions.Length;

    /// <summary>A series, or a group with no members yet; or with those that its problem lists.</summary>
    public static ControllerLanes Start(Policy policy, ReadOnlySpan<double> covariates)
    {
        Model model = policy.Played.Problem.Model;
        ArgumentOutOfRangeException.ThrowIfNotEqual(
            covariates.Length,
            policy.Problem.Model.Spec.Covariates.Count(covariate => !covariate.IsOwn),
            nameof(covariates)
        );
        double[] whole = covariates.ToArray();
        double[] facts = WithFacts(policy, new double[model.Spec.Covariates.Length], whole, areOwn: false);
        var empty = ControllerState.Empty(model, policy.Reader, facts);
        if (PathSet.Fault(model, empty.Covariates) is { } cause)
        {
            throw new InputException(cause);
        }

        return policy.Listed is { } listed
            ? Joined(
                policy,
                empty,
                listed.Set.Members,
                [.. listed.Set.Members.Select((_, member) => listed.Covariates(whole, 1 + member))]
            )
            : new ControllerLanes(policy, empty).Initialized(0);
    }

    /// <summary>A lane's covariates, with a member's own or the whole's replaced. A target's class is a member's, wherever it is declared.</summary>
    public static double[] WithFacts(
        Policy policy,
        ReadOnlySpan<double> covariates,
        ReadOnlySpan<double> facts,
        bool areOwn
    )
    {
        CovariateSpec[] declared = policy.Problem.Model.Spec.Covariates;
        double[] replaced = covariates.ToArray();
        int next = 0;
        for (int column = 0; column < declared.Length; column++)
        {
            if (declared[column].IsOwn == areOwn)
            {
                replaced[column] = facts[next++];
            }
        }

        return replaced;
    }

    /// <summary>A group with further members, which start from the problem's initial values.</summary>
    public static ControllerLanes Joined(Policy policy, ControllerState state, string[] names, double[][] covariates)
    {
        Model model = policy.Played.Problem.Model;
        foreach ((string name, double[] own) in names.Zip(covariates))
        {
            if ((PathSet.Fault(model, own) ?? model.DataRules.FaultOf(own)) is { } cause)
            {
                throw new InputException($"the member {Quote.Of(name)}", cause);
            }
        }

        ControllerState joined = state.With(
            names,
            Array.ConvertAll(covariates, own => ControllerState.Empty(model, policy.Reader, own))
        );

        // The whole's lane needs some valid value of each member's fact.
        covariates.FirstOrDefault()?.CopyTo(joined.Covariates, 0);
        return new ControllerLanes(policy, joined).Initialized(policy.Listed is null ? state.LaneCount : 0);
    }

    /// <summary>A runner that threw may hold NaNs, so it is never returned to the pool.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public SeriesRunner Load()
    {
        SeriesRunner runner = policy.RentRunner(State.LaneCount);
        Span<double> carries = runner.Carries;
        for (int lane = 0; lane < State.LaneCount; lane++)
        {
            runner.Groups?.Cast(lane, isHead: lane == 0, isPresent: true);
            runner.SetCovariates(lane, State.Of(State.Covariates, lane));
            Span<double> own = State.Of(State.Carries, lane);
            for (int carry = 0; carry < own.Length; carry++)
            {
                carries[carry * runner.Width + lane] = own[carry];
            }
        }

        return runner;
    }

    /// <summary>Keeps what a runner's lanes hand on, from one of them on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void KeepCarries(SeriesRunner runner, int from = 0)
    {
        for (int lane = from; lane < State.LaneCount; lane++)
        {
            Span<double> own = State.Of(State.Carries, lane);
            for (int carry = 0; carry < own.Length; carry++)
            {
                own[carry] = runner.Next[carry * runner.Width + lane];
            }
        }
    }

    /// <summary>One lane's part of the caller's rows. It lasts until the next is asked for.</summary>
    public ReadOnlySpan<double> ValuesOf(ReadOnlySpan<double> rows, int lane) => Part(maps?.Values, rows, lane);

    public ReadOnlySpan<double> DecisionsOf(ReadOnlySpan<double> row, int lane) => Part(maps?.Decisions, row, lane);

    public ReadOnlySpan<double> StatesOf(ReadOnlySpan<double> row, int lane) => Part(maps?.States, row, lane);

    public void ShowDecisions(Span<double> row) => Show(maps?.Decisions, State.Decisions, row);

    /// <summary>The last period's values, as they were known or forecast when it was decided.</summary>
    public void ShowValues(Span<double> row) => Show(maps?.Values, State.Known, row);

    public void ShowStates() => Show(maps?.States, State.States, States);

    /// <summary>Copies what may be known of the caller's rows by a date, with NaN for the rest.</summary>
    public void CopyKnown(ReadOnlySpan<double> rows, PeriodDate date, Span<double> cells)
    {
        KnownValues known = policy.Reader.Known;
        if (maps is null)
        {
            known.CopyKnown(rows, date, cells);
            return;
        }

        knownOfLane ??= new double[maps.Values.RoomFor(cells.Length)];
        for (int lane = 0; lane < State.LaneCount; lane++)
        {
            known.CopyKnown(ValuesOf(rows, lane), date, knownOfLane);
            maps.Values.Scatter(knownOfLane, lane, cells);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Show(RowMap? map, double[] part, Span<double> row)
    {
        if (map is null)
        {
            part.CopyTo(row);
            return;
        }

        for (int lane = 0; lane < State.LaneCount; lane++)
        {
            map.Scatter(State.Of(part, lane), lane, row);
        }
    }

    private ControllerLanes Initialized(int from)
    {
        SeriesRunner runner = Load();
        runner.WriteInitial(runner.Next);
        KeepCarries(runner, from);
        policy.Return(runner);
        return this;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<double> Part(RowMap? map, ReadOnlySpan<double> rows, int lane)
    {
        if (map is null || rows.IsEmpty)
        {
            return rows;
        }

        room = room.Length >= map.RoomFor(rows.Length) ? room : new double[map.RoomFor(rows.Length)];
        return map.Gather(rows, lane, room);
    }
}
