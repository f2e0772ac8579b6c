using SmokFast.Periods;

namespace SmokFast.Data;

/// <summary>A row of the file that a path came from.</summary>
/// <param name="Line">Its line.</param>
/// <param name="Carried">Its identifier cells, if they were asked for.</param>
internal readonly record struct Origin(int Line, string[] Carried);

/// <summary>One path as the file has it. An empty cell is NaN, and a category is its code in the column's book.</summary>
internal sealed class PathRecord(Model model, int rows)
{
    public double[] Values { get; } = Empty(model.Columns.Length);

    /// <summary>The decisions actually taken, NaN where the file has none.</summary>
    public double[] Taken { get; } = Empty(model.Decisions.Length);

    /// <summary>One row, or one for each stage; line 0 where the file has no such row.</summary>
    public Origin[] Rows { get; } = new Origin[rows];

    public string Group { get; set; } = "";

    /// <summary>What is unreadable in it, with the place.</summary>
    public string? Fault { get; set; }

    /// <summary>The times of its first and last rows, in a series.</summary>
    public (Moment First, Moment Last)? Period { get; set; }

    /// <summary>The end of a run of dates that is too short for a window: its decisions can be made, but not priced.</summary>
    public bool IsRemainder { get; set; }

    public int FirstLine => Rows[0].Line > 0 ? Rows[0].Line : Rows.Max(row => row.Line);

    private static double[] Empty(int count)
    {
        double[] values = new double[count];
        Array.Fill(values, double.NaN);
        return values;
    }
}
