using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

/// <summary>The value of an expression: one node for each combination of members of its sets, the last set fastest.</summary>
internal sealed record Indexed(SetSpec[] Sets, Node[] Cells)
{
    /// <summary>Whether it ranges over the members that the data names.</summary>
    public bool IsOwn => Sets.Any(set => set.Column is not null);

    public static Indexed Scalar(Node node) => new([], [node]);

    public static int CountCells(SetSpec[] sets, string? place = null)
    {
        double cells = sets.Aggregate(1.0, (product, set) => product * set.Members.Length);
        Limits.Check(cells, Limits.Terms, "terms in one expression", cells * NodeGraph.BytesPerTerm, place);
        return (int)cells;
    }

    public static string[] MembersOf(SetSpec[] sets, int cell)
    {
        string[] members = new string[sets.Length];
        for (int axis = sets.Length - 1; axis >= 0; axis--)
        {
            (cell, int member) = Math.DivRem(cell, sets[axis].Members.Length);
            members[axis] = sets[axis].Members[member];
        }

        return members;
    }

    /// <summary>Applies a function cell by cell, matching operands by the names of their sets.</summary>
    public static Indexed Zip(Indexed[] operands, Func<Node[], Node> combine, string? place)
    {
        SetSpec[] sets = [.. operands.SelectMany(operand => operand.Sets).Distinct()];
        var cells = new Node[CountCells(sets, place)];
        Limits.Check(
            (double)cells.Length * operands.Length,
            Limits.Terms,
            "terms in one expression",
            (double)cells.Length * operands.Length * NodeGraph.BytesPerTerm,
            place
        );
        Node[][] spread = [.. operands.Select(operand => operand.Spread(sets).Cells)];
        for (int cell = 0; cell < cells.Length; cell++)
        {
            cells[cell] = combine(Array.ConvertAll(spread, operand => operand[cell]));
        }

        return new(sets, cells);
    }

    /// <summary>The same values over <paramref name="sets"/>, which include this one's: reordered, and repeated over the others.</summary>
    public Indexed Spread(SetSpec[] sets)
    {
        if (sets.SequenceEqual(Sets))
        {
            return this;
        }

        int[] strides = Array.ConvertAll(sets, set =>
            Sets.Contains(set) ? CountCells(Sets[(Array.IndexOf(Sets, set) + 1)..]) : 0
        );
        var cells = new Node[CountCells(sets)];
        for (int cell = 0; cell < cells.Length; cell++)
        {
            int source = 0;
            for (int axis = sets.Length - 1, rest = cell; axis >= 0; axis--)
            {
                (rest, int member) = Math.DivRem(rest, sets[axis].Members.Length);
                source += member * strides[axis];
            }

            cells[cell] = Cells[source];
        }

        return new(sets, cells);
    }

    /// <summary>Removes sets by turning each run of cells over them into one.</summary>
    public Indexed Reduce(SetSpec[] gone, Func<Node[], Node> combine)
    {
        SetSpec[] kept = [.. Sets.Except(gone)];
        return new(kept, [.. Spread([.. kept, .. gone]).Cells.Chunk(CountCells(gone)).Select(combine)]);
    }
}
