using SmokFast.Periods;

namespace SmokFast.Policies;

/// <summary>Where each lane of a group has its values in one row of them all. A member also reads the whole's.</summary>
internal sealed class RowMap
{
    private readonly Variable[] variables;

    /// <summary>As [lane][variable]; −1 where a head has none.</summary>
    private readonly int[] positions;

    /// <param name="variables">Those of one lane.</param>
    /// <param name="members">The group's members.</param>
    /// <param name="positionOf">Of a variable of the whole, given −1, or of a member's own, given its number from 0.</param>
    public RowMap(Variable[] variables, int members, Func<Variable, int, int> positionOf)
    {
        this.variables = variables;
        int PositionOf(Variable variable, int lane) =>
            !variable.Node.IsOwn ? positionOf(variable, -1)
            : lane == 0 ? -1
            : positionOf(variable, lane - 1);
        positions =
        [
            .. Enumerable
                .Range(0, 1 + members)
                .SelectMany(lane => variables.Select(variable => PositionOf(variable, lane))),
        ];
        Length = positions.DefaultIfEmpty(-1).Max() + 1;
    }

    /// <summary>The values in a row.</summary>
    public int Length { get; }

    /// <summary>The whole's values first, and then those of one member after another.</summary>
    public static RowMap InOrder(Variable[] variables, int members)
    {
        Variable[] whole = Array.FindAll(variables, variable => !variable.Node.IsOwn);
        Variable[] own = Array.FindAll(variables, variable => variable.Node.IsOwn);
        return new(variables, members, (variable, member) =>
            member < 0
                ? Array.IndexOf(whole, variable)
                : whole.Length + member * own.Length + Array.IndexOf(own, variable)
        );
    }

    /// <summary>The lane and the variable that a row's values belong to, in their order.</summary>
    public (int Lane, int Variable)[] Owners() =>
        [
            .. Enumerable
                .Range(0, positions.Length)
                .Where(Owns)
                .OrderBy(at => positions[at])
                .Select(at => Math.DivRem(at, variables.Length)),
        ];

    /// <summary>One lane's part of some rows, with NaN for what they leave off.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Span<double> Gather(ReadOnlySpan<double> rows, int lane, Span<double> room)
    {
        ReadOnlySpan<int> own = positions.AsSpan(lane * variables.Length, variables.Length);
        int next = 0;
        for (int start = 0; start < rows.Length; start += Length)
        {
            foreach (int position in own)
            {
                room[next++] = position >= 0 && start + position < rows.Length ? rows[start + position] : double.NaN;
            }
        }

        return room[..next];
    }

    /// <summary>The room that <see cref="Gather"/> needs for so many cells of rows.</summary>
    public int RoomFor(int cells) => cells == 0 ? 0 : (cells + Length - 1) / Length * variables.Length;

    /// <summary>Writes what is one lane's own into some rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Scatter(ReadOnlySpan<double> own, int lane, Span<double> rows)
    {
        for (int at = 0; at < own.Length; at++)
        {
            (int row, int variable) = Math.DivRem(at, variables.Length);
            if (Owns(lane * variables.Length + variable))
            {
                rows[row * Length + positions[lane * variables.Length + variable]] = own[at];
            }
        }
    }

    private bool Owns(int at) => variables[at % variables.Length].Node.IsOwn == at >= variables.Length;
}

/// <summary>The maps of a group's uncertain values, its decisions and its states.</summary>
internal sealed record RowMaps(RowMap Values, RowMap Decisions, RowMap States)
{
    public static RowMaps Of(Model model, Func<Variable[], RowMap> mapOf) =>
        new(mapOf(model.Columns[model.Spec.Covariates.Length..]), mapOf(model.Decisions), mapOf(model.States));
}
