using SmokFast.Periods;

namespace SmokFast.Data.Layouts;

/// <summary>Where one stage of a path came from.</summary>
/// <param name="Line">Its line; 0 if the file has no such row.</param>
/// <param name="Row">Its row among the typed rows; −1 if it has none of its own.</param>
/// <param name="Period">Its period, in a series.</param>
internal readonly record struct Origin(int Line, int Row = -1, int Period = 0);

/// <summary>One path as the file has it. An empty cell is NaN, and a category is its code in the column's book.</summary>
internal sealed class PathRecord(Model model, int rows)
{
    public double[] Values { get; } = Empty(model.Columns.Length);

    /// <summary>The decisions actually taken, NaN where the file has none.</summary>
    public double[] Taken { get; } = Empty(model.Decisions.Length);

    /// <summary>One row, or one for each stage.</summary>
    public Origin[] Rows { get; } = new Origin[rows];

    /// <summary>In the wide layout, its identifier cells, if they were asked for.</summary>
    public string[] Carried { get; set; } = [];

    public string Group { get; set; } = "";

    /// <summary>NaN unless the file gives it one.</summary>
    public double Weight { get; set; } = double.NaN;

    /// <summary>Its series, in the series layout.</summary>
    public int Key { get; set; }

    /// <summary>What is unreadable in it, with the place.</summary>
    public string? Fault { get; set; }

    /// <summary>Its first and last periods, if it is a window of a series.</summary>
    public (Moment First, Moment Last)? Period { get; set; }

    public int FirstLine => Array.Find(Rows, row => row.Line > 0).Line;

    public void Clear()
    {
        Array.Fill(Values, double.NaN);
        Array.Fill(Taken, double.NaN);
        Array.Clear(Rows);
        Weight = double.NaN;
        Fault = null;
        Period = null;
    }

    private static double[] Empty(int count)
    {
        double[] values = new double[count];
        Array.Fill(values, double.NaN);
        return values;
    }
}

/// <summary>A period of a file's series, which is written as its date or its number.</summary>
/// <param name="Position">What orders it.</param>
internal readonly record struct Moment(int Position, PeriodScale Scale)
{
    public override string ToString() => Scale.DateOf(Position);
}
